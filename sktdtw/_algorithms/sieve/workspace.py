"""What the sieve is compiled for, its memory, and the 16-bit units in which that holds all."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.types import uint16, void

from ..compiler.arrays import Record, new_record, on_cache_lines, unshared
from ..compiler.jit import inner
from ..compiler.references import pin, reference_to
from ..compiler.routines import kernel, link
from ..compiler.vectors import INT16, INT32, Buffer, Code, register_bits
from ..dtw.pair import CURVE
from ..options import MOST_DIMS, Options

#: On longer curves, rounding to 16 bits would lose too much of each cell.
LONGEST = 4096
#: The query must fit 16 bits at so many times its size, which leaves it 55 units at its own.
LARGEST_SCALE = 256.0
_BITS_A_LANE = 16
#: The rows of the table that advance together. Their sums and spreads just fit the registers.
SLAB = 4
#: A bin of level l stands for 2^l points. `search.py` explains.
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
#: Boxes are rounded outward, so the growth in a lane can pass `max_scale`, by far less than this.
_GROWTH_HEADROOM = 1.125

_FACTS = np.dtype(
    [
        ("excess", np.float64),  # see `_excess_over_norm`
        ("growth", np.float64),  # no lane multiplies the query, or the cutoff, by more than this
        ("effort", np.int64),  # about how many times as many boxes as translations alone take
        ("density", np.float64),  # 1 over the unit
    ]
)

#: Sums saturate here.
FULL = 2**16 - 1
#: Coordinates are held without a sign, with 0 at this value.
MIDDLE = 2**15
#: The query's points, and the boxes, stay this near to 0, so that their differences fit.
REACH = 16_000
#: The units that are kept free for rounding boxes outward, and for the one that a cutoff gains.
_HEADROOM = 9
#: This unit has a finite inverse, and is far above all that a cost can lose by underflow.
_LEAST_UNIT = 1e-300
#: The sieve is not used from this cutoff on. A smaller one times a curve's length is finite.
LARGEST_CUTOFF = 1e300
#: The solver's rounding follows the coordinates that the sieve ignores too. If this share of
#: their range is within reach, that rounding stays far below one unit.
IGNORED_SHARE = 2.0**-10
#: A growth of 1, or a radian, has at least so many units, even if the query stands still. This
#: times `LARGEST_SCALE` is within `REACH`.
_LEAST_DENSITY = 32.0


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
        return len(options.scaled_coordinates(dims))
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


def _excess_over_norm(kind: SieveKind, p: float) -> float:
    """The largest factor by which the sieve's cost of a cell can exceed the p-norm.

    By Hölder's inequality it is the dual norm of the weights.
    """
    weights = np.full(kind.n_coordinates, kind.lesser_weight / FULL_WEIGHT)
    weights[0] = 1
    dual = math.inf if p == 1 else 1 + 1 / (p - 1)
    return float(np.linalg.norm(weights, dual)) * (1 + _NORM_ROUNDING)


class Sieve(NamedTuple):
    """The memory of one thread's sieve. Points, boxes and sums are in 16-bit units."""

    addresses: np.ndarray
    facts: Record
    # A point has one row. A bin, or a region of an envelope, has two: its low and its high end.
    # Above level 0 the last bin is there twice, for which `query` has two rows to spare.
    query: np.ndarray  # [level, row, coordinate]
    regions: np.ndarray  # [level, row, coordinate]
    # These four are in the curves' own units.
    first_low: np.ndarray  # [axis]: the box of the poses that are to be ruled out
    first_high: np.ndarray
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


def open_sieve(options: Options, dims: int, n: int, m: int, caller: Callable[..., Any]) -> Sieve:
    """A sieve for up to n points against m regions, on which the compiled `caller` can run.

    Its first box holds every allowed scale and angle, and no shift.
    """
    kind = choose_kind(options, dims)
    sieve = _new_sieve(kind, n, m, link(kind, caller))
    sieve.facts["excess"] = _excess_over_norm(kind, options.p)
    sieve.facts["effort"] = _EFFORT_AN_AXIS ** (kind.n_axes - kind.n_coordinates)
    sieve.facts["growth"] = _GROWTH_HEADROOM * options.max_scale if options.scales else 1.0
    if options.scales:
        sieve.first_low[kind.n_coordinates] = 1 / options.max_scale
        sieve.first_high[kind.n_coordinates] = options.max_scale
    if options.turns:
        sieve.first_low[-1] = -math.radians(options.max_rotation)
        sieve.first_high[-1] = math.radians(options.max_rotation)
    return sieve


def _new_sieve(kind: SieveKind, n: int, m: int, addresses: np.ndarray) -> Sieve:
    sieve = Sieve(
        addresses=addresses,
        facts=new_record(_FACTS),
        query=np.empty((N_LEVELS, n + 2, kind.n_coordinates), np.uint16),
        regions=np.empty((N_LEVELS, 2 * m, kind.n_coordinates), np.uint16),
        first_low=unshared(kind.n_axes),
        first_high=unshared(kind.n_axes),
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


@inner
def choose_unit(sieve: Sieve, cutoff: float, reach: float) -> None:
    """Take the least unit in which the cutoff fits a sum, and `reach` is within `REACH`.

    A spike in what `reach` covers thus makes the sieve coarse, and never wrong.
    """
    facts = sieve.facts
    for_sums = facts.excess * facts.growth * cutoff / (FULL - _HEADROOM)
    for_points = reach / (REACH - _HEADROOM)
    facts.density = 1 / max(max(for_sums, for_points), _LEAST_UNIT)
    # Each axis is measured so that a unit along it moves a typical point by about one unit.
    for axis in range(len(sieve.densities)):
        sieve.densities[axis] = sieve.levers[axis] * facts.density
        if axis >= len(sieve.coordinates):
            sieve.densities[axis] = max(sieve.densities[axis], _LEAST_DENSITY)


@kernel(void, SIEVE, CURVE, uint16[:, ::1], by="n_coordinates")
def to_units(code: Code, kind: SieveKind, sieve: SieveView, points: Buffer, out: Buffer) -> None:
    """Write the sieve's `coordinates` of the points, less its `origin` and then its `mean`.

    The two are subtracted in turn because their sum would be rounded at the size of the origin.
    Clamping to 16 bits only brings a point closer to the query.
    """
    coordinates = range(kind.n_coordinates)
    # These are read before the loop, as LLVM cannot tell that writing `out` leaves them alone.
    density = sieve.densities[0]
    columns = [sieve.coordinates[k] for k in coordinates]
    origin = [sieve.origin[k] for k in coordinates]
    mean = [sieve.mean[k] for k in coordinates]
    with code.loop(0, points.shape[0]) as j:
        for k in coordinates:
            centred = points[j, columns[k]] - origin[k] - mean[k]
            clamped = centred.times_plus(density, MIDDLE).max(0).min(FULL)
            out[j, k] = clamped.to(INT32).to(INT16)  # by way of 32 bits, as floats convert signed
