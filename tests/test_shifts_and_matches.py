"""`max_shift`, `normalize` and `match`: the five promises under them, and what is their own."""

from itertools import pairwise

import numpy as np
import pytest
from dtaidistance import dtw_ndim
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sktdtw import (
    KNeighborsTDTWClassifier,
    KNeighborsTDTWRegressor,
    NearestNeighborsTDTW,
    dtw_distance,
    tdtw_alignment,
    tdtw_decide,
    tdtw_distance,
    tdtw_pairwise,
)
from tests.common import few_points, walks
from tests.oracles import walk
from tests.oracles_with_options import Problem
from tests.stress import Case, check_alignment

pytestmark = few_points
INF = np.inf
SETTINGS = [
    (2, [0, 0], "whole"),
    (2, [0.5, INF], "whole"),
    (1, [0, 1.5], "whole"),
    (2, [INF, 0, INF, 0, 0, 0, 0, 0, 0, 0, 0, 0], "whole"),
    (2, [INF], "prefix"),
    (2, [INF, INF], "part"),
    (1, [2, 0], "part"),
    (2, [0, 0], "part"),
]


@pytest.fixture(params=SETTINGS, ids=str)
def sample(request):
    p, max_shift, match = request.param
    rng = np.random.default_rng(SETTINGS.index(request.param))
    lengths = 1, 2, 4, 4, 9, 17, 17, 33, 120
    # Multiples of 2^-16, so that a move by 2^30 is exact.
    curves = [np.round(walk(rng, n, len(max_shift)) * 2**16) / 2**16 for n in lengths]
    return curves, {"p": p, "max_shift": max_shift, "match": match}


def test_attained_and_certified(sample):
    curves, options = sample
    for a, b in [*pairwise(curves), (curves[4], curves[-1])]:
        problem, few = Problem(a, b, **options), len(b) <= 4
        opt = problem.by_paths() if few else problem.from_above()
        found = tdtw_alignment(a, b, **options)
        assert found.certified
        check_alignment(found, Case(a, b, window=None, opt=opt, exact=few, **options), 0.01)
        assert (found.start, found.stop) == (found.path[0, 1], found.path[-1, 1] + 1)
        assert tdtw_decide(a, b, opt * (1 + 1e-12), **options)
        assert not tdtw_decide(a, b, found.lower_bound / 1.02, **options) or opt == 0


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.usefixtures("scan_or_walk")
def test_a_function_of_the_pair_that_pruning_does_not_change(sample, normalize):
    curves, options = sample
    options |= {"normalize": normalize}
    matrix = tdtw_pairwise(curves, n_jobs=2, **options)
    assert_array_equal(matrix, [[tdtw_distance(a, b, **options) for b in curves] for a in curves])
    assert_array_equal(matrix.diagonal(), 0)
    assert (matrix == matrix.T).all() == (options["match"] == "whole")
    distances, indices = NearestNeighborsTDTW(3, **options).fit(curves * 2).kneighbors(curves)
    assert_array_equal(indices, np.argsort(np.c_[matrix, matrix], axis=1, kind="stable")[:, :3])
    assert_array_equal(distances, np.sort(np.c_[matrix, matrix], axis=1)[:, :3])


def test_location_counts_only_along_limited_coordinates(sample):
    curves, options = sample
    matrix, free = tdtw_pairwise(curves, **options), np.isinf(options["max_shift"])
    apart = [curve + free * (-1) ** k * 2.0 ** (3 * k + 2) for k, curve in enumerate(curves)]
    assert_array_equal(tdtw_pairwise(apart, **options), matrix)
    together = tdtw_pairwise([curve + 2.0**30 for curve in curves], **options)
    assert_allclose(together, matrix, rtol=0.01)
    assert (tdtw_distance(curves[4], curves[4] + 50, **options) > 100) == (not free.all())


def test_normalize_divides_by_the_fewest_cells_of_a_path(sample):
    curves, options = sample
    a, b = curves[4], curves[7]
    cells = len(b) if options["match"] == "whole" else len(a)
    raw, each = (tdtw_alignment(a, b, normalize=flag, **options) for flag in (False, True))
    assert each.distance == raw.distance / cells
    assert each.lower_bound == pytest.approx(raw.lower_bound / cells, rel=1e-14)


@pytest.mark.parametrize("method", ["auto", "cubic"])
def test_a_threshold_is_in_normalized_units(method):
    a, b, options = [0, 1], [5, 5, 5, 9], {"eps": 0.1, "normalize": True, "method": method}
    assert tdtw_distance(a, b, **options) == pytest.approx(0.75, rel=0.1)
    assert tdtw_decide(a, b, 0.75, **options)
    assert not tdtw_decide(a, b, 0.65, **options)
    assert dtw_distance(a, b, normalize=True) == (5 + 4 + 4 + 8) / 4


@pytest.mark.parametrize("window", [None, 2])
def test_no_shift_is_dtaidistances_plain_dtw(window):
    curves = [curve + 1000 for curve in walks(9, 1, 40)]
    theirs = dtw_ndim.distance_matrix_fast(
        curves, inner_dist="euclidean", window=window and window + 1, parallel=False
    )
    assert_allclose(tdtw_pairwise(curves, max_shift=0, eps=0, window=window), theirs, rtol=1e-13)


def test_pressure_stays_while_the_stroke_moves():
    light, heavy = [(0, 0, 0.1), (1, 0, 0.1)], [(7, 7, 0.9), (8, 7, 0.9)]
    found = tdtw_alignment(light, heavy, max_shift=[INF, None, 0])
    assert found.distance == pytest.approx(1.6)
    assert found.translation.tolist() == [-7, -7, 0]


@pytest.mark.parametrize("match", ["prefix", "part"])
def test_a_curve_of_under_half_the_query_holds_no_match(match):
    query, short, enough = np.zeros(7), np.zeros(3), np.arange(4.0)
    assert tdtw_distance(query, short, match=match) == INF
    assert not tdtw_decide(query, short, 1e300, match=match)
    with pytest.raises(ValueError, match=r"has 3 points.* 7 points.* takes 4"):
        tdtw_alignment(query, short, match=match)
    for weights in "uniform", "distance", lambda distances: np.ones_like(distances):
        options = {"n_neighbors": 3, "weights": weights, "match": match}
        fitted = [short, short, enough]
        assert KNeighborsTDTWClassifier(**options).fit(fitted, list("aab")).predict([query]) == [
            "b"
        ]
        assert KNeighborsTDTWRegressor(**options).fit(fitted, [1, 1, 5]).predict([query]) == [5]
    with pytest.raises(ValueError, match=r"Query 1 has 9 points.* at least 5.* has 4"):
        NearestNeighborsTDTW(1, match=match).fit([short, enough]).kneighbors([query, np.zeros(9)])


def test_many_moving_coordinates_keep_limits_and_partial_matches_honest():
    rng = np.random.default_rng(0)
    a, b, max_shift = walk(rng, 4, 8), walk(rng, 5, 8), [INF] * 6 + [0.5, 0]
    for match in "whole", "part":
        with pytest.warns(ConvergenceWarning, match="7 dimensions that move"):
            found = tdtw_alignment(a, b, max_shift=max_shift, match=match)
        opt = Problem(a, b, max_shift=max_shift, match=match).by_paths()
        check_alignment(found, Case(a, b, 2, None, opt, True, max_shift, match), 0.01)
