"""The geometry of the search: the first box, splitting boxes, and trimming them."""

from functools import reduce
from typing import Any

import numpy as np
from numba.types import boolean, float64, int64, void

from ..compiler.routines import kernel
from ..compiler.vectors import FLOAT64, INT64, LANES, Code, Value, Variable
from ..dtw.pair import PAIR, ROUNDING
from ..dtw.variant import Variant
from .bounds import toward
from .lanes import LANES_TYPE
from .table import low_corner

#: A cut lies this far from a box's middle towards the best translation so far, where the bounds
#: need the smallest boxes.
GRADING = 0.25


@kernel(boolean, PAIR, float64, float64[:, ::1], by="norm moving partial")
def root_box(code: Code, variant: Variant, pair: Any, goal: Value, box: Any) -> Value:
    """Write a box that holds a minimiser if OPT <= goal. False if that is impossible."""
    facts, ranges = pair.facts, pair.ranges
    n, m, lane = facts.n, facts.m, code.ramp(FLOAT64)
    # Covers the rounding of the means, of the ends below, and of sums of `steps` terms.
    radius = goal * (1 / facts.steps.min(2) + 8 * ROUNDING)  # one cell may be both corners
    goal = goal + 8 * ROUNDING * (
        (facts.steps + 128) * goal + facts.steps * facts.steps * facts.reach
    )
    possible, slices = Variable(goal >= 0), code.array(3 * variant.moving * LANES, FLOAT64)
    with code.loop(0, variant.moving) as k:
        (a_low, a_high, a_mean), (b_low, b_high, b_mean) = (
            [ranges[curve, field, k] for field in range(3)] for curve in range(2)
        )
        # A path is cheapest among its differences, or at the allowed shift nearest to them.
        least, most = pair.allowed[0, k], pair.allowed[1, k]
        low, high = (x.max(least).min(most) for x in (a_low - b_high, a_high - b_low))
        # Each point pays at least its distance from the other curve's range: first on average...
        by_a, by_b = goal / n.to(FLOAT64), goal / m.to(FLOAT64)
        low, high = low.max(a_mean - b_high - by_a), high.min(a_mean - b_low + by_a)
        if not variant.partial:  # a whole path also meets all of `b`, and pays for both corners
            first, last = pair.a[0, k] - pair.b[0, k], pair.a[n - 1, k] - pair.b[m - 1, k]
            middle = (first + last) / 2
            low = low.max(a_low - b_mean - by_b).max(middle - radius)
            high = high.min(a_high - b_mean + by_b).min(middle + radius)
            possible.value &= abs(last - first) / 2 <= radius

        # ...and then point by point, on 16 slices of what is left.
        lows = low + lane * ((high - low) / LANES)
        highs = (lane < LANES - 1).choose(lows.rotated(1), high)
        cost = _overhang(pair.a, n, k, b_low + lows, b_high + highs)
        if not variant.partial:
            cost = cost.max(_overhang(pair.b, m, k, a_low - highs, a_high - lows))
        for field, vector in enumerate((lows, highs, cost)):
            slices[(3 * k + field) * LANES] = vector
        possible.value &= (cost <= goal).any() & (low <= high)
        code.break_if(~possible.value)

    # A path costs at least the norm of its costs along the axes (Minkowski's inequality).
    with code.when(possible.value):
        axes = [
            [slices.lanes((3 * k + f) * LANES) for f in range(3)] for k in range(variant.moving)
        ]
        least = [cost.across(Value.min) + 0 * lane for _, _, cost in axes]
        for axis, (lows, highs, cost) in enumerate(axes):
            costs = [*least[:axis], cost, *least[axis + 1 :]]
            fits = variant.norm(facts.p).length(costs.__getitem__, variant.moving) <= goal
            box[0, axis] = fits.choose(lows, np.inf).across(Value.min)
            box[1, axis] = fits.choose(highs, -np.inf).across(Value.max)
            possible.value &= fits.any()
    return possible.value


def _overhang(curve: Any, count: Value, axis: Value, low: Value, high: Value) -> Value:
    """The total distance, along one axis, from a curve's points to each lane's interval."""

    def add(total: Value, i: Value) -> Value:
        return total + (low - curve[i, axis]).max(curve[i, axis] - high).max(0)

    return count.code.fold(count, add, count.code.full(0, FLOAT64))


@kernel(void, PAIR, LANES_TYPE, int64, by="moving")
def split(code: Code, variant: Variant, pair: Any, lanes: Any, count: Value) -> None:
    """Fill the lanes by cutting the first `count` boxes, at a rim or across their widest sides."""
    axes, lane, cutoffs = range(variant.moving), code.ramp(FLOAT64), lanes.cutoffs
    cutoffs[0] = (lane < count.to(FLOAT64)).choose(code.full(0, FLOAT64), -np.inf)
    filled = Variable(count)
    with code.loop(0, 4):
        code.break_if(filled.value >= LANES)
        low, high = [lanes.low.lanes(k) for k in axes], [lanes.high.lanes(k) for k in axes]
        sides, cuts = [high[k] - low[k] for k in axes], []
        for k in axes:
            cut = toward((low[k] + high[k]) / 2, pair.best_shift[k], low[k], high[k], GRADING)
            for rim in lanes.rims[0, k], lanes.rims[1, k]:
                crosses = (low[k] < rim) & (high[k] > rim)
                sides[k], cut = crosses.choose(np.inf, sides[k]), crosses.choose(rim, cut)
            cuts.append(cut)
        widest = reduce(Value.max, sides)
        # A point has no halves: its second lane stays dead.
        waiting = (widest > 0) & (lane < filled.value.min(LANES - filled.value).to(FLOAT64))
        cutoffs[filled.value] = waiting.choose(cutoffs.lanes(0), -np.inf)
        lanes.parents[filled.value] = lanes.parents.lanes(0)
        for k, cut in enumerate(cuts):
            chosen = waiting & (sides[k] >= widest)
            lanes.high[k] = chosen.choose(cut, high[k])
            lanes.low[k, filled.value] = chosen.choose(cut, low[k])
            lanes.high[k, filled.value] = high[k]
            waiting &= ~chosen
        filled.value *= 2


@kernel(float64, PAIR, LANES_TYPE, float64, float64[::1], by="moving")
def trim(code: Code, variant: Variant, pair: Any, lanes: Any, goal: Value, centre: Any) -> Value:
    """Shrink each box to where its bound is under `goal`, and kill the lanes with no such place.

    The bound is concave, so it lies above the interpolation of its corners, and on a slice across
    an axis that is least on one of the box's edges. Also writes the centre of the box whose
    corners have the least mean, and returns that mean: a lower estimate of the cost there.
    """
    values, count = lanes.values, 1 << variant.moving
    alive, lane = lanes.bounds.lanes(0) < goal, code.ramp(FLOAT64)
    lanes.cutoffs[0] = alive.choose(lanes.cutoffs.lanes(0), -np.inf)
    total = code.fold(count, lambda so_far, c: so_far + values.lanes(c), code.full(0, FLOAT64))
    means = alive.choose(total / count, np.inf)
    least = means.across(Value.min)
    likeliest = (means <= least).choose(lane, LANES).across(Value.min).to(INT64)

    for k in range(variant.moving):
        low, high = lanes.low.lanes(k), lanes.high.lanes(k)
        centre[k] = (lanes.low[k, likeliest] + lanes.high[k, likeliest]) / 2
        starts, stops = Variable(code.full(1, FLOAT64)), Variable(code.full(0, FLOAT64))
        with code.loop(0, count // 2) as edge:
            at_low, at_high = (values.lanes(low_corner(edge, k) + c) for c in (0, 1 << k))
            crossing, low_open, high_open = (
                (goal - at_low) / (at_high - at_low),
                at_low < goal,
                at_high < goal,
            )
            starts.value = starts.value.min(low_open.choose(0, high_open.choose(crossing, 1)))
            stops.value = stops.value.max(high_open.choose(1, low_open.choose(crossing, 0)))
        start, stop = starts.value, stops.value
        new_low = (low + start * (high - low)).min(high)
        lanes.low[k], lanes.high[k] = new_low, (high - (1 - stop) * (high - low)).max(new_low)
    return least
