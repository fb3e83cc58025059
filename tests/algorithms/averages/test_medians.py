"""The median of a point's matches, against ellipsoids and against sorting."""

import numpy as np
import pytest

from sktdtw._algorithms.averages.medians import Clouds, find_medians, weighted_median
from tests.oracles import median_in_box, norms


def median(points, weights, start, p):
    """The median of one cloud, sought from `start`."""
    cloud = Clouds((points - start).T, weights.astype(float), np.array([len(points)]))
    return start + find_medians(cloud, p, 1e-9)[:, 0]


@pytest.mark.parametrize("p", [1.0, 1.5, 2.0, 3.0, 50.0, np.inf])
@pytest.mark.parametrize("dims", [1, 2, 3])
def test_the_median_is_that_of_the_norm(p, dims):
    rng, everywhere = np.random.default_rng(0), np.full(dims, np.inf)
    for n in [1, 2, 3, 5, 9, 30] * 3:
        points, weights = rng.normal(size=(n, dims)) ** 3, rng.integers(1, 4, n)
        least = median_in_box(points.repeat(weights, 0), p, np.inf, -everywhere, everywhere)[0]
        found = median(points, weights, points[0], p)
        assert weights @ norms(points - found, p) == pytest.approx(least, rel=2e-3, abs=1e-12)


@pytest.mark.parametrize("p", [1.0, 2.0, 3.0, np.inf])
def test_a_median_does_not_depend_on_the_clouds_beside_it(p):
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 12, 300)
    scales = 10.0 ** rng.integers(-100, 100, 300)
    scales[7] = 0
    vectors = rng.normal(size=(3, sizes.sum())) * scales.repeat(sizes)
    clouds = Clouds(vectors, rng.integers(1, 3, sizes.sum()) / 3, sizes)
    together = find_medians(clouds, p, 1e-4)
    for k in range(0, 300, 7):
        own = np.arange(300).repeat(sizes) == k
        alone = find_medians(Clouds(vectors[:, own], clouds.weights[own], sizes[[k]]), p, 1e-4)
        np.testing.assert_allclose(alone[:, 0], together[:, k], rtol=1e-9)


@pytest.mark.parametrize("scale", [1, 2.0**-900, 2.0**900])
def test_a_majority_of_copies_is_the_median_at_any_size(scale):
    points = np.array([(1.0, 2.0)] * 3 + [(9.0, 0.0), (5.0, 7.0)]) * scale
    found = median(points, np.ones(5), points[-1], 2.0)
    np.testing.assert_allclose(found, points[0], rtol=1e-14)


@pytest.mark.parametrize("gap", [0, 1e-12, 1e-9, 1e-6])
def test_a_vector_at_or_near_the_start_does_not_hold_the_descent(gap):
    # The far vector drags the mean away, so the descent starts from the first.
    points = np.array([(0.0, 0.0), *[(1.0, y) for y in (-0.2, -0.1, 0, 0.1, 0.2)], (-30, 0)])
    everywhere = np.full(2, np.inf)
    least = median_in_box(points, 2.0, np.inf, -everywhere, everywhere)[0]
    cloud = Clouds((points + gap).T, np.ones(7), np.array([7]))
    found = find_medians(cloud, 2.0, 1e-4)[:, 0]
    assert norms(points + gap - found, 2.0).sum() == pytest.approx(least, rel=1e-3)


def test_a_weighted_median_is_that_of_repeated_values():
    rng = np.random.default_rng(0)
    for n in range(1, 60):
        values, weights = rng.integers(0, 9, n).astype(float), rng.integers(1, 4, n)
        assert weighted_median(values, weights / 3) == np.median(values.repeat(weights))
