"""Each method against independent optima, and through every entry point."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sktdtw import NearestNeighborsTDTW, tdtw_alignment, tdtw_decide, tdtw_distance, tdtw_pairwise
from sktdtw._algorithms.paper import methods
from tests import oracles
from tests.algorithms.paper.helpers import APPROXIMATE, METHODS, assert_promises, small_pairs
from tests.common import MATRIX_ENTRIES, PAIR_ENTRIES, few_points, walks

SPACES = [(1, 2), (2, 1), (2, 2), (2, 3), (2, np.inf), (3, 2), (3, np.inf)]


def affordable_eps(method, dims):
    return 0.01 if method == "dynamic" else {1: 0.02, 2: 0.2, 3: 0.6}[dims]


def settings(method):
    """Options that suit the method in the plane, and the factor that they promise."""
    if method == "exact_l1":
        return {"method": method, "p": 1}, 0
    return {"method": method, "p": 2, "eps": 0.4}, 0.4


@pytest.mark.parametrize(("dims", "p"), SPACES)
@pytest.mark.parametrize("method", APPROXIMATE)
def test_within_eps_of_the_optimum(method, dims, p):
    eps = affordable_eps(method, dims)
    for a, b, window in small_pairs(24, dims, seed=dims):
        found = tdtw_alignment(a, b, p=p, eps=eps, window=window, method=method)
        assert_promises(found, a, b, oracles.opt_by_paths(a, b, p, window), eps, p, window)


@pytest.mark.parametrize(("dims", "p"), [(1, 3), (2, 1), (2, np.inf), (3, 1)])
def test_exact_l1_is_exact_whatever_eps(dims, p):
    for a, b, window in small_pairs(24, dims, seed=dims):
        found = tdtw_alignment(a, b, p=p, eps=3, window=window, method="exact_l1")
        assert_promises(found, a, b, oracles.opt_by_paths(a, b, p, window), 0, p, window)


@pytest.mark.parametrize(("dims", "p", "longest"), [(1, 2, 20), (2, 1, 9), (2, np.inf, 9)])
def test_eps_0_equals_exact_l1(dims, p, longest):
    for a, b, window in small_pairs(150, dims, seed=7, longest=longest):
        exact = tdtw_distance(a, b, p=p, window=window, method="exact_l1")
        floor = oracles.rounding_floor(a, b, exact)
        assert abs(tdtw_distance(a, b, p=p, window=window, eps=0) - exact) <= floor


@pytest.mark.parametrize(
    ("method", "n", "eps"), [("dynamic", 40, 0.01), ("cubic", 20, 0.3), ("subcubic", 6, 1)]
)
@pytest.mark.parametrize("window", [None, 2])
def test_longer_curves_by_the_reduction_from_plain_dtw(method, n, eps, window):
    rng = np.random.default_rng(n)
    x, y = oracles.walk(rng, n), oracles.walk(rng, n - 2)
    a, b = oracles.pinned(x, y)
    found = tdtw_alignment(a, b, eps=eps, window=window, method=method)
    assert_promises(found, a, b, oracles.dtw(x, y, window=window), eps, window=window)


@pytest.mark.parametrize("method", APPROXIMATE)
def test_the_best_of_many_local_optima(method):
    a, b = oracles.polygon(6, spread=0.05)
    eps = 0.001 if method == "dynamic" else 0.3
    found = tdtw_alignment(a, b, eps=eps, method=method)
    assert found.lower_bound <= oracles.opt_from_above(a, b)
    assert found.distance <= (1 + eps) * found.lower_bound


@pytest.mark.parametrize("method", METHODS)
def test_a_paused_copy_is_at_exactly_0(method):
    a = np.rint(10 * walks(1, 30, 30)[0])
    found = tdtw_alignment(a, np.repeat(a, 2, axis=0) + 1000, **settings(method)[0])
    assert (found.distance, found.lower_bound, found.certified) == (0, 0, True)


@pytest.mark.parametrize("method", METHODS)
def test_near_copies_and_odd_shapes(method):
    options, eps = settings(method)
    rng = np.random.default_rng(0)
    a, b = oracles.walk(rng, 5), oracles.walk(rng, 4)
    pairs = [(a, a + rng.normal(0, 10.0**-k, a.shape)) for k in (3, 6, 9, 12, 13, 14, 15, 16)]
    pairs += [(a * scale, b * scale) for scale in (1e-150, 1e150)]
    pairs += [(a + 5e6, b), (a * [1, 0], b * [1, 0]), (a, 0 * b), (0 * a, 0 * b + 1)]
    pairs += [(np.vstack([a[:4], [1e9, 0]]), b), (oracles.walk(rng, 60), b[:1])]
    for x, y in pairs:
        optimum = oracles.opt_by_paths(x, y, options["p"])
        assert_promises(tdtw_alignment(x, y, **options), x, y, optimum, eps, options["p"])


@pytest.mark.parametrize("eps", [1.5, 30, 1e300])
@pytest.mark.parametrize("method", APPROXIMATE)
def test_eps_above_1(method, eps):
    for a, b, window in small_pairs(8, 2, seed=3):
        found = tdtw_alignment(a, b, eps=eps, window=window, method=method)
        assert_promises(found, a, b, oracles.opt_by_paths(a, b, 2, window), eps, 2, window)


def test_dynamic_at_a_tiny_eps():
    for a, b, window in small_pairs(2, 2, seed=0):
        found = tdtw_alignment(a, b, eps=1e-8, window=window, method="dynamic")
        assert_promises(found, a, b, oracles.opt_by_paths(a, b, 2, window), 1e-8, 2, window)


@few_points
def test_dynamic_above_six_dimensions_runs_unpruned():
    a, b = walks(2, 3, 3)
    wide = [np.pad(curve, ((0, 0), (2, 4))) for curve in (a, b)]
    found = tdtw_alignment(*wide, eps=1, method="dynamic")
    assert_promises(found, *wide, oracles.opt_by_paths(a, b), 1)


def test_dynamic_ends_at_its_budget_with_an_honest_bound(monkeypatch):
    monkeypatch.setattr(methods, "MOST_Z_CELLS", 16)
    a, b = walks(2, 5, 5)
    optimum = oracles.opt_by_paths(a, b)
    with pytest.warns(ConvergenceWarning, match="max_boxes"):
        found = tdtw_alignment(a, b, method="dynamic")
    assert not found.certified
    assert found.lower_bound <= optimum <= found.distance
    with pytest.warns(ConvergenceWarning, match="best guess"):
        tdtw_decide(a, b, 0.98 * optimum, method="dynamic")
    assert tdtw_alignment(a, b, method="dynamic", max_boxes=10**6).certified


@pytest.mark.parametrize("method", METHODS)
def test_every_entry_point_gives_the_same_bits(method):
    options, curves = settings(method)[0], walks(3, 3, 5)
    expected = np.array([[tdtw_distance(a, b, **options) for b in curves] for a in curves])
    assert_array_equal(expected, expected.T)
    assert not expected.diagonal().any()
    assert_array_equal(tdtw_pairwise(curves, n_jobs=2, **options), expected)
    for entry in MATRIX_ENTRIES.values():
        assert_array_equal(entry(curves, curves, **options), expected)
    for entry in PAIR_ENTRIES.values():
        assert entry(curves[0], curves[1], **options) == expected[0, 1]
    assert not np.array_equal(
        tdtw_pairwise(curves, **{**options, "method": "auto", "eps": 9}), expected
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.usefixtures("scan_or_walk")
def test_neighbours_are_pruned_and_equal_the_sorted_matrix(method, monkeypatch):
    options = settings(method)[0]
    fitted, queries = [np.rint(curve) for curve in walks(12, 2, 5)] * 2, walks(3, 3, 5, seed=1)
    matrix = tdtw_pairwise(queries, fitted, **options)
    order = np.argsort(matrix, axis=1, kind="stable")[:, :3]

    solved, load = [], methods.PaperSolver.load
    monkeypatch.setattr(methods.PaperSolver, "load", lambda *x: solved.append(x) or load(*x))
    distances, indices = NearestNeighborsTDTW(3, **options).fit(fitted).kneighbors(queries)
    assert_array_equal(indices, order)
    assert_array_equal(distances, np.take_along_axis(matrix, order, axis=1))
    assert order.size <= len(solved) < matrix.size
