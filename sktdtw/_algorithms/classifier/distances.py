"""The distances from queries to templates of one length, with one template in each lane.

A lane's arithmetic does not depend on the other lanes or on the other queries, so a curve gets the
same bits alone as in a batch.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.types import int64, void
from scipy.spatial.distance import cdist

from ..compiler.arrays import on_cache_lines, read_only
from ..compiler.jit import entry
from ..compiler.references import pin, reference_to
from ..compiler.routines import kernel, link
from ..compiler.vectors import FLOAT32, LANES, Code, Value, Variable

#: The points of every curve. `_TILE_ROWS` and `_TILE_COLUMNS` must divide it.
N_POINTS = 32
#: In `DTW`, point i may meet point j only if they are at most so far apart. It must be even.
_BAND = 8
#: The cells of the table whose costs are summed together. Eight sums keep the CPU's multipliers
#: busy, and still fit the 16 registers of AVX2.
_TILE_ROWS = 4
_TILE_COLUMNS = 2


class Distance(NamedTuple):
    #: Takes the features of the templates, once, to the form that `measure` reads.
    lay_out: Callable[[np.ndarray], np.ndarray]
    #: Gives [query, template]. Columns past the last template mean nothing.
    measure: Callable[[np.ndarray, np.ndarray], np.ndarray]


class _Batch(NamedTuple):
    addresses: np.ndarray
    queries: np.ndarray  # [query, point, feature]
    templates: np.ndarray  # [group, point, feature, lane]
    distances: np.ndarray  # [query, group, lane]


#: A `_Batch` as a kernel sees it, with a `Buffer` for each array.
_BatchView: TypeAlias = Any


def _into_lanes(templates: np.ndarray) -> np.ndarray:
    """Lay [template, point, feature] out as [group, point, feature, lane]. Spare lanes are 0."""
    n_groups = math.ceil(len(templates) / LANES)
    groups = on_cache_lines(n_groups, *templates.shape[1:], LANES, dtype=np.float32)
    for lane in range(LANES):
        members = templates[lane::LANES]
        groups[: len(members), :, :, lane] = members
    return groups


def _measure(queries: np.ndarray, templates: np.ndarray, *, is_dtw: bool) -> np.ndarray:
    batch = _new_batch(link(None, _run), queries, templates)
    _run(batch, is_dtw)
    return batch.distances.reshape(len(queries), -1)


#: Between sequences of points: DTW on the Euclidean cost, in a band, over the number of points.
DTW = Distance(_into_lanes, partial(_measure, is_dtw=True))
#: Between sets of points: the mean distance from a point of either to the nearest of the other.
CHAMFER = Distance(_into_lanes, partial(_measure, is_dtw=False))
#: Between vectors.
EUCLIDEAN = Distance(np.ascontiguousarray, cdist)


def _new_batch(addresses: np.ndarray, queries: np.ndarray, templates: np.ndarray) -> _Batch:
    batch = _Batch(
        addresses=addresses,
        queries=read_only(np.ascontiguousarray(queries, np.float32)),
        templates=read_only(templates),
        distances=np.empty((len(queries), len(templates), LANES), np.float32),
    )
    return pin(batch)


_ONE_CURVE = np.zeros((1, N_POINTS, 1))
_BATCH = reference_to(_new_batch(np.zeros(1, np.int64), _ONE_CURVE, _into_lanes(_ONE_CURVE)))


@cache
def compile_kernels() -> None:
    """Do now, on the calling thread, what the first `measure` would."""
    DTW.measure(_ONE_CURVE, _into_lanes(_ONE_CURVE))


@entry
def _run(batch: _Batch, is_dtw: bool) -> None:
    # Groups first, so that one stays in the CPU's cache while all queries pass.
    for group in range(len(batch.templates)):
        for query in range(len(batch.queries)):
            if is_dtw:
                dtw_to_group(batch, query, group)
            else:
                chamfer_to_group(batch, query, group)


@kernel(void, _BATCH, int64, int64, by="")
def dtw_to_group(code: Code, variant: None, batch: _BatchView, query: Value, group: Value) -> None:
    """Fill the table tile by tile, and keep only the row above the present tiles."""
    above = code.array(N_POINTS * LANES, FLOAT32)
    with code.registers(FLOAT32) as lane:
        infinity = code.full(np.inf, FLOAT32)
        with code.loop(0, N_POINTS) as j:
            above[j * LANES] = infinity
        with code.loop(0, N_POINTS, _TILE_ROWS) as top:
            first = (top - _BAND).max(0)
            stop = (top + _TILE_ROWS + _BAND).min(N_POINTS)
            before_first = (first > 0).choose(above.lanes((first - 1).max(0) * LANES), infinity)
            corner = Variable(top.equals(0).choose(0.0, before_first))
            lefts = [Variable(infinity) for _ in range(_TILE_ROWS)]
            with code.loop(first, stop, _TILE_COLUMNS) as start:
                squares = _squared_costs(code, batch, query, group, lane, top, start)
                for column in range(_TILE_COLUMNS):
                    j = start + column
                    diagonal = corner.value
                    up = above.lanes(j * LANES)
                    corner.value = up
                    for row, left in enumerate(lefts):
                        lead = j - top - row
                        in_band = (lead >= -_BAND) & (lead <= _BAND)
                        cost = in_band.choose(squares[row, column].sqrt(), np.inf)
                        up = cost + diagonal.min(left.value).min(up)
                        diagonal = left.value
                        left.value = up
                    above[j * LANES] = up
        batch.distances[query, group, lane] = above.lanes((N_POINTS - 1) * LANES) / N_POINTS


@kernel(void, _BATCH, int64, int64, by="")
def chamfer_to_group(
    code: Code, variant: None, batch: _BatchView, query: Value, group: Value
) -> None:
    """Keep the least squared cost of each row and column, so that only those need a root."""
    column_minima = code.array(N_POINTS * LANES, FLOAT32)
    with code.registers(FLOAT32) as lane:
        infinity = code.full(np.inf, FLOAT32)
        total = Variable(code.full(0.0, FLOAT32))
        with code.loop(0, N_POINTS) as j:
            column_minima[j * LANES] = infinity
        with code.loop(0, N_POINTS, _TILE_ROWS) as top:
            row_minima = [Variable(infinity) for _ in range(_TILE_ROWS)]
            with code.loop(0, N_POINTS, _TILE_COLUMNS) as start:
                squares = _squared_costs(code, batch, query, group, lane, top, start)
                for column in range(_TILE_COLUMNS):
                    at = (start + column) * LANES
                    least = column_minima.lanes(at)
                    for row, row_minimum in enumerate(row_minima):
                        least = least.min(squares[row, column])
                        row_minimum.value = row_minimum.value.min(squares[row, column])
                    column_minima[at] = least
            for row_minimum in row_minima:
                total.value += row_minimum.value.sqrt()
        with code.loop(0, N_POINTS) as j:
            total.value += column_minima.lanes(j * LANES).sqrt()
        batch.distances[query, group, lane] = total.value / (2 * N_POINTS)


def _squared_costs(
    code: Code, batch: _BatchView, query: Value, group: Value, lane: Value, top: Value, start: Value
) -> dict[tuple[int, int], Value]:
    """The squared distances in the tile from row `top` and column `start`, by (row, column)."""
    cells = product(range(_TILE_ROWS), range(_TILE_COLUMNS))
    sums = {cell: Variable(code.full(0.0, FLOAT32)) for cell in cells}
    with code.loop(0, batch.queries.shape[2]) as feature:
        for (row, column), total in sums.items():
            of_query = batch.queries[query, top + row, feature]
            difference = batch.templates.lanes(group, start + column, feature, lane) - of_query
            total.value = difference.times_plus(difference, total.value)
    return {cell: total.value for cell, total in sums.items()}
