"""Accuracy of 1-NN by plain DTW, by mean-centred DTW and by DTW under translation.

Prints the Markdown tables of docs/accuracy.md, which also describes the data folder. Every method
runs at its defaults on the full split of each data set, so nothing is chosen on test data.
"""

import argparse
import sys
import time
from pathlib import Path

import numba
import numpy as np
from dtaidistance import dtw_ndim
from scipy.stats import binomtest
from sklearn.metrics import pairwise_distances_argmin
from sklearn.pipeline import make_pipeline

from sktdtw import KNeighborsTDTWClassifier
from sktdtw.preprocessing import CurveResampler, CurveScaler

N_CHECKED = 3  # queries of each baseline cell that dtaidistance answers as well


def as_recorded(curves, rng):
    return curves


def preprocessed(curves, rng):
    return list(make_pipeline(CurveResampler(), CurveScaler()).fit_transform(curves))


def moved(curves, rng):
    """Shift each curve by a normal vector as wide as the data set itself."""
    spread = np.concatenate(curves).std(axis=0)
    return [curve + rng.normal(0, spread) for curve in curves]


def paused(curves, rng):
    """Rest at one random point of each curve for half the curve's length."""
    rests = [(rng.integers(len(curve)), len(curve) // 2) for curve in curves]
    return [
        np.insert(curve, [at] * length, curve[at], axis=0)
        for curve, (at, length) in zip(curves, rests, strict=True)
    ]


@numba.njit
def dtw_below(a, b, cutoff, above, row):
    """Return plain DTW if it is below `cutoff`, and inf if not. `above` and `row` are scratch."""
    # Entry j + 1 is column j. Only entries first..last of the row above are below the cutoff.
    above[0], first, last = 0.0, 0, 0
    for i in range(len(a)):
        left, next_first, next_last = np.inf, -1, -1
        for j in range(max(first, 1), len(b) + 1):
            best = min(left, above[j]) if j <= last else left
            if first < j <= last + 1:
                best = min(best, above[j - 1])
            square = 0.0
            for axis in range(a.shape[1]):
                square += (a[i, axis] - b[j - 1, axis]) ** 2
            left = row[j] = best + np.sqrt(square)
            if left < cutoff:
                next_first, next_last = (j if next_first < 0 else next_first), j
            elif j > last:
                break
        if next_first < 0:
            return np.inf
        above, row, first, last = row, above, next_first, next_last
    return above[last] if last == len(b) else np.inf


@numba.njit
def nearest_by_dtw(query, guess, points, offsets):
    """Return the index of the first nearest curve, and its distance. A good guess saves time."""
    above, row = np.empty((2, np.diff(offsets).max() + 1))
    guessed = dtw_below(query, points[offsets[guess] : offsets[guess + 1]], np.inf, above, row)
    nearest, least = -1, np.nextafter(guessed, np.inf)
    for k in range(len(offsets) - 1):
        distance = dtw_below(query, points[offsets[k] : offsets[k + 1]], least, above, row)
        if distance < least:
            nearest, least = k, distance
    return nearest, least


def plain_dtw(train, test):
    packed = np.concatenate(train), np.cumsum([0, *map(len, train)])
    outlines = (CurveResampler(8).transform(part).reshape(len(part), -1) for part in (test, train))
    guesses = pairwise_distances_argmin(*outlines)
    found = [nearest_by_dtw(*pair, *packed) for pair in zip(test, guesses, strict=True)]
    for i in np.linspace(0, len(test) - 1, N_CHECKED).astype(int):
        row = [dtw_ndim.distance_fast(test[i], curve, inner_dist="euclidean") for curve in train]
        nearest, distance = found[i]
        np.testing.assert_allclose([distance, row[nearest]], min(row), rtol=1e-9)
    return np.array([nearest for nearest, _ in found])


def centred_dtw(train, test):
    return plain_dtw(*([curve - curve.mean(axis=0) for curve in part] for part in (train, test)))


def under_translation(train, test):
    model = KNeighborsTDTWClassifier(n_jobs=-1).fit(train, np.zeros(len(train)))
    return model.kneighbors(test, return_distance=False)[:, 0]


CONDITIONS = {
    "As recorded": as_recorded,
    "Preprocessed": preprocessed,
    "Moved": moved,
    "Paused": paused,
}
# Each gives, for every test curve, the index of its nearest training curve.
METHODS = {"Plain DTW": plain_dtw, "Mean-centred DTW": centred_dtw, "sktdtw": under_translation}


def evaluate(file, condition, cache):
    """Return, for each method, which test curves it classifies correctly."""
    with np.load(file) as data:
        curves = np.split(data["points"].astype(float), np.cumsum(data["lengths"])[:-1])
        labels, is_train = data["labels"], data["is_train"].astype(bool)
    curves = condition(curves, np.random.default_rng(0))
    train, test = ([curves[i] for i in np.flatnonzero(part)] for part in (is_train, ~is_train))
    correct = []
    for method in METHODS.values():
        cell = f"{file.stem}-{condition.__name__}-{method.__name__}"
        if cache and (cache / f"{cell}.npy").exists():
            nearest = np.load(cache / f"{cell}.npy")
        else:
            start = time.process_time()
            nearest = method(train, test)
            print(f"{cell}: {time.process_time() - start:.0f} s", file=sys.stderr, flush=True)
            if cache:
                np.save(cache / f"{cell}.npy", nearest)
        correct.append(labels[is_train][nearest] == labels[~is_train])
    return correct


def table_row(name, correct):
    scores = [hits.mean() for hits in correct]
    cells = [f"**{score:.4f}**" if score == max(scores) else f"{score:.4f}" for score in scores]
    _, centred, ours = correct
    gained, lost = int((ours & ~centred).sum()), int((centred & ~ours).sum())
    p = binomtest(gained, gained + lost).pvalue if gained + lost else 1.0
    chance = "< 0.001" if p < 0.001 else f"{p:.3f}"
    return f"| `{name}` | {' | '.join(cells)} | +{gained} / -{lost} | {chance} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder of .npz data sets")
    parser.add_argument(
        "--cache", type=Path, help="keep each finished cell in this folder, and resume from it"
    )
    arguments = parser.parse_args()
    files = sorted(arguments.data.glob("*.npz"))
    if not files:
        parser.error(f"{arguments.data} holds no .npz file")
    if arguments.cache:
        arguments.cache.mkdir(parents=True, exist_ok=True)
    for title, condition in CONDITIONS.items():
        print(f"### {title}\n")
        print(f"| Data set | {' | '.join(METHODS)} | Against centring | p |")
        print("|---" + "|--:" * (len(METHODS) + 2) + "|")
        for file in files:
            print(table_row(file.stem, evaluate(file, condition, arguments.cache)), flush=True)
        print()


if __name__ == "__main__":
    main()
