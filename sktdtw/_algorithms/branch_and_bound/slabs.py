"""The inner loop of the lower bound: DTW on tangent planes, for 16 boxes at once.

A cell's distance is replaced by a linear function below it, and one DTW runs at each corner of
the box, all corners sharing that cell's square root. A slab is swept column by column. The table
starts with a column of the slab: the row above it, and then its own rows.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np
from numba.types import int64, void

from ..compiler.routines import kernel
from ..compiler.vectors import FLOAT32, LANES, Code, Value, Variable
from ..dtw.pair import PAIR
from ..dtw.variant import Variant
from .lanes import FIRST, LANES_TYPE, LAST, OFFSET, ORIGIN, TALLEST, WORKING
from .planes import Adder, Plane, Planes
from .table import Table

#: The corners along so many axes advance together. More would not fit the registers.
AXES_AT_ONCE = 2
Rows = AbstractContextManager[tuple[Value, Adder]]


@kernel(void, PAIR, LANES_TYPE, int64, int64, int64, by="norm moving has_fixed partial")
def sweep_slab(
    code: Code, variant: Variant, pair: Any, lanes: Any, top: Value, height: Value, end: Value
) -> None:
    """Move the working span from the row above a slab to its last row, up to column `end`."""
    for element in code.precisions(lanes.state.precise):
        _Slab(code, variant, pair, lanes, element, top, height).sweep(end)


class _Slab:
    """Backward, both curves are read from their ends, which leaves the band as it is."""

    def __init__(
        self,
        code: Code,
        variant: Variant,
        pair: Any,
        lanes: Any,
        element: Any,
        top: Value,
        height: Value,
    ) -> None:
        self._code, self._variant, self._lanes, self._element = code, variant, lanes, element
        self._top, self._height, self._backward = top, height, lanes.state.backward
        self._b, self._m, self._block = pair.b, pair.facts.m, pair.block
        self._above, self._below = top + pair.facts.above, top - pair.facts.below
        self._table, self._planes = (
            Table(lanes, variant, element),
            Planes(code, variant, pair, lanes, element),
        )
        self._source, self._live_end = self._table.column_zero(WORKING), lanes.spans[WORKING, LAST]
        self._points = code.array(TALLEST * variant.moving, element)
        self._rests = code.array(TALLEST, element)
        with code.loop(0, height) as r:
            i = self._place(pair.facts.n, top + r)
            for axis in range(variant.moving):
                self._points[r * variant.moving + axis] = pair.a[i, axis].to(element)
            if variant.has_fixed:
                with code.loop(variant.moving, pair.a.shape[1]) as k:
                    self._block[k, r] = pair.a[i, k]

    def sweep(self, end: Value) -> None:
        """It ends early once no later cell can be under its lane's cutoff.

        A lane with no such cell in the last row dies.
        """
        code, table, lanes, partial = self._code, self._table, self._lanes, self._variant.partial
        spans, target, size = lanes.spans, lanes.state.free_row, table.column_size
        cutoff, start = (
            lanes.cutoffs.lanes(0).to(self._element),
            spans[WORKING, FIRST].max(self._below),
        )
        self._begin_table(start)
        first, last, seen = (
            Variable(self._m),
            Variable(code.integer(-1)),
            Variable(table.infinity()),
        )
        with code.loop(start, end + 1) as j:
            # Rows begin..finish lie in the band.
            begin, finish = (j - self._above).max(0), (j - self._below).min(self._height - 1)
            bottom, at = target + (j - start) * size, self._place(self._m, j)
            self._note_rests(at)
            point = [self._b[at, k].to(self._element) for k in range(self._variant.moving)]
            with self._parts(point, begin, finish) as (part, rows):
                if partial:
                    self._partial_column(part, j, rows, bottom)
                else:
                    self._whole_column(part, j, rows, bottom, finish)

            least = table.least(bottom)
            living, seen.value = (least <= cutoff).any(), seen.value.min(least)
            first.value = living.choose(first.value.min(j), first.value)
            last.value = living.choose(j, last.value)
            spent = Variable((j > self._live_end + int(partial)) & ~living)
            with code.when(spent.value), code.loop(0, finish + 1 - begin) as rise:
                spent.value = ~(table.least((finish + 1 - rise) * table.pitch) <= cutoff).any()
                code.break_if(~spent.value)
            code.break_if(spent.value)

        for field, x in (OFFSET, target), (ORIGIN, start), (FIRST, first.value), (LAST, last.value):
            spans[WORKING, field] = x
        lanes.cutoffs[0] = (seen.value <= cutoff).choose(lanes.cutoffs.lanes(0), -np.inf)

    def _begin_table(self, start: Value) -> None:
        """Fill the slab's column with what lies left of `start`: only the corner can be finite."""
        code, table, size = self._code, self._table, self._table.column_size
        with code.loop(0, (self._height + 1) * table.pitch, LANES) as at:
            table[at, 0] = table.infinity()
        if not self._variant.partial:
            follows = (start > self._lanes.spans[WORKING, FIRST]) & (start - 1 <= self._live_end)
            with code.when(follows | (self._top <= 0)), code.loop(0, table.corners) as c:
                corner = table[follows.choose(self._source + (start - 1) * size, 0), c]
                table[table.pitch, c] = follows.choose(corner, 0)

    def _whole_column(
        self, table: Table, j: Value, rows: Rows, bottom: Value, finish: Value
    ) -> None:
        """Each row keeps the lesser of its sum and the one above: the two ways into the next."""
        above = [Variable(x) for x in self._cell_above(table, j, 0)]
        with rows as (at, add):
            for c, up in enumerate(above):
                new = add(c, up.value.min(table[at, c]))
                table[at, c], up.value = new.min(up.value), new
        for c, up in enumerate(above):
            table[(finish + 2) * table.pitch, c] = up.value
            table[bottom, c] = (finish + 1 < self._height).choose(np.inf, up.value)

    def _partial_column(self, table: Table, j: Value, rows: Rows, bottom: Value) -> None:
        """Each row keeps the lesser of its last two sums, and in its second cell the last one.

        The row above and the last row hold the sums of all paths, and of those that just advanced.
        """
        second, starts = table.cell_size, (self._top <= 0) & (j <= self._live_end)
        steps = [Variable(starts.choose(0, table[0, c])) for c in range(table.corners)]
        advanced = [Variable(x) for x in self._cell_above(table, j, second)]
        for c, up in enumerate(self._cell_above(table, j, 0)):
            table[0, c], table[second, c] = up.min(table[second, c]), up
        with rows as (at, add):
            for c, (step, stay) in enumerate(zip(steps, advanced, strict=True)):
                new = add(c, step.value.min(stay.value))
                stay.value, step.value = add(c, step.value), table[at, c]
                table[at, c], table[at + second, c] = new.min(table[at + second, c]), new
        for c, stay in enumerate(advanced):
            table[bottom, c] = table[self._height * table.pitch + second, c]
            table[bottom + second, c] = stay.value

    def _cell_above(self, table: Table, j: Value, offset: int) -> list[Value]:
        """A cell of the row above. Past its end, any cell is read, and replaced by infinity."""
        exists = (j <= self._live_end) & (self._top > 0)
        at = exists.choose(self._source + j * table.column_size + offset, 0)
        return [exists.choose(table[at, c], np.inf) for c in range(table.corners)]

    @contextmanager
    def _parts(
        self, point: list[Value], begin: Value, finish: Value
    ) -> Iterator[tuple[Table, Rows]]:
        """Loop over parts of a column whose sums fit the CPU's registers: some lanes and corners.

        Each part's `rows` loops over the rows, yielding their places in the table and planes.
        Where corners need several parts, the planes are worked out beforehand.
        """
        code, planes, dims = self._code, self._planes, len(point)
        axes = min(dims, AXES_AT_ONCE)

        def touch(r: Value) -> Plane:
            row = [self._points[r * dims + k] for k in range(dims)]
            return planes.touch(
                lane, row, point, self._rests[r] if self._variant.has_fixed else None
            )

        @contextmanager
        def rows(first: Value) -> Iterator[tuple[Value, Adder]]:
            with code.loop(begin, finish + 1) as r:
                plane = planes.load(r) if axes < dims else touch(r)
                yield (r + 1) * self._table.pitch, planes.adder(lane, plane, first, axes)

        with code.registers(self._element) as lane:
            if axes < dims:
                with code.loop(begin, finish + 1) as r:
                    planes.store(r, touch(r))
            with code.loop(0, 1 << dims, 1 << axes) as first:
                yield self._table.at(lane + first * LANES, 1 << axes), rows(first)

    def _note_rests(self, j: Value) -> None:
        if self._variant.has_fixed:
            code, block, b = self._code, self._block, self._b
            with code.narrow(FLOAT32), code.loop(0, self._height, code.width) as r:
                self._rests[r] = self._planes.fixed_length(lambda k: block.lanes(k, r) - b[j, k])

    def _place(self, length: Value, index: Value) -> Value:
        return self._backward.choose(length - 1 - index, index)
