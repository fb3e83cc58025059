"""Feed any classifier with the distances to a few reference curves, on generated strokes."""

from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from strokes import generate_strokes

from sktdtw import PairwiseTDTWTransformer
from sktdtw.preprocessing import CurveResampler

X, y = generate_strokes(120)

# A prediction costs 16 distances, however many strokes the model was trained on.
model = make_pipeline(
    CurveResampler(24),
    PairwiseTDTWTransformer(n_references=16, random_state=0),
    StandardScaler(),
    LogisticRegression(),
)
print(f"Cross-validated accuracy on generated strokes: {cross_val_score(model, X, y).mean():.2f}")
