"""Resampling, against one np.interp for each coordinate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktdtw.preprocessing import CurveResampler
from tests.common import line, seg, walks


@pytest.mark.parametrize("by", ["arc_length", "index"])
@pytest.mark.parametrize("dims", [1, 2, 5])
@pytest.mark.parametrize("n_points", [2, 7, 32])
def test_points_are_evenly_spaced(by, dims, n_points):
    curves = walks(6, 2, 20, dims)
    result = CurveResampler(n_points, by=by).fit_transform(curves)
    assert result.shape == (6, n_points, dims)
    for curve, found in zip(curves, result, strict=True):
        travelled = np.r_[0, np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum()]
        knots = travelled if by == "arc_length" else np.arange(len(curve))
        targets = np.linspace(0, knots[-1], n_points)
        assert_allclose(found.T, [np.interp(targets, knots, x) for x in curve.T], atol=1e-12)
        assert_array_equal(found[[0, -1]], curve[[0, -1]])


def test_arc_length_removes_pauses():
    (curve,) = walks(1, 6, 6)
    plain, paused = CurveResampler().fit_transform(
        [curve, curve.repeat([4, 1, 9, 1, 1, 3], axis=0)]
    )
    assert_array_equal(plain, paused)


@pytest.mark.parametrize("by", ["arc_length", "index"])
def test_a_curve_that_never_moves(by):
    result = CurveResampler(3, by=by).fit_transform([[(3, 4)], [(3, 4)] * 5])
    assert result.tolist() == [[[3, 4]] * 3] * 2


@pytest.mark.parametrize("scale", [1e-200, 1e-150, 1e150, 1e200])
def test_scaling_the_input_scales_the_output(scale):
    assert_allclose(CurveResampler(3).transform([line(0, 1, 4) * scale])[0], line(0, 2, 4) * scale)


def test_narrow_integers_do_not_wrap_around():
    curve = line(200, 0).astype(np.uint8)
    assert_array_equal(CurveResampler(3).transform([curve])[0], line(200, 100, 0))


@pytest.mark.parametrize("method", ["fit", "transform"])
@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"n_points": 1}, "n_points must be an integer >= 2"),
        ({"n_points": 8.0}, "n_points must be an integer >= 2"),
        ({"n_points": 10**7}, "n_points must be at most 1,000,000"),
        ({"by": "time"}, "by must be one of 'arc_length', 'index'"),
        *(({"spacing": bad}, "spacing must be") for bad in (0, -1, np.nan, np.inf, "1", True)),
        ({"n_dims": 0}, "n_dims must be"),
    ],
)
def test_bad_parameters(method, parameters, message):
    with pytest.raises(ValueError, match=message):
        getattr(CurveResampler(**parameters), method)([seg(1)])


def test_too_large_a_result_is_refused():
    with pytest.raises(ValueError, match=r"4,000,000,000 entries.*Lower n_points"):
        CurveResampler(10**6).transform([seg(1)] * 2000)
    with pytest.raises(ValueError, match=r"Curve 1 .*50,000,000 points. Raise spacing"):
        CurveResampler(spacing=1e-300).transform([seg(0), seg(1e200)])


@pytest.mark.parametrize("by", ["arc_length", "index"])
def test_a_point_every_spacing(by):
    curves = walks(6, 2, 20)
    for curve, found in zip(
        curves, CurveResampler(spacing=0.7, by=by).transform(curves), strict=True
    ):
        travelled = np.r_[0, np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum()]
        knots = travelled if by == "arc_length" else np.arange(len(curve))
        targets = np.arange(0, knots[-1] + 1e-9, 0.7)
        assert_allclose(found.T, [np.interp(targets, knots, x) for x in curve.T], atol=1e-12)


def test_spacing_at_the_end_of_a_curve():
    whole, short, still = CurveResampler(spacing=0.1).transform([seg(0.3), seg(0.09), seg(0)])
    assert_allclose(whole, line(0, 0.1, 0.2, 0.3))
    assert short.tolist() == still.tolist() == [[0, 0]]


def test_other_coordinates_are_interpolated_but_not_measured():
    moving, still = [(0, 7), (0, 0), (1, 100), (4, 400), (4, 9)], [(5, 0), (5, 8)]
    assert CurveResampler(3, n_spatial=1).transform([moving, still]).tolist() == [
        [[0, 7], [2, 200], [4, 9]],
        [[5, 0], [5, 4], [5, 8]],
    ]
    spaced = CurveResampler(spacing=3, n_spatial=1).transform([moving])
    assert spaced.tolist() == [[[0, 7], [3, 300]]]


@pytest.mark.parametrize(
    ("X", "which"),
    [
        ([seg(0.3)], "Curve 0 of X has length 0.3"),
        ([seg(0.3), seg(900)], "Curve 0 of X has length 0.3"),
        ([seg(900), seg(0.3)], "Curve 1 of X has length 0.3"),
        ([seg(0), seg(0.3), seg(0.1)], "Every curve of X has a length of at most 0.3"),
    ],
)
def test_a_spacing_that_leaves_nothing_to_compare(X, which):
    with pytest.warns(UserWarning, match=f"{which}.*Try spacing=0.01.*LonLatProjector") as caught:
        CurveResampler(spacing=50).fit_transform(X)
    assert len(caught) == 1
    assert 31 in map(len, CurveResampler(spacing=0.01).transform(X))


def test_a_few_short_curves_or_still_ones_are_no_mistake():
    for X in [seg(900), seg(1), seg(2)], [seg(0)], [seg(0), seg(900)]:
        assert 1 in map(len, CurveResampler(spacing=50).transform(X))
