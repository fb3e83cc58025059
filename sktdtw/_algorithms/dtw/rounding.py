"""What rounding can take from a bound, from a pair with far points, and from a radius.

"Rounding" in docs/internals/default-solver.md derives each term. A *margin* is what is taken off a
bound for rounding. A pair is *swamped* if far points have left its result too few digits.
"""

import math
from itertools import chain
from typing import TypeVar

import numpy as np

from ..compiler.arrays import Record
from ..compiler.jit import inner
from ..compiler.vectors import Operand
from ..options import Options
from .pair import ROUNDING, ROUNDING_FLOAT32, Pair, count_steps, divisor_of

#: How many roundings of the reach loading can add to a cell: with a limit, a scale or a
#: rotation; on the diagonals; and when it only moves the curves.
_LIMITED_ROUNDINGS = 8.0
_DIAGONAL_ROUNDINGS = 2.5
_MOVING_ROUNDINGS = 1.25
#: The roundings in one cell's weight, counted generously.
_CELL_ROUNDINGS = 128
#: A sum of L terms errs by L u / (1 - L u) of their total, which this times L u covers.
_COMPOUNDING = 1.25
#: Scaling and turning a point round it as much as so many reaches more of offset would.
SIMILARITY_REACHES = 4
#: Keeps a cutoff positive, and its square a normal number.
_LEAST_CUTOFF = 1e-90
#: A distance is rounded twice on its way to the caller's units. Among the smallest floats, each
#: rounding loses a fixed amount, and no longer a share.
_SUBNORMAL_ROUNDING = 1e-323
#: A pair is swamped if it spreads so many times further than its cost and its detail. Up to there,
#: moving and scaling it lose no more than 16 of the 53 bits of either.
_SWAMPING = 2.0**16
#: A pair that does not move loses nothing, until its squares underflow at 2^-511.
_SWAMPING_AT_REST = 2.0**300

#: One number, or an array of them.
Number = TypeVar("Number", float, np.ndarray)

#: Making a copy and solving it round a cell about so often. On random walks that were shifted,
#: scaled and turned, no distance took more than a tenth of this.
_COPY_ROUNDINGS = 8
#: Rounding excuses no more than this share of the radius and of the pair's detail. Otherwise a run
#: of fill values, which are rounded by thousands, would be within every radius.
_MOST_EXCUSED = 2.0**-30


@inner
def lost_in_difference(x: Number, y: Number) -> Number:
    """What rounding takes from x - y, exactly (Knuth's two-sum)."""
    rounded = x - y
    y_used = x - rounded
    x_used = rounded + y_used
    return (x - x_used) + (y_used - y)


@inner
def loading_error(pair: Pair) -> float:
    """How far the rounding in `load_pair` can move the least cost of any path."""
    facts = pair.facts
    if facts.limited or facts.turns or facts.scales:
        roundings = _LIMITED_ROUNDINGS
    elif facts.diagonal:
        roundings = _DIAGONAL_ROUNDINGS
    elif facts.moving:
        roundings = _MOVING_ROUNDINGS
    else:
        return 0.0
    return roundings * ROUNDING * facts.steps * facts.reach


@inner
def path_noise(pair: Pair, cost: float) -> float:
    """By how much rounding can set apart two paths of that cost."""
    facts = pair.facts
    # Each step rounds the sum, and the cell's cost a few times. Moving the curves rounded them.
    size = 4 * cost
    if facts.axes:
        size += facts.reach
    return ROUNDING * facts.steps * size


@inner
def rounding_margin(
    facts: Record, goal: Operand, diameter: Operand, offset: Operand, precise: bool
) -> Operand:
    """The most by which a sweep can overrate a path that costs at most `goal` in a box.

    `diameter` and `offset` are as `Motion` gives them. Kernels call this too, on vectors.
    """
    roundings = _COMPOUNDING * (facts.steps + _CELL_ROUNDINGS + facts.fixed)
    summing = roundings * (goal + facts.steps * diameter)
    if precise:
        return ROUNDING * (summing + 8 * facts.steps * offset)
    return ROUNDING_FLOAT32 * (summing + 4 * facts.steps * (offset + facts.reach))


@inner
def first_box_goal(facts: Record, goal: Operand) -> Operand:
    """The goal, raised to cover the rounding of means, of a box's ends, and of sums of cells."""
    in_sums = (facts.steps + _CELL_ROUNDINGS) * goal
    in_means = facts.steps * facts.steps * facts.reach
    return goal + 8 * ROUNDING * (in_sums + in_means)


@inner
def rounding_floor(pair: Pair, value: float) -> float:
    """The least gap under `value` that float64 sweeps are sure to close."""
    facts = pair.facts
    offset = facts.reach
    if facts.turns or facts.scales:
        offset += SIMILARITY_REACHES * facts.reach
    elif not facts.partial:
        # A whole path pays for its first cell, which keeps the best shift within `value` of 0.
        offset = min(facts.moving * value, offset)
    # A sweep's margin counts twice at a cut, and the box's size needs as much room again.
    return 4 * rounding_margin(facts, value, 0.0, offset, True)


@inner
def needed_bound(pair: Pair, eps: float) -> float:
    """The lower bound that certifies the best cost so far."""
    best = pair.facts.best
    floor = rounding_floor(pair, best)
    lost = loading_error(pair)
    if best <= lost:
        return 0.0
    # Aim higher than best / (1 + eps) by what rounding takes off the bound, if eps has room.
    half_the_gap = eps / (1 + eps) * best / 2
    aim = best / (1 + eps) + min(lost + floor, half_the_gap)
    return min(aim, best - floor)


@inner
def bound_past(pair: Pair, cutoff: float) -> float:
    """The lower bound that proves a reported distance to be above the caller's `cutoff`.

    Rounding can put a distance a little below OPT, so this is higher than the cutoff.
    """
    limit = (cutoff + _SUBNORMAL_ROUNDING) / pair.facts.unit * pair.facts.divisor
    return limit + rounding_floor(pair, limit) + loading_error(pair) + _LEAST_CUTOFF


# Far points


@inner
def swamping_ratio(n_axes: int) -> float:
    return _SWAMPING if n_axes else _SWAMPING_AT_REST


@inner
def dwarfs(pair: Pair, length: float) -> bool:
    """Whether the pair spreads so far that this length, in its units, may have too few digits."""
    return pair.facts.reach / swamping_ratio(pair.facts.axes) > length


@inner
def may_be_swamped(pair: Pair, first: np.ndarray, second: np.ndarray, cost: float) -> bool:
    """Whether far points dwarf both a cost and the finest detail of the caller's two curves.

    `Magnifier` then solves it again. The detail keeps mere copies, of cost 0, from that.
    """
    if not dwarfs(pair, cost):  # nearly always, and it saves reading the curves
        return False
    facts = pair.facts
    usable = facts.m if facts.partial else len(second)
    finest = min(_finest(first, len(first)), _finest(second, usable))
    return dwarfs(pair, cost + facts.steps * finest / facts.unit)


@inner
def _finest(curve: np.ndarray, count: int) -> float:
    """The least size but 0 among the values and the steps of a curve's first points."""
    finest = np.inf
    for k in range(curve.shape[1]):
        previous = 0.0
        for i in range(count):
            for length in curve[i, k], curve[i, k] - previous:
                if length != 0:
                    finest = min(finest, abs(length))
            previous = curve[i, k]
    return finest


def fine_length(*curves: np.ndarray) -> float:
    """The least lower quartile of the steps or of the values, along any coordinate of any curve.

    A quartile sees the ordinary points among many fill values, and is not misled by the odd
    1e-16 that stands for 0. Zeros say nothing of scale, and a run of one value counts once.
    """
    finest = math.inf
    for values in chain.from_iterable(curve.T for curve in curves):
        steps = values[1:] - values[:-1]
        runs = np.append(values[0], values[1:][steps != 0])
        for lengths in steps, runs:
            in_order = np.sort(np.abs(lengths[lengths != 0]))
            if len(in_order):
                finest = min(finest, float(in_order[(len(in_order) - 1) // 4]))
    return finest


# A radius


def size_of(curve: np.ndarray) -> float:
    """The size at which its points round: none has a larger 1-norm."""
    return float(np.abs(curve).max(axis=0).sum())


def widened(radius: float, query: np.ndarray, other: np.ndarray, options: Options) -> float:
    """The greatest distance between the query and these points that counts as within the radius.

    The points of a shifted copy were rounded at their own size, so its distance is seldom just 0.
    """
    n = len(query)
    m = len(other)
    size = size_of(query) + options.max_scale * size_of(other)
    in_one_step = _COPY_ROUNDINGS * ROUNDING * (size / divisor_of(n, m, options) + radius)
    rounding = count_steps(n, m, options) * in_one_step

    detail = min(fine_length(query, other), float(np.ptp(query, axis=0).max()))
    return min(radius + rounding, widest(radius, n, detail, options))


def widest(radius: float, n: Number, width: Number, options: Options) -> Number:
    """No `widened` radius is greater, for a query of n points that spans `width` at most."""
    in_callers_units = width if options.normalize else n * width
    return radius + _MOST_EXCUSED * (radius + in_callers_units)


def is_within(
    distance: float, radius: float, query: np.ndarray, other: np.ndarray, options: Options
) -> bool:
    return distance <= radius or distance <= widened(radius, query, other, options)
