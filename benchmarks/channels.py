"""Accuracy of 1-NN on sign language, whose 22 channels are in different units.

Prints a Markdown table for docs/accuracy.md, and fails if the recipe of the manual scores less
than it promises.
"""

from sklearn.pipeline import make_pipeline

from benchmarks.accuracy import scores
from benchmarks.common import data_folder, load_split, print_table
from sktdtw import KNeighborsTDTWClassifier
from sktdtw.preprocessing import CoordinateScaler, CurveScaler

LEAST_ACCURACY = 0.96  # of centring, then CoordinateScaler


def main():
    folder = data_folder(__doc__) / "more"
    if not (folder / "auslan.npz").exists():
        print(f"{folder} holds no auslan.npz, so it is left out; see docs/accuracy.md.")
        return
    train, labels, test, truth = load_split(folder, "auslan")

    def hits(*steps):
        model = make_pipeline(*steps, KNeighborsTDTWClassifier(max_shift=0))
        return model.fit(train, labels).predict(test) == truth

    centre = CurveScaler(with_scale=False)
    recipe = hits(centre, CoordinateScaler())
    rows = [
        ("As recorded", *scores(hits(), hits(centre))),
        ("Then `CoordinateScaler()`", *scores(hits(CoordinateScaler()), recipe)),
    ]
    print("\n### Many channels")
    print_table(["`auslan`", "Plain", "Centred"], rows)
    if recipe.mean() < LEAST_ACCURACY:
        raise SystemExit(f"The recipe scores {recipe.mean():.4f}, less than {LEAST_ACCURACY}.")


if __name__ == "__main__":
    main()
