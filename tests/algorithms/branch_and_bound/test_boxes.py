"""Splitting loses no pose, whatever the boxes demand."""

import numpy as np
import pytest
from numba import njit

from sktdtw._algorithms.branch_and_bound.boxes import split
from sktdtw._algorithms.branch_and_bound.lanes import DEAD, new_lanes
from sktdtw._algorithms.dtw.loading import load_pair
from sktdtw._algorithms.dtw.pair import pair_extent
from sktdtw._algorithms.motions import motion_for
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.workspace import open_pair
from tests.oracles import walk


@njit
def _load_and_split(pair, lanes, a, b, count):
    load_pair(pair, a, b)
    split(pair, lanes, count)


def _split(low, high, demands):
    """The lanes after these boxes of shifts and angles are split. Box k has the parent k."""
    options = Options(max_rotation=180.0)
    extent = pair_extent(5, 5, 2, options)
    pair = open_pair(options, extent, np.zeros(1, np.uint8), _load_and_split)
    lanes = new_lanes(extent, motion_for(options, 2))
    count = len(demands)
    lanes.kinks[:] = np.inf
    lanes.low[:, :count] = low.T
    lanes.high[:, :count] = high.T
    lanes.demands[:count] = demands
    lanes.parents[:count] = range(count)
    rng = np.random.default_rng(0)
    _load_and_split(pair, lanes, walk(rng, 5), walk(rng, 5), count)
    return lanes


@pytest.mark.parametrize("count", range(1, 17))
def test_every_pose_of_a_box_is_in_one_of_its_parts(count):
    rng = np.random.default_rng(count)
    low = rng.normal(size=(count, 3))
    high = low + rng.random((count, 3))
    demands = rng.uniform(1, 4, count)
    lanes = _split(low, high, demands)

    assert (lanes.cutoffs > DEAD).all()
    assert (low[lanes.parents] <= lanes.low.T).all()
    assert (high[lanes.parents] >= lanes.high.T).all()
    for box in range(count):
        poses = rng.uniform(low[box], high[box], size=(200, 3))[:, None]
        is_inside = ((poses >= lanes.low.T) & (poses <= lanes.high.T)).all(axis=2)
        assert (is_inside[:, lanes.parents == box].sum(axis=1) == 1).all()
    parts = np.bincount(lanes.parents)
    assert (np.diff(parts[np.argsort(demands)]) >= 0).all()


def test_a_point_keeps_one_lane():
    lanes = _split(np.zeros((2, 3)), np.array([[0.0] * 3, [1.0] * 3]), [2, 2])
    assert list(np.bincount(lanes.parents[lanes.cutoffs > DEAD])) == [1, 8]
