"""What counts as within a radius, and what a search says of the places that it leaves out."""

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from sktdtw import NearestNeighborsTDTW, tdtw_decide, tdtw_find
from tests.oracles import walk

SHAPE = np.array([0, 0.1, 0.3])
SHIFTS = np.geomspace(0.1, 1e6, 100)


@pytest.mark.parametrize("options", [{}, {"eps": 0}, {"normalize": True}, {"max_scale": 2}])
def test_a_radius_of_zero_finds_shifted_copies_in_a_series(options):
    series = np.concatenate([[*(SHAPE + shift), np.nan] for shift in SHIFTS])
    matches = tdtw_find(SHAPE, series, n_matches=None, radius=0, allow_missing=True, **options)
    assert sorted(match.start for match in matches) == list(range(0, 400, 4))
    assert max(match.distance for match in matches) > 0


@pytest.mark.usefixtures("scan_or_walk")
@pytest.mark.parametrize("options", [{}, {"normalize": True}, {"match": "prefix"}])
def test_a_radius_of_zero_finds_shifted_copies_among_neighbours_and_nothing_else(options):
    copies = [SHAPE + shift for shift in SHIFTS]
    near_copy = SHAPE + np.array([0, 1e-12, 0])
    search = NearestNeighborsTDTW(n_dims=1, **options).fit([*copies, near_copy])
    (distances,), (indices,) = search.radius_neighbors([SHAPE], 0)
    assert sorted(indices) == list(range(100))
    assert distances.max() > 0


@pytest.mark.parametrize("method", ["auto", "exact_l1", "dynamic", "grid"])
def test_a_shifted_copy_is_decided_to_be_within_zero(method):
    assert all(tdtw_decide(SHAPE, SHAPE + shift, 0, method=method) for shift in SHIFTS[::9])
    assert not tdtw_decide(SHAPE, SHAPE + np.array([0, 1e-12, 0]), 0, method=method)


def test_a_distance_that_rounds_past_the_radius_is_within_it():
    (match,) = tdtw_find([0.1], [0.4], radius=0.3, max_shift=0)
    assert match.distance > 0.3
    assert tdtw_find([0.1], [0.4], radius=0.3 - 1e-12, max_shift=0) == []


@pytest.mark.parametrize("query", [[0, 2, 1], [1e20, 0, 2]])
def test_the_rounding_of_fill_values_lets_nothing_in(query):
    other = [1e20] * 3 if query[0] == 0 else [1e20, 0, 4]  # at a distance of 2
    assert tdtw_find(query, other, radius=1.99) == []
    search = NearestNeighborsTDTW(eps=0).fit([other])
    assert len(search.radius_neighbors([query], 1.99, return_distance=False)[0]) == 0
    assert not tdtw_decide(query, other, 1.99, eps=0)


def test_a_fill_value_moves_a_decision_by_no_more_than_a_billionth():
    assert not tdtw_decide([0, 2], [0, 4, 1e20], 2 - 1e-8, eps=0, match="prefix")


def test_a_stretch_that_is_left_out_with_no_proof_is_warned_of():
    a = np.array([0, 3, 1, 5, 2.0])
    with pytest.warns(ConvergenceWarning, match="Matches within the radius may be missing"):
        assert tdtw_find(a, [-1e20, *a], max_scale=1e12, radius=1) == []


def test_a_budget_that_ends_past_the_radius_is_warned_of_once():
    rng = np.random.default_rng(0)
    query = walk(rng, 8)
    series = 5 * walk(rng, 35)
    series[30:34] = query[::2] + 100
    with pytest.warns(ConvergenceWarning):
        (rough,) = tdtw_find(query, series, max_boxes=1)
    radius = 0.99 * rough.distance
    assert len(tdtw_find(query, series, radius=radius)) == 1
    with pytest.warns(ConvergenceWarning, match="may be missing") as caught:
        assert tdtw_find(query, series, max_boxes=1, radius=radius, n_matches=None) == []
    assert len(caught) == 1

    search = NearestNeighborsTDTW(max_boxes=1, match="part").fit([series])
    with pytest.warns(ConvergenceWarning, match="1 of 1 pairs"):
        assert len(search.radius_neighbors([query], radius, return_distance=False)[0]) == 0
