"""Outlines: their lower_bounds are never above a DTW, and they see every fixed coordinate."""

import numpy as np
import pytest

from sktdtw._algorithms.neighbors.outlines import OutlineBounds, fixed_columns
from sktdtw._algorithms.options import Options
from tests.algorithms.neighbors.test_index import build, handed_out, in_turn, new_walk
from tests.oracles import dtw, walk

DIMS = 9


def outline_bounds(query, curves, options):
    index = build(curves, options)
    return OutlineBounds(index.outlines, np.diff(index.offsets), options, DIMS).to_query(query)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("p", [1.0, 2.0, 3.0, np.inf])
def test_a_floor_is_under_the_dtw_and_meets_it_on_curves_that_stand_still(p, normalize):
    rng, options = np.random.default_rng(0), Options(p=p, max_shift=0.0, normalize=normalize)
    still = np.ones((48, DIMS))
    curves = [3 * still, *(walk(rng, n, DIMS) for n in [1, 2, 11, *rng.integers(40, 70, 17)])]
    for query in *curves[1:6], still:
        exact = np.array([dtw(query, curve, p) for curve in curves])
        if normalize:
            exact /= [max(len(query), len(curve)) for curve in curves]
        lower_bounds = outline_bounds(query, curves, options)
        assert (lower_bounds <= exact).all()
    assert lower_bounds[0] == pytest.approx(exact[0], rel=1e-7)
    assert np.median(lower_bounds / exact) > 0.5


def test_a_floor_allows_for_rounding():
    levels = np.random.default_rng(0).normal(size=(40, 1, DIMS))
    query, *curves = levels.repeat(48, axis=1)
    exact = [dtw(query, curve, 2) for curve in curves]
    assert (outline_bounds(query, curves, Options(max_shift=0.0)) <= exact).all()


def test_a_normalised_floor_is_divided_by_the_longer_length():
    query = np.zeros((48, DIMS))
    query[20:24, 0] = 1  # one bin
    curves = [np.zeros((480, DIMS))]
    lower_bounds = outline_bounds(query, curves, Options(max_shift=0.0, normalize=True))
    assert lower_bounds == pytest.approx([4 / 480])


@pytest.mark.parametrize("p", [1.0, 2.0])
@pytest.mark.parametrize("size", [5e-324, 1e-310, 1e-170, 1e-158, 1e155, 1e290])
def test_a_floor_holds_where_squares_underflow_or_overflow(size, p):
    curves = [np.full((8, DIMS), k * size / 4) for k in range(5)]
    exact = [8 * DIMS ** (1 / p) * curve[0, 0] for curve in curves]
    with np.errstate(all="raise"):
        assert (outline_bounds(curves[0], curves, Options(p=p, max_shift=0.0)) <= exact).all()


@pytest.mark.parametrize("max_shift", [0.0, (np.inf,) + (0.0,) * (DIMS - 1)])
def test_curves_that_differ_only_in_the_last_coordinate_are_ruled_out(max_shift):
    options = Options(max_shift=max_shift)
    curves = np.zeros((150, 20, DIMS))
    curves[:, :, -1] = np.c_[0:150]
    index = build(curves, options)
    assert handed_out(index, options, curves[70], 20.0) == {69, 70, 71}
    if max_shift == 0:
        assert in_turn(new_walk(index, options), index, curves[70])[0] == 70


def test_coordinates_that_are_scaled_or_turned_are_not_fixed():
    assert fixed_columns(Options(max_shift=0.0, max_scale=2.0), DIMS) == []
    assert fixed_columns(Options(max_shift=0.0, max_rotation=9.0), DIMS) == []
    limits = (0.0, np.inf) + (0.0,) * (DIMS - 2)
    assert fixed_columns(Options(max_shift=limits, max_scale=2.0), DIMS) == [0, *range(2, DIMS)]
