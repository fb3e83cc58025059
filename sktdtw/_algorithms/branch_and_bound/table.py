"""Where the sums of a sweep lie in `Lanes.table`, and at which rows it is cut.

    | slab's column | row | row | row | ... |
                    ^
                    rows_start

A *cell* holds one vector of 16 sums for each corner of a box. One column of a row is one cell, or
two for a partial match. The slab's column has an entry for the row above the slab, one for each of
its rows, and one to spare. After it come the rows: one for each cut, and one that is free for the
sweep to write. Sizes count floats, whichever precision the sweep has.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from ..compiler.jit import inner
from ..compiler.vectors import LANES, Element, Operand, Value, View
from ..dtw.motion import Variant
from ..dtw.pair import Extent, Pair

#: A corridor is a range of columns at each of at most this many cuts between rows.
MOST_CUTS = 63
#: The fewest and the most rows in a slab. In the plane, the tallest slab's column fits the
#: first-level cache. A slab sweeps all its rows as far as any needs, so short curves get low ones.
LOWEST_SLAB = 8
TALLEST_SLAB = 32
#: Curves of fewer points than these get the lowest slab, and one of twice its height. The first
#: was chosen on `dollar1` and `pendigits_raw`.
_SHORT_CURVE = 56
_MEDIUM_CURVE = 512
#: A slab's rows times a box's corners stay within this, for the same cache.
_MOST_SLAB_VECTORS = 256
#: The rows kept at the cuts may fill this many float64 (64 MB).
_ROOM_FOR_ROWS = 2**23
#: Where paths run so many rows down for each column, a cut narrows little, and is made rarer: by
#: up to this factor. A cut costs about as much as five rows.
_STEEP = 4

#: The fields of a span: the first and the last column of a row at which some lane is alive, where
#: the row starts in the table, and the column that is stored there. A corridor has the first two.
FIRST, LAST, OFFSET, ORIGIN = range(4)
SPAN_FIELDS = 4
#: The span of the row being swept. Those before it describe the rows kept at the cuts.
WORKING = MOST_CUTS


class Layout(NamedTuple):
    slab_rows: int
    spacing: int  # cut c lies below row (c + 1) * spacing - 1
    cuts: int
    rows_start: int
    row_size: int


@inner
def cell_size(axes: int) -> int:
    return LANES << axes


@inner
def column_size(axes: int, partial: bool) -> int:
    return 2 * cell_size(axes) if partial else cell_size(axes)


@inner
def slab_pitch(axes: int, partial: bool) -> int:
    """From entry to entry of the slab's column. A power of two would crowd the cache's sets."""
    return column_size(axes, partial) + LANES


@inner
def _rows_start(axes: int, partial: bool) -> int:
    return (TALLEST_SLAB + 2) * slab_pitch(axes, partial)


@inner
def _row_size(width: int, axes: int, partial: bool) -> int:
    """A slab's last row spans the band, which has moved right by up to a column a row."""
    return (width + TALLEST_SLAB) * column_size(axes, partial)


def table_size(extent: Extent, axes: int, partial: bool) -> int:
    """Room for the `lay_out_table` of every pair within the extent."""
    row_size = _row_size(extent.width, axes, partial)
    room = row_size
    if not partial:
        most_rows = min(MOST_CUTS + 1, extent.rows // LOWEST_SLAB + 1)
        room = max(row_size, min(_ROOM_FOR_ROWS, most_rows * row_size))
    return _rows_start(axes, partial) + room


@inner
def lay_out_table(pair: Pair) -> Layout:
    """The layout for the loaded pair. A partial match has no cuts."""
    facts = pair.facts
    if facts.n < _SHORT_CURVE:
        slab_rows = LOWEST_SLAB
    elif facts.n < _MEDIUM_CURVE:
        slab_rows = 2 * LOWEST_SLAB
    else:
        slab_rows = TALLEST_SLAB
    slab_rows = min(slab_rows, max(LOWEST_SLAB, _MOST_SLAB_VECTORS >> facts.axes))

    width = min(facts.m, facts.below + facts.above + 1)
    row_size = _row_size(width, facts.axes, facts.partial)
    most_rows = max(1, min(MOST_CUTS + 1, _ROOM_FOR_ROWS // row_size))
    slabs_for_room = (facts.n - 1) // (slab_rows * most_rows) + 1
    slabs_for_steepness = min(facts.n // (_STEEP * facts.m), _STEEP)
    spacing = slab_rows * max(slabs_for_room, slabs_for_steepness)
    cuts = 0 if facts.partial else (facts.n - 1) // spacing
    return Layout(slab_rows, spacing, cuts, _rows_start(facts.axes, facts.partial), row_size)


class Table:
    """The sums in one precision: `table[where a cell starts, corner]` is a vector of lanes."""

    def __init__(self, lanes: View, variant: Variant, element: Element) -> None:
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
