import numpy as np
import pytest
from dtaidistance import dtw_ndim
from sklearn.exceptions import ConvergenceWarning

from sktdtw import tdtw_alignment, tdtw_decide, tdtw_distance
from sktdtw._algorithms.branch_and_bound import queue
from sktdtw._algorithms.dtw.pair import pair_extent
from sktdtw._algorithms.dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.default import BranchAndBound
from sktdtw._algorithms.solvers.workspace import alone
from tests import oracles
from tests.oracles import walk
from tests.stress import Case, check_alignment


@pytest.mark.parametrize(("n", "m", "dims"), [(300, 260, 2), (120, 150, 3), (400, 400, 1)])
@pytest.mark.parametrize("eps", [0.01, 1e-6])
def test_the_reduction_gives_plain_dtw_at_full_size(n, m, dims, eps):
    rng = np.random.default_rng(n)
    a, b = walk(rng, n, dims), walk(rng, m, dims)
    opt = dtw_ndim.distance_fast(a, b, inner_dist="euclidean")
    case = Case(*oracles.pinned(a, b), 2, None, opt)
    found = tdtw_alignment(case.a, case.b, eps=eps)
    assert found.certified
    check_alignment(found, case, eps)


@pytest.mark.parametrize("n", [5, 16, 64])
def test_the_best_of_the_polygons_many_optima(n):
    polygon, cluster = oracles.polygon(n)
    polygon[n // 3] *= 0.98  # one vertex wins, by far less than the others differ from the centre
    at_vertices = oracles.dtw_at(polygon, cluster, polygon - cluster.mean(axis=0))
    found = tdtw_alignment(polygon, cluster, eps=1e-5)
    assert found.certified
    check_alignment(found, Case(polygon, cluster, 2, None, at_vertices.min(), exact=False), 1e-5)
    assert np.linalg.norm(polygon - found.translation, axis=1).argmin() == at_vertices.argmin()


def test_a_pause_does_not_mislead():
    assert tdtw_distance([0, 0, 0, 9], [0, 9, 9, 9]) == 0


@pytest.mark.parametrize("dims", [1, 2, 3, 4])
def test_exact_on_integers_with_flat_optima(dims):
    rng = np.random.default_rng(dims)
    for _ in range(60):
        a, b = (rng.integers(3, size=(n, dims)) * 1.0 for n in rng.integers(1, 9, size=2))
        found = tdtw_alignment(a, b, p=1, eps=0, max_boxes=50_000)
        assert found.certified
        assert found.distance == oracles.opt_by_corners(a, b)


def test_exact_for_the_maximum_norm_in_the_plane():
    rng = np.random.default_rng(0)
    for _ in range(60):
        a, b = (walk(rng, n) for n in rng.integers(1, 6, size=2))
        assert tdtw_distance(a, b, p=np.inf, eps=0) == pytest.approx(
            oracles.opt_by_paths(a, b, np.inf), rel=1e-11
        )


@pytest.mark.parametrize("max_boxes", [1, 16, 48])
def test_a_spent_budget_gives_honest_bounds(max_boxes):
    rng = np.random.default_rng(0)
    a, b = walk(rng, 5), walk(rng, 5)
    with pytest.warns(ConvergenceWarning, match="max_boxes"):
        found = tdtw_alignment(a, b, eps=1e-9, max_boxes=max_boxes)
    assert not found.certified
    check_alignment(found, Case(a, b, 2, None, oracles.opt_by_paths(a, b)), 1e-9)


def test_more_open_boxes_than_the_queue_holds(monkeypatch):
    """Every vertex of the polygon is nearly best, so best first keeps hundreds of boxes open."""
    polygon, cluster = oracles.polygon(256)

    def search(max_boxes):
        options = Options(eps=1e-9, max_boxes=max_boxes)
        extent = pair_extent(len(polygon), len(cluster), 2, options)
        solver = BranchAndBound(options, extent, np.zeros(1, np.uint8))
        (row,) = solver.solve(alone(polygon), alone(cluster))
        return row, solver._queue

    halfway, roomy = search(max_boxes=4096)
    monkeypatch.setattr(queue, "_BOXES_A_CORNER", 96)
    found, cramped = search(max_boxes=None)
    assert roomy.progress["size"] > len(cramped.slots)
    assert found[CERTIFIED]
    at_vertices = oracles.dtw_at(polygon, cluster, polygon - cluster.mean(axis=0))
    assert halfway[LOWER_BOUND] <= found[LOWER_BOUND] <= found[DISTANCE] <= at_vertices.min()


def test_a_slanted_segment_of_optima_is_closed():
    found = tdtw_alignment([[0, 0], [1, 1]], [[0, 0], [4, 4]], eps=1e-10)
    assert found.certified
    assert found.lower_bound <= 3 * 2**0.5 <= found.distance * (1 + 1e-15)


def test_five_dimensions_are_certified_within_a_budget():
    rng = np.random.default_rng(0)
    a, b = walk(rng, 4, 5), walk(rng, 5, 5)
    found = tdtw_alignment(a, b)
    assert found.certified
    check_alignment(found, Case(a, b, 2, None, oracles.opt_by_paths(a, b)), 0.01)


@pytest.mark.parametrize("eps", [0.01, 0.3])
def test_the_decider_on_both_sides_of_its_gap(eps):
    rng = np.random.default_rng(0)
    for _ in range(40):
        a, b = (walk(rng, n) for n in rng.integers(2, 6, size=2))
        opt = oracles.opt_by_paths(a, b)
        assert tdtw_decide(a, b, opt, eps=eps)
        assert not tdtw_decide(a, b, opt / (1 + eps) * (1 - 1e-9), eps=eps)
        assert not tdtw_decide(a, b, 0, eps=eps)
        assert tdtw_decide(a, np.repeat(a, 2, axis=0), 0, eps=eps)


def test_the_decider_never_denies_a_moved_copy_within_its_rounding():
    rng = np.random.default_rng(0)
    for _ in range(100):
        a = walk(rng, 4)
        b = a + rng.normal(0, 3, 2)
        assert tdtw_decide(a, b, oracles.opt_by_paths(a, b) * (1 + 1e-9))


@pytest.mark.parametrize(("n", "window"), [(60, None), (600, 2)])
def test_the_plateau_of_two_straight_segments_is_closed_in_few_boxes(n, window):
    for ends in np.random.default_rng(0).normal(size=(6, 2, 2, 4)):
        a, b = (np.linspace(*x, n) for x in ends)
        found = tdtw_alignment(a, b, p=1, eps=0, window=window, max_boxes=20_000)
        assert found.certified
        check_alignment(
            found, Case(a, b, 1, window, oracles.opt_from_above(a, b, 1, window, 3), False), 0
        )


def test_flat_optima_of_the_maximum_norm_are_closed_in_few_boxes():
    rng = np.random.default_rng(0)
    for _ in range(20):
        a, b = walk(rng, 1, 3), walk(rng, 4, 3)
        found = tdtw_alignment(a, b, p=np.inf, eps=1e-6, max_boxes=10_000)
        assert found.certified
        check_alignment(found, Case(a, b, np.inf, None, oracles.opt_by_paths(a, b, np.inf)), 1e-6)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("max_boxes", [2**13, 2**14, 2**15, 2**16])
def test_levelling_does_not_spoil_the_bound_under_a_scale(max_boxes):
    """The series never rises, so every still match ties at a cost of 3."""
    options = {"match": "part", "max_scale": 2, "eps": 1e-7, "max_boxes": max_boxes}
    found = tdtw_alignment([0, 3], [4, 4, 3], **options)
    assert found.distance == pytest.approx(3)
    assert 2.99 < found.lower_bound <= 3
