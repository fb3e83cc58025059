"""Input whose axes are in doubt is read as it stands, with a warning that n_dims silences."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline

from sktdtw import (
    KNeighborsTDTWClassifier,
    TDTWMetric,
    _pairwise,
    tdtw_barycenter,
    tdtw_pairwise,
)
from sktdtw._algorithms.options import Options
from sktdtw._input.curves import check_curves, check_pair
from sktdtw.preprocessing import CurveImputer, CurveResampler, CurveScaler, curves_from_frame
from tests.common import AVERAGERS, ESTIMATORS, answer, fit, walks
from tests.input.test_curves import AXIS_ORDER, every_pair_function

RNG = np.random.default_rng(0)
STROKE = RNG.normal(size=(9, 2))
LONG = pd.DataFrame(
    RNG.normal(size=(12, 4)), pd.MultiIndex.from_product([["a", "b"], range(6)], names=["id", "t"])
)
# The input, what its warning says, and the n_dims that confirms the reading.
DOUBTFUL = {
    "one channel first": (RNG.normal(size=(8, 1, 6)).tolist(), f"are 0.*{AXIS_ORDER}", 6),
    "a contour": (STROKE[:, None], r"are 0.*\[np.squeeze\(X\)\]", 2),
    "(xs, ys)": (RNG.normal(size=(8, 2, 5)).tolist(), AXIS_ORDER, 5),
    "pen digits": (RNG.normal(size=(8, 2, 8)), AXIS_ORDER, 8),
    "six channels": (RNG.normal(size=(8, 6, 24)), AXIS_ORDER, 24),
    "many channels": (RNG.normal(size=(8, 32, 150)).cumsum(axis=2), AXIS_ORDER, 150),
    "a stroke": (STROKE, r"pass \[curve\]", 1),
    "a stroke as a list": (STROKE.tolist(), r"pass \[curve\]", 1),
    "a stroke as a frame": (pd.DataFrame(STROKE), r"pass \[curve\]", 1),
    "a series as a column": (STROKE[:, :1], r"pass \[curve\]", 1),
    "a recording": (RNG.normal(size=(200, 4)), r"pass \[curve\]", 1),
    "a long table": (LONG, "curves_from_frame", 1),
}


@pytest.mark.parametrize(("X", "message", "n_dims"), DOUBTFUL.values(), ids=DOUBTFUL.keys())
def test_a_doubtful_collection(X, message, n_dims, monkeypatch):
    read = []
    monkeypatch.setattr(_pairwise, "fill_matrix", lambda _, curves, *__: read.append(curves.points))
    message = f"{message}.*n_dims={n_dims}"
    with pytest.warns(UserWarning, match=message) as caught:
        tdtw_pairwise(X)
    assert "tests" in caught[0].filename
    tdtw_pairwise(X, n_dims=n_dims)
    assert_array_equal(*read)
    for estimator in *ESTIMATORS, CurveResampler, CurveScaler:
        with pytest.warns(UserWarning, match=message):
            fit(estimator(), X)
        assert fit(estimator(n_dims=n_dims), X).n_dims_ == n_dims
    for call in tdtw_barycenter, *(partial(fit, estimator()) for estimator in AVERAGERS):
        with pytest.raises(UserWarning, match=message):  # an error here, so nothing is averaged
            call(X)


@every_pair_function
def test_a_doubtful_pair(entry):
    for curve in np.ones((1, 12)), [list(range(12)), [0, 2] * 6], np.ones((6, 24)):
        width = len(curve[0])
        with pytest.warns(UserWarning, match=rf"{AXIS_ORDER}.*TDTWMetric\(n_dims={width}\)"):
            entry(curve, curve)
        assert TDTWMetric(n_dims=width)(curve, curve) == 0


def test_single_points_are_doubted_only_if_every_coordinate_is_free():
    points = [[(0, 0)], [(3, 4)]]
    with pytest.warns(UserWarning, match=AXIS_ORDER):
        assert tdtw_pairwise(points, max_shift=np.inf).tolist() == [[0, 0], [0, 0]]
    assert tdtw_pairwise(points, max_shift=0).tolist() == [[0, 5], [5, 0]]
    assert fit(KNeighborsTDTWClassifier(max_shift=0), points).predict([[(3, 3)]]) == [1]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_n_dims_does_not_hide_a_lone_curve(estimator):
    model = fit(estimator(n_dims=2), walks(8))
    with pytest.warns(
        UserWarning, match=r"9 curves of only 1 point.*\[curve\].*\(n_curves, 1, 2\)"
    ):
        found = answer(model, STROKE)
    assert_array_equal(answer(model, STROKE[:, None]), found)


def test_the_hints_work():
    with pytest.warns(UserWarning, match="squeeze"):
        check_curves(STROKE[:, None])
    assert_array_equal(check_curves([np.squeeze(STROKE[:, None])]).points, STROKE)
    curves, ids = curves_from_frame(LONG, id="id", time="t", coords=list(LONG.columns))
    assert_array_equal(curves, [LONG.loc[key] for key in ids])
    skeletons = np.ones((3, 9, 4, 3))
    with pytest.raises(ValueError, match=r"X.reshape\(\*X.shape\[:2\], -1\)"):
        check_curves(skeletons)
    assert check_curves(skeletons.reshape(*skeletons.shape[:2], -1)).n_dims == 12


@pytest.mark.parametrize(
    "shape", [(8, 2), (40, 12), (2, 2), (2, 4), (3, 6), (4, 12), (20, 39), (32, 150), (4,), (50,)]
)
def test_ordinary_shapes_raise_no_alarm(shape):
    X = RNG.normal(size=(20, *shape)).cumsum(axis=1)
    for form in X, list(X):
        assert check_curves(form).lengths.tolist() == [shape[0]] * 20
    assert len(check_pair(X[0], X[1], Options())[0]) == shape[0]


def test_single_points_are_no_mistake_among_longer_curves_or_as_queries():
    model = fit(KNeighborsTDTWClassifier(), [[(0, 0)], *walks(3)])
    assert answer(model, [[(5, 5)], [(6, 6)]]).tolist() == [0, 0]
    assert len(check_pair([(0, 0, 0)], [(0, 3, 4)], Options())) == 2


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_resampled_poses_fit():
    poses = walks(4, 40, 60, dims=150)
    model = make_pipeline(CurveResampler(), KNeighborsTDTWClassifier()).fit(poses, list("abcd"))
    assert model.predict(poses[2:3]).tolist() == ["c"]


@pytest.mark.parametrize("shape", [(9, 2), (200, 4), (600, 12), (22_000, 22)])
@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame, np.ndarray.tolist])
def test_a_tall_table_is_doubted_wherever_its_gaps_are(shape, form):
    for column in 0, -1:  # a gap in the last column would pass for padding
        recording = np.ones(shape)
        recording[5, column] = np.nan
        with pytest.warns(UserWarning, match=rf"one curve of {shape[0]} points, pass \[curve\]"):
            CurveImputer().transform(form(recording))
    CurveImputer(n_dims=1).transform(form(recording))
    recording[5] = np.nan
    with (
        pytest.warns(UserWarning, match=r"pass \[curve\]"),
        pytest.raises(ValueError, match="Curve 5 of X is all NaN"),
    ):
        CurveImputer().transform(form(recording))


# Among them, thousands of days of hourly values.
@pytest.mark.parametrize("shape", [(150, 4), (3, 3), (1_096, 24), (3_633, 24), (24_000, 46)])
def test_an_ordinary_table_of_series_is_not_doubted(shape):
    assert check_curves(np.ones(shape)).n_curves == shape[0]


def test_many_short_series_of_unequal_length_are_no_table():
    assert check_curves([[0, 1], [0, 1, 2]] * 500).n_curves == 1000
