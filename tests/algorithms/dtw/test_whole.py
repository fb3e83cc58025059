import numpy as np
import pytest
from dtaidistance import dtw_ndim

from sktdtw import dtw_distance, tdtw_alignment
from tests import oracles
from tests.common import few_points
from tests.oracles import walk


@pytest.mark.parametrize("dims", [1, 2, 3, 9])
@pytest.mark.parametrize("window", [None, 0, 1, 7, 40])
@few_points
def test_equals_dtaidistance(dims, window):
    rng = np.random.default_rng(dims)
    for n, m in [(1, 1), (1, 40), (15, 16), (16, 16), (17, 33), (64, 47), (300, 200)]:
        a, b = walk(rng, n, dims), walk(rng, m, dims)
        theirs = None if window is None else window + 1
        expected = dtw_ndim.distance_fast(a, b, inner_dist="euclidean", window=theirs)
        assert dtw_distance(a, b, window=window) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("p", [1, 1.0001, 1.5, 3, 50, 1e6, np.inf])
@pytest.mark.parametrize("dims", [2, 9])
def test_any_norm_equals_the_textbook_table(p, dims):
    rng = np.random.default_rng(0)
    for window in None, 2:
        a, b = walk(rng, 21, dims), walk(rng, 18, dims)
        assert dtw_distance(a, b, p=p, window=window) == pytest.approx(
            oracles.dtw(a, b, p, window), rel=1e-14
        )


@pytest.mark.parametrize("p", [1.001, 1.5, 2.5, 10, 1000])
def test_powers_are_within_a_few_roundings(p):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(300, 2)) * 10.0 ** rng.integers(-8, 9, size=(300, 2))
    points[0, 0] = 0
    lengths = [dtw_distance([point], [[0, 0]], p=p) for point in points]
    expected = oracles.norms(points.astype(np.longdouble), p).astype(float)
    np.testing.assert_allclose(lengths, expected, rtol=8 * 2.0**-53)


@pytest.mark.parametrize(("n", "m", "window"), [(5000, 4500, None), (30_000, 29_800, 300)])
def test_a_path_too_long_to_record_at_once(n, m, window):
    rng = np.random.default_rng(0)
    a, b = walk(rng, n), walk(rng, m)
    found = tdtw_alignment(a, b, window=window, eps=1)
    assert oracles.is_warping_path(found.path, n, m, window)
    assert oracles.path_cost(a, b, found.path, found.translation) == pytest.approx(
        found.distance, rel=1e-11
    )


def test_a_small_difference_beside_a_huge_coordinate_is_kept():
    assert dtw_distance([(1e170, 0)], [(1e170, 1)]) == 1
    assert dtw_distance([(1e170, 0), (0, 0)], [(1e170, 3), (0, 4)]) == 7
    assert dtw_distance([(1, 0), (0, 0)], [(1, 3e-200), (0, 0)]) == 3e-200


@pytest.mark.parametrize("huge", [1e-200, 1e-120, 1.0, 1e150, 1e290])
@pytest.mark.parametrize("tiny", [3e-300, 3e-270, 3e-160])
def test_no_gap_in_size_loses_a_difference_at_rest(huge, tiny):
    found = dtw_distance([(huge, 0), (0, 0)], [(huge, tiny), (0, 0)])
    assert found == pytest.approx(tiny, rel=1e-12, abs=0)
