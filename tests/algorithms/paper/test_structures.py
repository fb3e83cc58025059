"""Both structures against the textbook table, under decreases, rollbacks and queries."""

import math

import numpy as np
import pytest

from sktdtw._algorithms.paper.monge import Monge
from sktdtw._algorithms.paper.monge_matrices import Piece, halves, look_up
from sktdtw._algorithms.paper.structure import DECREASE, OPERATION, QUERY, ROLLBACK, Rescan
from tests import oracles
from tests.algorithms.paper.helpers import loaded

#: The weight of a query that has not been run.
UNANSWERED = -1


def operation(kind, i=0, j=0, count=0, weight=UNANSWERED):
    return np.array((kind, i, j, count, weight), OPERATION)


def answers(operations):
    return operations["weight"][operations["kind"] == QUERY].tolist()


def costs_from(weights, i, j):
    """The least costs from (i, j), in row or column 0, to the nodes, which count from (1, 1)."""
    n, m = weights.shape
    table, rows = [[math.inf] * (m + 1) for _ in range(n + 1)], weights.tolist()
    table[i][j] = 0
    for r in range(max(i, 1), n + 1):
        here, above = table[r], table[r - 1]
        for c in range(max(j, 1), m + 1):
            here[c] = rows[r - 1][c - 1] + min(above[c - 1], above[c], here[c - 1])
    return table


def histories(rng, n, m, window, heavy, largest):
    """Random operations, each with the weights after it."""
    band = [cell for cell in np.ndindex(n, m) if oracles.in_window(*cell, n, m, window)]
    weights, undo = np.full((n, m), heavy), []

    def decrease(i, j):
        undo.append((i, j, weights[i, j]))
        weights[i, j] = rng.integers(min(largest, weights[i, j]) + 1)
        return operation(DECREASE, i, j, weight=weights[i, j]), weights

    for k in rng.permutation(len(band))[: int(rng.choice([0.7, 1]) * len(band))]:
        yield decrease(*band[k])
    for _ in range(20):
        for k in rng.integers(len(band), size=rng.integers(6)):
            yield decrease(*band[k])
        if rng.random() < 0.4:
            count = rng.integers(min(len(undo), 12) + 1)
            for _ in range(count):
                i, j, weights[i, j] = undo.pop()
            yield operation(ROLLBACK, count=count), weights
        yield operation(QUERY), weights


def blank_pair(n, m, window):
    return loaded(np.zeros((n, 1)), np.zeros((m, 1)), window=window)[0].pair


@pytest.mark.parametrize(("heavy", "largest"), [(100, 1), (120, 9), (2**47, 2**41)])
@pytest.mark.parametrize("structure", [Rescan, Monge])
def test_queries_equal_the_textbook_table(structure, heavy, largest):
    rng, light = np.random.default_rng(largest), 0
    for k in range(45):
        m, n = sorted(rng.integers(1, 8 if k % 3 == 0 else 32, 2))
        window, operations, expected = [None, None, None, 0, 3][k % 5], [], []
        for step, weights in histories(rng, n, m, window, heavy, largest):
            operations.append(step)
            if step["kind"] == QUERY:
                expected.append(min(costs_from(weights, 0, 0)[n][m], heavy))
        operations, graph = np.array(operations), structure(blank_pair(n, m, window), heavy)
        for batch in np.array_split(operations, 3):
            assert graph.run(batch, -1) == len(batch)
        assert answers(operations) == expected
        light += sum(answer < heavy for answer in expected)
    assert light > 300


@pytest.mark.parametrize("structure", [Rescan, Monge])
def test_a_run_ends_at_the_first_answer_within_the_goal(structure):
    steps = []
    for i, weight in (0, 3), (1, 5), (1, 4), (1, 0):
        steps += operation(DECREASE, i, 0, weight=weight), operation(QUERY)
    operations = np.array(steps)
    assert structure(blank_pair(2, 1, None), 99).run(operations, 7) == 5
    assert answers(operations) == [99, 8, 7, UNANSWERED]


@pytest.mark.parametrize(("n", "m", "largest"), [(9, 7, 1), (26, 26, 3), (50, 37, 50)])
def test_every_implicit_matrix_equals_its_shortest_paths(n, m, largest):
    heavy, graph = 1000, Monge(blank_pair(n, m, None), 1000)
    operations, weights = zip(
        *histories(np.random.default_rng(n), n, m, None, heavy, largest), strict=True
    )
    graph.run(np.array(operations), -1)
    memory, side = graph.memory, graph.memory.side
    pieces = [Piece(top=0, left=0, height=side, width=side, first_slot=0, lowest=n - side)]
    while pieces:
        piece = pieces.pop()
        top, left, h, w, _, lowest = piece
        for u in range(h + w + 1):
            own = weights[-1][top : top + h, left : left + w]
            costs = costs_from(own, max(0, h - u), max(0, u - h))
            for v in range(1, h + w):
                cost = costs[min(h, h + w - v)][min(w, v)]
                assert (cost < math.inf) == (-h <= v - u <= w)
                if cost < math.inf:
                    diagonals = lowest + u, lowest + v
                    assert look_up(memory.slots, memory.records, heavy, piece, *diagonals) == cost
        if h * w > 1:
            pieces += halves(memory, piece)


@pytest.mark.parametrize("side", [4, 8, 16])
def test_no_operation_of_the_monge_structure_reads_the_whole_graph(side):
    n, rng = side * side, np.random.default_rng(side)
    graph, per_tile = Monge(blank_pair(n, n, None), 10**6), side * math.log2(side)
    corner = rng.permutation(np.argwhere(np.ones((side, side))))
    for i, j in corner:
        before = graph.reads
        graph.run(np.array([operation(DECREASE, i, j, weight=rng.integers(1000))]), -1)
        assert 0 < graph.reads - before <= 12 * per_tile
    before = graph.reads
    graph.run(np.array([operation(QUERY)]), -1)
    assert 0 < graph.reads - before <= 4 * per_tile * side**2
