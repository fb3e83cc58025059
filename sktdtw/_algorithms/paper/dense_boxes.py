"""The few boxes of the grid that have enough differences near them to hold a witness."""

import numpy as np

from ..compiler.jit import entry, inner
from ..dtw.pair import Pair
from .candidates import Grid, blocks_between

#: Room for the boxes of nearly every pair. If there are more, they are listed a second time.
_USUAL_BOXES = 4096


def dense_blocks(pair: Pair, grid: Grid) -> np.ndarray:
    """The paper's candidate set: the squares of the kept boxes."""
    first = kept_boxes(pair, grid) * grid.per_box
    return blocks_between(grid, first, first + grid.per_box - 1)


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
