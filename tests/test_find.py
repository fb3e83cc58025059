from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from sktdtw import tdtw_alignment, tdtw_distance, tdtw_find
from sktdtw._algorithms.dtw.pair import segment_starts
from tests.common import peak_memory
from tests.execution.test_runner import assert_stops_on_ctrl_c, needs_signals
from tests.oracles import walk
from tests.oracles_with_options import Problem
from tests.stress import check_find


def summary(matches):
    return [(m.distance, m.lower_bound, m.translation.tolist(), m.path.tolist()) for m in matches]


@pytest.mark.parametrize("seed", range(12))
def test_each_match_is_the_best_of_what_was_left(seed):
    check_find(seed)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("dims", [1, 2])
def test_copies_are_found_across_the_borders_of_segments_and_blocks(dims):
    rng = np.random.default_rng(dims)
    query, series = walk(rng, 20, dims), walk(rng, 8000, dims)
    starts = [(5 * k + 1) * segment_starts(20) + k - 22 for k in range(25)] + [0, 7980]
    for start in starts:
        series[start : start + 20] = query + series[start]
    matches = tdtw_find(query, series, n_matches=None, radius=1e-9, n_jobs=2)
    assert sorted((m.start, m.stop) for m in matches) == [(s, s + 20) for s in sorted(starts)]


@pytest.mark.usefixtures("small_blocks")
def test_jobs_and_the_number_asked_for_change_no_match():
    rng = np.random.default_rng(0)
    query, series = walk(rng, 30), walk(rng, 20_000)
    many = summary(tdtw_find(query, series, n_matches=40))
    assert summary(tdtw_find(query, series, n_matches=40, n_jobs=2)) == many
    assert summary(tdtw_find(query, series, n_matches=3)) == many[:3]
    assert summary(tdtw_find(query, series, n_matches=None, radius=many[9][0])) == many[:10]


def test_a_series_that_drifts_far_loses_no_precision():
    rng = np.random.default_rng(0)
    query, near = (np.round(walk(rng, n, 1) * 2**10) / 2**10 for n in (25, 3000))
    first = tdtw_find(query, near, eps=0)[0]
    far = tdtw_find(query, np.vstack([np.c_[np.linspace(0, 2.0**40, 999)], near + 2.0**40]), eps=0)
    assert (far[0].distance, far[0].start) == (first.distance, first.start + 999)
    assert far[0].lower_bound == pytest.approx(first.distance, rel=1e-10)


@pytest.mark.parametrize("max_shift", [None, 0])
@pytest.mark.parametrize("query", [np.zeros(20), walk(np.random.default_rng(0), 20, 1)])
def test_in_a_constant_series_the_earliest_wins(query, max_shift):
    series = np.full(5000, 0.1)
    matches = tdtw_find(query, series, n_matches=8, max_shift=max_shift)
    assert [m.start for m in matches] == [0] + [m.stop for m in matches[:-1]]
    assert tdtw_alignment(query, series, match="part", max_shift=max_shift).start == 0


@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize("period", [37, 50, 171])
@pytest.mark.parametrize("dims", [1, 2])
def test_in_a_periodic_series_the_earliest_wins(dims, period, offset):
    angles = 2 * np.pi * np.arange(6000) / period
    series = np.c_[np.sin(angles), np.cos(angles)][:, :dims]
    series = np.resize(series[:period], series.shape) + offset if offset else series
    query = series[3000:3024] + np.random.default_rng(0).normal(0, 0.02, (24, dims))
    first, second, third = tdtw_find(query, series, n_matches=3)
    assert first.start < period
    assert (second.start, third.start) == (first.start + period, first.start + 2 * period)
    assert tdtw_alignment(query, series, match="part").start < period


@pytest.mark.parametrize("eps", [0, 0.01])
def test_the_earliest_wins_among_places_at_different_levels(eps):
    series = [5, 9, 7, 9, 6, 30, 15, 17, 16]
    assert [m.start for m in tdtw_find([0, 2, 1], series, n_matches=2, eps=eps)] == [0, 6]
    assert tdtw_alignment([0, 2, 1], series, match="part", eps=eps).start == 0


@pytest.mark.parametrize("seed", [21, 288, 509, 1483])
def test_no_later_segment_is_cheaper_at_the_translation_of_a_part(seed):
    """Among near repeats, a segment's own search can end above its cost at another's result."""
    rng = np.random.default_rng(seed)
    query = rng.normal(size=(16, 1))
    series = np.tile(rng.normal(size=(40, 1)), (5, 1)) + rng.normal(0, 0.01, (200, 1))
    found = tdtw_alignment(query, series, match="part")
    least_there = Problem(query, series, match="part").cost_at(found.translation)
    assert found.certified
    assert found.distance == pytest.approx(least_there, rel=1e-9)
    assert tdtw_distance(query, series, match="part") == found.distance


@pytest.mark.parametrize("spacing", [14, 90])
@pytest.mark.parametrize("options", [{}, {"p": 1, "eps": 0}])
def test_repeats_of_one_stretch_come_in_order_whatever_their_levels(options, spacing):
    rng = np.random.default_rng(spacing)
    shape = np.round(8 * walk(rng, 10))
    query = shape + rng.normal(0, 0.3, shape.shape)
    series = np.round(rng.normal(0, 300, (8 * spacing, 2)))
    starts = list(range(3, len(series), spacing))
    for start in starts:
        series[start : start + 10] = shape + rng.integers(-500, 500, 2)
    assert [m.start for m in tdtw_find(query, series, n_matches=8, **options)] == starts
    first = tdtw_alignment(query, series, match="part", **options)
    assert (first.start, first.distance) == (
        3,
        tdtw_distance(query, series, match="part", **options),
    )


@pytest.mark.parametrize("options", [{}, {"eps": 0.5, "normalize": True}, {"p": 1, "eps": 0}])
def test_a_radius_keeps_just_those_matches_that_are_within_it(options):
    rng = np.random.default_rng(1)
    query, series = walk(rng, 6), walk(rng, 250)
    every = tdtw_find(query, series, n_matches=None, **options)
    for radius in [match.distance for match in every[:25]]:
        found = tdtw_find(query, series, n_matches=None, radius=radius, **options)
        expected = [(m.start, m.distance) for m in every if m.distance <= radius]
        assert [(m.start, m.distance) for m in found] == expected


def test_normalize_divides_distance_and_radius_by_the_length_of_the_query():
    rng = np.random.default_rng(0)
    query, series = walk(rng, 16), walk(rng, 2000)
    distances = np.array([m.distance for m in tdtw_find(query, series, n_matches=5)])
    found = tdtw_find(query, series, n_matches=None, radius=distances[-1] / 16, normalize=True)
    assert_allclose([m.distance for m in found], distances / 16)


def test_a_match_lays_a_frame_on_the_query_by_the_names_of_its_columns():
    query = pd.DataFrame({"x": [0.0, 2, 1], "y": [0.0, 5, 9]})
    series = query.add([10, 20])[["y", "x"]]
    (match,) = tdtw_find(query, series)
    assert_allclose(match.apply(series), query)


def test_cycles_that_share_their_ends_are_all_found_with_an_overlap():
    cycle = [0, 3, 7, 4, -2, -6, 0]
    series = cycle[:-1] * 10 + [0]
    assert len(tdtw_find(cycle, series, n_matches=None, radius=0)) == 5
    matches = tdtw_find(cycle, series, n_matches=None, radius=0, overlap=1)
    assert [(m.start, m.stop) for m in matches] == [(6 * k, 6 * k + 7) for k in range(10)]


@pytest.mark.parametrize("overlap", [0, 1, 3, 10**30])
@pytest.mark.parametrize("seed", range(3))
def test_each_match_is_the_best_that_gaps_and_overlaps_leave(seed, overlap):
    rng = np.random.default_rng(seed)
    query, series = walk(rng, 4 + 2 * seed, 1), walk(rng, 130, 1)
    series[rng.integers(130, size=3)] = np.nan
    is_free = ~np.isnan(series[:, 0])

    def least_cost():
        runs = np.split(np.arange(130), np.flatnonzero(np.diff(is_free)) + 1)
        runs = [run for run in runs if is_free[run[0]] and 2 * len(run) >= len(query)]
        costs = [Problem(query, series[run], 1, match="part").by_corners() for run in runs]
        return min(costs, default=np.inf)

    options = {"n_matches": None, "eps": 0, "overlap": overlap, "allow_missing": True}
    for match in tdtw_find(query, series, **options):
        assert is_free[match.start : match.stop].all()
        assert match.distance == pytest.approx(least_cost())
        for point in range(match.start, match.stop):
            before, after = point - match.start, match.stop - 1 - point
            is_free[point] = min(before, after) < overlap and abs(before - after) > 1
    assert least_cost() == np.inf


@pytest.mark.usefixtures("small_blocks")
def test_the_runs_between_gaps_are_searched_as_if_each_stood_alone():
    rng = np.random.default_rng(0)
    query, series = walk(rng, 20), walk(rng, 3000)
    gaps = [0, 700, 701, 705, 1900, 2999]
    series[gaps, [0, 1] * 3] = np.nan
    expected = [
        (match.distance, gap + 1 + match.start)
        for gap, end in pairwise(gaps)
        if end > gap + 1
        for match in tdtw_find(query, series[gap + 1 : end], n_matches=None, radius=25)
    ]
    found = tdtw_find(query, series, n_matches=None, radius=25, allow_missing=True, n_jobs=2)
    assert len(found) > 10
    assert sorted((match.distance, match.start) for match in found) == sorted(expected)


@pytest.mark.parametrize("series", [[np.nan] * 9, [None] * 9, [1, None] * 9])
def test_a_series_with_no_room_between_its_gaps_has_no_match(series):
    assert tdtw_find([0, 1, 0], series, allow_missing=True, verbose=True) == []


def test_it_ends_when_nothing_fits():
    assert tdtw_find(np.arange(9), np.arange(4)) == []
    assert tdtw_find([0, 5, 0], np.arange(99), radius=1) == []
    assert len(tdtw_find(np.arange(9), np.arange(5), n_matches=10**30)) == 1


def test_a_spent_budget_gives_one_warning():
    rng = np.random.default_rng(0)
    with pytest.warns(ConvergenceWarning, match="max_boxes") as warned:
        matches = tdtw_find(walk(rng, 20), walk(rng, 900), n_matches=3, max_boxes=16, eps=1e-9)
    assert len(warned) == 1
    assert not matches[0].certified


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"window": 3}, "takes no window"),
        ({"method": "cubic"}, "does not take match='part'"),
        ({"match": "whole"}, "match must be"),
        ({"n_matches": 0}, "n_matches must be"),
        ({"radius": -1}, "radius must be"),
        ({"max_shift": [1, 2]}, "max_shift has 2 values"),
        ({"series": np.broadcast_to(0.0, 50_000_001)}, "50,000,001 points.*50,000,000"),
        ({"series": [0, np.nan, 1]}, "The series has .*point 1.*allow_missing=True"),
        ({"series": [0, np.nan, np.inf], "allow_missing": True}, "infinite .*point 2"),
        ({"query": [0, np.nan, 1], "allow_missing": True}, "The query has NaN"),
        ({"allow_missing": 1}, "allow_missing must be"),
        ({"overlap": -1}, "overlap must be an integer >= 0"),
        ({"overlap": 0.5}, "overlap must be an integer >= 0"),
        ({"query": np.zeros(20_001)}, "20,001 points.*20,000"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(ValueError, match=message):
        tdtw_find(**{"query": [0, 1], "series": [0, 1, 2]} | given)


def test_memory_stays_under_that_of_the_series():
    rng = np.random.default_rng(0)
    query, series = walk(rng, 20, 1), walk(rng, 1_200_000, 1)
    tdtw_find(query, series[:999])
    assert peak_memory(tdtw_find, query, series) < series.nbytes


def test_progress_ends_at_the_number_of_segments(capsys):
    rng = np.random.default_rng(0)
    tdtw_find(walk(rng, 18, 1), walk(rng, 100 * segment_starts(18), 1), n_matches=5, verbose=True)
    assert "100/100" in capsys.readouterr().err


@needs_signals
def test_ctrl_c():
    rng = np.random.default_rng(0)
    tdtw_find(walk(rng, 5), walk(rng, 50))
    assert_stops_on_ctrl_c(tdtw_find, walk(rng, 5000), walk(rng, 2_000_000))
