"""What the sieve is compiled for, and its memory."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..compiler.arrays import on_cache_lines, unshared
from ..compiler.references import pin, reference_to
from ..compiler.routines import link
from ..compiler.vectors import register_bits
from ..options import MOST_DIMS, Options

#: On longer curves, rounding to 16 bits would lose too much of each cell.
LONGEST = 4096
#: The query must fit 16 bits at so many times its size, which leaves it 55 units at its own.
LARGEST_SCALE = 256.0
_BITS_A_LANE = 16
#: The rows of the table that advance together. Their sums and spreads just fit the registers.
SLAB = 4
#: A block of level l stands for 2^l points. `levels.py` explains.
N_LEVELS = 8
#: Few searches take many sweeps. One that runs out of room for its open boxes gives up.
_MOST_BOXES = 256
#: A row of a partial match clears the two columns after its last, at two entries each.
_SPARE_SUMS = 4

#: A cell costs its largest gap, plus the lesser gaps times one of these weights, in halves.
NO_WEIGHT = 0
HALF_WEIGHT = 1
FULL_WEIGHT = 2
#: The p at which the next lower weight starts to follow the p-norm more closely.
_HALF_WEIGHT_FROM = 1.4
_NO_WEIGHT_FROM = 4.0
#: Far more than the rounding of a norm of a few numbers.
_NORM_ROUNDING = 1e-9
#: A scale or an angle makes a search so many times as long, for the sieve and the solver alike.
_EFFORT_AN_AXIS = 4


class SieveKind(NamedTuple):
    """What the sieve's kernels are compiled for."""

    lanes: int  # the boxes of a sweep, which fill a register
    n_coordinates: int  # of a point
    n_axes: int  # of a box
    lesser_weight: int
    partial: bool
    n_changed: int  # so many first coordinates are scaled or turned
    scales: bool
    turns: bool


def count_changed(options: Options, dims: int) -> int:
    """How many coordinates are scaled or turned. They are the first, if the moving ones lead."""
    if options.scales:
        return options.count_scaled(dims)
    return 2 if options.turns else 0


@lru_cache(64)
def choose_kind(options: Options, dims: int) -> SieveKind:
    """The kind for curves of so many coordinates, with the cost that is closest to the p-norm."""
    n_coordinates = min(dims, MOST_DIMS)
    p = options.p
    if n_coordinates == 1 or p > _NO_WEIGHT_FROM:
        weight = NO_WEIGHT
    elif p > _HALF_WEIGHT_FROM:
        weight = HALF_WEIGHT
    else:
        weight = FULL_WEIGHT
    return SieveKind(
        lanes=register_bits() // _BITS_A_LANE,
        n_coordinates=n_coordinates,
        n_axes=n_coordinates + sum((options.scales, options.turns)),
        lesser_weight=weight,
        partial=options.is_partial,
        n_changed=min(count_changed(options, dims), n_coordinates),
        scales=options.scales,
        turns=options.turns,
    )


def search_effort(kind: SieveKind) -> int:
    """About how many times as many boxes a search takes as one over translations alone."""
    return _EFFORT_AN_AXIS ** (kind.n_axes - kind.n_coordinates)


def excess_over_norm(kind: SieveKind, p: float) -> float:
    """The largest factor by which the sieve's cost of a cell can exceed the p-norm.

    By Hölder's inequality it is the dual norm of the weights.
    """
    weights = np.full(kind.n_coordinates, kind.lesser_weight / FULL_WEIGHT)
    weights[0] = 1
    dual = math.inf if p == 1 else 1 + 1 / (p - 1)
    return float(np.linalg.norm(weights, dual)) * (1 + _NORM_ROUNDING)


class Sieve(NamedTuple):
    """The memory of one thread's sieve. Points, boxes and sums are in the units of `units.py`."""

    addresses: np.ndarray
    # A point has one row. A block, or a region of a tube, has two: its low and its high end. Above
    # level 0 the last block is there twice, for which `query` has two rows to spare.
    query: np.ndarray  # [level, row, coordinate]
    regions: np.ndarray  # [level, row, coordinate]
    # These two are in the curves' own units.
    arms: np.ndarray  # [point, changed coordinate], and then the radius on which the point turns
    levers: np.ndarray  # [axis]: how far a step of 1 along it moves a typical point
    densities: np.ndarray  # [axis]: the units in a step of 1 along it
    # What `to_units` reads from a curve, and subtracts from it.
    coordinates: np.ndarray  # [coordinate]: its column in the curve
    origin: np.ndarray  # [coordinate]
    mean: np.ndarray  # [coordinate]: measured from `origin`
    # The stack of the boxes that are still open.
    low: np.ndarray  # [box, axis]
    high: np.ndarray  # [box, axis]
    # The boxes of one sweep.
    lane_low: np.ndarray  # [axis, lane]
    lane_high: np.ndarray  # [axis, lane]
    lane_bounds: np.ndarray  # [lane]
    finest_side: np.ndarray  # [0]: the least longest side among the lanes that are alive
    sums: np.ndarray  # [entry, lane]: one row of the table


#: A `Sieve` as a kernel sees it, with a `Buffer` for each array.
SieveView: TypeAlias = Any


def open_sieve(kind: SieveKind, n: int, m: int, caller: Callable[..., Any]) -> Sieve:
    """A sieve for up to n points against m regions, on which the compiled `caller` can run."""
    return _new_sieve(kind, n, m, link(kind, caller))


def _new_sieve(kind: SieveKind, n: int, m: int, addresses: np.ndarray) -> Sieve:
    sieve = Sieve(
        addresses=addresses,
        query=np.empty((N_LEVELS, n + 2, kind.n_coordinates), np.uint16),
        regions=np.empty((N_LEVELS, 2 * m, kind.n_coordinates), np.uint16),
        arms=np.zeros((n, kind.n_changed + 1)),
        levers=np.ones(kind.n_axes),
        densities=unshared(kind.n_axes),
        coordinates=unshared(kind.n_coordinates, dtype=np.int64),
        origin=unshared(kind.n_coordinates),
        mean=unshared(kind.n_coordinates),
        low=np.empty((_MOST_BOXES, kind.n_axes), np.int16),
        high=np.empty((_MOST_BOXES, kind.n_axes), np.int16),
        lane_low=on_cache_lines(kind.n_axes, kind.lanes, dtype=np.int16),
        lane_high=on_cache_lines(kind.n_axes, kind.lanes, dtype=np.int16),
        lane_bounds=on_cache_lines(kind.lanes, dtype=np.uint16),
        finest_side=unshared(1, dtype=np.int16),
        sums=on_cache_lines(2 * m + _SPARE_SUMS, kind.lanes, dtype=np.uint16),
    )
    return pin(sieve)


#: The numba type of every `Sieve`.
SIEVE = reference_to(_new_sieve(choose_kind(Options(), 1), 1, 1, np.zeros(1, np.int64)))
