"""The first box of shifts. docs/default-solver.md says why it holds a best one."""

from typing import NamedTuple

import numpy as np
from numba.types import boolean, float64

from ...compiler.routines import kernel
from ...compiler.vectors import FLOAT64, LANES, Buffer, Code, Value, Variable
from ...dtw.motion import BOX
from ...dtw.pair import HIGH, LOW, MEAN, PAIR, ROUNDING, PairView
from ...dtw.rounding import first_box_goal
from ...dtw.variant import Variant


class _Slices(NamedTuple):
    """An axis cut into 16 slices, and what a path costs at least, along that axis, in each."""

    lows: Buffer  # [axis * LANES + slice]
    highs: Buffer
    costs: Buffer


@kernel(boolean, PAIR, float64, BOX, by="norm axes partial")
def translation_box(
    code: Code, variant: Variant, pair: PairView, goal: Value, box: Buffer
) -> Value:
    facts = pair.facts
    # A whole path pays for its first and its last cell, so its shift is within half the goal of
    # their middle. In a table of one cell, they are one and the same.
    radius = goal * (1 / facts.steps.min(2) + 8 * ROUNDING)
    goal = first_box_goal(facts, goal)

    slices = _Slices(*(code.array(variant.axes * LANES, FLOAT64) for _ in _Slices._fields))
    possible = Variable(goal >= 0)
    with code.loop(0, variant.axes) as k:
        low, high = _range_by_means(variant, pair, k, goal)
        if not variant.partial:
            first = pair.a[0, k] - pair.b[0, k]
            last = pair.a[facts.n - 1, k] - pair.b[facts.m - 1, k]
            middle = (first + last) / 2
            low = low.max(middle - radius)
            high = high.min(middle + radius)
            possible.value &= abs(last - first) / 2 <= radius
        costs = _cut_into_slices(code, variant, pair, k, low, high, slices)
        possible.value &= (costs <= goal).any() & (low <= high)
        code.break_if(~possible.value)

    # A path costs at least the norm of its costs along the axes (Minkowski's inequality).
    with code.when(possible.value):
        norm = variant.norm(facts.p)
        starts = range(0, variant.axes * LANES, LANES)
        cheapest = [slices.costs.lanes(at).across(Value.min).spread() for at in starts]
        for axis, at in enumerate(starts):
            by_axis = cheapest.copy()
            by_axis[axis] = slices.costs.lanes(at)
            fits = norm.length_of(by_axis) <= goal
            box[LOW, axis] = fits.choose(slices.lows.lanes(at), np.inf).across(Value.min)
            box[HIGH, axis] = fits.choose(slices.highs.lanes(at), -np.inf).across(Value.max)
            possible.value &= fits.any()
    return possible.value


def _range_by_means(variant: Variant, pair: PairView, k: Value, goal: Value) -> tuple[Value, Value]:
    """The shifts along coordinate k that the curves' ranges and means leave open."""
    a_low, a_high, a_mean = (pair.a_range[field, k] for field in (LOW, HIGH, MEAN))
    b_low, b_high, b_mean = (pair.b_range[field, k] for field in (LOW, HIGH, MEAN))

    # A path is cheapest among its differences, or at the allowed shift nearest to them.
    low = (a_low - b_high).max(pair.allowed[LOW, k]).min(pair.allowed[HIGH, k])
    high = (a_high - b_low).max(pair.allowed[LOW, k]).min(pair.allowed[HIGH, k])

    # The points of `a` pay, on average, at least their mean's distance from the range of `b`.
    goal_a_point = goal / pair.facts.n.to(FLOAT64)
    low = low.max(a_mean - b_high - goal_a_point)
    high = high.min(a_mean - b_low + goal_a_point)
    if not variant.partial:  # a whole path also meets every point of `b`
        goal_a_point = goal / pair.facts.m.to(FLOAT64)
        low = low.max(a_low - b_mean - goal_a_point)
        high = high.min(a_high - b_mean + goal_a_point)
    return low, high


def _cut_into_slices(
    code: Code,
    variant: Variant,
    pair: PairView,
    k: Value,
    low: Value,
    high: Value,
    slices: _Slices,
) -> Value:
    """Write the slices of axis k, and return their costs.

    Each point pays at least its distance from the other curve's range, as far as a slice moves it.
    """
    lane = code.ramp(FLOAT64)
    lows = low + lane * ((high - low) / LANES)
    highs = (lane < LANES - 1).choose(lows.rotated(1), high)
    b_lows = pair.b_range[LOW, k] + lows
    b_highs = pair.b_range[HIGH, k] + highs
    costs = _overhang(code, pair.a, pair.facts.n, k, b_lows, b_highs)
    if not variant.partial:
        a_lows = pair.a_range[LOW, k] - highs
        a_highs = pair.a_range[HIGH, k] - lows
        costs = costs.max(_overhang(code, pair.b, pair.facts.m, k, a_lows, a_highs))
    slices.lows[k * LANES] = lows
    slices.highs[k * LANES] = highs
    slices.costs[k * LANES] = costs
    return costs


def _overhang(code: Code, curve: Buffer, count: Value, k: Value, low: Value, high: Value) -> Value:
    """The total distance, along coordinate k, from a curve's points to each lane's interval."""
    total = Variable(code.full(0, FLOAT64))
    with code.loop(0, count) as i:
        x = curve[i, k]
        total.value += (low - x).max(x - high).max(0)
    return total.value
