"""The lower bound on boxes, in each precision, against costs at points inside them."""

import numpy as np
import pytest
from numba import njit

from sktdtw._algorithms.branch_and_bound.bounds import bound_lanes
from sktdtw._algorithms.branch_and_bound.lanes import new_lanes
from sktdtw._algorithms.branch_and_bound.layout import lay_out_table
from sktdtw._algorithms.dtw.loading import load_pair
from sktdtw._algorithms.dtw.paths import dtw_at
from sktdtw._algorithms.dtw.sizes import pair_extent
from sktdtw._algorithms.motions import motion_for
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.workspace import open_pair
from tests import oracles
from tests.oracles import walk


@njit
def _load(pair, a, b):
    load_pair(pair, a, b)


@njit
def _sweep(pair, lanes, goal, allowance):
    bound_lanes(pair, lanes, goal, allowance)


@njit
def _float64_cost(pair, shift):
    return dtw_at(pair, shift)


@njit
def _plan(pair):
    return lay_out_table(pair)


class Boxes:
    """A loaded pair; `a` and `b` are its curves in the solver's own order and units."""

    def __init__(self, a, b, p=2.0, window=None):
        options, stop = Options(p=p, window=window), np.zeros(1, np.uint8)
        extent = pair_extent(len(a), len(b), a.shape[1], options)
        self.pair = open_pair(options, extent, stop, _load, _sweep, _float64_cost)
        self.lanes = new_lanes(extent, motion_for(options, extent.dims))
        _load(self.pair, a, b)
        self.a, self.b = self.pair.a, self.pair.b
        self.pair.best_pose[:] = 0

    def bound(self, low, high, goal, precise, parents=None):
        lanes = self.lanes
        lanes.low[:, :16], lanes.high[:, :16], lanes.cutoffs[:] = low.T, high.T, 0
        lanes.corridor[:] = 0, len(self.b) - 1
        lanes.state["from_last_sweep"], lanes.parents[:16] = (
            parents is not None,
            0 if parents is None else parents,
        )
        _sweep(self.pair, lanes, goal, 0.0 if precise else np.inf)
        assert lanes.state["precise"] == precise
        return lanes.bounds.copy()


@pytest.mark.parametrize("precise", [False, True])
@pytest.mark.parametrize("window", [None, 3])
@pytest.mark.parametrize(
    ("p", "dims"), [(1, 1), (1, 2), (2, 2), (1.5, 2), (40, 2), (2, 3), (np.inf, 3)]
)
def test_no_translation_in_a_box_beats_its_bound(p, dims, window, precise):
    rng = np.random.default_rng(0)
    boxes = Boxes(walk(rng, 37, dims), walk(rng, 30, dims), p, window)
    sides = 10.0 ** np.linspace(-6, 0, 16)[:, None] * rng.uniform(0.2, 1, size=(16, dims))
    low = rng.normal(size=(16, dims)) / 4
    shifts = low + sides * rng.choice([0, 1, *rng.random(4)], size=(40, 16, dims))
    costs = (
        oracles.dtw_at(boxes.a, boxes.b, shifts.reshape(-1, dims), p, window)
        .reshape(40, 16)
        .min(axis=0)
    )

    bounds = boxes.bound(low, low + sides, 2 * costs.max(), precise)
    assert (bounds <= costs).all()
    assert bounds[0] > costs[0] * (1 - 1e-3)

    goal = np.median(costs)
    pruned = boxes.bound(low, low + sides, goal, precise)
    assert (pruned <= costs)[costs <= goal].all()
    assert (pruned > goal).any()


def _near_copies(rng):
    a = walk(rng, 200)
    return a, a + 1e-7 * rng.normal(size=a.shape), 1e-9


def _far_outlier(rng):
    a, b = walk(rng, 200), walk(rng, 150)
    a[70] = b[50] = 1e7, -3e6
    return a, b, 1e-7


def _very_long(rng):
    return walk(rng, 40_000), walk(rng, 40_000), 0.1


def _equal_terms(rng):
    """Adding the same number again and again rounds the same way for long stretches."""
    a = np.tile([0.7, 0.1], (40_000, 1))
    a[0] = 0
    return a, np.zeros((40_000, 2)), 0.01


@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("hard", [_near_copies, _far_outlier, _very_long, _equal_terms])
def test_float32_stays_under_float64_on_hard_input(hard, p):
    rng = np.random.default_rng(0)
    a, b, spread = hard(rng)
    boxes = Boxes(a, b, p, window=None if len(a) < 1000 else 4)
    # A box that is one point leaves the planes nothing to lose, so only the margin stands between.
    points = spread * rng.normal(size=(16, 2))
    costs = np.array([_float64_cost(boxes.pair, point) for point in points])
    rough, fine = (boxes.bound(points, points, costs.max(), precise) for precise in (False, True))
    assert (rough <= fine).all()
    assert (fine <= costs).all()
    np.testing.assert_allclose(fine, costs, rtol=1e-9)


@pytest.mark.parametrize("precise", [False, True])
@pytest.mark.parametrize("window", [None, 25])
def test_corridors_keep_every_path_under_the_goal(window, precise):
    rng = np.random.default_rng(1)
    boxes = Boxes(walk(rng, 100), walk(rng, 90), window=window)
    layout = _plan(boxes.pair)
    low, side = boxes.a.mean(axis=0) - boxes.b.mean(axis=0) + rng.normal(size=(16, 2)) / 30, 0.04
    goal = 1.08 * oracles.dtw_at(boxes.a, boxes.b, low + side / 2, window=window).min()
    bounds = boxes.bound(low, low + side, goal, precise)

    for backward in True, False:
        parents, side = rng.choice(np.argsort(bounds)[:3], 16), side / 2
        low = low[parents] + side * rng.random((16, 2))
        bounds = boxes.bound(low, low + side, goal, precise, parents)
        assert boxes.lanes.state["backward"] == backward
        widths = []
        for lane, shift in enumerate(low + side * rng.integers(2, size=(16, 2))):
            table = oracles.costs_leaving(boxes.a, boxes.b, shift, window)
            for cut in range(layout.cuts if table.min() <= goal else 0):
                columns = np.flatnonzero(table[(cut + 1) * layout.spacing - 1] <= goal)
                first, last = boxes.lanes.own_corridors[cut, :, lane]
                assert bounds[lane] <= table.min()
                assert first <= columns[0] <= columns[-1] <= last
                widths.append(last - first)
        assert len(widths) > 10
        assert np.mean(widths) < len(boxes.b) / 2
