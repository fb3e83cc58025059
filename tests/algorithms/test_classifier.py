"""The parts of `CurveClassifier`. `tests/test_classifier.py` has the whole."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime, minimize

from sktdtw._algorithms.classifier import blend, views
from sktdtw._algorithms.classifier.distances import CHAMFER, DTW
from tests import oracles_for_views as oracles


@pytest.mark.parametrize(
    ("distance", "oracle"), [(DTW, oracles.banded_dtw), (CHAMFER, oracles.chamfer)]
)
@pytest.mark.parametrize(("n_templates", "n_features"), [(1, 1), (16, 2), (19, 7)])
def test_every_lane_agrees_with_the_oracle(distance, oracle, n_templates, n_features):
    rng = np.random.default_rng(n_templates)
    queries = rng.normal(size=(2, 32, n_features)).cumsum(axis=1)
    templates = rng.normal(size=(n_templates, 32, n_features)).cumsum(axis=1)
    found = distance.measure(queries, distance.lay_out(templates))[:, :n_templates]
    assert_allclose(found, [[oracle(a, b) for b in templates] for a in queries], rtol=1e-5)


@pytest.mark.parametrize("at", [2, 5, 12, 21])
@pytest.mark.parametrize(("lead", "is_free"), [(8, True), (9, False)])
def test_the_band_ends_at_eight_either_way(at, lead, is_free):
    early, late = (1.0 * (np.arange(32) >= k)[None, :, None] for k in (at, at + lead))
    for a, b in (early, late), (late, early):
        assert DTW.measure(a, DTW.lay_out(b))[0, 0] == (0 if is_free else 1 / 32)


def test_points_are_spaced_half_by_distance_and_half_by_time():
    # Steps of 225 and 256 take 15 and 16 of the 31 intervals. A pause takes none.
    points = np.array([[0.0], [225], [225], [481], [7]])
    moving, single = views.resample(points, np.array([0, 4, 5]))
    assert_allclose(moving[:, 0], np.r_[0:225:15, 225:482:16])
    assert_array_equal(single, np.full((32, 1), 7))


def test_classes_take_turns():
    labels = np.array([0] * 50 + [1] * 2 + [2] * 9)
    assert np.bincount(labels[blend.take_turns(labels, 3)]).tolist() == [1, 1, 1]
    assert np.bincount(labels[blend.take_turns(labels, 12)]).tolist() == [5, 2, 5]
    assert blend.take_turns(labels, 99).tolist() == list(range(61))


def test_the_weights_follow_the_gradient_of_their_loss(monkeypatch):
    def checked(function, start, **options):
        for point in start, start + np.array([0.5, -1, 0.3, -2]):
            numeric = approx_fprime(point, lambda x: function(x)[0], 1e-7)
            assert_allclose(function(point)[1], numeric, rtol=1e-3, atol=1e-4)
        return minimize(function, start, **options)

    monkeypatch.setattr(blend, "minimize", checked)
    labels = np.arange(21) // 2  # the last has no classmate
    distances = np.random.default_rng(0).uniform(0.5, 1, (21, 3, 21))
    distances[:, 1] *= np.where(labels[:, None] == labels, 0.6, 1)
    noise, telling, more_noise = blend.learn_blend(distances, labels, np.ones(3)).weights
    assert telling > 0.5 > noise + more_noise
