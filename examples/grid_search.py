"""Tune preprocessing and the classifier together, on generated strokes of very unequal size."""

from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from strokes import generate_strokes

from sktdtw import KNeighborsTDTWClassifier
from sktdtw.preprocessing import CurveResampler, CurveScaler

X, y = generate_strokes(80, sizes=(0.2, 5))
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, train_size=24, random_state=0)

pipeline = Pipeline(
    [("resample", CurveResampler()), ("scale", CurveScaler()), ("knn", KNeighborsTDTWClassifier())]
)
grid = {
    "resample__n_points": [12, 24],
    "scale": ["passthrough", CurveScaler()],
    "knn__window": [2, None],
}
search = GridSearchCV(pipeline, grid, cv=3).fit(X_train, y_train)

print("Chosen on generated strokes:", search.best_params_)
print(f"Held-out accuracy: {search.score(X_test, y_test):.2f}")
