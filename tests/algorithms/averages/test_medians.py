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
        alone = find_medians(clouds.take(np.arange(300) == k), p, 1e-4)
        np.testing.assert_allclose(alone[:, 0], together[:, k], rtol=1e-9)


@pytest.mark.parametrize("scale", [1, 2.0**-900, 2.0**900])
def test_a_majority_of_copies_is_the_median_at_any_size(scale):
    points = np.array([(1.0, 2.0)] * 3 + [(9.0, 0.0), (5.0, 7.0)]) * scale
    found = median(points, np.ones(5), points[-1], 2.0)
    np.testing.assert_allclose(found, points[0], rtol=1e-14)


def test_a_weighted_median_is_that_of_repeated_values():
    rng = np.random.default_rng(0)
    for n in range(1, 60):
        values, weights = rng.integers(0, 9, n).astype(float), rng.integers(1, 4, n)
        assert weighted_median(values, weights / 3) == np.median(values.repeat(weights))
