"""The paper's lemmas, on the code that relies on them."""

import itertools
import math
from collections import Counter

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktdtw import dtw_distance
from sktdtw._algorithms.compiler.vectors import LANES
from sktdtw._algorithms.paper import methods
from sktdtw._algorithms.paper.candidates import (
    GAP,
    dense_patches,
    kept_boxes,
    lay_grid,
    measure_vectors,
    slack,
)
from sktdtw._algorithms.paper.deciders import decide_cubic, decide_dynamic
from sktdtw._algorithms.paper.methods import align_first_points, bisect_value
from sktdtw._algorithms.paper.structure import DECREASE, QUERY, ROLLBACK, count_kind
from sktdtw._algorithms.paper.traversal import LOSS, Traversal
from tests import oracles
from tests.algorithms.paper.helpers import loaded, noisy_line, small_pairs

SPACES = [(1, 1), (2, 1), (2, 2), (2, 3), (3, np.inf)]


@numba.njit
def measure(pair, vectors, lengths):
    measure_vectors(pair, vectors, lengths)


def witnessed(a, b, p=2, window=None, method="cubic"):
    """A loaded pair, with the best of many translations and its cost."""
    task, a, b = loaded(a, b, p, window, method)
    shifts = (a[:, None] - b).reshape(-1, a.shape[1])
    shifts = np.vstack([shifts[:: 1 + len(shifts) // 200], a.mean(axis=0) - b.mean(axis=0)])
    costs = oracles.dtw_at(a, b, shifts, p, window)
    return task, a, b, shifts[costs.argmin()], costs.min()


def varied_pairs(dims):
    rng = np.random.default_rng(dims)
    yield from ((a, b, w) for a, b, w in small_pairs(12, dims, 5, 14) if len(a) + len(b) > 2)
    if dims == 2:
        yield noisy_line(rng, 30), noisy_line(rng, 30), None
        yield *oracles.polygon(8), None


@pytest.mark.parametrize(("dims", "p"), [*SPACES, (7, 2)])
def test_a_length_rounds_by_far_less_than_the_slack(dims, p):
    rng = np.random.default_rng(dims)
    task, _, _ = loaded(*rng.normal(size=(2, 3, dims)), p)
    lengths = np.empty(LANES)
    for scale in 1e-100, 1e-17, 1, 1e50:
        vectors = scale * rng.normal(size=(dims, LANES)) * 10 ** rng.uniform(-3, 0, (dims, LANES))
        vectors[:, 0] = 0
        measure(task.pair, vectors, lengths)
        expected = scale * oracles.norms(vectors.T / scale, p)
        assert_allclose(lengths, expected, rtol=slack(1, dims) / 32, atol=0)


def test_dtw_is_lipschitz_in_the_translation():
    rng = np.random.default_rng(0)
    for a, b, window in small_pairs(200, 2, seed=0, longest=9):
        s, t = rng.normal(size=(2, 2)) * 10 ** rng.uniform(-2, 1)
        change = dtw_distance(a, b + s, window=window) - dtw_distance(a, b + t, window=window)
        assert abs(change) <= (len(a) + len(b) - 1) * np.linalg.norm(s - t) + 1e-12


def test_aligned_first_points_bracket_the_optimum():
    for a, b, window in small_pairs(60, 2, seed=1):
        task, a, b = loaded(a, b, window=window)
        low, high = align_first_points(task.pair), task.pair.facts["best"]
        assert low <= oracles.opt_by_paths(a, b, 2, window) <= high * (1 + 1e-12)
        assert high == pytest.approx((len(a) + len(b)) * low)


@pytest.mark.parametrize(("dims", "p"), SPACES)
def test_the_kept_boxes_are_the_dense_ones_in_z_order_and_few(dims, p):
    for a, b, window in varied_pairs(dims):
        task, a, b, _, cost = witnessed(a, b, p, window)
        # An irrational factor keeps integer differences off the borders of the boxes.
        grid = lay_grid(task.pair, cost * math.pi / 3, GAP)
        live = [
            a[i] - b[j]
            for i, j in np.ndindex(len(a), len(b))
            if oracles.in_window(i, j, len(a), len(b), window)
            and oracles.norms(a[i] - b[j], p) <= grid.delta
        ]
        homes = ((live - np.min(live, axis=0)) / (2 * grid.delta / len(a))).astype(int)
        steps = np.array(list(itertools.product((-1, 0, 1), repeat=dims)))
        near = Counter(map(tuple, (homes[:, None] + steps).reshape(-1, dims)))
        inside = [box for box in near if min(box) >= 0 and (box <= homes.max(axis=0)).all()]
        expected = [box for box in inside if near[box] > len(a) / 2]
        expected.sort(key=lambda box: list(zip(*(f"{x:020b}" for x in box), strict=True)))
        boxes = kept_boxes(task.pair, grid)
        assert list(map(tuple, boxes)) == expected
        assert 0 < len(boxes) < 2 * 3**dims * len(b)


def test_more_boxes_than_the_first_buffer_holds():
    rng = np.random.default_rng(0)
    a, b = (np.c_[noisy_line(rng, 600), rng.normal(0, 0.3, 600)] for _ in range(2))
    task, a, b = loaded(a, b, np.inf)
    boxes = kept_boxes(task.pair, lay_grid(task.pair, 260 / task.pair.facts["unit"], GAP))
    assert 4096 < len(np.unique(boxes, axis=0)) == len(boxes) < 2 * 27 * 600


@pytest.mark.parametrize(("dims", "p"), SPACES)
def test_a_witness_lies_in_a_kept_box_next_to_a_good_candidate(dims, p):
    for a, b, window in varied_pairs(dims):
        task, a, b, witness, cost = witnessed(a, b, p, window)
        grid = lay_grid(task.pair, cost, 0.1)
        patches = dense_patches(task.pair, grid)
        square = np.clip((witness - grid.origin) // grid.step, 0, grid.counts - 1)
        assert ((patches[:, 0] <= square) & (square <= patches[:, 1])).all(axis=1).sum() == 1
        candidate = grid.origin + (square + 0.5) * grid.step
        assert oracles.dtw_at(a, b, candidate, p, window)[0] <= 1.1 * grid.delta


def replay(traversal, shape):
    """Each query's candidate and weights, with NaN where no decrease is in force."""
    weights, in_force = np.full(shape, np.nan), []
    for operations, candidates in traversal:
        assert count_kind(operations, QUERY) == len(candidates)
        shifts = iter(candidates)
        for kind, i, j, count, weight in operations.tolist():
            if kind == QUERY:
                yield next(shifts), weights
            elif kind == ROLLBACK:
                for _ in range(count):
                    weights[in_force.pop()] = np.nan
            else:
                assert np.isnan(weights[i, j])
                weights[i, j] = weight
                in_force.append((i, j))


@pytest.mark.parametrize(
    ("dims", "p", "method"),
    [*((dims, p, "subcubic") for dims, p in SPACES), (2, 2, "dynamic"), (3, 2, "dynamic")],
)
def test_every_weight_is_within_its_factor_at_every_query(dims, p, method):
    eps = 0.1 if dims == 1 or (method == "dynamic" and dims == 2) else 1.0
    for a, b, window in small_pairs(4, dims, seed=6, longest=7):
        task, a, b, _, cost = witnessed(a, b, p, window, method)
        grid = lay_grid(task.pair, cost, LOSS * eps)
        traversal, queries = Traversal(task.pair, grid, eps, task.lanes), 0
        live = np.zeros((len(a), len(b)), bool)
        live[tuple(grid.cells.T)] = True
        for shift, weights in replay(traversal, live.shape):
            exact = oracles.norms(a[:, None] - b - shift, p) / traversal.unit
            upper, known = (1 + eps / 3) * exact * (1 + 1e-12) + 1, ~np.isnan(weights)
            assert ((exact * (1 - 1e-12) <= weights) & (weights <= upper))[known].all()
            assert not (known & ~live).any()
            assert (upper > traversal.goal)[live & ~known].all()
            queries += 1
        assert traversal.finished
        assert queries > 0


def test_each_candidate_is_queried_once_at_most_and_box_by_box():
    rng = np.random.default_rng(0)
    task, *_, cost = witnessed(noisy_line(rng, 8), noisy_line(rng, 8))
    grid = lay_grid(task.pair, cost, LOSS)
    queried = [shift.copy() for shift, _ in replay(Traversal(task.pair, grid, 1.0), (8, 8))]
    squares = ((queried - grid.origin) // grid.step).astype(int)
    assert len(np.unique(squares, axis=0)) == len(squares)
    visits = [list(box) for box, _ in itertools.groupby(map(tuple, squares // grid.per_box))]
    assert visits == kept_boxes(task.pair, grid).tolist()


@pytest.mark.parametrize(("n", "eps"), [(16, 1), (16, 0.5), (16, 0.25), (64, 1), (64, 0.5)])
def test_a_node_is_updated_a_logarithmic_number_of_times(n, eps):
    rng = np.random.default_rng(n)
    task, a, b = loaded(noisy_line(rng, n), noisy_line(rng, n))
    cost = oracles.dtw_at(a, b, a.mean(axis=0) - b.mean(axis=0))[0]
    grid = lay_grid(task.pair, cost, LOSS * eps)
    updates, queries = np.zeros((n, n), int), 0
    for operations, _ in Traversal(task.pair, grid, eps):
        decreases = operations[operations["kind"] == DECREASE]
        np.add.at(updates, (decreases["i"], decreases["j"]), 1)
        queries += count_kind(operations, QUERY)
    # Of each size, only the z-cells within 3 / eps diameters of a node's point leave it unfrozen.
    assert updates.max() <= 75 / eps**2 * math.log2(n / eps)
    assert updates.max() < queries * 4 / n


def test_pruning_leaves_few_queries_among_millions_of_candidates():
    rng = np.random.default_rng(0)
    task, _, _ = loaded(oracles.walk(rng, 45), oracles.walk(rng, 45), method="dynamic")
    assert bisect_value(task, decide_dynamic, 0.01)[1]
    grid = lay_grid(task.pair, task.pair.facts["best"], LOSS * 0.01)
    assert (np.diff(dense_patches(task.pair, grid), axis=1) + 1).prod(axis=2).sum() > 10**6
    assert 0 < task.queries <= task.bounded < 10**4
    assert 0 < task.updates <= task.queries * 45 * 45


@pytest.mark.parametrize("eps", [1, 0.1, 0.001])
def test_the_search_takes_a_logarithmic_number_of_decisions(eps):
    for a, b, window in small_pairs(12, 1, seed=2, longest=12):
        task, _, _ = loaded(a, b, window=window)
        assert bisect_value(task, decide_cubic, eps)[1]
        width = math.log(len(a) + len(b)) / math.log1p(eps / 11)
        assert task.decisions <= math.log(width, 3 / 2) + 1


def test_few_distinct_coordinates_give_few_corners_at_any_length():
    rng = np.random.default_rng(0)
    task, _, _ = loaded(*(rng.integers(0, 3, (n, 2)).astype(float) for n in (1500, 1400)), p=1)
    methods.search_corners(task)
    assert task.translations == 5 * 5


@pytest.mark.parametrize("window", [None, 0, 3])
def test_the_grid_lines_are_the_differences_in_the_band(window, monkeypatch):
    monkeypatch.setattr(methods, "CHUNK", 50)
    rng = np.random.default_rng(0)
    task, a, b = loaded(oracles.walk(rng, 30), oracles.walk(rng, 26), 1, window)
    cells = [cell for cell in np.ndindex(30, 26) if oracles.in_window(*cell, 30, 26, window)]
    expected = sorted({a[i, 1] - b[j, 1] for i, j in cells})
    assert methods.grid_lines(task.pair, 1).tolist() == expected
