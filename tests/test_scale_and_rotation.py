"""The five promises under a scale and a rotation, and the cases whose answer is known.

Each setting compiles kernels of its own, so the tests share a few. `stress_with_poses.py` has more.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sktdtw import (
    KNeighborsTDTWTransformer,
    NearestNeighborsTDTW,
    PairwiseTDTWTransformer,
    TDTWMetric,
    tdtw_alignment,
    tdtw_distance,
    tdtw_find,
    tdtw_pairwise,
)
from tests.common import DISTANCE_ENTRIES, few_points, seg, walks
from tests.oracles import walk
from tests.oracles_with_poses import Problem
from tests.stress_with_poses import (
    BOTH,
    FAMILIES,
    FREE,
    SCALE,
    TURN,
    check_alignment,
    check_find,
    check_neighbours,
    check_pair,
    posed_copy,
    problem_of,
)

pytestmark = few_points

WHOLE = [
    (1, SCALE),
    (2, SCALE | {"p": 1}),
    (2, SCALE | {"p": np.inf}),
    (2, SCALE | {"p": 3, "max_shift": [0, FREE]}),
    (2, TURN),
    (3, TURN | {"max_shift": [FREE, 0, FREE]}),
    (2, BOTH),
    (3, BOTH | {"max_shift": 0}),
]
PARTIAL = [(1, SCALE), (2, BOTH)]
whole = pytest.mark.parametrize(("dims", "options"), WHOLE, ids=str)
partial = pytest.mark.parametrize(("dims", "options"), PARTIAL, ids=str)


def sample(dims):
    """Curves in multiples of 2^-16, so that a move by 2^30 is exact."""
    rng = np.random.default_rng(dims)
    return [np.round(walk(rng, n, dims) * 2**16) / 2**16 for n in (1, 2, 4, 9, 17, 17, 33)]


def test_the_oracle_gives_values_that_are_known():
    # A segment of length 4 against one of 1, which may grow to 2.
    assert Problem(seg(4), seg(1), max_scale=2).by_paths() == pytest.approx(2, rel=1e-8)
    # Unit segments at a right angle, of which 30 degrees are mended: the chord of the other 60.
    upright = np.array([(0.0, 0), (0, 1)])
    problem = Problem(seg(1), upright, window=0, max_rotation=30)
    assert problem.by_paths() == pytest.approx(1, rel=1e-8)
    assert problem.from_above() == pytest.approx(1, rel=1e-8)


@whole
def test_whole_matches_are_attained_and_certified(dims, options):
    first = WHOLE.index((dims, options)) * 100
    for seed in range(first, first + len(FAMILIES)):
        check_pair(seed, [(dims, options)], ["whole"])


@partial
@pytest.mark.parametrize("match", ["prefix", "part"])
def test_partial_matches_are_attained_and_certified(dims, options, match):
    for seed in range(len(FAMILIES)):
        _, certified = check_pair(seed, [(dims, options)], [match])
        assert certified


@whole
def test_a_function_of_the_pair(dims, options, small_blocks):
    curves = sample(dims)
    matrix = tdtw_pairwise(curves, **options)
    assert_array_equal(matrix, [[tdtw_distance(a, b, **options) for b in curves] for a in curves])
    assert_array_equal(matrix.diagonal(), 0)
    assert np.array_equal(matrix, matrix.T) == ("max_scale" not in options)
    in_threads = tdtw_pairwise(curves[:3], curves[::-1], n_jobs=2, **options)
    assert_array_equal(in_threads, matrix[:3, ::-1])


@pytest.mark.parametrize(("dims", "options"), [(1, SCALE), (2, TURN), (2, BOTH)], ids=str)
def test_pruning_changes_nothing(dims, options):
    for seed in range(4):
        check_neighbours(seed, [(dims, options)], ["whole"])


@partial
def test_pruning_changes_no_partial_match(dims, options):
    for seed in range(2):
        check_neighbours(seed, [(dims, options)], ["prefix", "part"])
        check_find(seed, [(dims, options)])


@whole
def test_location_and_units_cost_no_precision(dims, options):
    curves = sample(dims)
    matrix = tdtw_pairwise(curves, **options)
    moves = problem_of(curves[0], curves[0], options).moves
    moved = [curve + moves * (-1) ** k * 2.0 ** (4 * k + 6) for k, curve in enumerate(curves)]
    assert_array_equal(tdtw_pairwise(moved, **options), matrix)
    for unit in 2.0**-500, 2.0**500:
        assert_array_equal(tdtw_pairwise([unit * c for c in curves], **options), unit * matrix)


def assert_pose(found, pose):
    assert found.distance < 1e-9
    assert found.certified
    assert found.scale == pytest.approx(pose.scale, rel=1e-9)
    assert found.rotation == pytest.approx(pose.degrees, abs=1e-7)
    assert_allclose(found.translation, pose.translation, atol=1e-7)


@whole
def test_a_scaled_turned_moved_and_paused_copy_is_at_zero(dims, options):
    rng = np.random.default_rng(0)
    if "max_rotation" in options:
        options = options | {"max_rotation": 180}
    for _ in range(10):
        a = walk(rng, 20, dims)
        paused = a.repeat(rng.choice([1, 1, 1, 6], len(a)), axis=0)
        pose, b = posed_copy(rng, problem_of(a, a, options), paused)
        found = tdtw_alignment(a, b, **options)
        assert_pose(found, pose)
        assert_allclose(found.apply(b), paused, atol=1e-9)


@partial
def test_such_a_copy_is_found_in_a_series(dims, options):
    rng = np.random.default_rng(0)
    for start in 0, 333, 976:
        query = walk(rng, 20, dims)
        paused = query.repeat([1, 1, 2, 1, 1] * 4, axis=0)  # a match keeps to double pace
        pose, copy = posed_copy(rng, problem_of(query, query, options), paused)
        series = walk(rng, 1000, dims)
        series[start : start + len(copy)] = copy
        (found,) = tdtw_find(query, series, **options)
        assert (found.start, found.stop) == (start, start + len(copy))
        assert_pose(found, pose)


@pytest.mark.parametrize("entry", DISTANCE_ENTRIES.values(), ids=DISTANCE_ENTRIES.keys())
def test_the_second_curve_is_the_one_that_is_scaled(entry):
    upright = np.array([(0, 0), (0, 1)])
    options = {"max_scale": 2, "max_rotation": 90}
    assert entry(seg(4), upright, **options) == pytest.approx(4 - 2, rel=0.01)
    assert entry(upright, seg(4), **options) == pytest.approx(2 - 1, rel=0.01)


@pytest.mark.usefixtures("scan_or_walk")
def test_nothing_takes_a_scaled_distance_for_symmetric():
    curves = walks(6, dims=1)
    matrix = np.array([[tdtw_distance(a, b, **SCALE) for b in curves] for a in curves])
    assert_array_equal(TDTWMetric(**SCALE).pairwise(curves), matrix)
    assert_array_equal(PairwiseTDTWTransformer(**SCALE).fit_transform(curves), matrix)
    graph = KNeighborsTDTWTransformer(5, **SCALE).fit_transform(curves)
    assert_array_equal(graph.toarray(), matrix)
    others = NearestNeighborsTDTW(5, **SCALE).fit(curves).kneighbors_graph(mode="distance")
    assert_array_equal(others.toarray(), matrix)


@whole
@pytest.mark.parametrize("n_points", [1, 7])
def test_a_curve_that_stands_still_does_not_run_away(dims, options, n_points):
    still = np.full((n_points, dims), 3.0)
    moving = sample(dims)[3]
    for a, b in (still, moving), (moving, still), (still, 2 * still), (still, 0 * still):
        # A search that ran away would end uncertified within this budget.
        assert check_alignment(a, b, options | {"max_boxes": 20_000}).certified


@pytest.mark.parametrize(("dims", "options"), [(1, SCALE), (2, BOTH)], ids=str)
@pytest.mark.parametrize("match", ["whole", "part"])
def test_an_enormous_range_of_scales_does_not_run_away(dims, options, match):
    one, _, _, a, b, _, _ = sample(dims)
    options = options | {"match": match}
    endless = options | {"max_scale": 1e300}
    for first, second in (a, b), (one, b), (a, np.ones_like(b)), (np.ones_like(a), b):
        found = tdtw_alignment(first, second, **endless)
        assert found.certified
        assert found.distance <= 1.01 * tdtw_distance(first, second, **options) + 1e-12
        assert np.isfinite(found.apply(second)).all()
    for factor in 1e-3, 1e30:
        found = tdtw_alignment(a, factor * a, **endless)
        assert found.distance < 1e-9
        assert found.scale == pytest.approx(1 / factor, rel=1e-9, abs=0)


def test_a_minute_copy_is_enlarged_to_fit():
    a = sample(1)[3]
    found = tdtw_alignment(a, 1e-30 * a, max_scale=1e300)
    assert found.distance < 1e-9
    assert found.scale == pytest.approx(1e30, rel=1e-9)
    assert found.certified


def test_the_advice_on_a_spent_budget_counts_the_scale_and_the_angle():
    with pytest.warns(ConvergenceWarning, match="Raise max_boxes.*which makes 4 here"):
        tdtw_distance(*sample(2)[-2:], max_boxes=1, **BOTH)


@pytest.mark.parametrize("options", [{}, {"match": "part"}, {"max_scale": 2}])
@pytest.mark.parametrize("still_is_first", [False, True])
def test_nothing_is_turned_if_either_curve_stands_still(still_is_first, options):
    curves = [[(4, 5), (7, 9)], [(1, 2), (1, 2)]]
    if still_is_first:
        curves.reverse()
    found = tdtw_alignment(*curves, max_rotation=180, eps=1e-5, **options)
    assert (found.certified, found.rotation) == (True, 0)
    if not still_is_first:
        assert (found.distance, found.scale) == (pytest.approx(5, rel=1e-5), 1)


def test_a_curve_that_stands_still_off_the_origin_is_turned_where_nothing_moves():
    found = tdtw_alignment([(0, 2), (0, 2)], [(2, 0), (2, 0)], max_rotation=180, max_shift=0)
    assert (found.distance, found.rotation) == pytest.approx((0, 90), abs=1e-9)
