"""Pruned searches equal a stable sort of the matrix, and follow scikit-learn's conventions."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_array_equal
from scipy.sparse import csr_array, csr_matrix
from sklearn.neighbors import NearestNeighbors

from sktdtw import KNeighborsTDTWClassifier, NearestNeighborsTDTW, tdtw_pairwise
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.default import BranchAndBound
from sktdtw._execution import dispatch, neighbor_search
from sktdtw._execution.neighbor_search import SearchJob
from tests.common import SEARCHERS, fit, peak_memory, run_python, seg, walks


def tied_curves(count, seed):
    """Short curves on a tiny grid, many of them copies or at equal distances."""
    rng = np.random.default_rng(seed)
    return [rng.integers(0, 2, (rng.integers(1, 4), 2)) for _ in range(count)]


CASES = {
    "walks": (walks(11, seed=1), walks(23), {}),
    "window": (walks(11, dims=3, seed=1), walks(23, dims=3), {"window": 1, "eps": 0.2}),
    "ties": (tied_curves(11, 1), tied_curves(23, 0), {}),
    "exact ties": (tied_curves(11, 1), tied_curves(23, 0), {"p": 1, "eps": 0}),
}
every_case = pytest.mark.parametrize(("X", "Y", "options"), CASES.values(), ids=CASES.keys())
every_pool = pytest.mark.parametrize("n_jobs", [None, 2, 5])


def assert_sorted_rows(found, matrix, k):
    order = np.argsort(matrix, axis=1, kind="stable")[:, :k]
    assert_array_equal(found[1], order)
    assert_array_equal(found[0], np.take_along_axis(matrix, order, axis=1))


@pytest.mark.usefixtures("small_blocks", "scan_or_walk")
@every_case
@every_pool
def test_kneighbors_is_a_stable_sort_of_the_matrix(X, Y, options, n_jobs):
    search = NearestNeighborsTDTW(n_jobs=n_jobs, **options).fit(Y)
    matrix, own = tdtw_pairwise(X, Y, **options), tdtw_pairwise(Y, **options)
    np.fill_diagonal(own, np.inf)
    for k in 1, 4, len(Y) - 1:
        assert_sorted_rows(search.kneighbors(n_neighbors=k), own, k)
        for batch in slice(None), slice(3, 4), slice(5, 8):
            assert_sorted_rows(search.kneighbors(X[batch], k + 1), matrix[batch], k + 1)


@pytest.mark.usefixtures("small_blocks", "scan_or_walk")
@every_case
@every_pool
def test_radius_neighbors_are_the_entries_within_the_radius(X, Y, options, n_jobs):
    search = NearestNeighborsTDTW(n_jobs=n_jobs, **options).fit(Y)
    for queries in X, X[:1], None:
        matrix = tdtw_pairwise(queries or Y, Y, **options)
        on_the_boundary = np.sort(matrix[0])[5]
        if queries is None:
            np.fill_diagonal(matrix, np.nan)
        for radius in 0, on_the_boundary, np.inf:
            distances, indices = search.radius_neighbors(queries, radius)
            assert distances.shape == indices.shape == (len(matrix),)
            for row, *found in zip(matrix, distances, indices, strict=True):
                assert_sorted_rows([[part] for part in found], row[None], (row <= radius).sum())


def spoiled_walks(count, fill, seed):
    """Every third curve has the fill value somewhere, in one coordinate or in both."""
    curves = walks(count, seed=seed)
    places = [(0, 0), 0, (-1, 1), 1, slice(2), slice(None)]
    for i, curve in enumerate(curves[::3]):
        curve[places[i % len(places)]] = fill
    return curves


@pytest.mark.usefixtures("scan_or_walk")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("fill", [-999.0, 1e9, 1e20, 9.97e36, -1e290])
@pytest.mark.parametrize(
    "options", [{}, {"normalize": True}, {"max_shift": 0}, {"max_shift": (np.inf, 0.5)}], ids=str
)
def test_fill_values_anywhere_lose_no_neighbour(fill, options):
    Y = spoiled_walks(102, fill, seed=0)
    X = spoiled_walks(18, fill, seed=1) + Y[:18:3]
    options = {"max_boxes": 256, **options}  # two spikes can make a flat optimum
    matrix = tdtw_pairwise(X, Y, **options)
    search = NearestNeighborsTDTW(**options).fit(Y)
    for k in 1, 80:  # the second reaches the curves with fill values
        assert_sorted_rows(search.kneighbors(X, k), matrix, k)
    for query, row in zip(X, matrix, strict=True):
        radius = np.sort(row)[2]
        (found,) = search.radius_neighbors([query], radius, return_distance=False)
        assert sorted(found) == np.flatnonzero(row <= radius).tolist()


@pytest.mark.usefixtures("scan_or_walk")
@pytest.mark.parametrize("scale", [1e-300, 1.0, 1e280])
@pytest.mark.parametrize("options", [{}, {"max_shift": 0}, {"match": "part"}], ids=str)
def test_a_neighbours_own_distance_as_the_radius_finds_it(scale, options):
    query, *Y = (curve * scale for curve in walks(25, 8, 14))
    search = NearestNeighborsTDTW(len(Y), normalize=True, **options).fit(Y)
    (distances,), (indices,) = search.kneighbors([query])
    for rank, radius in enumerate(distances):
        (found,) = search.radius_neighbors([query], radius, return_distance=False)
        assert_array_equal(found, indices[: rank + 1])
    (found,) = search.radius_neighbors([query], np.finfo(float).max, return_distance=False)
    assert_array_equal(found, indices)


@pytest.mark.usefixtures("scan_or_walk")
@pytest.mark.parametrize("max_shift", [None, 0])
def test_distances_that_underflow_are_within_the_radius_that_they_round_to(max_shift):
    options = {"normalize": True, "max_shift": max_shift}
    Y = [[0, 0, 0, 0, k * 5e-324] for k in range(30)]
    (row,) = tdtw_pairwise([[0] * 5], Y, **options)
    assert row[2] == 0
    search = NearestNeighborsTDTW(**options).fit(Y)
    for radius in np.unique(row):
        (found,) = search.radius_neighbors([[0] * 5], radius, return_distance=False)
        assert found.tolist() == np.flatnonzero(row <= radius).tolist()


@pytest.mark.usefixtures("scan_or_walk")
@pytest.mark.parametrize(
    ("dims", "options"),
    [
        (1, {"max_scale": 2, "normalize": True}),
        (1, {"max_scale": 256}),
        (1, {"max_scale": 1e6}),
        (1, {"max_scale": 1e300}),
        (2, {"max_rotation": 180, "window": 1}),
        (2, {"max_rotation": 20, "max_scale": 1.5, "max_shift": 0}),
        (2, {"max_scale": 2, "max_shift": (0, np.inf)}),
    ],
)
def test_posed_neighbours_are_a_stable_sort_of_the_matrix(dims, options):
    still = [np.ones((1, dims)), np.zeros((5, dims))]
    X, Y = walks(24, dims=dims, seed=1) + still, walks(100, dims=dims) + still
    found = NearestNeighborsTDTW(3, **options).fit(Y).kneighbors(X)
    assert_sorted_rows(found, tdtw_pairwise(X, Y, **options), 3)


@pytest.fixture
def walked(monkeypatch):
    """For each block that is run, whether it walks."""
    calls = []

    def record(job, block, solver, search=SearchJob.search):
        calls.append(job.walks)
        return search(job, block, solver)

    monkeypatch.setattr(SearchJob, "search", record)
    return calls


def test_small_searches_scan_until_they_add_up(walked):
    curves = walks(400, 30, 34)
    search = NearestNeighborsTDTW(1).fit(curves)
    for i in range(100):
        assert search.kneighbors([curves[i]], return_distance=False) == i
    assert not walked[0]
    assert walked[-1]
    assert walked == sorted(walked)


def test_once_the_index_is_compiled_every_search_walks(walked):
    neighbor_search.compile_index(Options(), 2)
    NearestNeighborsTDTW(1).fit(walks(3)).kneighbors()
    assert walked == [True]


def test_a_first_small_search_compiles_neither_the_index_nor_the_sieve():
    script = """
        from sktdtw import KNeighborsTDTWClassifier
        from sktdtw._algorithms.neighbors import tree, walk
        from tests.common import walks

        KNeighborsTDTWClassifier().fit(walks(120), [0, 1] * 60).predict(walks(30))
        assert not walk._advance.signatures
        assert not tree._widen_envelopes.signatures
    """
    run_python(script)


@pytest.fixture
def solved(monkeypatch):
    """The lengths of the two curves of each pair that is solved in full."""
    pairs = []

    def record(solver, first, second, *rest, solve=BranchAndBound.solve):
        pairs.extend(zip(first.lengths.tolist(), second.lengths.tolist(), strict=True))
        return solve(solver, first, second, *rest)

    monkeypatch.setattr(BranchAndBound, "solve", record)
    return pairs


@pytest.mark.usefixtures("scan_or_walk")
def test_no_curve_is_solved_against_itself(solved):
    search = NearestNeighborsTDTW(1).fit([np.zeros(100_001), [0.0, 1.0], [5.0, 5.75]])
    assert search.kneighbors(return_distance=False).tolist() == [[2], [2], [1]]
    assert (100_001, 2) in solved
    assert (100_001, 100_001) not in solved


@pytest.mark.usefixtures("scan_or_walk")
def test_few_of_many_copies_are_solved(solved):
    search = NearestNeighborsTDTW(3).fit([seg(1)] * 3000)
    assert search.kneighbors([seg(1)], return_distance=False).tolist() == [[0, 1, 2]]
    assert len(solved) < 60


@pytest.mark.parametrize("estimator", SEARCHERS)
@pytest.mark.usefixtures("scan_or_walk")
def test_every_estimator_searches_alike(estimator):
    X, Y, _ = CASES["walks"]
    model = fit(estimator(3), Y)
    assert_sorted_rows(model.kneighbors(X), tdtw_pairwise(X, Y), 3)
    assert_array_equal(model.kneighbors(X, return_distance=False), model.kneighbors(X)[1])


def test_a_copy_is_a_neighbour_but_the_curve_itself_is_not():
    search = NearestNeighborsTDTW(2).fit([seg(1)] * 5)
    assert search.kneighbors()[1].tolist() == [[1, 2], [0, 2], [0, 1], [0, 1], [0, 1]]


@pytest.mark.parametrize("mode", ["connectivity", "distance"])
@pytest.mark.parametrize("own", [True, False])
@pytest.mark.usefixtures("scan_or_walk")
def test_graphs_equal_those_of_scikit_learn(mode, own):
    X, Y, _ = CASES["walks"]
    matrix = tdtw_pairwise(Y)
    parameters = {"n_neighbors": 3, "radius": np.median(matrix)}
    ours = NearestNeighborsTDTW(**parameters).fit(Y)
    theirs = NearestNeighbors(metric="precomputed", **parameters).fit(matrix)
    for name in "kneighbors_graph", "radius_neighbors_graph":
        graph = getattr(ours, name)(None if own else X, mode=mode)
        expected = getattr(theirs, name)(None if own else tdtw_pairwise(X, Y), mode=mode)
        assert type(graph) is type(expected)
        assert_array_equal(graph.toarray(), expected.toarray())
        with pytest.raises(ValueError, match=r"^mode must be"):
            getattr(ours, name)(X, mode="weights")


def test_graphs_follow_the_configured_sparse_interface():
    search = NearestNeighborsTDTW(1).fit(walks(3))
    if "sparse_interface" not in sklearn.get_config():
        assert type(search.kneighbors_graph()) is csr_matrix
        return
    with sklearn.config_context(sparse_interface="sparray"):
        assert type(search.kneighbors_graph()) is csr_array


def test_too_many_neighbours():
    search = NearestNeighborsTDTW(3).fit(walks(3))
    with pytest.raises(ValueError, match="n_neighbors <= n_samples_fit, but n_neighbors = 4"):
        search.kneighbors(walks(1), 4)
    with pytest.raises(ValueError, match="n_neighbors < n_samples_fit, but n_neighbors = 3"):
        search.kneighbors()


def test_one_query_is_split_by_candidates_and_many_are_not(monkeypatch):
    calls = []

    def record(job, block, stop, run=SearchJob.run):
        calls.append(list(block.candidates))
        return run(job, block, stop)

    monkeypatch.setattr(SearchJob, "run", record)
    curves = walks(400, 200, 200)
    search = NearestNeighborsTDTW(1, n_jobs=2).fit(curves)
    search.kneighbors(curves[:1])
    assert sorted(calls) == [list(range(0, 400, 2)), list(range(1, 400, 2))]
    calls.clear()
    search.kneighbors(curves[:8])
    assert len(calls) > 2
    assert all(candidates == list(range(400)) for candidates in calls)


def test_a_small_call_starts_no_thread_unless_a_pair_needs_a_large_budget(monkeypatch):
    blocks = []

    def record(job, block, stop, run=SearchJob.run):
        blocks.append(block)
        return run(job, block, stop)

    monkeypatch.setattr(SearchJob, "run", record)
    X, Y, _ = CASES["walks"]
    matrix = tdtw_pairwise(X[:1], Y)
    search = NearestNeighborsTDTW(3).fit(Y)
    assert_sorted_rows(search.kneighbors(X[:1]), matrix, 3)
    assert blocks == []

    monkeypatch.setattr(dispatch, "_KEPT_SIDES", ())
    monkeypatch.setattr(dispatch, "_USUAL_BOXES", 1)
    monkeypatch.setattr(dispatch, "_BRIEF", 12 * 12)  # one box for the longest pair
    assert_sorted_rows(search.kneighbors(X[:1]), matrix, 3)
    assert len(blocks) == 1


def test_a_hundred_thousand_curves_need_memory_in_proportion():
    block = np.random.default_rng(0).normal(size=(100_000, 4, 2)).cumsum(axis=1)
    curves, labels = list(block), np.arange(len(block)) % 7
    KNeighborsTDTWClassifier().fit(curves[:9], labels[:9]).predict(curves[:1])
    model = KNeighborsTDTWClassifier()
    assert peak_memory(model.fit, curves, labels) < 4 * block.nbytes
    for_two, for_twenty = (peak_memory(model.predict, block[:n] + 5) for n in (2, 20))
    assert for_two < 15 * block.nbytes
    assert for_twenty - for_two < 4 * 8 * len(block)  # a matrix would have 18 rows more
    assert_array_equal(model.predict(block[-3:] + 5), labels[-3:])
