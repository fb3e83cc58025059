"""A *z-cell* is a run of candidates in z-order. Halving gives a tree of them.

Neither the candidates nor their Morton codes are ever listed: a z-cell is a range of the kept
boxes, or a block of squares inside one box. It is stored as a row of integers: the three fields
below, and then for each axis the first and the last square of a block that holds it.
"""

import numpy as np

from ..compiler.jit import inner
from .candidates import Grid

#: Its depth in the tree, and its boxes, which are boxes[FIRST_BOX:END_BOX].
DEPTH, FIRST_BOX, END_BOX = range(3)
_FIELDS_BEFORE_SQUARES = 3


def count_fields(dims: int) -> int:
    return _FIELDS_BEFORE_SQUARES + 2 * dims


@inner
def first_square(axis: int) -> int:
    """The field that holds the first square along an axis."""
    return _FIELDS_BEFORE_SQUARES + 2 * axis


@inner
def last_square(axis: int) -> int:
    return first_square(axis) + 1


@inner
def is_candidate(z_cell: np.ndarray, dims: int) -> bool:
    """Whether it is a single square."""
    for axis in range(dims):  # noqa: SIM110, since compiled code can hold no generator
        if z_cell[first_square(axis)] != z_cell[last_square(axis)]:
            return False
    return True


@inner
def copy_z_cell(source: np.ndarray, target: np.ndarray) -> None:
    for field in range(len(source)):
        target[field] = source[field]


@inner
def fit_to_boxes(grid: Grid, boxes: np.ndarray, z_cell: np.ndarray) -> None:
    """Set its squares to the least block that holds its boxes."""
    for axis in range(len(grid.counts)):
        low = boxes[z_cell[FIRST_BOX], axis]
        high = low
        for box in range(z_cell[FIRST_BOX], z_cell[END_BOX]):
            low = min(low, boxes[box, axis])
            high = max(high, boxes[box, axis])
        z_cell[first_square(axis)] = low * grid.per_box
        z_cell[last_square(axis)] = min((high + 1) * grid.per_box, grid.counts[axis]) - 1


@inner
def halve(grid: Grid, boxes: np.ndarray, earlier: np.ndarray, later: np.ndarray) -> None:
    """Turn two copies of a z-cell into its halves."""
    if earlier[END_BOX] - earlier[FIRST_BOX] == 1:
        _halve_squares(earlier, later, len(grid.counts))
        return
    cut = _cut_between(boxes, earlier[FIRST_BOX], earlier[END_BOX] - 1)
    earlier[END_BOX] = cut
    later[FIRST_BOX] = cut
    fit_to_boxes(grid, boxes, earlier)
    fit_to_boxes(grid, boxes, later)


@inner
def _halve_squares(earlier: np.ndarray, later: np.ndarray, dims: int) -> None:
    """Inside one box, cut across the longest side."""
    cut_axis = 0
    longest = 0
    for axis in range(dims):
        side = earlier[last_square(axis)] - earlier[first_square(axis)]
        if side > longest:
            cut_axis = axis
            longest = side
    middle = earlier[first_square(cut_axis)] + longest // 2
    earlier[last_square(cut_axis)] = middle
    later[first_square(cut_axis)] = middle + 1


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
