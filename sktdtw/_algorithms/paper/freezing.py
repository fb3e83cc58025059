"""The operations that bring the graph's weights from one candidate to the next.

On the way down the tree, a node of the graph is *frozen* in the first z-cell over which its
distance varies by a factor of 1 + eps / 3 at most, and its weight is rolled back when the traversal
leaves that z-cell. Far from its own difference a[i] - b[j] these z-cells are large, so a node has
O(log(n / eps) / eps^d) of them.
"""

import math

from ..compiler.jit import inner
from ..compiler.vectors import LANES
from ..dtw.pair import COLUMN, ROW, Pair
from .candidates import Grid, centre_of
from .lengths import measure_vectors
from .structure import DECREASE, QUERY, ROLLBACK
from .tree import LOSS, Tree, append_operation
from .z_cells import first_square, last_square


@inner
def visit_candidate(pair: Pair, grid: Grid, tree: Tree, depth: int) -> None:
    """Write the rollback, the decreases and the query for the candidate chain[depth].

    The z-cells round it freeze their nodes only now, so one whose parts are all ruled out costs
    no update.
    """
    progress = tree.progress
    still_valid = tree.decreases[progress.settled]
    if progress.in_force > still_valid:
        rollback = append_operation(tree, ROLLBACK)
        rollback.count = progress.in_force - still_valid

    for level in range(progress.settled, depth + 1):
        _freeze(pair, grid, tree, level)
    progress.settled = depth + 1
    progress.in_force = tree.decreases[depth + 1]

    # With no new decrease, the answer could be no lower than the last.
    if progress.in_force > still_valid:
        append_operation(tree, QUERY)
        for axis in range(len(grid.counts)):
            square = tree.chain[depth, first_square(axis)]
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
                decrease = append_operation(tree, DECREASE)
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
        low = centre_of(grid, axis, tree.chain[level, first_square(axis)])
        high = centre_of(grid, axis, tree.chain[level, last_square(axis)])
        for lane in range(used_lanes):
            x = points[order[start + lane], axis]
            to_nearest[axis, lane] = max(low - x, x - high, 0.0)
            to_farthest[axis, lane] = max(x - low, high - x)
    measure_vectors(pair, to_nearest, tree.nearest)
    measure_vectors(pair, to_farthest, tree.farthest)
