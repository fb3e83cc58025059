"""The inner loop of the lower bound: DTW on tangent planes, for 16 boxes at once.

A cell's cost is replaced by a plane below it, and one DTW runs at each corner of the box, all
corners sharing that cell's square root. A slab is swept column by column, so that the sums on
their way down a column stay in registers, and one column of the slab stays in the cache.
"""

from typing import NamedTuple

import numpy as np
from numba.types import int64, void

from ..compiler.routines import kernel
from ..compiler.vectors import FLOAT32, LANES, Code, Element, Operand, Value, Variable
from ..dtw.motion import Variant
from ..dtw.pair import PAIR, PairView
from .lanes import DEAD, LANES_TYPE, LanesView
from .planes import Adder, Plane, Planes
from .table import FIRST, LAST, OFFSET, ORIGIN, TALLEST_SLAB, WORKING, Table

#: The corners along so many axes advance together. More would not fit the registers, except that
#: AVX-512 has room for one more axis if the planes are stored and the paths are whole.
AXES_AT_ONCE = 2
#: The row above the slab, for `Table.in_slab`.
ABOVE = -1


class _Column(NamedTuple):
    """One column of a slab."""

    j: Value
    point: list[Value]  # the changed coordinates of its point of `b`
    first_row: Value  # this and the next are the slab's rows that have the column in the band
    last_row: Value
    result: Value  # where the table takes its cell of the slab's last row


class _Part(NamedTuple):
    """Some lanes and corners of a column: so few that their sums fit the CPU's registers."""

    lane: Value  # the first
    corner: Value
    table: Table  # their sums


@kernel(void, PAIR, LANES_TYPE, int64, int64, int64, by="norm motion axes has_fixed partial")
def sweep_slab(
    code: Code,
    variant: Variant,
    pair: PairView,
    lanes: LanesView,
    top: Value,
    height: Value,
    end: Value,
) -> None:
    """Move the working row from above a slab to its last row, up to column `end`.

    It ends early once no later cell can be under its lane's cutoff. A lane with no such cell in
    the last row dies.
    """
    for element in code.precisions(lanes.state.precise):
        _Slab(code, variant, pair, lanes, element, top, height).sweep(end)


class _Slab:
    """Backward, both curves are read from their ends, which leaves the band as it is."""

    def __init__(
        self,
        code: Code,
        variant: Variant,
        pair: PairView,
        lanes: LanesView,
        element: Element,
        top: Value,
        height: Value,
    ) -> None:
        self._code = code
        self._variant = variant
        self._lanes = lanes
        self._element = element
        self._top = top
        self._height = height
        self._backward = lanes.state.backward
        self._b = pair.b
        self._m = pair.facts.m
        self._table = Table(lanes, variant, element)
        self._planes = Planes(code, variant, pair, lanes, element)
        # A part has the corners along so many axes.
        is_wide = code.register_lanes(FLOAT32) == LANES
        has_room = is_wide and not variant.partial
        self._inner_axes = min(variant.axes, AXES_AT_ONCE + 1 if has_room else AXES_AT_ONCE)
        # Where registers are short, a column's planes are worked out first, for all its parts.
        self._stores_planes = variant.axes > (AXES_AT_ONCE if is_wide else 1)
        # The band, in the slab's first row.
        self._band_first = top - pair.facts.below
        self._band_last = top + pair.facts.above
        # The working row, as the last slab left it.
        self._row_above = self._table.column_zero(WORKING)
        self._first_above = lanes.spans[WORKING, FIRST]
        self._last_above = lanes.spans[WORKING, LAST]

        # The slab's points of `a`: the changed coordinates by row, and the fixed ones by lanes.
        self._changed = variant.motion.changed
        self._points = code.array(TALLEST_SLAB * self._changed, element)
        self._fixed_coordinates = pair.a_rows
        self._fixed_lengths = code.array(TALLEST_SLAB, element)
        with code.loop(0, height) as row:
            i = self._in_curve(top + row, pair.facts.n)
            for k in range(self._changed):
                self._points[row * self._changed + k] = pair.a[i, k].to(element)
            if variant.has_fixed:
                with code.loop(self._changed, pair.a.shape[1]) as fixed:
                    self._fixed_coordinates[fixed, row] = pair.a[i, fixed]

    def sweep(self, end: Value) -> None:
        code = self._code
        table = self._table
        lanes = self._lanes
        cutoff = lanes.cutoffs.lanes(0).to(self._element)
        start = self._first_above.max(self._band_first)
        # The new row may take the old one's memory: it starts no further left, so each cell is
        # read before it is overwritten.
        new_row = lanes.state.free_row
        self._begin_column(start)

        first_alive = Variable(self._m)
        last_alive = Variable(code.integer(-1))
        least_in_row = Variable(table.infinity())
        with code.loop(start, end + 1) as j:
            column = self._column(j, result=new_row + (j - start) * table.column_size)
            self._fill(column)

            least = table.least(column.result)
            is_alive = (least <= cutoff).any()
            least_in_row.value = least_in_row.value.min(least)
            first_alive.value = is_alive.choose(first_alive.value.min(j), first_alive.value)
            last_alive.value = is_alive.choose(j, last_alive.value)
            code.break_if(self._is_spent(column, is_alive, cutoff))

        lanes.spans[WORKING, OFFSET] = new_row
        lanes.spans[WORKING, ORIGIN] = start
        lanes.spans[WORKING, FIRST] = first_alive.value
        lanes.spans[WORKING, LAST] = last_alive.value
        lanes.cutoffs[0] = (least_in_row.value <= cutoff).choose(lanes.cutoffs.lanes(0), DEAD)

    def _column(self, j: Value, result: Value) -> _Column:
        in_b = self._in_curve(j, self._m)
        if self._variant.has_fixed:
            self._measure_fixed(in_b)
        point = [self._b[in_b, k].to(self._element) for k in range(self._changed)]
        first_row = (j - self._band_last).max(0)
        last_row = (j - self._band_first).min(self._height - 1)
        return _Column(j, point, first_row, last_row, result)

    def _fill(self, column: _Column) -> None:
        """Work out a column's sums, part by part."""
        code = self._code
        corners = 2**self._inner_axes
        with code.registers(self._element) as lane:
            if self._stores_planes:
                with code.loop(column.first_row, column.last_row + 1) as row:
                    self._planes.store(row, self._touch(column, lane, row))
            with code.loop(0, self._table.corners, corners) as corner:
                part = _Part(lane, corner, self._table.part(lane, corner, corners))
                if self._variant.partial:
                    self._fill_partial(column, part)
                else:
                    self._fill_whole(column, part)

    def _touch(self, column: _Column, lane: Value, row: Value) -> Plane:
        a = [self._points[row * self._changed + k] for k in range(self._changed)]
        fixed = self._fixed_lengths[row] if self._variant.has_fixed else None
        return self._planes.touch(lane, a, column.point, fixed)

    def _adder(self, column: _Column, part: _Part, row: Value) -> Adder:
        """What adds one cell's plane to the sums of a part."""
        planes = self._planes
        plane = planes.load(row) if self._stores_planes else self._touch(column, part.lane, row)
        return planes.adder(part.lane, plane, part.corner, self._inner_axes)

    def _is_spent(self, column: _Column, last_row_is_alive: Value, cutoff: Value) -> Value:
        """Whether no path under its cutoff can come to a later column."""
        code = self._code
        table = self._table
        # A partial path steps up to two columns from the row above, and a whole path up to one.
        last_entry = self._last_above + 1 if self._variant.partial else self._last_above
        spent = Variable((column.j > last_entry) & ~last_row_is_alive)
        # From the bottom up, where a living row is likeliest.
        with (
            code.when(spent.value),
            code.loop(0, column.last_row + 1 - column.first_row) as rows_up,
        ):
            least = table.least(table.in_slab(column.last_row - rows_up))
            spent.value = ~(least <= cutoff).any()
            code.break_if(~spent.value)
        return spent.value

    def _begin_column(self, start: Value) -> None:
        """Fill the slab's column with what lies left of `start`: only a diagonal way in."""
        code = self._code
        table = self._table
        with code.loop(0, table.in_slab(self._height), LANES) as at:
            table[at, 0] = table.infinity()
        if self._variant.partial:
            return
        has_diagonal = (start > self._first_above) & (start - 1 <= self._last_above)
        is_first_slab = self._top <= 0  # whose paths start with a sum of 0
        # With no such cell, any cell is read, and not used.
        cell = has_diagonal.choose(self._row_above + (start - 1) * table.column_size, 0)
        with code.when(has_diagonal | is_first_slab), code.loop(0, table.corners) as corner:
            table[table.in_slab(0), corner] = has_diagonal.choose(table[cell, corner], 0)

    def _fill_whole(self, column: _Column, part: _Part) -> None:
        """Each row keeps the lesser of its sum and the one above: the two ways into the next."""
        table = part.table
        above = [Variable(sums) for sums in self._cell_above(table, column.j, 0)]
        with self._code.loop(column.first_row, column.last_row + 1) as row:
            at = table.in_slab(row)
            add_plane = self._adder(column, part, row)
            for corner, up in enumerate(above):
                from_the_left = table[at, corner]
                new = add_plane(corner, up.value.min(from_the_left))
                table[at, corner] = new.min(up.value)
                up.value = new
        reaches_bottom = column.last_row + 1 >= self._height
        for corner, up in enumerate(above):
            # The next row enters the band in the next column, diagonally from here.
            table[table.in_slab(column.last_row + 1), corner] = up.value
            table[column.result, corner] = reaches_bottom.choose(up.value, np.inf)

    def _fill_partial(self, column: _Column, part: _Part) -> None:
        """Each row keeps the lesser of its last two sums, and in its second cell the last one.

        In the working row, the two cells hold the sums of all paths, and of those that have just
        advanced.
        """
        table = part.table
        j = column.j
        second = table.cell_size
        above = table.in_slab(ABOVE)
        may_start = (self._top <= 0) & (j <= self._last_above)
        # The two ways into a cell from the row above: by one or two columns, and by none.
        advancing = [Variable(may_start.choose(0, table[above, c])) for c in range(table.corners)]
        staying = [Variable(sums) for sums in self._cell_above(table, j, second)]
        for corner, up in enumerate(self._cell_above(table, j, 0)):
            table[above, corner] = up.min(table[above + second, corner])
            table[above + second, corner] = up

        with self._code.loop(column.first_row, column.last_row + 1) as row:
            at = table.in_slab(row)
            add_plane = self._adder(column, part, row)
            for corner, (advance, stay) in enumerate(zip(advancing, staying, strict=True)):
                new = add_plane(corner, advance.value.min(stay.value))
                # For the next row: only a path that has just advanced may stay.
                stay.value = add_plane(corner, advance.value)
                advance.value = table[at, corner]
                table[at, corner] = new.min(table[at + second, corner])
                table[at + second, corner] = new
        bottom = table.in_slab(self._height - 1)
        for corner, stay in enumerate(staying):
            table[column.result, corner] = table[bottom + second, corner]
            table[column.result + second, corner] = stay.value

    def _cell_above(self, table: Table, j: Value, offset: int) -> list[Value]:
        """A cell of the row above. Past its end, any cell is read, and replaced by infinity."""
        exists = (j <= self._last_above) & (self._top > 0)
        at = exists.choose(self._row_above + j * table.column_size + offset, 0)
        return [exists.choose(table[at, corner], np.inf) for corner in range(table.corners)]

    def _measure_fixed(self, in_b: Value) -> None:
        """Write the length of each row's fixed coordinates against a point of `b`."""
        code = self._code
        with code.narrow(FLOAT32), code.loop(0, self._height, code.width) as row:

            def difference(k: Operand) -> Value:
                return self._fixed_coordinates.lanes(k, row) - self._b[in_b, k]

            self._fixed_lengths[row] = self._planes.fixed_length(difference)

    def _in_curve(self, index: Value, length: Value) -> Value:
        """The point that a row or a column of this sweep stands for."""
        return self._backward.choose(length - 1 - index, index)
