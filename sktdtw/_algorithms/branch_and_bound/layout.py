"""Where the sums of a sweep lie in `Lanes.table`, and at which rows it is cut.

    | slab's column | row | row | row | ... |
                    ^
                    rows_start

A *cell* holds one vector of 16 sums for each corner of a box. One column of a row is one cell, or
two for a partial match. The slab's column has an entry for the row above the slab, one for each of
its rows, and one to spare. After it come the rows: one for each cut, and one that is free for the
sweep to write. Sizes count floats, whichever precision the sweep has.
"""

from typing import NamedTuple

from ..compiler.jit import inner
from ..compiler.vectors import LANES
from ..dtw.pair import Extent, Pair

#: A corridor is a range of columns at each of at most this many cuts between rows.
MOST_CUTS = 63
#: The fewest and the most rows in a slab. In the plane, the tallest slab's column fits the
#: first-level cache. A slab sweeps all its rows as far as any needs, so short curves get low ones.
LOWEST_SLAB = 8
TALLEST_SLAB = 32
#: Curves of fewer points than these get the lowest slab, and one of twice its height.
_SHORT_CURVE = 128
_MEDIUM_CURVE = 512
#: A slab's rows times a box's corners stay within this, for the same cache.
_MOST_SLAB_VECTORS = 256
#: The rows kept at the cuts may fill this many float64 (64 MB).
_ROOM_FOR_ROWS = 2**23
#: Where paths run so many rows down for each column, a cut narrows little, and is made rarer: by
#: up to this factor. A cut costs about as much as five rows.
_STEEP = 4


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
