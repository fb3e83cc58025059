"""Accuracy of 1-NN on whole curves: plain DTW, centred DTW and DTW under translation.

Prints Markdown tables for docs/accuracy.md, which also describes the data folder. All three
distances are one estimator at different values of `max_shift`. No parameter is searched.
"""

import numpy as np
from scipy.stats import binomtest

from benchmarks.common import data_folder, load_split, print_table
from sktdtw import KNeighborsTDTWClassifier
from sktdtw.preprocessing import CurveDirections, CurveResampler, CurveScaler

N_EXAMPLES = 10  # of each class, in a small training set
N_DRAWS = 5  # of such a set
PAIRED = ["Centred", "Translated", "Gained / lost", "p"]


class Split:
    """Training and test curves, which are always prepared alike."""

    def __init__(self, train, labels, test, truth):
        self.train, self.labels, self.test, self.truth = train, labels, test, truth

    def apply(self, step):
        return Split(step(self.train), self.labels, step(self.test), self.truth)

    def draw(self, seed, n_examples=N_EXAMPLES):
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


def stages(split):
    """Yield each step of preprocessing: its name, the curves so far, and what may move in them."""
    n_dims = split.train[0].shape[1]
    yield "Resampled", (split := split.apply(CurveResampler().transform)), None
    yield "+ scaled", (split := split.apply(CurveScaler().transform)), None
    yield "+ directions", split.apply(CurveDirections().transform), [np.inf] * n_dims + [0] * n_dims


def scores(*hits, digits=4):
    """Format the accuracy of each method, with the best in bold."""
    cells = [f"{np.mean(each):.{digits}f}" for each in hits]
    return [f"**{cell}**" if cell == max(cells) else cell for cell in cells]


def sign_test(baseline, ours):
    """Count the cases that only one of two methods gets right, and say how likely that is."""
    gained, lost = int((ours & ~baseline).sum()), int((baseline & ~ours).sum())
    p = binomtest(gained, gained + lost).pvalue if gained + lost else 1.0
    return f"+{gained} / -{lost}", "< 0.001" if p < 0.001 else f"{p:.3f}"


def raw_rows(splits, **options):
    for name, split in splits.items():
        plain, hits = split.hits(max_shift=0, **options), split.both_ways(**options)
        yield name, *scores(plain, *hits), *sign_test(*hits)


def normalized_rows(splits):
    """Leave out the sets whose curves are equally long, where `normalize` changes no ranking."""
    uneven = {name: split for name, split in splits.items() if np.ptp([*map(len, split.train)])}
    return raw_rows(uneven, normalize=True)


def full_rows(splits):
    for name, split in splits.items():
        for k, (step, prepared, max_shift) in enumerate(stages(split)):
            hits = prepared.both_ways(max_shift)
            yield "" if k else name, step, *scores(*hits), *sign_test(*hits)


def few_rows(splits):
    for name, split in splits.items():
        if np.unique(split.labels, return_counts=True)[1].max() <= N_EXAMPLES:
            continue  # every draw would be the full training set
        for k, (step, prepared, max_shift) in enumerate([*stages(split)][1:]):
            hits = [prepared.draw(seed).both_ways(max_shift) for seed in range(N_DRAWS)]
            centred, ours = np.mean(hits, axis=2).T
            gains = 100 * (ours - centred)
            spread = f"{gains.min():+.1f} to {gains.max():+.1f}"
            yield "" if k else name, step, *scores(centred, ours), spread


def main():
    folder = data_folder(__doc__)
    names = sorted(file.stem for file in folder.glob("*.npz"))
    if not names:
        raise SystemExit(f"{folder} holds no .npz file; see docs/accuracy.md.")
    splits = {f"`{name}`": Split(*load_split(folder, name)) for name in names}
    with_pauses = {name: paused(split) for name, split in splits.items()}
    raw, stepwise = ["Data set", "Plain", *PAIRED], ["Data set", "Curves"]
    tables = {
        "As recorded": (raw, raw_rows(splits)),
        "As recorded, with `normalize=True`": (raw, normalized_rows(splits)),
        "With generated pauses": (raw, raw_rows(with_pauses)),
        "With generated pauses and `normalize=True`": (raw, normalized_rows(with_pauses)),
        "Preprocessed": ([*stepwise, *PAIRED], full_rows(splits)),
        "Ten examples a class": ([*stepwise, *PAIRED[:2], "Gain by draw"], few_rows(splits)),
    }
    for title, table in tables.items():
        print(f"\n### {title}")
        print_table(*table)


if __name__ == "__main__":
    main()
