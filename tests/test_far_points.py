"""A point that no good match touches changes nothing, however large."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sktdtw import (
    NearestNeighborsTDTW,
    TDTWMetric,
    dtw_distance,
    tdtw_alignment,
    tdtw_decide,
    tdtw_distance,
    tdtw_find,
    tdtw_pairwise,
)
from sktdtw._algorithms.solvers import magnifier
from tests.oracles import path_cost, walk

FILLS = [1e9, 1e20, -1e20, 9.97e36, 1e290]


def places(matches):
    return [(match.start, match.stop, match.distance) for match in matches]


@pytest.mark.parametrize("fill", FILLS)
def test_a_copy_is_found_beside_and_around_a_fill_value(fill):
    assert places(tdtw_find([0, 2, 1], [fill, 5, 7, 6])) == [(1, 4, 0)]
    assert places(tdtw_find([0, 2, 1], [9, 0, 5, 7, 6, fill])) == [(2, 5, 0)]
    (around,) = tdtw_find([0, 2, 1], [9, 5, fill, 7, 6])
    assert around.path[:, 1].tolist() == [1, 3, 4]
    assert (around.distance, around.translation.tolist(), around.certified) == (0, [-5], True)


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize(
    ("a", "b", "options", "expected"),
    [
        ([0, 2, 1], [None, 9, 0, 4, 4], {"match": "part"}, 2),
        ([0, 2, 1], [None, 9, 0, 4, 4], {"match": "part", "max_shift": 1}, 4),
        ([0, 2, 1], [None, 9, 0, 4, 4], {"match": "part", "max_shift": 0}, 5),
        ([0, 2, 1], [5, None, 8, 6, None], {"match": "prefix"}, 1),
        ([0, None, 1], [3, 9, 0, None, 4], {"match": "part"}, 3),
        ([None, 0, 2, 1], [None, 5, 7, 6], {}, 5),
        ([None, 0, 2, 1], [None, 5, 7, 6], {"normalize": True}, 1.25),
        ([None, 0, 2, 1], [None, 5, 7, 6], {"max_shift": 2}, 11),
        ([0, 2, 1, None], [5, 7, 6, None], {"window": 0}, 5),
        ([None, 0], [None, 5], {}, 5),
    ],
)
@pytest.mark.usefixtures("scan_or_walk")
def test_every_call_gives_the_right_value(a, b, options, expected, fill):
    a, b = (np.array([[fill if x is None else x] for x in curve]) for curve in (a, b))
    options = {"eps": 0, **options}
    found = tdtw_alignment(a, b, **options)
    assert (found.distance, found.certified) == (expected, True)
    assert expected * (1 - 1e-9) <= found.lower_bound <= expected
    divisor = len(a) if options.get("normalize") else 1
    assert path_cost(a, b, found.path, found.translation) == expected * divisor

    assert tdtw_distance(a, b, **options) == expected
    assert TDTWMetric(**options)(a, b) == expected
    assert_array_equal(tdtw_pairwise([a], [b, a, b], **options), [[expected, 0, expected]])
    assert tdtw_decide(a, b, expected, **options)
    assert not tdtw_decide(a, b, 0.999 * expected, **options)
    distances, indices = NearestNeighborsTDTW(2, **options).fit([b, a, b]).kneighbors([a])
    assert (distances.tolist(), indices.tolist()) == ([[0, expected]], [[1, 0]])


@pytest.mark.parametrize("method", ["dynamic", "cubic", "exact_l1"])
def test_the_papers_methods_give_the_right_value(method):
    a = [(1e20, 0), (0, 0), (2, 0), (1, 0)]
    b = [(1e20, 0), (5, 0), (7, 0), (6, 0)]
    options = {"method": method, "p": 1, "eps": 0.3}
    found = tdtw_alignment(a, b, **options)
    assert found.certified
    assert found.lower_bound <= 5 <= found.distance <= 1.3 * found.lower_bound
    assert tdtw_decide(a, b, 5, **options)
    assert not tdtw_decide(a, b, 3.5, **options)


def test_a_local_search_gives_an_upper_bound_that_is_attained():
    rng = np.random.default_rng(0)
    a, b = walk(rng, 9, 8), walk(rng, 12, 8)
    a[0] = b[0] = 1e20
    with pytest.warns(ConvergenceWarning, match="only local"):
        found = tdtw_alignment(a, b)
    assert 0 < found.lower_bound < found.distance
    assert found.distance == pytest.approx(path_cost(a, b, found.path, found.translation))


@pytest.mark.parametrize("p", [1, 2])
def test_plain_dtw_keeps_the_smallest_detail_beside_the_largest_value(p):
    a = [(1e290, 0), (0, 0)]
    b = [(1e290, 0), (3e-40, 4e-40)]
    assert dtw_distance(a, b, p=p) == pytest.approx({1: 7e-40, 2: 5e-40}[p], rel=1e-12, abs=0)


@pytest.mark.parametrize("dims", [1, 2])
def test_fill_values_of_several_sizes_move_no_match_in_a_long_series(dims):
    rng = np.random.default_rng(dims)
    query, series = walk(rng, 20, dims), walk(rng, 3000, dims)
    clean = tdtw_find(query, series, n_matches=5, p=1, eps=0)
    is_spare = np.ones(len(series), bool)
    for match in clean:
        is_spare[match.path[:, 1]] = False
    spoilt = rng.choice(np.flatnonzero(is_spare), 400)
    series[spoilt, rng.integers(dims, size=400)] = rng.choice(FILLS, 400)
    found = tdtw_find(query, series, n_matches=5, p=1, eps=0)
    assert_allclose(places(found), places(clean), rtol=1e-10)
    assert_allclose([m.lower_bound for m in found], [m.distance for m in clean], rtol=1e-8)


def test_a_match_is_found_at_each_of_several_far_levels():
    series = [1e15, 1e15 + 2, 1e15 + 2, 1e30, -1e12, -1e12 + 2, -1e12 + 1]
    assert places(tdtw_find([0, 2, 1], series, n_matches=2)) == [(4, 7, 0), (0, 2, 1)]


def test_a_far_level_just_past_the_limit_does_not_tie():
    series = [-3, 1e20]  # the first is 3 too far, which a translation of 1e20 cannot show
    assert places(tdtw_find([1e20], series, max_shift=1e20)) == [(1, 2, 0)]


def test_the_rounding_of_one_stretch_excuses_nothing_in_another():
    far = 1e20
    series = [[0, -3], [4, 2], [far, far], [-1.5e17, far]]
    matches = tdtw_find([[far, far]], series, n_matches=3, p=1, max_shift=far)
    assert places(matches) == [(1, 2, 0), (2, 3, 0), (0, 1, 3)]


def test_ordinary_copies_are_solved_only_once(monkeypatch):
    monkeypatch.delattr(magnifier, "closeups")
    wave = np.sin(np.linspace(0, 4 * np.pi, 41))  # its zeros come out near 1e-16
    for curve in wave, walk(np.random.default_rng(0), 200), np.zeros(9):
        assert tdtw_distance(curve, curve + 3.7) < 1e-12
    assert len(tdtw_find(wave, np.tile(wave, 9) + 0.3, n_matches=None, radius=1e-12)) == 9
