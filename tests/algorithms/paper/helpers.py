"""Seeded pairs, loaded pairs, and the promises that every method's answer keeps."""

import numpy as np
import pytest

from sktdtw._algorithms.compiler.arrays import read_only
from sktdtw._algorithms.dtw.pair import pair_extent
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.paper.methods import PaperSolver
from tests import oracles

APPROXIMATE = ["dynamic", "subcubic", "cubic"]
METHODS = [*APPROXIMATE, "exact_l1"]
DECIDERS = [*APPROXIMATE, "grid", "sampled"]


def small_pairs(count, dims, seed, longest=5):
    """(a, b, window): walks, and every third pair on the integers, where optima are flat."""
    rng = np.random.default_rng(seed)
    for k in range(count):
        a, b = (oracles.walk(rng, n, dims) + 10 for n in rng.integers(1, longest + 1, 2))
        if k % 3 == 2:
            a, b = np.rint(a), np.rint(b)
        yield a, b, [None, None, 0, 1][k % 4]


def noisy_line(rng, n):
    return np.c_[np.arange(n), np.zeros(n)] + rng.normal(0, 0.15, (n, 2))


def loaded(a, b, p=2, window=None, method="cubic"):
    """A task on the pair, and its two curves as the algorithms see them."""
    options = Options(p=float(p), eps=1.0, window=window, method=method)
    extent, stop = pair_extent(len(a), len(b), a.shape[1], options), np.zeros(1, np.uint8)
    task = PaperSolver(options, extent, stop).load(read_only(a), read_only(b))
    return task, task.pair.a.copy(), task.pair.b.copy()


def assert_promises(found, a, b, optimum, eps, p=2, window=None):
    floor = oracles.rounding_floor(a, b, found.distance)
    assert found.certified
    assert found.lower_bound <= optimum * (1 + 1e-14)
    assert optimum * (1 - 1e-11) - floor <= found.distance <= (1 + eps) * found.lower_bound + floor
    assert oracles.is_warping_path(found.path, len(a), len(b), window)
    # The translation is rounded at the size of the coordinates, once for each cell.
    blur = floor + 2.0**-50 * a.shape[1] * len(found.path) * max(abs(a).max(), abs(b).max())
    attained = pytest.approx(found.distance, rel=0, abs=blur)
    assert oracles.path_cost(a, b, found.path, found.translation, p) == attained
    assert oracles.dtw_at(a, b, found.translation, p, window)[0] == attained
