"""The lower bound on boxes, in each precision, against costs at points inside them."""

import itertools

import numpy as np
import pytest
from numba import njit

from sktdtw._algorithms.branch_and_bound.bounds import bound_lanes
from sktdtw._algorithms.branch_and_bound.lanes import new_lanes
from sktdtw._algorithms.branch_and_bound.table import lay_out_table
from sktdtw._algorithms.dtw.descent import dtw_at
from sktdtw._algorithms.dtw.loading import load_pair
from sktdtw._algorithms.dtw.pair import pair_extent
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

    def __init__(self, a, b, p=2.0, window=None, **motion):
        options, stop = Options(p=p, window=window, **motion), np.zeros(1, np.uint8)
        extent = pair_extent(len(a), len(b), a.shape[1], options)
        self.pair = open_pair(options, extent, stop, _load, _sweep, _float64_cost)
        self.lanes = new_lanes(extent, motion_for(options, extent.dims))
        _load(self.pair, a, b)
        self.a = self.pair.a[: self.pair.facts["n"]]
        self.b = self.pair.b[: self.pair.facts["m"]]
        self.pair.best_pose[:] = 0
        self.options = options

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

    def interpolated(self, shares):
        """The last bounds at the corners, interpolated to shares[..., lane, axis] of each side."""
        total = 0
        for corner, bounds in enumerate(self.lanes.corner_bounds):
            is_high = (corner >> np.arange(shares.shape[-1])) & 1
            total += bounds * np.where(is_high, shares, 1 - shares).prod(axis=-1)
        return total

    def random_poses(self, rng, spread):
        """One for each lane: a shift of about `spread`, and any allowed angle and scale."""
        moving = self.pair.facts["moving"]
        low, high = self.pair.allowed[:, moving:]
        shifts = spread * rng.normal(size=(16, moving))
        return np.hstack([shifts, rng.uniform(low, high, size=(16, len(low)))])

    def placed(self, pose):
        """`b` in a pose: a shift if it may move, then an angle and a scale if it has those."""
        moving = self.pair.facts["moving"]
        b = self.b.copy()
        if self.options.max_rotation:
            turned = (b[:, 0] + 1j * b[:, 1]) * np.exp(1j * pose[moving])
            b[:, :2] = np.column_stack([turned.real, turned.imag])
        if self.options.max_scale > 1:
            b *= pose[-1]
        b[:, :moving] += pose[:moving]
        return b

    def costs(self, poses):
        """The DTW at each of poses[..., axis], by the textbook table."""
        placed = np.array([self.placed(pose) for pose in poses.reshape(-1, poses.shape[-1])])
        n, m = len(self.a), len(self.b)
        table = np.full((n + 1, m + 1, len(placed)), np.inf)
        table[0, 0] = 0
        for i, j in itertools.product(range(n), range(m)):
            cost = np.linalg.norm(self.a[i] - placed[:, j], self.options.p, axis=1)
            table[i + 1, j + 1] = cost + np.min([table[i, j], table[i, j + 1], table[i + 1, j]], 0)
        return table[n, m].reshape(poses.shape[:-1])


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


SCALE = {"max_scale": 2.0}
ROTATION = {"max_rotation": 180.0}
BOTH = SCALE | ROTATION
EACH_MOTION = pytest.mark.parametrize(
    "motion", [SCALE, ROTATION, BOTH], ids=["scale", "rotation", "both"]
)


@pytest.mark.parametrize("precise", [False, True])
@pytest.mark.parametrize(("n", "m"), [(21, 18), (2, 2)])  # few cells cannot hide one wrong plane
@pytest.mark.parametrize(
    ("dims", "options"),
    [
        (2, SCALE),
        (2, ROTATION),
        (2, BOTH),
        (3, BOTH),
        (1, SCALE),
        (2, ROTATION | {"max_shift": 0.0}),
        (2, BOTH | {"max_shift": 0.0}),
    ],
    ids=str,
)
def test_no_pose_in_a_box_beats_its_bound(dims, options, n, m, precise):
    rng = np.random.default_rng(0)
    for size in 0.1, 1, 10:
        boxes = Boxes(size * walk(rng, n, dims), walk(rng, m, dims), **options)
        # From a millionth of all poses to most of them, and often thin along some axes.
        one, other = boxes.random_poses(rng, 0.5), boxes.random_poses(rng, 0.5)
        widths = np.r_[1e-6, 1e-4, 0.01, 0.1, 0.3, 0.3, np.ones(10)][:, None]
        other = one + (other - one) * widths * rng.choice([1e-3, 1], size=one.shape)
        low, high = np.minimum(one, other), np.maximum(one, other)
        axes = low.shape[1]
        corners = np.array(list(itertools.product([0, 1], repeat=axes)))
        shares = np.vstack([corners, rng.random((24, axes))])[:, None]
        costs = boxes.costs(low + shares * (high - low))
        least = costs.min(axis=0)

        bounds = boxes.bound(low, high, 100 * costs.max(), precise)
        assert (bounds <= least).all()
        assert (boxes.interpolated(shares) <= costs).all()
        assert boxes.bound(low, high, 2 * least[0], precise)[0] > least[0] * (1 - 3e-3)

        goal = np.median(least)
        pruned = boxes.bound(low, high, goal, precise)
        assert (pruned <= least)[least <= goal].all()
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


@EACH_MOTION
@pytest.mark.parametrize("hard", [_near_copies, _far_outlier, _very_long, _equal_terms])
def test_float32_stays_under_float64_at_any_scale_and_angle(hard, motion):
    rng = np.random.default_rng(0)
    a, b, spread = hard(rng)
    boxes = Boxes(b, a, window=None if len(a) < 1000 else 4, **motion)
    # Half of the poses are near the one that leaves `b` as it is, where the hard pairs are close.
    poses = boxes.random_poses(rng, spread)
    poses[:8, 2:] *= spread
    if "max_scale" in motion:
        poses[:8, -1] += 1 / boxes.pair.facts["b_factor"]
    for points in np.tile(poses[:8], (2, 1)), poses:
        costs = np.array([_float64_cost(boxes.pair, point) for point in points])
        rough = boxes.bound(points, points, costs.max(), precise=False)
        fine = boxes.bound(points, points, costs.max(), precise=True)
        assert (rough <= fine).all()
        assert (fine <= costs).all()
        np.testing.assert_allclose(fine, costs, rtol=1e-8, atol=1e-10)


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
                first, last = boxes.lanes.next_corridor[cut]
                assert bounds[lane] <= table.min()
                assert first <= columns[0] <= columns[-1] <= last
                widths.append(last - first)
        assert len(widths) > 10
        assert np.mean(widths) < len(boxes.b) / 2


@EACH_MOTION
@pytest.mark.parametrize("precise", [False, True])
def test_corridors_keep_every_path_at_any_scale_and_angle(motion, precise):
    rng = np.random.default_rng(1)
    boxes = Boxes(walk(rng, 50), walk(rng, 45), **motion)
    layout = _plan(boxes.pair)
    middle = np.r_[boxes.a.mean(axis=0), boxes.pair.allowed[:, 2:].mean(axis=0)]
    side = 0.08
    low = middle + rng.normal(size=(16, len(middle))) / 30
    goal = 1.08 * boxes.costs(low + side / 2).min()
    bounds = boxes.bound(low, low + side, goal, precise)

    for backward in True, False:
        parents = rng.choice(np.argsort(bounds)[:3], 16)
        side /= 2
        low = low[parents] + side * rng.random(low.shape)
        bounds = boxes.bound(low, low + side, goal, precise, parents)
        assert boxes.lanes.state["backward"] == backward
        widths = []
        for lane, pose in enumerate(low + side * rng.integers(2, size=low.shape)):
            table = oracles.costs_leaving(boxes.a, boxes.placed(pose), 0)
            for cut in range(layout.cuts if table.min() <= goal else 0):
                columns = np.flatnonzero(table[(cut + 1) * layout.spacing - 1] <= goal)
                first, last = boxes.lanes.next_corridor[cut]
                assert bounds[lane] <= table.min()
                assert first <= columns[0] <= columns[-1] <= last
                widths.append(last - first)
        assert len(widths) > 10
        assert np.mean(widths) < len(boxes.b) * 0.7
