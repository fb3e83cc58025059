"""The reduction to a dynamic graph: visit the candidates in z-order, and seldom change a weight.

A *z-cell* is a run of candidates in z-order; halving gives a tree of them. On the way down, a
node of the graph is *frozen* in the first z-cell over which its distance varies by a factor of
1 + eps / 3 at most, and its weight is rolled back when the traversal leaves that z-cell. Far from
its own difference a[i] - b[j] these z-cells are large, so a node has O(log(n / eps) / eps^d).

Neither the candidates nor their Morton codes are ever listed: a z-cell is a range of the kept
boxes, or a block of squares inside one box.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..branch_and_bound.bounds import bound_lanes
from ..branch_and_bound.lanes import Lanes, new_lanes
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..compiler.vectors import LANES
from ..dtw.pair import Pair
from ..dtw.sizes import Extent
from ..motions.translation import Translation
from .candidates import GAP, Grid, kept_boxes, length
from .structure import QUERY, ROLLBACK

#: The share of eps lost to the grid, and again to frozen weights. With eps / 18 for rounding the
#: weights up to integers, (1 + eps / 3)^2 + eps / 18 <= 1 + GAP * eps for every eps <= 1.
LOSS = 1 / 3
#: A batch ends with the query that takes it past this many operations.
BATCH = 2**14

#: The fields of a z-cell. From `SQUARES` on come its first squares by axis, and then its last.
DEPTH, FIRST_BOX, END_BOX, SQUARES = range(4)
#: The fields of `Tree.state`.
WAITING, SETTLED, IN_FORCE, BOUNDED = range(4)

_NO_LANES = new_lanes(Extent(1, 1, 1, 1), Translation(1))


class Tree(NamedTuple):
    boxes: np.ndarray
    eps: float
    unit: float  # the length that weighs 1
    goal: int
    pruned: bool
    state: np.ndarray
    stack: np.ndarray  # the z-cells to come, the next one on top
    chain: np.ndarray  # [depth]: the current z-cell and those round it
    order: np.ndarray  # of the live cells: on entering chain[depth], order[:unfrozen[depth]]...
    unfrozen: np.ndarray  # ...are not frozen, and decreases[depth] are in force
    decreases: np.ndarray
    scratch: np.ndarray


class Traversal:
    """The operations that decide a threshold, for a grid laid with a loss of `LOSS * eps`.

    No weight is less than its distance, in units. So a query that answers `goal` or less has a
    candidate of cost at most (1 + GAP * eps) * delta; if there is a witness, some query does.

    With `lanes`, a z-cell is skipped if a certified bound shows that it holds no witness. The
    traversal gives up, unfinished, once it has bounded `budget` of them.
    """

    def __init__(
        self, pair: Pair, grid: Grid, eps: float, lanes: Lanes | None = None, budget: int = 2**62
    ) -> None:
        steps, dims = float(pair.facts["steps"]), len(grid.counts)
        self.unit = eps * grid.delta / (18 * steps)
        self.goal = math.floor(18 * steps * (1 / eps + GAP))
        boxes, bits = kept_boxes(pair, grid), int(grid.counts.max()).bit_length()
        # An axis is halved once for each bit of a box's place, and of a square's within its box.
        depths, fields = dims * (bits + 2) + 2, SQUARES + 2 * dims
        self._tree = tree = Tree(
            boxes,
            float(eps),
            self.unit,
            self.goal,
            pruned=lanes is not None,
            state=np.zeros(4, np.int64),
            stack=np.zeros((depths * (2 if lanes is None else LANES), fields), np.int64),
            chain=np.zeros((depths, fields), np.int64),
            order=np.arange(len(grid.points)),
            unfrozen=np.full(depths, len(grid.points), np.int64),
            decreases=np.zeros(depths, np.int64),
            scratch=np.empty((4, dims)),
        )
        if len(boxes):
            first, ends = boxes.min(axis=0) * grid.per_box, (boxes.max(axis=0) + 1) * grid.per_box
            tree.stack[0] = 0, 0, len(boxes), *first, *np.minimum(ends, grid.counts) - 1
            tree.state[WAITING] = 1
        if lanes is not None:
            lanes.corridor[:] = 0, pair.facts["m"] - 1
        self._pair, self._grid, self._lanes, self._budget = pair, grid, lanes or _NO_LANES, budget

    @property
    def finished(self) -> bool:
        return not self._tree.state[WAITING]

    @property
    def bounded(self) -> int:
        return int(self._tree.state[BOUNDED])

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of operations, with the candidates that their queries' second entries index.

        Each batch overwrites the last. The first ones are short, as a yes may come at once.
        """
        operations = np.empty((BATCH + len(self._grid.points) + 2, 3), np.int64)
        shifts, queries = np.empty((BATCH // 2, len(self._grid.counts))), 1
        parts = self._pair, pin(self._grid), pin(self._tree), self._lanes
        while not (self.finished or self._pair.stop[0]) and self.bounded < self._budget:
            count = _advance(*parts, self._budget, operations, shifts[:queries])
            yield operations[:count], shifts
            queries = min(2 * queries, len(shifts))


@entry
def _advance(
    pair: Pair,
    grid: Grid,
    tree: Tree,
    lanes: Lanes,
    budget: int,
    operations: np.ndarray,
    shifts: np.ndarray,
) -> int:
    """Write the next batch, and return its length.

    The z-cells of chain[:state[SETTLED]] have frozen their nodes. The others wait until a
    candidate is reached, so one whose parts are all ruled out costs no update.
    """
    state, stack, dims = tree.state, tree.stack, len(grid.counts)
    count = queries = 0
    while state[WAITING] and count < BATCH and queries < len(shifts):
        if pair.stop[0] or state[BOUNDED] >= budget:
            break
        state[WAITING] -= 1
        cell = stack[state[WAITING]]
        depth = cell[DEPTH]
        _copy(cell, tree.chain[depth])
        settled = state[SETTLED] = min(state[SETTLED], depth)
        if tree.unfrozen[settled] == 0:  # these weights have been queried, and cannot change
            continue
        if not _is_candidate(cell):
            start = state[WAITING]
            state[WAITING] = _split(grid, tree, start)
            if tree.pruned:
                state[WAITING] = _rule_out(pair, grid, tree, lanes, start)
            continue

        undone = state[IN_FORCE] - tree.decreases[settled]
        if undone:
            operations[count, 0], operations[count, 1] = ROLLBACK, undone
            count += 1
        for level in range(settled, depth + 1):
            count = _freeze(pair, grid, tree, level, operations, count)
        state[SETTLED], state[IN_FORCE] = depth + 1, tree.decreases[depth + 1]
        # With no new decrease, the answer could be no lower than the last.
        if state[IN_FORCE] > tree.decreases[settled]:
            operations[count, 0], operations[count, 1] = QUERY, queries
            for k in range(dims):
                shifts[queries, k] = grid.origin[k] + (cell[SQUARES + k] + 0.5) * grid.step
            count, queries = count + 1, queries + 1
    return count


@inner
def _freeze(
    pair: Pair, grid: Any, tree: Any, level: int, operations: np.ndarray, count: int
) -> int:
    """Freeze what chain[level] can, which at a single candidate is all. Returns the new `count`."""
    cell, order, points, scratch = tree.chain[level], tree.order, grid.points, tree.scratch
    low, high, near, far = scratch[0], scratch[1], scratch[2], scratch[3]
    dims, ratio, start, unfrozen = len(low), 1 + LOSS * tree.eps, count, 0
    p, stop = pair.facts.p, pair.stop
    for k in range(dims):
        low[k] = grid.origin[k] + (cell[SQUARES + k] + 0.5) * grid.step
        high[k] = grid.origin[k] + (cell[SQUARES + dims + k] + 0.5) * grid.step
    for at in range(tree.unfrozen[level]):
        if stop[0]:
            break
        live = order[at]
        for k in range(dims):
            x = points[live, k]
            near[k], far[k] = max(low[k] - x, x - high[k], 0.0), max(x - low[k], high[k] - x)
        farthest = length(far, p)
        if farthest > ratio * length(near, p):
            order[at], order[unfrozen] = order[unfrozen], live
            unfrozen += 1
        elif farthest / tree.unit <= tree.goal:
            operations[count, 0], operations[count, 1] = grid.cells[live, 0], grid.cells[live, 1]
            operations[count, 2] = math.ceil(farthest / tree.unit)
            count += 1
    tree.unfrozen[level + 1] = unfrozen
    tree.decreases[level + 1] = tree.decreases[level] + count - start
    return count


@inner
def _split(grid: Any, tree: Any, start: int) -> int:
    """Replace stack[start] by its halves, or by a part for each lane. Returns where they end."""
    stack, end = tree.stack, start + 1
    stack[start, DEPTH] += 1
    most = LANES if tree.pruned else 2
    while most > 1:
        for at in range(end - 1, start - 1, -1):
            if not _is_candidate(stack[at]):
                for row in range(end, at, -1):
                    _copy(stack[row - 1], stack[row])
                _halve(grid, tree.boxes, stack[at + 1], stack[at])
                end += 1
        most >>= 1
    return end


@inner
def _halve(grid: Any, boxes: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """Turn two copies of a z-cell into its halves."""
    dims, begin, last = boxes.shape[1], first[FIRST_BOX], first[END_BOX] - 1
    axis = most = 0
    if begin == last:
        for k in range(dims):
            if first[SQUARES + dims + k] - first[SQUARES + k] > most:
                axis, most = k, first[SQUARES + dims + k] - first[SQUARES + k]
        first[SQUARES + dims + axis] = first[SQUARES + axis] + most // 2
        second[SQUARES + axis] = first[SQUARES + dims + axis] + 1
        return

    # The boxes are in z-order: cut at the highest bit in which the first and the last differ.
    for k in range(dims):
        if _has_fewer_bits(most, boxes[begin, k] ^ boxes[last, k]):
            axis, most = k, boxes[begin, k] ^ boxes[last, k]
    while _has_fewer_bits(boxes[begin, axis] ^ boxes[first[FIRST_BOX], axis], most):
        begin += 1
    first[END_BOX] = second[FIRST_BOX] = begin
    for cell in (first, second):
        for k in range(dims):
            low = high = boxes[cell[FIRST_BOX], k]
            for box in range(cell[FIRST_BOX], cell[END_BOX]):
                low, high = min(low, boxes[box, k]), max(high, boxes[box, k])
            cell[SQUARES + k] = low * grid.per_box
            cell[SQUARES + dims + k] = min((high + 1) * grid.per_box, grid.counts[k]) - 1


@inner
def _rule_out(pair: Pair, grid: Any, tree: Any, lanes: Lanes, start: int) -> int:
    """Drop the z-cells from stack[start] on that hold no witness. Returns the new end.

    The bound covers their whole squares, and not just the centres, so a witness's square stays.
    """
    stack, dims, parts = tree.stack, len(grid.counts), tree.state[WAITING] - start
    for lane in range(LANES):
        cell = stack[start + min(lane, parts - 1)]
        lanes.cutoffs[lane] = 0.0 if lane < parts else -np.inf
        for k in range(dims):
            lanes.low[k, lane] = grid.origin[k] + cell[SQUARES + k] * grid.step
            lanes.high[k, lane] = grid.origin[k] + (cell[SQUARES + dims + k] + 1) * grid.step
    bound_lanes(pair, lanes, grid.delta, tree.eps * grid.delta / 16)
    tree.state[BOUNDED] += parts
    end = start
    for lane in range(parts):
        if not lanes.bounds[lane] > grid.delta:
            _copy(stack[start + lane], stack[end])
            end += 1
    return end


@inner
def _is_candidate(cell: np.ndarray) -> bool:
    dims, spread = (len(cell) - SQUARES) // 2, 0
    for k in range(dims):
        spread |= cell[SQUARES + dims + k] - cell[SQUARES + k]
    return spread == 0


@inner
def _has_fewer_bits(x: int, y: int) -> bool:
    return x < y and x < x ^ y


@inner
def _copy(cell: np.ndarray, to: np.ndarray) -> None:
    for field in range(len(cell)):
        to[field] = cell[field]
