"""Accuracy of 1-NN with `max_rotation`, beside turning each pair by its least-squares angle.

Prints a Markdown table for docs/accuracy.md, which also describes the data folder.
"""

import numpy as np

from benchmarks.accuracy import Split, scores
from benchmarks.common import data_folder, load_split, print_table
from benchmarks.rivals import nearest_after_turning
from sktdtw.preprocessing import CurveResampler, CurveScaler

N_EXAMPLES = 3  # of each class; a large training set holds the usual slants already
N_DRAWS = 5  # of such a set
HAND_POINTS = 24


def few_examples(split):
    """Return several draws of a small training set, resampled and scaled."""
    prepared = split.apply(CurveResampler().transform).apply(CurveScaler().transform)
    return [prepared.draw(seed, N_EXAMPLES) for seed in range(N_DRAWS)]


def whole_actions(split):
    """Return the one full split. Timing and size tell actions apart, so both are kept."""
    return [split.apply(CurveResampler(HAND_POINTS, by="index").transform)]


# The subfolder and name of a data set, what makes its splits, and the values of `max_rotation`.
CASES = [
    ("", "pendigits_raw", few_examples, [20]),
    ("", "dollar1", few_examples, [20]),
    ("", "libras", few_examples, [20, 180]),
    ("more", "nwucla_hand", whole_actions, [180]),
]


def rival_hits(split, max_rotation):
    nearest = nearest_after_turning(split.test, split.train, max_rotation)
    return split.labels[nearest] == split.truth


def both_hits(splits, max_rotation):
    """Return the rival's hits and ours, on all the splits."""
    theirs = [rival_hits(split, max_rotation) for split in splits]
    ours = [split.hits(max_rotation=max_rotation) for split in splits]
    return np.concatenate(theirs), np.concatenate(ours)


def rows(folder):
    for subfolder, name, make_splits, limits in CASES:
        if not (folder / subfolder / f"{name}.npz").exists():
            continue
        splits = make_splits(Split(*load_split(folder / subfolder, name)))
        unturned = both_hits(splits, 0)
        for limit in limits:
            yield f"`{name}`", limit, *scores(*unturned, *both_hits(splits, limit), digits=3)


def main():
    folder = data_folder(__doc__)
    print("\n### Rotation")
    methods = ["Centred", "Translated", "Centred and turned", "Shift and rotation"]
    print_table(["Data set", "`max_rotation`", *methods], rows(folder))


if __name__ == "__main__":
    main()
