"""Votes against the sorted matrix, on many seeded cases: part of `make stress`.

``python -m tests.stress_votes --first-seed N --cases 1`` repeats the case of one seed.
"""

import argparse
import warnings
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sktdtw import KNeighborsTDTWClassifier, tdtw_pairwise
from sktdtw._execution import costs
from tests.oracles import walk

#: The number of coordinates, and options.
SPACES = [
    (2, {}),
    (2, {}),
    (1, {"eps": 0}),
    (2, {"p": 1, "normalize": True}),
    (2, {"eps": 0.5, "window": 3}),
    (2, {"max_boxes": 1}),
    (2, {"max_shift": 0}),
    (2, {"max_shift": [np.inf, 0.5]}),
    (9, {"max_shift": 0}),
    (9, {"max_shift": [np.inf] + [0] * 8, "normalize": True}),
    (1, {"match": "part"}),
    (1, {"max_scale": 2}),
    (2, {"max_rotation": 30}),
]
N_QUERIES = 6
N_SHAPES = 5


def draw_curves(rng, count, dims):
    """Copies of a few shapes, exact or at another pace and noisy, and the shape of each."""
    longest = rng.choice([4, 16, 16, 80])  # the last gets a coarse bound
    shapes = [walk(rng, n, dims) for n in rng.integers(longest // 2, longest + 1, N_SHAPES)]
    if rng.random() < 0.3:
        shapes = [shape.round() for shape in shapes]  # for ties
    noises = rng.choice([0, 1e-13, 1e-3, 0.1, 0.5, 2], size=2)
    picks = rng.integers(N_SHAPES, size=count)
    curves = []
    for pick in picks:
        curve = shapes[pick]
        if rng.random() < 0.5:
            curve = curve.repeat(rng.choice([1, 1, 1, 2], len(curve)), axis=0)
        curves.append(curve + rng.choice(noises) * rng.normal(size=curve.shape))
    return curves, picks


def shares_by_sorting(matrix, labels, k, weights):
    """Each class's share of the vote, from all the distances."""
    shares = np.zeros((len(matrix), labels.max() + 1))
    for row, distances in zip(shares, matrix, strict=True):
        voters = [i for i in np.argsort(distances, kind="stable")[:k] if distances[i] < np.inf]
        for i in voters:
            if weights == "uniform":
                row[labels[i]] += 1
            elif distances[voters[0]] == 0:
                row[labels[i]] += distances[i] == 0
            else:
                row[labels[i]] += 1 / distances[i]
    return shares / shares.sum(axis=1, keepdims=True)


def check_votes(seed, spaces=SPACES):
    """Assert that labels and probabilities are the sorted matrix's, whatever is left unsolved."""
    rng = np.random.default_rng([seed, 3])
    dims, options = spaces[seed % len(spaces)]
    n_fitted = rng.choice([12, 40, 120])  # the last gets a tree
    curves, labels = draw_curves(rng, N_QUERIES + n_fitted, dims)
    queries, fitted, labels = curves[:N_QUERIES], curves[N_QUERIES:], labels[N_QUERIES:]
    is_wrong = rng.random(n_fitted) < rng.choice([0, 0.05, 0.3, 1])
    labels = np.where(is_wrong, rng.integers(N_SHAPES, size=n_fitted), labels)
    for original, copy in rng.integers(n_fitted, size=(rng.choice([0, 3, n_fitted // 2]), 2)):
        fitted[copy] = fitted[original]  # but under its own label
    fitted[-1] = max(curves, key=len)  # so that each query has a partial match
    _, labels = np.unique(labels, return_inverse=True)

    matrix = tdtw_pairwise(queries, fitted, n_dims=dims, **options)
    model = KNeighborsTDTWClassifier(n_dims=dims, **options).fit(fitted, labels)
    with patch.object(costs, "SECONDS_TO_SIFT", np.inf if rng.random() < 0.25 else 0.0):
        distances, indices = model.kneighbors(queries * 4, 2)  # enough to grow the tree
        assert_array_equal(indices[:N_QUERIES], np.argsort(matrix, axis=1, kind="stable")[:, :2])
        assert_array_equal(distances[:N_QUERIES], np.sort(matrix, axis=1)[:, :2])
        for k in 1, rng.choice([2, 3]), rng.choice([4, 5, 9]):
            for weights in "uniform", "distance":
                model.set_params(n_neighbors=k, weights=weights)
                shares = shares_by_sorting(matrix, labels, k, weights)
                assert_allclose(model.predict_proba(queries), shares, rtol=1e-14, atol=0)
                assert_array_equal(model.predict(queries), shares.argmax(axis=1))


def run(seed, spaces=SPACES):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the matrix must be met anyway
            check_votes(seed, spaces)
    except Exception as error:
        error.add_note(f"In check_votes({seed}) of tests/stress_votes.py")
        raise


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.cases)
    Parallel(args.jobs)(delayed(run)(seed) for seed in seeds)
    print(f"The votes of {len(seeds)} classifiers equal the sorted matrix's.")


if __name__ == "__main__":
    main()
