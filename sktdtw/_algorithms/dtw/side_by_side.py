"""Plain Euclidean DTW from each of some curves to many others, with one of those in each lane.

Nothing moves, and the curves of each side have one length. A lane's arithmetic does not depend on
the other lanes or on the other queries. In float64 it is that of `whole.py`, step for step, so a
matrix equals its pairs. `CurveClassifier` records the same kernel in float32.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from numba.types import int64, void
from numpy.typing import DTypeLike

from ..compiler.arrays import on_cache_lines, read_only
from ..compiler.jit import entry
from ..compiler.references import Reference, pin, reference_to
from ..compiler.routines import kernel, link
from ..compiler.vectors import LANES, Code, Value, Variable, View

#: The cells of the table whose costs are summed together. Eight sums keep the CPU's multipliers
#: busy, and still fit the 16 registers of AVX2.
TILE_ROWS = 4
TILE_COLUMNS = 2
#: A single pair is scaled by a power of two first. If all values but 0 lie within this factor of 1,
#: no square overflows or underflows with or without that, so it changes no bit.
_SAFE_RANGE = 2.0**100


class Groups(NamedTuple):
    """Curves of one length, in groups of `LANES`."""

    points: np.ndarray  # [group, point, coordinate, lane], with zeros to fill the lanes and tiles
    length: int


class Batch(NamedTuple):
    addresses: np.ndarray
    queries: np.ndarray  # [query, point, coordinate]: the rows of each table
    groups: np.ndarray  # as `Groups.points`: its columns
    m: int  # their length
    below: int  # the band is -below <= j - i <= above
    above: int
    row: np.ndarray  # [column, lane]: room for one row of a group's tables
    distances: np.ndarray  # [query, group, lane]


def into_groups(curves: np.ndarray, dtype: DTypeLike) -> Groups:
    """Lay out an array of [curve, point, coordinate]."""
    n_curves, length, dims = curves.shape
    n_groups = math.ceil(n_curves / LANES)
    n_columns = math.ceil(length / TILE_COLUMNS) * TILE_COLUMNS
    points = on_cache_lines(n_groups, n_columns, dims, LANES, dtype=dtype)
    for lane in range(LANES):
        members = curves[lane::LANES]
        points[: len(members), :length, :, lane] = members
    return Groups(points, length)


def new_batch(
    addresses: np.ndarray, queries: np.ndarray, groups: Groups, window: int | None
) -> Batch:
    n = queries.shape[1]
    m = groups.length
    slack = max(n, m) if window is None else min(window, max(n, m))
    n_groups, n_columns, _, _ = groups.points.shape
    dtype = groups.points.dtype
    batch = Batch(
        addresses=addresses,
        queries=read_only(np.ascontiguousarray(queries, dtype)),
        groups=read_only(groups.points),
        m=m,
        below=slack + max(n - m, 0),
        above=slack + max(m - n, 0),
        row=on_cache_lines(n_columns, LANES, dtype=dtype),
        distances=np.empty((len(queries), n_groups, LANES), dtype),
    )
    return pin(batch)


def batch_type(dtype: DTypeLike) -> Reference:
    """For the signature of a kernel."""
    point = np.zeros((1, 1, 1))
    return reference_to(new_batch(np.zeros(1, np.int64), point, into_groups(point, dtype), None))


def are_in_safe_range(points: np.ndarray) -> bool:
    sizes = np.abs(points)
    least = sizes.min(where=sizes > 0, initial=1.0)
    return bool(least >= 1 / _SAFE_RANGE and sizes.max() <= _SAFE_RANGE)


def plain_distances(
    queries: np.ndarray, groups: Groups, window: int | None, stop: np.ndarray
) -> np.ndarray:
    """As [query, curve], in float64. Columns past the last curve mean nothing."""
    batch = new_batch(link(None, _run), queries, groups, window)
    _run(batch, stop)
    return batch.distances.reshape(len(queries), -1)


@entry
def _run(batch: Batch, stop: np.ndarray) -> None:
    # Groups first, so that one stays in the CPU's cache while all queries pass.
    for group in range(len(batch.groups)):
        for query in range(len(batch.queries)):
            if not stop[0]:
                dtw_in_float64(batch, query, group)


@kernel(void, batch_type(np.float64), int64, int64, by="")
def dtw_in_float64(code: Code, variant: None, batch: View, query: Value, group: Value) -> None:
    record_dtw(code, batch, query, group)


class Table(NamedTuple):
    """In a kernel, the tables of one query against as many of a group as a register holds."""

    code: Code
    batch: View
    query: Value
    group: Value
    lane: Value  # the first of those

    def squared_costs(self, top: Value, start: Value, n_rows: int) -> dict[tuple[int, int], Value]:
        """Those of the tile from row `top` and column `start`, by (row, column) within it."""
        code, batch, query, group, lane = self
        cells = product(range(n_rows), range(TILE_COLUMNS))
        sums = {cell: Variable(code.full(0.0, batch.groups.element)) for cell in cells}
        with code.loop(0, batch.queries.shape[2]) as k:
            for (row, column), total in sums.items():
                of_group = batch.groups.lanes(group, start + column, k, lane)
                difference = of_group - batch.queries[query, top + row, k]
                total.value = difference.times_plus(difference, total.value)
        return {cell: total.value for cell, total in sums.items()}


def record_dtw(code: Code, batch: View, query: Value, group: Value) -> None:
    """Fill the tables a few rows at a time, and the rows that are left over one by one."""
    n = batch.queries.shape[1]
    in_tiles = n & -TILE_ROWS  # rounded down to a multiple of that power of two
    with code.registers(batch.groups.element) as lane:
        table = Table(code, batch, query, group, lane)
        with code.loop(0, batch.row.shape[0]) as j:
            batch.row[j, lane] = code.full(np.inf, batch.groups.element)
        with code.loop(0, in_tiles, TILE_ROWS) as top:
            _advance_row(table, top, TILE_ROWS)
        with code.loop(in_tiles, n) as top:
            _advance_row(table, top, 1)
        batch.distances[query, group, lane] = batch.row.lanes(batch.m - 1, lane)


def _advance_row(table: Table, top: Value, n_rows: int) -> None:
    """Take `batch.row` from the row above `top` to the last of so many rows, tile by tile."""
    code, batch, _, _, lane = table
    # Read once, as the compiler cannot tell that writing to the row leaves them alone.
    stored = batch.row
    below = batch.below
    above = batch.above

    infinity = code.full(np.inf, stored.element)
    first = (top - below).max(0) & -TILE_COLUMNS
    stop = (top + n_rows + above).min(batch.m)
    before_first = (first > 0).choose(stored.lanes((first - 1).max(0), lane), infinity)
    corner = Variable(top.equals(0).choose(0.0, before_first))
    lefts = [Variable(infinity) for _ in range(n_rows)]
    with code.loop(first, stop, TILE_COLUMNS) as start:
        squares = table.squared_costs(top, start, n_rows)
        for column in range(TILE_COLUMNS):
            j = start + column
            diagonal = corner.value
            up = stored.lanes(j, lane)
            corner.value = up
            for row, left in enumerate(lefts):
                lead = j - top - row
                in_band = (lead + below >= 0) & (lead <= above)
                cost = in_band.choose(squares[row, column].sqrt(), np.inf)
                up = cost + diagonal.min(left.value).min(up)
                diagonal = left.value
                left.value = up
            stored[j, lane] = up
