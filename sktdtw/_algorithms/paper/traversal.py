"""The reduction to a dynamic graph: visit the candidates in z-order, and seldom change a weight.

This file walks the tree of `z_cells`, depth first. At each candidate, `freezing` sets the weights.
"""

from collections.abc import Iterator

import numpy as np

from ..branch_and_bound.bounds import bound_lanes
from ..branch_and_bound.lanes import ALIVE, DEAD, FIRST, LAST, Lanes, new_lanes
from ..compiler.jit import entry, inner
from ..compiler.vectors import LANES
from ..dtw.pair import Pair
from ..dtw.sizes import Extent
from ..motions.translation import Translation
from .candidates import Grid
from .freezing import visit_candidate
from .tree import BATCH, Tree, new_tree
from .z_cells import (
    DEPTH,
    copy_z_cell,
    first_square,
    fit_to_boxes,
    halve,
    is_candidate,
    last_square,
)

#: More z-cells than can ever be bounded, and safe to add a count to.
NO_BUDGET = 2**62
#: Rounding in float32 may take one part in so many of eps * delta off a bound. That only keeps a
#: few more z-cells.
_GAP_OVER_ALLOWANCE = 16
#: An unpruned traversal never reads these. Passing them lets one compiled `_advance` serve both.
_NO_LANES = new_lanes(Extent(rows=1, columns=1, width=1, dims=1), Translation(1))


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
        self._tree = new_tree(pair, grid, eps, pruned=lanes is not None)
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
            fit_to_boxes(grid, tree.boxes, z_cell)
        copy_z_cell(z_cell, tree.chain[depth])
        progress.settled = min(progress.settled, depth)

        if tree.unfrozen[progress.settled] == 0:
            continue  # these weights have been queried, and cannot change
        if is_candidate(z_cell, len(grid.counts)):
            visit_candidate(pair, grid, tree, depth)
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
            if is_candidate(stack[at], len(grid.counts)):
                continue
            for place in range(end, at, -1):  # which leaves stack[at] there twice
                copy_z_cell(stack[place - 1], stack[place])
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
            first = stack[place, first_square(axis)]
            last = stack[place, last_square(axis)]
            lanes.low[axis, lane] = grid.origin[axis] + first * grid.step
            lanes.high[axis, lane] = grid.origin[axis] + (last + 1) * grid.step
    bound_lanes(pair, lanes, grid.delta, tree.eps * grid.delta / _GAP_OVER_ALLOWANCE)
    tree.progress.bounded += parts

    new_end = start
    for lane in range(parts):
        if lanes.bounds[lane] > grid.delta:
            continue
        copy_z_cell(stack[start + lane], stack[new_end])
        new_end += 1
    return new_end
