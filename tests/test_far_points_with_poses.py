"""Fill values under a scale or a rotation."""

from functools import partial

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from sktdtw import tdtw_alignment, tdtw_distance, tdtw_find
from sktdtw._algorithms.dtw.pair import pair_extent
from sktdtw._algorithms.dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND, row_at
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.default import BranchAndBound
from sktdtw._algorithms.solvers.pose_magnifier import certify_start_by_start
from sktdtw._execution.runner import new_stop
from tests.oracles import walk

POSES = [
    (1, {"max_scale": 2}),
    (2, {"max_scale": 2, "max_rotation": 30}),
    (2, {"max_scale": 2, "max_shift": 0}),
    (2, {"max_scale": 2, "max_shift": [np.inf, 0]}),
]


@pytest.mark.parametrize("fill", [1e20, -9.97e36, 1e290])
@pytest.mark.parametrize(("dims", "options"), POSES)
def test_a_fill_value_that_no_good_match_touches_changes_nothing(dims, options, fill):
    rng = np.random.default_rng(dims)
    series = walk(rng, 30, dims)
    query = series[12:20] + 0.1 * rng.normal(size=(8, dims))
    clean = tdtw_alignment(query, series, match="part", eps=1e-4, **options)
    assert clean.start >= 10
    assert clean.stop <= 23
    for place in 0, slice(3, 5), -1:
        dirty = series.copy()
        dirty[place, -1] = fill
        (found,) = tdtw_find(query, dirty, eps=1e-4, **options)
        assert found.certified
        assert found.distance == pytest.approx(clean.distance, rel=1e-4)
        assert found.lower_bound <= clean.distance
        laid = found.apply(dirty[found.path[:, 1]])
        assert np.linalg.norm(laid - query, axis=1).sum() == pytest.approx(found.distance)


def test_a_result_that_rounding_has_swallowed_is_attained_but_not_certified():
    a = np.array([1e20, 0, 2, 1])
    b = np.array([1e20, 5, 7, 6])
    with pytest.warns(ConvergenceWarning, match="fill values"):
        found = tdtw_alignment(a, b, max_scale=2)
    assert not found.certified
    assert found.lower_bound == 0
    cost = np.abs(found.apply(b)[found.path[:, 1]] - a[found.path[:, 0]]).sum()
    assert found.distance == pytest.approx(cost)


@pytest.mark.parametrize(("size", "max_scale"), [(1, 1e12), (1, 1e15), (1e-8, 1e8)])
def test_a_huge_scale_beside_a_fill_value_gives_no_certificate(size, max_scale):
    a = np.array([0, 3, 1, 5, 2.0])
    with pytest.warns(ConvergenceWarning, match="keep max_scale under"):
        (found,) = tdtw_find(a, [-1e20, *(size * a)], max_scale=max_scale)
    assert (found.certified, found.lower_bound) == (False, 0)


@pytest.mark.parametrize("max_scale", [1e3, 1e6, 2.0**26])
def test_a_copy_beside_a_fill_value_is_found_while_it_has_digits(max_scale):
    a = [0, 3, 1, 5, 2]
    (found,) = tdtw_find(a, [-1e20, *a], max_scale=max_scale)
    assert (found.start, found.stop, found.distance, found.certified) == (1, 6, 0, True)


@pytest.mark.filterwarnings("ignore:.*1 point:UserWarning")
def test_one_point_matches_each_point_at_no_cost_however_far():
    series = [(-171526.65, 6e-17), (3.7e14, 3.7e14 + 1), (-1.3e11, -1.3e11), (-1e20, 2e-11)]
    matches = tdtw_find([(8.38, 8.02)], series, n_matches=4, p=1, max_scale=7e5)
    assert [(m.start, m.distance, m.certified) for m in matches] == [(k, 0, True) for k in range(4)]


def test_the_earliest_of_copies_at_different_levels_and_scales_wins():
    matches = tdtw_find([0, 2, 1], [5, 9, 7, 50, -60, 90, 15, 17, 16], n_matches=2, max_scale=2)
    assert [match.start for match in matches] == [0, 6]
    assert [match.scale for match in matches] == pytest.approx([0.5, 1])


@pytest.mark.parametrize("match", ["whole", "prefix", "part"])
@pytest.mark.parametrize(("dims", "options"), POSES)
def test_a_curve_is_at_exactly_zero_from_itself(dims, options, match):
    curve = walk(np.random.default_rng(0), 17, dims)
    assert tdtw_distance(curve, curve, match=match, **options) == 0


@pytest.mark.parametrize("jump", [1e3, 1e5])
@pytest.mark.parametrize("place", [3, slice(0, 6)], ids=["spike", "other level"])
def test_far_points_do_not_use_up_the_budget(jump, place):
    rng = np.random.default_rng(0)
    query = walk(rng, 9)
    series = walk(rng, 30)
    series[place] += jump
    options = {"max_scale": 2, "max_rotation": 30}
    (found,) = tdtw_find(query, series, **options)
    (after_them,) = tdtw_find(query, series[6:], **options)
    assert found.certified
    assert found.lower_bound <= after_them.distance
    assert found.distance <= 1.01 * after_them.distance


@pytest.mark.parametrize("degrees", [90, 180])
@pytest.mark.parametrize("options", [{}, {"max_scale": 2}, {"max_scale": 2, "match": "part"}])
def test_the_rounding_of_a_right_angle_is_not_taken_for_detail(degrees, options):
    letter = np.array([(0, y) for y in range(9, 0, -1)] + [(x, 0) for x in range(5)])
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turned = letter @ [[cosine, sine], [-sine, cosine]]
    found = tdtw_alignment(letter, turned, max_rotation=180, **options)
    assert found.certified
    assert found.distance < 1e-12


@pytest.mark.parametrize("match", ["prefix", "part"])
def test_a_match_that_stands_still_is_certified(match):
    options = {"match": match, "max_scale": 2, "max_rotation": 75}
    found = tdtw_alignment([(0, 0), (1, 1)], [(0, 0), (500, 300)], **options)
    assert found.certified
    assert found.lower_bound <= np.sqrt(2) <= found.distance * (1 + 1e-12)


def test_a_series_that_rests_and_jumps_is_certified():
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    series = np.repeat([(0, 0), (20, 10), (-10, 40)], 30, axis=0)
    (found,) = tdtw_find(circle, series, max_scale=2, max_rotation=30)
    assert found.certified
    assert found.lower_bound <= 24 <= found.distance * (1 + 1e-12)  # resting at the centre


@pytest.mark.parametrize("start", [0, 1, 17, 30])
def test_a_better_match_at_any_start_prevents_a_certificate(start):
    rng = np.random.default_rng(0)
    series = walk(rng, 39)
    query = 1.5 * series[start : start + 9] + rng.normal(0, 0.01, (9, 2))
    given = {"max_scale": 2.0, "max_rotation": 30.0}
    best = tdtw_distance(query, series, match="part", eps=1e-4, **given)
    options = Options(match="segment", **given)
    new_solver = partial(BranchAndBound, extent=pair_extent(9, 39, 2, options), stop=new_stop())
    for excess, is_certified in (1.0, True), (1.0101, False):
        row = row_at(np.zeros(2))
        row[DISTANCE] = excess * best
        certify_start_by_start(new_solver, query, series, options, row)
        assert row[CERTIFIED] == is_certified
        assert row[LOWER_BOUND] <= best


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_turned_copies_that_differ_by_rounding_are_as_near_in_either_order():
    rng = np.random.default_rng(0)
    for _ in range(20):
        grid = rng.integers(3, size=(5, 2)) * 1.0
        a = grid + 1e-13 * rng.normal(size=grid.shape)
        b = np.vstack([grid, grid[-1]]) @ [[0, 1], [-1, 0]] + [7, 0] + 1e-13 * walk(rng, 6)
        pairs = (a, b), (b, a)
        both = [tdtw_alignment(*pair, max_rotation=100) for pair in pairs]
        assert both[0].distance == both[1].distance
        for found, (first, second) in zip(both, pairs, strict=True):
            rows, columns = found.path.T
            assert np.abs(found.apply(second)[columns] - first[rows]).max() < 1e-11
