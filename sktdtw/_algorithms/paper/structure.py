"""What the traversal asks of a structure for shortest paths in a grid graph, and the plain one."""

from typing import NamedTuple

import numpy as np

from ..compiler.arrays import Record, new_record
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..dtw.pair import Pair
from .candidates import band_width

#: The kinds of operation:
#:
#: - DECREASE lowers the node (i, j) of the band to `weight`;
#: - ROLLBACK undoes the last `count` decreases that are still in force;
#: - QUERY receives, as its `weight`, that of the lightest path, or `heavy` if that is less.
DECREASE, ROLLBACK, QUERY = range(3)
#: One batch can hold an operation for every cell, so the fields are no wider than they need be.
OPERATION = np.dtype(
    [
        ("kind", np.int32),
        ("i", np.int32),
        ("j", np.int32),
        ("count", np.int32),
        ("weight", np.int64),
    ],
    align=True,
)

_STATE = np.dtype([("logged", np.int64), ("reads", np.int64)], align=True)
#: What a decrease overwrote: `weights[i, place]` was `weight`.
_LOG_ENTRY = np.dtype([("i", np.int32), ("place", np.int32), ("weight", np.int64)], align=True)


class Structure:
    """The graph of a loaded pair. Every node starts at the weight `heavy`, below 2^48."""

    def __init__(self, pair: Pair, heavy: int) -> None:
        raise NotImplementedError

    @property
    def reads(self) -> int:
        """The entries read so far, of the graph or of a matrix: the unit of work."""
        raise NotImplementedError

    def run(self, operations: np.ndarray, goal: int) -> int:
        """Carry out operations up to the first query that answers `goal` or less.

        Returns its index, or the number of operations if there is none.
        """
        raise NotImplementedError


def count_kind(operations: np.ndarray, kind: int) -> int:
    return int(np.count_nonzero(operations["kind"] == kind))


def with_room(array: np.ndarray, used: int, more: int) -> np.ndarray:
    """`array`, or a longer copy of its first `used` entries, with room for `more` after them."""
    if used + more <= len(array):
        return array
    longer = np.empty(2 * used + more, array.dtype)  # doubling keeps the copying linear in all
    longer[:used] = array[:used]
    return longer


class _Graph(NamedTuple):
    state: Record
    heavy: int
    weights: np.ndarray  # [i, place]: a row starts at its first column within the band
    row: np.ndarray  # [1 + j]: during a query, the lightest paths to the nodes of one row


class Rescan(Structure):
    """An update writes one weight, and a query scans the whole band again."""

    def __init__(self, pair: Pair, heavy: int) -> None:
        graph = _Graph(
            state=new_record(_STATE),
            heavy=heavy,
            weights=np.full((pair.facts["n"], band_width(pair)), heavy, np.int64),
            row=np.empty(pair.facts["m"] + 1, np.int64),
        )
        self._pair = pair
        self._graph = pin(graph)
        self._log = np.empty(0, _LOG_ENTRY)  # it moves as it grows, so it is not pinned

    @property
    def reads(self) -> int:
        return int(self._graph.state["reads"])

    def run(self, operations: np.ndarray, goal: int) -> int:
        self._log = with_room(self._log, self._graph.state["logged"], len(operations))
        return _run(self._pair, self._graph, self._log, operations, goal)


@entry
def _run(pair: Pair, graph: _Graph, log: np.ndarray, operations: np.ndarray, goal: int) -> int:
    for at in range(len(operations)):
        if pair.stop[0]:
            break
        operation = operations[at]
        if operation.kind == DECREASE:
            old = log[graph.state.logged]
            graph.state.logged += 1
            old.i = operation.i
            old.place = operation.j - max(0, operation.i - pair.facts.below)
            old.weight = graph.weights[old.i, old.place]
            graph.weights[old.i, old.place] = operation.weight
        elif operation.kind == ROLLBACK:
            for _ in range(operation.count):
                graph.state.logged -= 1
                old = log[graph.state.logged]
                graph.weights[old.i, old.place] = old.weight
        else:
            operation.weight = _lightest_path(pair, graph)
            if operation.weight <= goal:
                return at
    return len(operations)


@inner
def _lightest_path(pair: Pair, graph: _Graph) -> int:
    """The textbook table, one row at a time. Sums are capped at `heavy`, so none overflows."""
    facts = pair.facts
    heavy = graph.heavy
    weights = graph.weights
    row = graph.row
    for j in range(len(row)):
        row[j] = heavy
    row[0] = 0  # the node diagonally before the first

    for i in range(facts.n):
        first = max(0, i - facts.below)
        end = min(facts.m, i + facts.above + 1)
        diagonal = row[first]
        left = heavy
        row[first] = heavy
        for j in range(first, end):
            up = row[j + 1]
            here = min(min(diagonal, up, left) + weights[i, j - first], heavy)
            row[j + 1] = here
            left = here
            diagonal = up
        graph.state.reads += end - first
    return row[facts.m]
