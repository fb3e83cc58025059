"""Accuracy of 1-NN on whole curves: plain DTW, centred DTW and DTW under translation.

Prints a Markdown table for docs/accuracy.md, which also describes the data folder. All three
distances are one estimator at different values of `max_shift`. No parameter is searched.
"""

import numpy as np
from scipy.stats import binomtest

from benchmarks.common import data_folder, load_split, print_table
from sktdtw import KNeighborsTDTWClassifier
from sktdtw.preprocessing import CurveDirections, CurveResampler, CurveScaler

SIGNIFICANCE = 0.05  # a gap with a smaller p is marked


class Split:
    """Training and test curves, which are always prepared alike."""

    def __init__(self, train, labels, test, truth):
        self.train, self.labels, self.test, self.truth = train, labels, test, truth

    def apply(self, step):
        return Split(step(self.train), self.labels, step(self.test), self.truth)

    def draw(self, seed, n_examples):
        """Keep `n_examples` training curves of each class."""
        order = np.random.default_rng(seed).permutation(len(self.labels))
        kept = np.concatenate(
            [order[self.labels[order] == label][:n_examples] for label in np.unique(self.labels)]
        )
        return Split([self.train[i] for i in kept], self.labels[kept], self.test, self.truth)

    def hits(self, **options):
        """Return which test curves are classified correctly."""
        model = KNeighborsTDTWClassifier(**options).fit(self.train, self.labels)
        return model.predict(self.test) == self.truth

    def both_ways(self, max_shift=None, **options):
        """Return the hits of centred DTW and of DTW under translation.

        Only the coordinates that may move are centred.
        """
        n_spatial = None if max_shift is None else np.count_nonzero(max_shift)
        centred = self.apply(CurveScaler(with_scale=False, n_spatial=n_spatial).transform)
        return centred.hits(max_shift=0, **options), self.hits(max_shift=max_shift, **options)


def paused(split):
    """Rest at one random point of each curve for half the curve's length."""
    rng = np.random.default_rng(0)

    def pause(curve):
        at = rng.integers(len(curve))
        return np.insert(curve, [at] * (len(curve) // 2), curve[at], axis=0)

    return split.apply(lambda curves: [pause(curve) for curve in curves])


def scores(*hits, digits=4):
    """Format the accuracy of each method, with the best in bold."""
    cells = [f"{np.mean(each):.{digits}f}" for each in hits]
    return [f"**{cell}**" if cell == max(cells) else cell for cell in cells]


def sign_test(baseline, ours):
    """Return the p of the exact sign test on the cases that only one method gets right."""
    gained = np.count_nonzero(ours & ~baseline)
    lost = np.count_nonzero(baseline & ~ours)
    return binomtest(gained, gained + lost).pvalue if gained + lost else 1.0


def marked_scores(*hits, digits=4):
    """Format as `scores` does, and mark the last if its gap to the one before is beyond chance."""
    cells = scores(*hits, digits=digits)
    *_, baseline, ours = hits
    if sign_test(baseline, ours) < SIGNIFICANCE:
        cells[-1] += "†"
    return cells


def compare(split, with_plain=False, **options):
    """Return the score of each method by its name."""
    hits = {}
    if with_plain:
        hits["Plain"] = split.hits(max_shift=0, **options)
    hits["Centred"], hits["Translated"] = split.both_ways(**options)
    return dict(zip(hits, marked_scores(*hits.values()), strict=True))


def comparisons(split):
    """Yield each way of preparing the curves, with the scores of the methods on it."""
    yield "As recorded", compare(split, with_plain=True)
    yield "With `normalize`", compare(split, normalize=True)
    yield "+ pauses", compare(paused(split), with_plain=True, normalize=True)

    resampled = split.apply(CurveResampler().transform)
    yield "Resampled", compare(resampled)
    scaled = resampled.apply(CurveScaler().transform)
    yield "+ scaled", compare(scaled)
    n_dims = split.train[0].shape[1]
    position_only = [np.inf] * n_dims + [0] * n_dims
    with_directions = scaled.apply(CurveDirections().transform)
    yield "+ directions", compare(with_directions, max_shift=position_only)


def rows(splits):
    """Yield a row for each preparation and method, with a column for each split."""
    columns = [dict(comparisons(split)) for split in splits]
    for curves, methods in columns[0].items():
        for k, method in enumerate(methods):
            cells = [column[curves][method] for column in columns]
            yield "" if k else curves, method, *cells


def main():
    folder = data_folder(__doc__)
    names = sorted(file.stem for file in folder.glob("*.npz"))
    if not names:
        raise SystemExit(f"{folder} holds no .npz file; see docs/accuracy.md.")
    splits = [Split(*load_split(folder, name)) for name in names]
    print("\n### Full training sets")
    print_table(["Curves", "Method", *(f"`{name}`" for name in names)], rows(splits))


if __name__ == "__main__":
    main()
