"""The reduction to a dynamic graph: visit the candidates in z-order, and seldom change a weight.

A *z-cell* is a run of candidates in z-order. Halving gives a tree of them, walked depth first.
Neither the candidates nor their Morton codes are ever listed: a z-cell is a range of the kept
boxes, or a patch of squares inside one box. It is stored as a row of integers: the three fields
below, and then for each axis the first and the last square of a patch that holds it.

On the way down the tree, a node of the graph is *frozen* in the first z-cell over which its
distance varies by a factor of 1 + eps / 3 at most, and its weight is rolled back when the traversal
leaves that z-cell. Far from its own difference a[i] - b[j] these z-cells are large, so a node has
O(log(n / eps) / eps^d) of them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..branch_and_bound.bounds import bound_lanes
from ..branch_and_bound.lanes import ALIVE, DEAD, Lanes, new_lanes
from ..branch_and_bound.table import FIRST, LAST
from ..compiler.arrays import Record, new_record
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..compiler.vectors import LANES
from ..dtw.pair import COLUMN, ROW, Extent, Pair
from ..motions.translation import Translation
from .candidates import GAP, Grid, centre_of, kept_boxes, measure_vectors
from .structure import DECREASE, OPERATION, QUERY, ROLLBACK

#: The share of eps lost to the grid, and again to frozen weights.
LOSS = 1 / 3
#: Rounding the weights up to integers loses one part in so many of eps. That is all that is left:
#: (1 + eps / 3)^2 + eps / 18 <= 1 + GAP * eps for every eps <= 1, with equality at 1.
_EPS_OVER_ROUNDING = 18
#: A batch ends with the query that takes it past this many operations. That many hide the cost of
#: a call from Python, and still fit the CPU's cache.
BATCH = 2**14

_PROGRESS = np.dtype(
    [
        ("waiting", np.int64),  # the z-cells on the stack
        ("settled", np.int64),  # so many first z-cells of the chain have frozen their nodes
        ("in_force", np.int64),  # decreases that have not been rolled back
        ("bounded", np.int64),  # z-cells, so far
        ("written", np.int64),  # operations, in this batch
        ("queries", np.int64),  # among those
    ],
    align=True,
)

#: More z-cells than can ever be bounded, and safe to add a count to.
NO_BUDGET = 2**62
#: Rounding in float32 may take one part in so many of eps * delta off a bound. That only keeps a
#: few more z-cells.
_GAP_OVER_ALLOWANCE = 16
#: An unpruned traversal never reads these. Passing them lets one compiled `_advance` serve both.
_NO_LANES = new_lanes(Extent(rows=1, columns=1, width=1, dims=1), Translation(1, changed=1))

#: Its depth in the tree, and its boxes, which are boxes[FIRST_BOX:END_BOX].
DEPTH, FIRST_BOX, END_BOX = range(3)
_FIELDS_BEFORE_SQUARES = 3


class Tree(NamedTuple):
    """Where a traversal stands in the tree of z-cells, and the batch that it writes."""

    progress: Record
    eps: float
    unit: float  # the length that weighs 1
    goal: int  # (1 + GAP * eps) * delta, as a weight
    pruned: bool  # whether bounds rule z-cells out

    # The z-cells.
    boxes: np.ndarray  # [kept box, axis]
    stack: np.ndarray  # [place, field]: those to come, the next one on top
    chain: np.ndarray  # [depth, field]: the current one and those round it

    # On entering chain[depth], the live cells order[:unfrozen[depth]] are not frozen yet, and
    # decreases[depth] decreases are in force.
    order: np.ndarray
    unfrozen: np.ndarray
    decreases: np.ndarray

    # From 16 live cells to the nearest and the farthest candidate of a z-cell.
    to_nearest: np.ndarray  # [axis, lane]
    to_farthest: np.ndarray
    nearest: np.ndarray  # [lane]: the lengths of those vectors
    farthest: np.ndarray

    # The batch.
    operations: np.ndarray
    candidates: np.ndarray  # [query, axis]


def _new_tree(pair: Pair, grid: Grid, eps: float, pruned: bool) -> Tree:
    """If any box is kept, the root is on the stack, with its boxes but not yet its squares."""
    steps = float(pair.facts["steps"])
    live, dims = grid.points.shape
    boxes = kept_boxes(pair, grid)
    # An axis is halved once for each bit of a box's place, and of a square's within its box.
    # Together those are two bits more than the number of squares has, at most. The root and the
    # entry after the deepest z-cell take two more depths.
    bits = int(grid.counts.max()).bit_length() + 2
    depths = dims * bits + 2
    parts = LANES if pruned else 2
    tree = Tree(
        progress=new_record(_PROGRESS),
        eps=float(eps),
        unit=eps * grid.delta / (_EPS_OVER_ROUNDING * steps),
        goal=math.floor(_EPS_OVER_ROUNDING * steps * (1 / eps + GAP)),
        pruned=pruned,
        boxes=boxes,
        stack=np.zeros((depths * parts, _count_fields(dims)), np.int64),
        chain=np.zeros((depths, _count_fields(dims)), np.int64),
        order=np.arange(live),
        unfrozen=np.full(depths, live, np.int64),
        decreases=np.zeros(depths, np.int64),
        to_nearest=np.zeros((dims, LANES)),
        to_farthest=np.zeros((dims, LANES)),
        nearest=np.empty(LANES),
        farthest=np.empty(LANES),
        # The last candidate of a batch adds a rollback, a decrease for each cell and a query.
        operations=np.empty(BATCH + live + 2, OPERATION),
        candidates=np.empty((BATCH // 2, dims)),  # every query follows a decrease
    )
    if len(boxes):
        tree.stack[0, END_BOX] = len(boxes)
        tree.progress["waiting"] = 1
    return pin(tree)


@inner
def _append_operation(tree: Tree, kind: int) -> Record:
    """Add an operation to the batch, and return it so that its other fields can be set."""
    operation = tree.operations[tree.progress.written]
    tree.progress.written += 1
    operation.kind = kind
    return operation


class Traversal:
    """The operations that decide a threshold, for a grid laid with a loss of `LOSS * eps`.

    No weight is less than its distance, in units. So a query that answers `goal` or less has a
    candidate of cost at most (1 + GAP * eps) * delta; if there is a witness, some query does.

    With `lanes`, a z-cell is skipped if a certified bound shows that it holds no witness. The
    traversal gives up, unfinished, once it has bounded `budget` of them.
    """

    def __init__(
        self,
        pair: Pair,
        grid: Grid,
        eps: float,
        lanes: Lanes | None = None,
        budget: int = NO_BUDGET,
    ) -> None:
        self._pair = pair
        self._grid = grid
        self._budget = budget
        self._tree = _new_tree(pair, grid, eps, pruned=lanes is not None)
        self.unit = self._tree.unit
        self.goal = self._tree.goal
        if lanes is None:
            self._lanes = _NO_LANES
        else:
            self._lanes = lanes
            lanes.corridor[:, FIRST] = 0
            lanes.corridor[:, LAST] = pair.facts["m"] - 1

    @property
    def finished(self) -> bool:
        return not self._tree.progress["waiting"]

    @property
    def bounded(self) -> int:
        return int(self._tree.progress["bounded"])

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of operations, each with the candidates of its queries, in the same order.

        Each batch overwrites the last. The first ones are short, as a yes may come at once.
        """
        tree = self._tree
        most_queries = 1
        while not self.finished and not self._pair.stop[0] and self.bounded < self._budget:
            _advance(self._pair, self._grid, tree, self._lanes, self._budget, most_queries)
            operations = tree.operations[: tree.progress["written"]]
            candidates = tree.candidates[: tree.progress["queries"]]
            yield operations, candidates
            most_queries = min(2 * most_queries, len(tree.candidates))


@entry
def _advance(
    pair: Pair, grid: Grid, tree: Tree, lanes: Lanes, budget: int, most_queries: int
) -> None:
    """Write the next batch."""
    progress = tree.progress
    progress.written = 0
    progress.queries = 0
    while progress.waiting > 0 and progress.written < BATCH and progress.queries < most_queries:
        if pair.stop[0] or progress.bounded >= budget:
            break
        progress.waiting -= 1
        top = progress.waiting
        z_cell = tree.stack[top]
        depth = z_cell[DEPTH]
        if depth == 0:  # any other z-cell got its squares when it was cut
            _fit_to_boxes(grid, tree.boxes, z_cell)
        _copy_z_cell(z_cell, tree.chain[depth])
        progress.settled = min(progress.settled, depth)

        if tree.unfrozen[progress.settled] == 0:
            continue  # these weights have been queried, and cannot change
        if _is_candidate(z_cell, len(grid.counts)):
            _visit_candidate(pair, grid, tree, depth)
            continue
        end = _split(grid, tree, top)
        if tree.pruned:
            end = _rule_out(pair, grid, tree, lanes, top, end)
        progress.waiting = end


@inner
def _split(grid: Grid, tree: Tree, start: int) -> int:
    """Replace stack[start] by its halves, or by a part for each lane. Returns where they end."""
    stack = tree.stack
    stack[start, DEPTH] += 1
    end = start + 1
    wanted = LANES if tree.pruned else 2
    most_parts = 1
    while most_parts < wanted:
        for at in range(end - 1, start - 1, -1):
            if _is_candidate(stack[at], len(grid.counts)):
                continue
            for place in range(end, at, -1):  # which leaves stack[at] there twice
                _copy_z_cell(stack[place - 1], stack[place])
            halve(grid, tree.boxes, earlier=stack[at + 1], later=stack[at])
            end += 1
        most_parts *= 2
    return end


@inner
def _rule_out(pair: Pair, grid: Grid, tree: Tree, lanes: Lanes, start: int, end: int) -> int:
    """Drop the z-cells of stack[start:end] that hold no witness. Returns the new end.

    The bound covers their whole squares, and not just the centres, so a witness's square stays.
    """
    stack = tree.stack
    parts = end - start
    for lane in range(LANES):
        lanes.cutoffs[lane] = ALIVE if lane < parts else DEAD
        place = start + min(lane, parts - 1)  # a dead lane repeats the last box
        for axis in range(len(grid.counts)):
            first = stack[place, _first_square(axis)]
            last = stack[place, _last_square(axis)]
            lanes.low[axis, lane] = grid.origin[axis] + first * grid.step
            lanes.high[axis, lane] = grid.origin[axis] + (last + 1) * grid.step
    bound_lanes(pair, lanes, grid.delta, tree.eps * grid.delta / _GAP_OVER_ALLOWANCE)
    tree.progress.bounded += parts

    new_end = start
    for lane in range(parts):
        if lanes.bounds[lane] > grid.delta:
            continue
        _copy_z_cell(stack[start + lane], stack[new_end])
        new_end += 1
    return new_end


@inner
def _visit_candidate(pair: Pair, grid: Grid, tree: Tree, depth: int) -> None:
    """Write the rollback, the decreases and the query for the candidate chain[depth].

    The z-cells round it freeze their nodes only now, so one whose parts are all ruled out costs
    no update.
    """
    progress = tree.progress
    still_valid = tree.decreases[progress.settled]
    if progress.in_force > still_valid:
        rollback = _append_operation(tree, ROLLBACK)
        rollback.count = progress.in_force - still_valid

    for level in range(progress.settled, depth + 1):
        _freeze(pair, grid, tree, level)
    progress.settled = depth + 1
    progress.in_force = tree.decreases[depth + 1]

    # With no new decrease, the answer could be no lower than the last.
    if progress.in_force > still_valid:
        _append_operation(tree, QUERY)
        for axis in range(len(grid.counts)):
            square = tree.chain[depth, _first_square(axis)]
            tree.candidates[progress.queries, axis] = centre_of(grid, axis, square)
        progress.queries += 1


@inner
def _freeze(pair: Pair, grid: Grid, tree: Tree, level: int) -> None:
    """Freeze the nodes that chain[level] can. A single candidate freezes all that are left."""
    order = tree.order
    ratio = 1 + LOSS * tree.eps
    end = tree.unfrozen[level]
    decreases = tree.decreases[level]
    unfrozen = 0
    for start in range(0, end, LANES):
        if pair.stop[0]:
            break
        used_lanes = min(LANES, end - start)
        _measure_distances(pair, grid, tree, level, start, used_lanes)
        for lane in range(used_lanes):
            live = order[start + lane]
            farthest = tree.farthest[lane]
            if farthest > ratio * tree.nearest[lane]:
                order[start + lane] = order[unfrozen]
                order[unfrozen] = live
                unfrozen += 1
                continue
            weight = farthest / tree.unit
            if weight <= tree.goal:  # or else it is frozen at the heavy weight that it has
                decrease = _append_operation(tree, DECREASE)
                decrease.i = grid.cells[live, ROW]
                decrease.j = grid.cells[live, COLUMN]
                decrease.weight = math.ceil(weight)
                decreases += 1
    tree.unfrozen[level + 1] = unfrozen
    tree.decreases[level + 1] = decreases


@inner
def _measure_distances(
    pair: Pair, grid: Grid, tree: Tree, level: int, start: int, used_lanes: int
) -> None:
    """Fill `tree.nearest` and `tree.farthest`, for the live cells from order[start] on."""
    order = tree.order
    points = grid.points
    to_nearest = tree.to_nearest
    to_farthest = tree.to_farthest
    for axis in range(len(grid.counts)):
        low = centre_of(grid, axis, tree.chain[level, _first_square(axis)])
        high = centre_of(grid, axis, tree.chain[level, _last_square(axis)])
        for lane in range(used_lanes):
            x = points[order[start + lane], axis]
            to_nearest[axis, lane] = max(low - x, x - high, 0.0)
            to_farthest[axis, lane] = max(x - low, high - x)
    measure_vectors(pair, to_nearest, tree.nearest)
    measure_vectors(pair, to_farthest, tree.farthest)


def _count_fields(dims: int) -> int:
    return _FIELDS_BEFORE_SQUARES + 2 * dims


@inner
def _first_square(axis: int) -> int:
    """The field that holds the first square along an axis."""
    return _FIELDS_BEFORE_SQUARES + 2 * axis


@inner
def _last_square(axis: int) -> int:
    return _first_square(axis) + 1


@inner
def _is_candidate(z_cell: np.ndarray, dims: int) -> bool:
    """Whether it is a single square."""
    for axis in range(dims):  # noqa: SIM110, since compiled code can hold no generator
        if z_cell[_first_square(axis)] != z_cell[_last_square(axis)]:
            return False
    return True


@inner
def _copy_z_cell(source: np.ndarray, target: np.ndarray) -> None:
    for field in range(len(source)):
        target[field] = source[field]


@inner
def _fit_to_boxes(grid: Grid, boxes: np.ndarray, z_cell: np.ndarray) -> None:
    """Set its squares to the least patch that holds its boxes."""
    for axis in range(len(grid.counts)):
        low = boxes[z_cell[FIRST_BOX], axis]
        high = low
        for box in range(z_cell[FIRST_BOX], z_cell[END_BOX]):
            low = min(low, boxes[box, axis])
            high = max(high, boxes[box, axis])
        z_cell[_first_square(axis)] = low * grid.per_box
        z_cell[_last_square(axis)] = min((high + 1) * grid.per_box, grid.counts[axis]) - 1


@inner
def halve(grid: Grid, boxes: np.ndarray, earlier: np.ndarray, later: np.ndarray) -> None:
    """Turn two copies of a z-cell into its halves."""
    if earlier[END_BOX] - earlier[FIRST_BOX] == 1:
        _halve_squares(earlier, later, len(grid.counts))
        return
    cut = _cut_between(boxes, earlier[FIRST_BOX], earlier[END_BOX] - 1)
    earlier[END_BOX] = cut
    later[FIRST_BOX] = cut
    _fit_to_boxes(grid, boxes, earlier)
    _fit_to_boxes(grid, boxes, later)


@inner
def _halve_squares(earlier: np.ndarray, later: np.ndarray, dims: int) -> None:
    """Inside one box, cut across the longest side."""
    cut_axis = 0
    longest = 0
    for axis in range(dims):
        side = earlier[_last_square(axis)] - earlier[_first_square(axis)]
        if side > longest:
            cut_axis = axis
            longest = side
    middle = earlier[_first_square(cut_axis)] + longest // 2
    earlier[_last_square(cut_axis)] = middle
    later[_first_square(cut_axis)] = middle + 1


@inner
def _cut_between(boxes: np.ndarray, first: int, last: int) -> int:
    """The box at which the later half starts.

    The boxes are in z-order, so the cut is at the highest bit in which the first and last differ.
    """
    cut_axis = 0
    cut_bits = 0
    for axis in range(boxes.shape[1]):
        differing_bits = boxes[first, axis] ^ boxes[last, axis]
        if _has_fewer_bits(cut_bits, differing_bits):
            cut_axis = axis
            cut_bits = differing_bits
    cut = first
    while _has_fewer_bits(boxes[first, cut_axis] ^ boxes[cut, cut_axis], cut_bits):
        cut += 1
    return cut


@inner
def _has_fewer_bits(x: int, y: int) -> bool:
    """`x.bit_length() < y.bit_length()`. If they share their top bit, x ^ y loses it."""
    return x < y and x < (x ^ y)
