"""Coordinates at a common spread, against np.std over all points."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from sktdtw import KNeighborsTDTWClassifier
from sktdtw.preprocessing import CoordinateScaler, CurveResampler, CurveScaler
from tests.common import gestures, walks

UNITS = np.array([1, 50, 0.001])
CURVES = [curve * UNITS for curve in walks(6, dims=3)]
DEVIATIONS = np.concatenate(CURVES).std(axis=0)


def test_later_curves_are_divided_by_the_fitted_deviations():
    scaler = CoordinateScaler().fit(CURVES)
    assert_allclose(scaler.scale_, DEVIATIONS)
    (other,) = walks(1, dims=3, seed=1)
    assert_allclose(scaler.transform([other])[0], other / DEVIATIONS)


def test_a_position_keeps_its_shape():
    shared = np.sqrt(np.mean(DEVIATIONS[:2] ** 2))
    assert_allclose(CoordinateScaler(2).fit(CURVES).scale_, [shared, shared, DEVIATIONS[2]])


@pytest.mark.parametrize("level", [0, 0.1, -1e200])
def test_a_constant_coordinate_is_left_alone(level):
    curve = np.array([(0, level, level), (4, level, level * (1 + 2e-16))] * 7)
    assert CoordinateScaler().fit([curve]).scale_.tolist() == [2, 1, 1]
    assert CoordinateScaler(2).fit([curve[:, 1:]]).scale_.tolist() == [1, 1]


@pytest.mark.parametrize(("level", "unit"), [(0, 1e-200), (0, 1e200), (1e12, 1)])
def test_any_level_and_unit(level, unit):
    curve = level + unit * np.array([(0.0, 0.0), (2, 14)])
    assert_allclose(CoordinateScaler().fit([curve]).scale_, [unit, 7 * unit])
    assert_allclose(CoordinateScaler(2).fit([curve]).scale_, [5 * unit, 5 * unit])


def test_missing_values_are_ignored_and_stay_missing():
    nan = np.nan
    scaler = CoordinateScaler().fit([[(nan, 0, nan), (0, nan, nan), (4, 14, nan)]])
    assert scaler.scale_.tolist() == [2, 7, 1]
    curve = [(2, nan, 3), (nan, nan, nan), (4, 7, 5), (nan, nan, nan)]  # the last is padding
    assert_array_equal(scaler.transform([curve])[0], [(1, nan, 3), (nan, nan, nan), (2, 1, 5)])


def test_centring_first_keeps_the_offsets_of_curves_out_of_the_scale():
    steps = CurveScaler(with_scale=False), CoordinateScaler(), KNeighborsTDTWClassifier(max_shift=0)
    model = make_pipeline(*steps).fit([[(0, 0), (4, 0)], [(100, 0), (96, 1)]], ["right", "left"])
    assert model.predict([[(0, 0), (4, 1)]]).tolist() == ["right"]


def test_the_inverse_gives_the_curves_back():
    scaler = CoordinateScaler(2)
    found = scaler.inverse_transform(scaler.fit_transform(CURVES))
    assert_allclose(np.concatenate(found), np.concatenate(CURVES))


@pytest.mark.parametrize("method", ["transform", "inverse_transform"])
def test_it_needs_a_fit(method):
    with pytest.raises(NotFittedError):
        getattr(CoordinateScaler(), method)(CURVES)


def test_columns_are_scaled_by_name():
    frame = pd.DataFrame(CURVES[0], columns=["x", "y", "force"])
    scaler = CoordinateScaler().fit([frame])
    assert_array_equal(scaler.transform([frame.iloc[:, ::-1]]), scaler.transform([frame]))


def test_raw_pressure_no_longer_swamps_the_stroke():
    strokes, labels = gestures(60)
    rng = np.random.default_rng(0)
    X = [np.c_[stroke, rng.uniform(0, 1000, len(stroke))] for stroke in strokes]

    def score(*more):
        steps = CurveResampler(n_spatial=2), CurveScaler(n_spatial=2), *more
        model = make_pipeline(*steps, KNeighborsTDTWClassifier(max_shift=0))
        return model.fit(X[:30], labels[:30]).score(X[30:], labels[30:])

    assert score() < 0.7
    assert score(CoordinateScaler(n_spatial=2)) > 0.9
