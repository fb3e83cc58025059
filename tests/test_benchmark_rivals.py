"""The benchmarks' rivals do what they claim, so that no win comes from a fault of theirs."""

import numpy as np
import pytest

from benchmarks import rivals
from sktdtw import dtw_distance, tdtw_find


def walk(n_points, n_dims, seed):
    return np.random.default_rng(seed).normal(size=(n_points, n_dims)).cumsum(axis=0)


@pytest.mark.parametrize("seed", range(5))
def test_plain_dtw_finds_what_tdtw_find_does_with_no_shift(seed):
    template = walk(12, 2, seed)
    series = walk(150, 2, seed + 10)
    # More matches are asked for than fit.
    matches = tdtw_find(template, series, n_matches=100, max_shift=0)
    spans = rivals.spot_by_plain_dtw(template, series, 100)
    assert spans == [(match.start, match.stop) for match in matches]


def test_windows_find_copies_of_any_level_and_size():
    template = walk(30, 1, 0)
    series = walk(300, 1, 1)
    series[40:70] = 9 * template + 100
    series[100:160] = 3  # windows with no size
    series[200:230] = template / 5
    spans = rivals.spot_by_windows(template, series, 2, rivals.NINE_LENGTHS)
    assert sorted(spans) == [(40, 70), (200, 230)]


def test_distances_come_in_the_order_of_the_curves():
    query, *curves = (walk(10, 2, seed) for seed in range(5))
    distances = rivals.dtw_to_each(query, curves, inner_dist="euclidean")
    assert distances == pytest.approx([dtw_distance(query, curve) for curve in curves])


@pytest.mark.parametrize(("limit", "left"), [(0, 50), (20, 30), (180, 0)])
def test_a_curve_is_turned_back_as_far_as_allowed(limit, left):
    (query,) = rivals.centred([walk(10, 3, 0)])

    def turned(degrees):
        cos = np.cos(np.radians(degrees))
        sin = np.sin(np.radians(degrees))
        return query @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]

    result = rivals.turned_towards(query, np.array([turned(50), turned(-50)]), limit)
    np.testing.assert_allclose(result, [turned(left), turned(-left)], atol=1e-12)
