"""Past a limit, a refusal that names the size and the way out, and allocates next to nothing."""

import sys

import numpy as np
import pytest

from sktdtw import (
    KNeighborsTDTWClassifier,
    NearestNeighborsTDTW,
    PairwiseTDTWTransformer,
    tdtw_distance,
    tdtw_pairwise,
)
from sktdtw._algorithms.options import Options
from sktdtw._input import limits
from sktdtw._input.curves import check_search
from sktdtw._input.limits import check_all_cells, check_cells, check_curve_size, count_cells
from tests.common import (
    DISTANCE_ENTRIES,
    MATRIX_ENTRIES,
    OTHER_ENTRIES,
    fit,
    peak_memory,
    run_python,
    seg,
    walks,
)
from tests.oracles import in_window

ENTRIES = DISTANCE_ENTRIES | OTHER_ENTRIES


def zeros(*shape):
    """An array of any size, in eight bytes."""
    return np.broadcast_to(0.0, shape)


def assert_refused(message, call, *arguments, **options):
    def refusal():
        with pytest.raises(ValueError, match=message):
            call(*arguments, **options)

    assert peak_memory(refusal) < 50e6


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES.keys())
def test_limits_on_a_curve_and_a_pair(entry):
    too_long = "10,000,000,000 points; the limit is 1,000,000.*Resample"
    assert_refused(too_long, entry, zeros(10**10, 2), seg(1))
    assert_refused(too_long, entry, [0, 1], range(10**10))
    assert_refused("4,097 coordinates.*4,096 dimensions.*PCA", entry, zeros(9, 4097), seg(1))
    assert_refused("5,000 coordinates", entry, [[0.0] * 5000] * 10**5, seg(1))
    long = zeros(200_000, 2)
    assert_refused("40,000,000,000 cells.*window.*resample", entry, long, long + 1)
    assert_refused("cells with window=5", entry, zeros(10**6, 1), zeros(10**5, 1), window=5)


@pytest.mark.parametrize("matrix", MATRIX_ENTRIES.values(), ids=MATRIX_ENTRIES.keys())
def test_a_collection_that_is_huge_only_once_copied(matrix):
    for X in zeros(10**4, 10**6, 2), [zeros(10**6, 2)] * 10**4, [[(0, 0)] * 10**6] * 10**4:
        assert_refused("20,000,000,000 entries.*fewer curves", matrix, X, [seg(1)])


def test_limits_on_a_result():
    many, fitted = zeros(10**6, 100, 2), zeros(5_000, 2, 2)
    assert_refused("1,000,000 x 1,000,000 = .*batches", tdtw_pairwise, many)
    assert_refused("5,000,000,000 entries", PairwiseTDTWTransformer().fit(fitted).transform, many)
    model = fit(KNeighborsTDTWClassifier(5_000), fitted)
    assert_refused("5,000,000,000 entries.*Lower n_neighbors", model.predict, many)
    search = NearestNeighborsTDTW(radius=np.inf).fit(zeros(50_000, 2, 2))
    assert_refused("2,500,000,000 entries.*Lower the radius", search.radius_neighbors)


def test_a_radius_search_stops_when_it_has_found_too_much(monkeypatch):
    search = NearestNeighborsTDTW(radius=1e6).fit(walks(10))
    monkeypatch.setattr(limits, "MAX_ENTRIES", 50)
    with pytest.raises(ValueError, match="Lower the radius"):
        search.radius_neighbors()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_refusals_under_a_memory_cap():
    printed = run_python(
        """
        import resource
        import numpy as np
        from sktdtw import NearestNeighborsTDTW, tdtw_distance, tdtw_pairwise

        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        zeros = lambda *shape: np.broadcast_to(0.0, shape)
        search = NearestNeighborsTDTW()
        for call in [
            lambda: tdtw_pairwise(zeros(30_000, 5, 2)),
            lambda: search.fit(zeros(30_000, 5, 2)).kneighbors(n_neighbors=20_000),
            lambda: search.fit(zeros(5_000, 100_000, 2)),
            lambda: search.fit([[(0, 0)] * 100_000] * 5_000),
            lambda: tdtw_distance(zeros(10**6, 1000), zeros(2, 1000)),
            lambda: tdtw_distance(zeros(10**6, 1000), zeros(10**6, 1000)),
            lambda: tdtw_pairwise(zeros(10**5, 5, 2)),
        ]:
            try:
                call()
            except ValueError as error:
                print(error)
        """,
        OPENBLAS_NUM_THREADS="1",  # each thread reserves address space
    ).splitlines()
    assert len(printed) == 7
    assert all("GB), which is more memory than is available. " in line for line in printed[:5])
    assert all("the limit is" in line for line in printed[5:])


def test_cells_are_counted_inside_the_window():
    for n, m, window in np.ndindex(7, 7, 8):
        expected = sum(in_window(i, j, n, m, window) for i, j in np.ndindex(n, m))
        assert count_cells(n, m, window) == expected


def test_the_limits_themselves_are_allowed():
    check_curve_size(1_000_000, 4_096, "Curve")
    with pytest.raises(ValueError, match="1,000,001 points"):
        check_curve_size(1_000_001, 1, "Curve")
    check_cells(100_000, 100_000, Options())
    check_cells(1_000_000, 1_000_000, Options(window=1_000))
    with pytest.raises(ValueError, match="10,000,100,000 cells"):
        check_cells(100_000, 100_001, Options())
    assert tdtw_distance(seg(1e290), -seg(1e290)) == pytest.approx(2e290, rel=0.01)


def test_in_a_window_the_longest_pair_is_not_the_largest():
    longest = np.array([1_000_000])
    check_all_cells(longest, longest, Options(window=10))
    with pytest.raises(ValueError, match="500,000 and 1,000,000 points"):
        check_all_cells(np.array([1_000_000, 500_000]), longest, Options(window=10))


def test_one_long_curve_is_not_held_against_itself():
    assert tdtw_pairwise([np.zeros(150_000), [0.0, 0.0]]).tolist() == [[0, 0], [0, 0]]


def test_a_search_among_the_fitted_does_not_hold_a_curve_against_itself(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    search = NearestNeighborsTDTW(1, radius=0).fit([np.zeros((11, 2)), seg(0), seg(9)])
    assert search.kneighbors()[1][:2].tolist() == [[1], [0]]
    assert [found.tolist() for found in search.radius_neighbors()[1]] == [[1], [0], []]
    assert_refused("121 cells", search.kneighbors, [np.zeros((11, 2))])


def test_two_long_curves_are_held_against_each_other():
    check_all_cells(np.array([2, 100_001, 3]), None, Options())
    search = NearestNeighborsTDTW(1).fit([np.zeros(100_001), [0.0], np.zeros(100_001)])
    for call in search.kneighbors, search.radius_neighbors:
        assert_refused("10,000,200,001 cells", call)


@pytest.mark.parametrize("entry", DISTANCE_ENTRIES.values(), ids=DISTANCE_ENTRIES.keys())
@pytest.mark.parametrize("match", ["prefix", "part"])
def test_a_partial_match_has_no_limit_on_cells(entry, match, monkeypatch):
    (series,) = walks(1, 40, 40)
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    assert_refused("400 cells", entry, series[:10], series)
    assert entry(series[:10], series, match=match) == 0
    long = zeros(200_000, 2)
    assert_refused("limit for a partial match is 20,000", entry, long, long, match=match)


def test_a_prefix_of_a_million_points():
    series = np.arange(1_000_000.0)
    assert tdtw_distance(series[:10_001] + 7, series, match="prefix") == 0


def test_a_series_to_search_has_its_own_limit_and_is_not_copied():
    query, series = np.zeros((10_000, 2)), np.zeros((2_000_000, 2))
    assert check_search(query, series)[1] is series
    assert peak_memory(lambda: check_search(query, series)) < 1e6
    assert_refused("The query has 2,000,000 points", check_search, series, query)
    assert_refused("The series .* is 50,000,000", check_search, [0], zeros(10**8))
    assert_refused("The query .* but the series has 2", check_search, [0], series)
