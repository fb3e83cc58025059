"""The memory of the sieve, and the 16-bit units in which it holds points and costs."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.types import float64, uint16, void

from ..compiler.arrays import unshared
from ..compiler.references import pin, reference_to
from ..compiler.routines import kernel
from ..compiler.vectors import INT16, INT32, LANES, Code, Value
from ..dtw.pair import CURVE

#: Sums saturate here. Coordinates lie about the middle of this range.
FULL = 2**16 - 1
#: The query's points, and the boxes, stay this near to 0, so that their differences fit.
REACH = 16_000
#: On longer curves, rounding to 16 bits would lose too much of each cell.
LONGEST = 4096
#: The rows that advance together.
SLAB = 4
_MOST_BOXES = 256


class SieveKind(NamedTuple):
    """A cell costs its largest gap, plus the others times `halves` / 2."""

    axes: int
    halves: int
    partial: bool


def choose_kind(axes: int, p: float, partial: bool) -> tuple[SieveKind, float]:
    """The variant that suits a norm, and the most by which its cost can exceed that norm.

    That factor is the dual norm of the weights, by Hölder's inequality.
    """
    halves = 0 if axes == 1 or p > 4 else 1 if p > 1.4 else 2
    dual = math.inf if p == 1 else 1 + 1 / (p - 1)
    factor = np.linalg.norm([1] + [halves / 2] * (axes - 1), dual)
    return SieveKind(axes, halves, partial), float(factor) * (1 + 1e-9)


class Sieve(NamedTuple):
    addresses: np.ndarray
    query: np.ndarray  # [point, axis]
    regions: np.ndarray  # [end, axis]: the low and the high end of each, or for a curve its point
    columns: np.ndarray  # [axis]: for `to_units`
    origins: np.ndarray  # [first or second, axis]
    boxes: np.ndarray  # [box, low or high, axis]: those still open
    bounds: np.ndarray  # [box]
    lanes: np.ndarray  # [low or high, axis, lane]: the boxes of a sweep
    sums: np.ndarray  # [column, lane]: a row of the table; afterwards, entry 0 is the result


def new_sieve(rows: int, columns: int, axes: int, addresses: np.ndarray) -> Sieve:
    sieve = Sieve(
        addresses,
        np.zeros((rows + SLAB, axes), np.uint16),
        np.empty((2 * columns, axes), np.uint16),
        unshared(axes, dtype=np.int64),
        unshared(2, axes),
        np.empty((_MOST_BOXES, 2, axes), np.int16),
        np.empty(_MOST_BOXES, np.int64),
        unshared(2, axes, LANES, dtype=np.int16),
        np.empty((2 * columns + 4, LANES), np.uint16),
    )
    return pin(sieve)


SIEVE = reference_to(new_sieve(1, 1, 1, np.zeros(1, np.int64)))


@kernel(void, SIEVE, CURVE, float64, uint16[:, ::1], by="axes")
def to_units(
    code: Code, variant: SieveKind, sieve: Any, points: Any, scale: Value, out: Any
) -> None:
    """Write some `columns` of the points, less both `origins`, as `sum_gaps` holds them.

    Clamping to 16 bits only brings points closer.
    """
    axes = range(variant.axes)
    places = [(sieve.columns[k], sieve.origins[0, k], sieve.origins[1, k]) for k in axes]
    with code.loop(0, points.shape[0]) as j:
        for k, (column, first, second) in enumerate(places):
            x = (points[j, column] - first - second).times_plus(scale, 2**15)
            out[j, k] = x.max(0).min(FULL).to(INT32).to(INT16)
