"""The distances from queries to templates of one length, in float32, one template in each lane."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numba.types import int64, void
from scipy.spatial.distance import cdist

from ..compiler.jit import entry
from ..compiler.routines import kernel, link
from ..compiler.vectors import FLOAT32, Code, Value, Variable, View
from ..dtw.side_by_side import (
    TILE_COLUMNS,
    TILE_ROWS,
    Batch,
    Groups,
    Table,
    batch_type,
    into_groups,
    new_batch,
    record_dtw,
)

#: The points of every curve. `TILE_ROWS` and `TILE_COLUMNS` must divide it.
N_POINTS = 32
#: In `DTW`, point i may meet point j only if they are at most so far apart.
_WINDOW = 8
_BATCH = batch_type(np.float32)


class Distance(NamedTuple):
    #: Takes the features of the templates, once, to the form that `measure` reads.
    lay_out: Callable[[np.ndarray], Any]
    #: Gives [query, template]. Columns past the last template mean nothing.
    measure: Callable[[np.ndarray, Any], np.ndarray]


def _measure(queries: np.ndarray, templates: Groups, *, is_dtw: bool) -> np.ndarray:
    batch = new_batch(link(None, _run), queries, templates, _WINDOW)
    _run(batch, is_dtw)
    return batch.distances.reshape(len(queries), -1) / N_POINTS


_into_groups = partial(into_groups, dtype=np.float32)
#: Between sequences of points: DTW on the Euclidean cost, in a window, over the number of points.
DTW = Distance(_into_groups, partial(_measure, is_dtw=True))
#: Between sets of points: the mean distance from a point of either to the nearest of the other.
CHAMFER = Distance(_into_groups, partial(_measure, is_dtw=False))
#: Between vectors.
EUCLIDEAN = Distance(np.ascontiguousarray, cdist)


@cache
def compile_kernels() -> None:
    """Do now, on the calling thread, what the first `measure` would."""
    curve = np.zeros((1, N_POINTS, 1))
    DTW.measure(curve, DTW.lay_out(curve))


@entry
def _run(batch: Batch, is_dtw: bool) -> None:
    # Groups first, so that one stays in the CPU's cache while all queries pass.
    for group in range(len(batch.groups)):
        for query in range(len(batch.queries)):
            if is_dtw:
                dtw_in_float32(batch, query, group)
            else:
                chamfer_to_group(batch, query, group)


@kernel(void, _BATCH, int64, int64, by="")
def dtw_in_float32(code: Code, variant: None, batch: View, query: Value, group: Value) -> None:
    record_dtw(code, batch, query, group)


@kernel(void, _BATCH, int64, int64, by="")
def chamfer_to_group(code: Code, variant: None, batch: View, query: Value, group: Value) -> None:
    """Keep the least squared cost of each row and column, so that only those need a root."""
    column_minima = batch.row
    with code.registers(FLOAT32) as lane:
        table = Table(code, batch, query, group, lane)
        infinity = code.full(np.inf, FLOAT32)
        total = Variable(code.full(0.0, FLOAT32))
        with code.loop(0, N_POINTS) as j:
            column_minima[j, lane] = infinity
        with code.loop(0, N_POINTS, TILE_ROWS) as top:
            row_minima = [Variable(infinity) for _ in range(TILE_ROWS)]
            with code.loop(0, N_POINTS, TILE_COLUMNS) as start:
                squares = table.squared_costs(top, start, TILE_ROWS)
                for column in range(TILE_COLUMNS):
                    least = column_minima.lanes(start + column, lane)
                    for row, row_minimum in enumerate(row_minima):
                        least = least.min(squares[row, column])
                        row_minimum.value = row_minimum.value.min(squares[row, column])
                    column_minima[start + column, lane] = least
            for row_minimum in row_minima:
                total.value += row_minimum.value.sqrt()
        with code.loop(0, N_POINTS) as j:
            total.value += column_minima.lanes(j, lane).sqrt()
        batch.distances[query, group, lane] = total.value / 2
