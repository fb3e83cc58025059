"""The memory of a traversal: where it stands in the tree of z-cells, and the batch it writes."""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import Record, new_record
from ..compiler.jit import inner
from ..compiler.references import pin
from ..compiler.vectors import LANES
from ..dtw.pair import Pair
from .candidates import GAP, Grid
from .dense_boxes import kept_boxes
from .structure import OPERATION
from .z_cells import END_BOX, count_fields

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


class Tree(NamedTuple):
    progress: Record
    eps: float
    unit: float  # the length that weighs 1
    goal: int  # (1 + GAP * eps) * delta, as a weight
    pruned: bool  # whether bounds rule z-cells out

    # The z-cells, as `z_cells` lays them out.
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


def new_tree(pair: Pair, grid: Grid, eps: float, pruned: bool) -> Tree:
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
        stack=np.zeros((depths * parts, count_fields(dims)), np.int64),
        chain=np.zeros((depths, count_fields(dims)), np.int64),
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
def append_operation(tree: Tree, kind: int) -> Record:
    """Add an operation to the batch, and return it so that its other fields can be set."""
    operation = tree.operations[tree.progress.written]
    tree.progress.written += 1
    operation.kind = kind
    return operation
