"""Where a translation of cost at most delta can lie: a grid of candidates.

Such a translation is a *witness*. A path's cost is (n + m - 1)-Lipschitz in the translation, so
the centre of the grid's square that holds a witness costs little more than delta. Only a few
*boxes* of squares have enough differences near them to hold a witness.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.types import float64, void

from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..compiler.routines import kernel
from ..compiler.vectors import LANES, Buffer, Code
from ..dtw.motion import Variant
from ..dtw.pair import COLUMN, HIGH, LOW, PAIR, ROUNDING, ROW, VECTOR, Pair, PairView

#: A decider's yes comes with a translation of cost at most (1 + GAP * eps) * delta. What is left
#: of eps pays for rounding, and lets a search over the decider end.
GAP = 5 / 6
#: The roundings of one coordinate on its way into one distance, counted generously.
_ROUNDINGS_A_STEP = 64
#: What rounds once a path and not once a step, such as the grid itself, counts as so many steps.
_SPARE_STEPS = 8

#: Room for the boxes of nearly every pair. If there are more, they are listed a second time.
_USUAL_BOXES = 4096


class Grid(NamedTuple):
    """Square k of an axis spans origin + [k, k + 1) * step. Its centre is a candidate."""

    delta: float  # the threshold, raised by `slack`
    cells: np.ndarray  # [live cell, ROW or COLUMN]
    points: np.ndarray  # [live cell, axis]: a[i] - b[j]
    origin: np.ndarray  # [axis]
    step: float
    counts: np.ndarray  # [axis]: the number of squares
    per_box: int  # squares along the side of a box, which is 2 * delta / n long


def slack(steps: float, dims: int) -> float:
    """The share of delta that covers every rounding in a decider.

    Each coordinate that a decider handles is at most 2 * delta, and goes through a few roundings
    on its way into one of the `steps` distances of a path.
    """
    return _ROUNDINGS_A_STEP * ROUNDING * dims * (steps + _SPARE_STEPS)


def band_width(pair: Pair) -> int:
    """The most cells that the band has in one row."""
    facts = pair.facts
    return int(min(facts["m"], facts["below"] + facts["above"] + 1))


def squares_per_box(pair: Pair, loss: float) -> int:
    """Along one side, so that a step to a square's centre costs loss * delta at most.

    That step is no longer than d^(1/p) half-sides, and a path pays it n + m - 1 times at most.
    """
    facts = pair.facts
    dims = pair.a.shape[1]
    half_sides = dims ** (1 / float(facts["p"]))
    return math.ceil(float(facts["steps"]) * half_sides / (int(facts["n"]) * loss))


def lay_grid(pair: Pair, delta: float, loss: float) -> Grid | None:
    """A grid that holds a witness, if there is one, within loss * delta of a candidate's cost.

    A path pays for its first cell, whose difference is 0, so one of cost at most delta uses only
    *live* cells, whose differences are no longer than delta. Moving a witness into their bounding
    box lengthens no distance. None if the live cells are too few for a path.
    """
    n = int(pair.facts["n"])
    dims = pair.a.shape[1]
    delta *= 1 + slack(float(pair.facts["steps"]), dims)

    room = n * band_width(pair)
    cells = np.empty((room, 2), np.int32)
    points = np.empty((room, dims))
    hull = np.zeros((2, dims))  # which holds the first cell's difference from the start
    live = _list_live(pair, delta, cells, points, hull, np.zeros((dims, LANES)), np.empty(LANES))
    if live < n:
        return None

    per_box = squares_per_box(pair, loss)
    step = 2 * delta / n / per_box
    grid = Grid(
        delta=delta,
        cells=cells[:live],
        points=points[:live],
        origin=hull[LOW],
        step=step,
        counts=((hull[HIGH] - hull[LOW]) / step).astype(np.int64) + 1,
        per_box=per_box,
    )
    return pin(grid)


def patches_between(grid: Grid, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """*Patches*, or ranges of squares, as [patch, LOW or HIGH, axis].

    Both ends belong to a patch, which is cut off at the edges of the grid.
    """
    return np.stack([np.maximum(first, 0), np.minimum(last, grid.counts - 1)], axis=1)


@inner
def centre_of(grid: Grid, axis: int, square: int) -> float:
    return grid.origin[axis] + (square + 0.5) * grid.step


@entry
def _list_live(
    pair: Pair,
    delta: float,
    cells: np.ndarray,
    points: np.ndarray,
    hull: np.ndarray,
    differences: np.ndarray,
    lengths: np.ndarray,
) -> int:
    """Write the live cells and their points, widen `hull` round those, and return their number.

    `differences` and `lengths` are room for `measure_vectors`.
    """
    facts = pair.facts
    a = pair.a
    b = pair.b
    dims = len(differences)
    live = 0
    for i in range(facts.n):
        if pair.stop[0]:
            return 0
        end = min(facts.m, i + facts.above + 1)
        for start in range(max(0, i - facts.below), end, LANES):
            used_lanes = min(LANES, end - start)
            for lane in range(used_lanes):
                for axis in range(dims):
                    differences[axis, lane] = a[i, axis] - b[start + lane, axis]
            measure_vectors(pair, differences, lengths)

            for lane in range(used_lanes):
                if lengths[lane] > delta:
                    continue
                cells[live, ROW] = i
                cells[live, COLUMN] = start + lane
                for axis in range(dims):
                    coordinate = differences[axis, lane]
                    points[live, axis] = coordinate
                    hull[LOW, axis] = min(hull[LOW, axis], coordinate)
                    hull[HIGH, axis] = max(hull[HIGH, axis], coordinate)
                live += 1
    return live


def dense_patches(pair: Pair, grid: Grid) -> np.ndarray:
    """The paper's candidate set: the squares of the kept boxes."""
    first = kept_boxes(pair, grid) * grid.per_box
    return patches_between(grid, first, first + grid.per_box - 1)


def kept_boxes(pair: Pair, grid: Grid) -> np.ndarray:
    """The boxes that can hold a witness, as [box, axis], in z-order.

    A path has n cells or more, so by Markov's inequality over n / 2 of its differences lie within
    a box's side of a witness: in its box or a neighbour. A point has 3^d such boxes, and hence
    fewer than 2 * 3^d * m boxes pass this test.
    """
    dims = len(grid.counts)
    last_box = int((grid.counts.max() - 1) // grid.per_box)
    levels = dims * max(1, last_box.bit_length())
    room = _USUAL_BOXES
    while True:
        boxes = np.empty((room, dims), np.int64)
        found = _list_boxes(
            pair,
            grid,
            boxes,
            box=np.zeros(dims, np.int64),
            order=np.arange(len(grid.points)),
            near=np.zeros(levels + 1, np.int64),
            halves_tried=np.zeros(levels + 1, np.int64),
        )
        if found <= room:
            return boxes[:found]
        room = found


@entry
def _list_boxes(
    pair: Pair,
    grid: Grid,
    boxes: np.ndarray,
    box: np.ndarray,
    order: np.ndarray,
    near: np.ndarray,
    halves_tried: np.ndarray,
) -> int:
    """Write as many of the kept boxes as fit, and return the number of them all.

    This is a depth-first search over ranges of boxes, which start at `box`. Each level halves the
    range along the next axis, and so fixes one bit of `box`, in z-order. A half is entered if over
    n / 2 points are within a box of it. On a level, those points are order[:near[level]].
    """
    dims = len(box)
    levels = len(near) - 1
    side = grid.step * grid.per_box
    near[0] = len(order)
    level = 0
    found = 0
    while level >= 0:
        if pair.stop[0]:
            return 0
        if level == levels:  # the range is one box
            if found < len(boxes):
                for axis in range(dims):
                    boxes[found, axis] = box[axis]
            found += 1
            level -= 1
            continue

        axis = level % dims
        half = 1 << ((levels - 1 - level) // dims)  # in boxes
        if halves_tried[level] == 2:
            box[axis] -= half
            level -= 1
            continue
        if halves_tried[level] == 1:
            box[axis] += half
        halves_tried[level] += 1
        if box[axis] * grid.per_box >= grid.counts[axis]:  # this half lies outside the grid
            continue

        left = grid.origin[axis] + (box[axis] - 1) * side
        right = grid.origin[axis] + (box[axis] + half + 1) * side
        count = _move_to_front(grid.points, order, near[level], axis, left, right)
        if 2 * count > pair.facts.n:
            level += 1
            near[level] = count
            halves_tried[level] = 0
    return found


@inner
def _move_to_front(
    points: np.ndarray, order: np.ndarray, end: int, axis: int, left: float, right: float
) -> int:
    """Within order[:end], put the points in [left, right) first, and return their number."""
    count = 0
    for at in range(end):
        point = order[at]
        if left <= points[point, axis] < right:
            order[at] = order[count]
            order[count] = point
            count += 1
    return count


@kernel(void, PAIR, float64[:, ::1], VECTOR, by="norm dims")
def measure_vectors(
    code: Code, variant: Variant, pair: PairView, vectors: Buffer, lengths: Buffer
) -> None:
    """Write the lengths of 16 vectors, which are given as [axis, lane]."""
    norm = variant.norm(pair.facts.p)
    dims = variant.dims or vectors.shape[0]
    lengths[0] = norm.length(vectors.lanes, dims)
