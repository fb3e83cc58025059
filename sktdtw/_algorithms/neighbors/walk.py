"""The candidates of a large search: likely curves first, less all that the sieve rules out.

A walk keeps an *agenda* of groups and curves, ordered by a guess at their distance from the query.
At first it holds only the root. Each step takes the first item off the agenda:

- A group whose tube is too far is dropped whole. Any other is replaced by its children, or by its
  curves if it is a leaf.
- A curve that is too far is dropped. Any other is handed out.

The walk pauses whenever it has handed out as many curves as were asked for. The caller solves
them, and comes back with a lower cutoff. The walk ends only when the agenda is empty, so a bad
guess costs time and never a neighbour.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import Record, new_record, read_only
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..heap import pop, push
from ..options import Options
from ..sieve.workspace import LONGEST, Sieve, choose_kind, open_sieve
from .guesses import PosedSketches
from .index import ROOT, Index, pin_index
from .sifting import (
    Sifter,
    curve_is_far,
    forget_query,
    load_query,
    new_sifter,
    swing_query,
    tube_is_far,
)
from .sketches import Query
from .tree import reduce_groups

#: A group's nearest curve is usually nearer than its mean, so its guess is multiplied by this.
_GROUP_LEAD = 0.75

_STATE = np.dtype(
    [
        ("size", np.int64),  # of the heap
        ("normalize", np.bool_),
        ("part", np.int64),  # only the curves i with i % n_parts == part are wanted
        ("n_parts", np.int64),
    ],
    align=True,
)


class Agenda(NamedTuple):
    """The groups and curves that a walk has yet to look at.

    The item of curve i is i. The item of a node is its number plus the number of curves.
    """

    state: Record
    items: np.ndarray  # a heap, with the least guess first
    guesses: np.ndarray  # [item]
    posed_gaps: np.ndarray  # [item]: from `PosedSketches`; empty if there is no scale or angle


class Ground(NamedTuple):
    """What a `Walk` is made for, so that it can be kept in `Spares`."""

    fitted: Index
    options: Options

    def covers(self, other: "Ground") -> bool:
        return self.fitted is other.fitted and self.options == other.options


class Walk:
    """Hands out the curves of one part of an index, query after query, on one thread.

    It serves only whole matches, and scales up to `LARGEST_SCALE`.
    """

    def __init__(self, index: Index, options: Options) -> None:
        kind = choose_kind(options, index.points.shape[1])
        most_regions = min(int(index.nodes["longest"][ROOT]), LONGEST)
        self._options = options
        self._index = pin_index(index)
        self._agenda = _new_agenda(index, options)
        self._sifter = new_sifter(index, options, kind)
        self._sieve = open_sieve(kind, LONGEST, most_regions, _advance)
        self._kind = kind
        if kind.n_changed:
            self._posed = PosedSketches(index, options, index.sketches)

    def assign(self, part: range, stop: np.ndarray) -> None:
        """Serve a search of these curves from now on."""
        self._agenda.state["part"] = part.start
        self._agenda.state["n_parts"] = part.step
        self._stop = stop

    def release_query(self) -> None:
        """Let go of the last query, which may be a view of a large batch."""
        vars(self).pop("_query", None)

    def begin(self, query: Query) -> None:
        self._query = Query(read_only(query.points), query.mean, query.sketch)
        self._agenda.items[0] = len(self._index.order) + ROOT
        self._agenda.state["size"] = 1
        forget_query(self._sifter)
        if self._kind.n_changed:
            self._begin_posed(query)

    def _begin_posed(self, query: Query) -> None:
        """Guess at all items at once, as numpy fits many poses faster than a loop fits a few."""
        index = self._index
        gaps = self._posed.gaps(query.sketch)
        self._agenda.posed_gaps[: len(gaps)] = gaps
        # Each curve takes its own pose, so a group's mean says little about its nearest curve.
        least_gaps = reduce_groups(np.minimum, gaps, index.order, index.nodes)
        self._agenda.posed_gaps[len(gaps) :] = least_gaps
        swing_query(index, self._sifter, self._sieve, self._kind, self._options, query.points)

    def take(self, count: int, cutoff: float) -> np.ndarray:
        """Up to `count` more curves that may be within the cutoff, which must never rise."""
        found = np.empty(count, np.int64)
        n_found = _advance(
            self._index,
            self._agenda,
            self._sifter,
            self._sieve,
            self._query.points,
            self._query.mean,
            self._query.sketch,
            cutoff,
            self._stop,
            found,
        )
        return found[:n_found]


def _new_agenda(index: Index, options: Options) -> Agenda:
    state = new_record(_STATE)
    state["normalize"] = options.normalize
    n_items = len(index.order) + len(index.nodes)
    is_posed = options.scales or options.turns
    agenda = Agenda(
        state=state,
        items=np.empty(n_items, np.int64),
        guesses=np.empty(n_items),
        posed_gaps=np.empty(n_items if is_posed else 0, np.float32),
    )
    return pin(agenda)


@entry
def _advance(
    index: Index,
    agenda: Agenda,
    sifter: Sifter,
    sieve: Sieve,
    query: np.ndarray,
    mean: np.ndarray,
    sketch: np.ndarray,
    cutoff: float,
    stop: np.ndarray,
    found: np.ndarray,
) -> int:
    """Walk on until `found` is full or the agenda is empty. Return how many curves were found."""
    load_query(index, sifter, sieve, query, mean, cutoff)
    n_curves = len(index.order)
    n_found = 0
    while agenda.state.size > 0 and n_found < len(found) and not stop[0]:
        item = pop(agenda.items, agenda.guesses, agenda.state.size)
        agenda.state.size -= 1
        is_group = item >= n_curves
        if is_group:
            number = item - n_curves
            if not tube_is_far(index, sifter, sieve, number):
                _open_group(index, agenda, number, sketch, len(query))
        elif not curve_is_far(index, sifter, sieve, item):
            found[n_found] = item
            n_found += 1
    return n_found


@inner
def _open_group(index: Index, agenda: Agenda, number: int, sketch: np.ndarray, n: int) -> None:
    """Put a node's children on the agenda, or its curves if it is a leaf.

    A distance is a sum over a path, so a guess is the gap between sketches times a path's length.
    """
    state = agenda.state
    node = index.nodes[number]
    if node.n_children > 0:
        for child in range(node.first_child, node.first_child + node.n_children):
            item = len(index.order) + child
            gap = _sketch_gap(agenda, item, sketch, index.node_sketches[child])
            _add_item(agenda, item, _GROUP_LEAD * gap * n)
        return
    for at in range(node.begin, node.end):
        i = index.order[at]
        if i % state.n_parts != state.part:
            continue
        m = index.offsets[i + 1] - index.offsets[i]
        # With `normalize` the length cancels, and n only keeps the guess in step with a group's.
        length = n if state.normalize else max(n, m)
        _add_item(agenda, i, _sketch_gap(agenda, i, sketch, index.sketches[i]) * length)


@inner
def _add_item(agenda: Agenda, item: int, guess: float) -> None:
    size = agenda.state.size
    agenda.items[size] = item
    push(agenda.items, agenda.guesses, size, guess)
    agenda.state.size = size + 1


@inner
def _sketch_gap(agenda: Agenda, item: int, one: np.ndarray, other: np.ndarray) -> float:
    """The Euclidean distance of the query's sketch and an item's."""
    if len(agenda.posed_gaps) > 0:
        return agenda.posed_gaps[item]
    # Two sums halve the wait for each addition.
    even_sum = np.float32(0)
    odd_sum = np.float32(0)
    for k in range(len(one) // 2):
        even = one[2 * k] - other[2 * k]
        odd = one[2 * k + 1] - other[2 * k + 1]
        even_sum += even * even
        odd_sum += odd * odd
    return math.sqrt(even_sum + odd_sum)
