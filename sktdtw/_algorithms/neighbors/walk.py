"""The candidates of a large search: likely curves first, less all that the sieve rules out.

A walk keeps a priority queue of groups and curves, ordered by a guess at their distance from the
query. At first it holds only the root. Each step takes the first item off the queue:

- A group whose envelope is too far is dropped whole. Any other is replaced by its children, or by
  its curves if it is a leaf.
- A curve that is too far is dropped. Any other is handed out.
- An item that has only the label on which a vote agrees is set aside, until that label changes.

The walk pauses whenever it has handed out as many curves as were asked for. The caller solves
them, and comes back with a lower cutoff. The walk ends only when the queue is empty, so a bad
guess costs time and never a neighbour.

The *item* of curve i is i. That of a node is its number plus the number of curves.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import Record, new_record, read_only
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..heap import pop, push
from ..options import Options
from ..sieve.workspace import LONGEST, Sieve, open_sieve
from ..solvers.workspace import Spares
from .index import (
    NO_LABEL,
    ROOT,
    Index,
    PosedSketches,
    Query,
    choose_frame,
    index_without_tree,
    pin_index,
)
from .outlines import OutlineBounds, fixed_columns, outline_all
from .sifting import (
    Sifter,
    curve_is_far,
    envelope_is_far,
    load_query,
    new_sifter,
    swing_query,
)
from .tree import reduce_groups, with_tree

NO_ITEM = -1
#: A group's nearest curve is usually nearer than its mean, so its guess is multiplied by this.
_GROUP_LEAD = 0.75
#: Once so many leaves have been opened, the cutoff seldom falls further. The curves of later ones
#: then need no guess and no place on the heap, which saves a tenth of the time among 100,000.
_SORTED_LEAVES = 12

_STATE = np.dtype(
    [
        ("size", np.int64),  # of the heap
        ("n_leaves", np.int64),  # opened so far
        ("n_next", np.int64),  # these two count the items of `next_up` and `aside`
        ("n_aside", np.int64),
        ("label_aside", np.int64),  # the label of those
        ("part", np.int64),  # only the curves i with i % n_parts == part are wanted
        ("n_parts", np.int64),
        ("normalize", np.int64),
    ]
)

#: The first curves are the likeliest to lower the cutoff, so batches start small. They grow by this
#: factor, until Python's share of the time no longer shows.
_FIRST_BATCH = 2
_BATCH_GROWTH = 4
_LARGEST_BATCH = 256

#: Growing the tree costs about as much as it saves on so many queries, among so many curves.
QUERIES_TO_PAY = 24
CURVES_TO_PAY = 100


class WalkQueue(NamedTuple):
    state: Record
    heap: np.ndarray  # items, with the least guess first
    next_up: np.ndarray  # items that go before all on the heap
    aside: np.ndarray  # items that a vote does not need for now
    guesses: np.ndarray  # [item]
    labels: np.ndarray  # [item]: the one label of all its curves, or `NO_LABEL`
    given_gaps: np.ndarray  # [item]: in place of the gaps between sketches, unless it is empty


@entry
def _pass_up_least(index: Index, values: np.ndarray) -> None:
    """In `values[item]`, give each group the least of its curves' values.

    This runs for every query, and takes a tenth of the time of `reduce_groups`.
    """
    n_curves = len(index.order)
    for number in range(len(index.nodes)):
        values[n_curves + number] = np.inf
    for i in range(n_curves):
        leaf = n_curves + index.leaves[i]
        values[leaf] = min(values[leaf], values[i])
    # Children come after their parent, so going backwards finishes each before it is passed up.
    for number in range(len(index.nodes) - 1, ROOT, -1):
        parent = n_curves + index.nodes[number].parent
        values[parent] = min(values[parent], values[n_curves + number])


@inner
def _change_label_aside(queue: WalkQueue, label: int) -> None:
    """From now on set aside the items of this label. Those of another come back."""
    state = queue.state
    if label == state.label_aside:
        return
    for at in range(state.n_aside):
        item = queue.aside[at]
        _add_item(queue, item, queue.guesses[item])
    state.n_aside = 0
    state.label_aside = label


@inner
def _next_item(queue: WalkQueue) -> int:
    """Take the first item that is not to be set aside, or return `NO_ITEM`."""
    state = queue.state
    while state.n_next > 0 or state.size > 0:
        if state.n_next > 0:
            state.n_next -= 1
            item = queue.next_up[state.n_next]
        else:
            item = pop(queue.heap, queue.guesses, state.size)
            state.size -= 1
        if state.label_aside == NO_LABEL or queue.labels[item] != state.label_aside:
            return item
        queue.aside[state.n_aside] = item
        state.n_aside += 1
    return NO_ITEM


@inner
def _open_group(
    index: Index, queue: WalkQueue, number: int, sketch: np.ndarray, n: int, has_cutoff: bool
) -> None:
    """Put a node's children in the queue, or its curves if it is a leaf.

    A distance is a sum over a path, so a guess is the gap between sketches times a path's length.
    """
    state = queue.state
    n_curves = len(index.order)
    node = index.nodes[number]
    if node.n_children > 0:
        for child in range(node.first_child, node.first_child + node.n_children):
            gap = _sketch_gap(queue, n_curves + child, sketch, index.node_sketches[child])
            _add_item(queue, n_curves + child, _GROUP_LEAD * gap * n)
        return

    state.n_leaves += 1
    for at in range(node.begin, node.end):
        i = index.order[at]
        if i % state.n_parts != state.part:
            continue
        if has_cutoff and state.n_leaves > _SORTED_LEAVES:
            queue.guesses[i] = queue.guesses[n_curves + number]  # in case it comes back
            queue.next_up[state.n_next] = i
            state.n_next += 1
            continue
        m = index.offsets[i + 1] - index.offsets[i]
        # With `normalize` the length cancels, and n only keeps the guess in step with a group's.
        length = n if state.normalize else max(n, m)
        _add_item(queue, i, _sketch_gap(queue, i, sketch, index.sketches[i]) * length)


@inner
def _add_item(queue: WalkQueue, item: int, guess: float) -> None:
    state = queue.state
    queue.heap[state.size] = item
    push(queue.heap, queue.guesses, state.size, guess)
    state.size += 1


@inner
def _sketch_gap(queue: WalkQueue, item: int, one: np.ndarray, other: np.ndarray) -> float:
    """The Euclidean distance of the query's sketch and an item's."""
    if len(queue.given_gaps) > 0:
        return queue.given_gaps[item]
    # Two sums halve the wait for each addition.
    even_sum = np.float32(0)
    odd_sum = np.float32(0)
    for k in range(len(one) // 2):
        even = one[2 * k] - other[2 * k]
        odd = one[2 * k + 1] - other[2 * k + 1]
        even_sum += even * even
        odd_sum += odd * odd
    return math.sqrt(even_sum + odd_sum)


class Walk:
    """Hands out the curves of one part of an index, query after query, on one thread.

    It serves only whole matches, and scales up to `LARGEST_SCALE`.
    """

    def __init__(self, index: Index, options: Options) -> None:
        dims = index.points.shape[1]
        self._options = options
        self._index = pin_index(index)
        self._given_index = index  # kept alive, since `Spares` knows this walk by its id
        self._sieve = open_sieve(options, dims, LONGEST, min(index.longest, LONGEST), _advance)
        self._sifter = new_sifter(index, options, self._sieve)
        self._labels: np.ndarray | None = None  # those that the queue holds

        self._posed = None
        if options.scales or options.turns:
            self._posed = PosedSketches(index, options, index.sketches)
        self._outlines = None
        if index.has_outlines and fixed_columns(options, dims):
            self._outlines = OutlineBounds(index.outlines, np.diff(index.offsets), options, dims)
        n_items = len(index.order) + len(index.nodes)
        self._lower_bounds = np.empty(0 if self._outlines is None else n_items)  # [item]
        # If nothing moves, the outlines see every coordinate, and so guess better than sketches do.
        self._guesses_by_outlines = self._outlines is not None and options.count_moving(dims) == 0
        # The sieve would then seldom rule out what they have left.
        self._sifter.state["is_off"] = self._guesses_by_outlines
        has_given_gaps = self._posed is not None or self._guesses_by_outlines
        queue = WalkQueue(
            state=new_record(_STATE),
            heap=np.empty(n_items, np.int64),
            next_up=np.empty(len(index.order), np.int64),
            aside=np.empty(n_items, np.int64),
            guesses=np.empty(n_items),
            labels=np.full(n_items, NO_LABEL, np.int32),
            given_gaps=np.empty(n_items if has_given_gaps else 0),
        )
        queue.state["normalize"] = options.normalize
        self._queue = pin(queue)

    def assign(self, part: range, stop: np.ndarray, labels: np.ndarray | None = None) -> None:
        """Serve a search of these curves from now on. A vote gives the labels of its `Ballot`."""
        self._queue.state["part"] = part.start
        self._queue.state["n_parts"] = part.step
        self._stop = stop
        if labels is not None and labels is not self._labels:
            own = labels[:, 0]
            least = reduce_groups(np.minimum, own, self._index.order, self._index.nodes)
            greatest = reduce_groups(np.maximum, own, self._index.order, self._index.nodes)
            self._queue.labels[: len(own)] = own
            self._queue.labels[len(own) :] = np.where(least == greatest, least, NO_LABEL)
            self._labels = labels

    def release_query(self) -> None:
        """Let go of the last query, which may be a view of a large batch."""
        vars(self).pop("_query", None)

    def begin(self, query: Query) -> None:
        index = self._index
        self._query = Query(read_only(query.points), query.sketch)
        self._label_aside = NO_LABEL
        self._batch_size = _FIRST_BATCH
        self._queue.heap[0] = len(index.order) + ROOT
        self._queue.state["size"] = 1
        for count in "n_leaves", "n_next", "n_aside":
            self._queue.state[count] = 0
        self._sifter.state["is_loaded"] = False
        if self._outlines is not None:
            self._fill_items(self._lower_bounds, self._outlines.to_query(query.points))
        if self._guesses_by_outlines:
            self._queue.given_gaps[:] = self._lower_bounds
        if self._posed is not None:
            # numpy fits many poses faster than a loop fits a few. Each curve takes its own, so a
            # group's mean says little about its nearest curve.
            self._fill_items(self._queue.given_gaps, self._posed.gaps(query.sketch))
            swing_query(index, self._sifter, self._sieve, self._options, query.points)

    def set_aside(self, label: int) -> None:
        """Hold back the curves of this label, and no longer those of any other."""
        self._label_aside = label

    def take(self, count: int, cutoff: float) -> np.ndarray:
        """Up to `count` more curves that may be within the cutoff, which must never rise."""
        found = np.empty(count, np.int64)
        n_found = _advance(
            self._index,
            self._queue,
            self._sifter,
            self._sieve,
            self._query.points,
            self._query.sketch,
            self._lower_bounds,
            cutoff,
            self._label_aside,
            self._stop,
            found,
        )
        return found[:n_found]

    def take_more(self, cutoff: float) -> np.ndarray:
        """The next batch of curves. It is empty only if none is left."""
        batch = self.take(self._batch_size, cutoff)
        self._batch_size = min(_BATCH_GROWTH * self._batch_size, _LARGEST_BATCH)
        return batch

    def _fill_items(self, by_item: np.ndarray, by_curve: np.ndarray) -> None:
        by_item[: len(by_curve)] = by_curve
        _pass_up_least(self._index, by_item)


@entry
def _advance(
    index: Index,
    queue: WalkQueue,
    sifter: Sifter,
    sieve: Sieve,
    query: np.ndarray,
    sketch: np.ndarray,
    lower_bounds: np.ndarray,
    cutoff: float,
    label_aside: int,
    stop: np.ndarray,
    found: np.ndarray,
) -> int:
    """Walk on until `found` is full or the queue is empty. Return how many curves were found."""
    load_query(index, sifter, sieve, query, cutoff)
    _change_label_aside(queue, label_aside)
    n_curves = len(index.order)
    n_found = 0
    while n_found < len(found) and not stop[0]:
        item = _next_item(queue)
        if item == NO_ITEM:
            break
        if len(lower_bounds) > 0 and lower_bounds[item] > cutoff:
            continue
        is_group = item >= n_curves
        if is_group:
            number = item - n_curves
            if not envelope_is_far(index, sifter, sieve, number):
                _open_group(index, queue, number, sketch, len(query), cutoff < np.inf)
        elif not curve_is_far(index, sifter, sieve, item):
            found[n_found] = item
            n_found += 1
    return n_found


class IndexCache:
    """Keeps the index of one collection of curves, and the walks of earlier searches.

    Threads may share it. Two that build at once build the same, and either result is kept.
    """

    def __init__(self) -> None:
        # The limits, which are the only option that an index depends on; it; and its walks so far.
        self._kept: tuple[tuple[float, ...], Index, int] | None = None
        self.spare_walks = Spares()

    def get(self, points: np.ndarray, offsets: np.ndarray, options: Options, n_walks: int) -> Index:
        """The index of the curves, for a search in which so many queries will walk it."""
        limits = options.limits(points.shape[1])
        kept = self._kept
        if kept is not None and kept[0] == limits:
            _, index, earlier_walks = kept
            n_walks += earlier_walks
        else:
            frame = choose_frame(points, offsets, np.array(limits))
            index = index_without_tree(points, offsets, frame)
        tree_pays = n_walks >= QUERIES_TO_PAY and len(index.order) >= CURVES_TO_PAY
        if tree_pays and not index.has_tree:
            index = with_tree(index)
        columns = fixed_columns(options, points.shape[1])
        if n_walks > 0 and columns and not index.has_outlines:
            index = index._replace(outlines=outline_all(points, offsets, columns))
        self._kept = limits, index, n_walks
        return index
