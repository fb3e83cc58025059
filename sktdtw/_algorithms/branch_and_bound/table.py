"""`Lanes.table` inside a kernel. `layout` has a picture of it."""

from copy import copy

import numpy as np

from ..compiler.vectors import LANES, Element, Operand, Value
from ..dtw.motion import Variant
from .lanes import OFFSET, ORIGIN, LanesView
from .layout import cell_size, column_size, slab_pitch


class Table:
    """The sums in one precision: `table[where a cell starts, corner]` is a vector of lanes."""

    def __init__(self, lanes: LanesView, variant: Variant, element: Element) -> None:
        self._memory = lanes.table.view(element)
        self._spans = lanes.spans
        self._offset: Operand = 0
        self.corners = 2**variant.axes
        self.cell_size = cell_size(variant.axes)
        self.column_size = column_size(variant.axes, variant.partial)
        self._pitch = slab_pitch(variant.axes, variant.partial)

    def part(self, lane: Operand, corner: Operand = 0, corners: int | None = None) -> "Table":
        """The same table from a lane on, for narrow vectors, and for some corners from one on."""
        table = copy(self)
        table._offset = lane + corner * LANES
        table.corners = corners or self.corners
        return table

    def __getitem__(self, place: tuple[Operand, Operand]) -> Value:
        cell, corner = place
        return self._memory.lanes(cell + self._offset + corner * LANES)

    def __setitem__(self, place: tuple[Operand, Operand], vector: Value) -> None:
        cell, corner = place
        self._memory[cell + self._offset + corner * LANES] = vector

    def infinity(self) -> Value:
        return self._memory.code.full(np.inf, self._memory.element)

    def least(self, cell: Operand) -> Value:
        """The least sum of a cell, over its corners."""

        def lower(so_far: Value, corner: Operand) -> Value:
            return so_far.min(self[cell, corner])

        return self._memory.code.fold(self.corners, lower, self.infinity())

    def in_slab(self, row: Operand) -> Operand:
        """Where the slab's column keeps one of its rows. Row -1 is the one above the slab."""
        return (row + 1) * self._pitch

    def column_zero(self, span: Operand) -> Value:
        """Where the row of a span would keep its column 0."""
        return self._spans[span, OFFSET] - self._spans[span, ORIGIN] * self.column_size


def edge_corners(edge: Operand, axis: int) -> tuple[Operand, Operand]:
    """The corners at the low and the high end of one of a box's edges along an axis.

    The number of the edge gives the bits of all the other axes, and this one's is put among them.
    """
    bit = 1 << axis
    lower_bits = edge & (bit - 1)
    higher_bits = (edge >> axis) << (axis + 1)
    low = higher_bits + lower_bits
    return low, low + bit
