"""The geometry of the search: splitting boxes before a sweep, and trimming them after it."""

from functools import reduce

import numpy as np
from numba.types import float64, int64, void

from ..compiler.routines import kernel
from ..compiler.vectors import FLOAT64, INT64, LANES, Code, Value, Variable
from ..dtw.pair import HIGH, LOW, PAIR, PairView
from ..dtw.variant import Variant
from .lanes import DEAD, LANES_TYPE, LanesView, load_boxes, off_centre
from .table import edge_corners

#: A box is split this far from its middle towards the best pose so far, where the bounds need the
#: smallest boxes.
GRADING = 0.25
#: So many rounds of halving fill the lanes from a single box.
_MOST_ROUNDS = 4


@kernel(void, PAIR, LANES_TYPE, int64, by="motion")
def split(code: Code, variant: Variant, pair: PairView, lanes: LanesView, count: Value) -> None:
    """Fill the lanes by splitting the first `count` boxes, round after round.

    A box keeps its lane and its lower part. Its upper part goes `filled` lanes further on.
    """
    motion = variant.motion
    lane = code.ramp(FLOAT64)
    lanes.cutoffs[0] = (lane < count.to(FLOAT64)).choose(code.full(0, FLOAT64), DEAD)
    filled = Variable(count)
    with code.loop(0, _MOST_ROUNDS):
        code.break_if(filled.value >= LANES)
        low, high = load_boxes(lanes, motion.axes)
        sides = motion.side_lengths(pair, low, high)
        places = []
        for axis in range(motion.axes):
            place = off_centre(low[axis], high[axis], pair.best_pose[axis], GRADING)
            # A box that crosses a face of a flat optimum is split there before anything else.
            for kink in lanes.kinks[LOW, axis], lanes.kinks[HIGH, axis]:
                crosses = (low[axis] < kink) & (high[axis] > kink)
                sides[axis] = crosses.choose(np.inf, sides[axis])
                place = crosses.choose(kink, place)
            places.append(place)

        longest = reduce(Value.max, sides)
        has_room = lane < filled.value.min(LANES - filled.value).to(FLOAT64)
        # A point has no parts: its second lane stays dead.
        waiting = (longest > 0) & has_room
        lanes.cutoffs[filled.value] = waiting.choose(lanes.cutoffs.lanes(0), DEAD)
        lanes.parents[filled.value] = lanes.parents.lanes(0)
        for axis, place in enumerate(places):
            is_split = waiting & (sides[axis] >= longest)
            lanes.high[axis] = is_split.choose(place, high[axis])
            lanes.low[axis, filled.value] = is_split.choose(place, low[axis])
            lanes.high[axis, filled.value] = high[axis]
            waiting &= ~is_split  # of equally long sides, only the first
        filled.value *= 2


@kernel(float64, PAIR, LANES_TYPE, float64, by="axes")
def trim(code: Code, variant: Variant, pair: PairView, lanes: LanesView, goal: Value) -> Value:
    """Shrink each box to where its bound is under `goal`, and kill the lanes with no such place.

    It also looks for the box whose corners have the least mean, and makes its centre
    `pair.candidate`. It returns that mean, a low estimate of the cost there: infinite if every
    lane is dead.
    """
    corners = 2**variant.axes
    alive = lanes.bounds.lanes(0) < goal
    lanes.cutoffs[0] = alive.choose(lanes.cutoffs.lanes(0), DEAD)

    total = Variable(code.full(0, FLOAT64))
    for corner in code.each(corners):
        total.value += lanes.corner_bounds.lanes(corner)
    means = alive.choose(total.value / corners, np.inf)
    least_mean = means.across(Value.min)
    likeliest = (means <= least_mean).choose(code.ramp(FLOAT64), LANES).across(Value.min).to(INT64)

    for axis in range(variant.axes):
        pair.candidate[axis] = (lanes.low[axis, likeliest] + lanes.high[axis, likeliest]) / 2
        start, stop = _open_shares(code, lanes, axis, corners // 2, goal)
        low = lanes.low.lanes(axis)
        high = lanes.high.lanes(axis)
        new_low = (low + start * (high - low)).min(high)
        lanes.low[axis] = new_low
        lanes.high[axis] = (high - (1 - stop) * (high - low)).max(new_low)
    return least_mean


def _open_shares(
    code: Code, lanes: LanesView, axis: int, edges: int, goal: Value
) -> tuple[Value, Value]:
    """Between which shares of its side along an axis each box may still beat the goal.

    The cost lies above the interpolation of the corners' bounds. On a slice across the axis, that
    is least on one of the box's edges, along which it is linear.
    """
    start = Variable(code.full(1, FLOAT64))
    stop = Variable(code.full(0, FLOAT64))
    with code.loop(0, edges) as edge:
        low_corner, high_corner = edge_corners(edge, axis)
        at_low = lanes.corner_bounds.lanes(low_corner)
        at_high = lanes.corner_bounds.lanes(high_corner)
        crossing = (goal - at_low) / (at_high - at_low)
        low_is_open = at_low < goal
        high_is_open = at_high < goal
        edge_start = low_is_open.choose(0, high_is_open.choose(crossing, 1))
        edge_stop = high_is_open.choose(1, low_is_open.choose(crossing, 0))
        start.value = start.value.min(edge_start)
        stop.value = stop.value.max(edge_stop)
    return start.value, stop.value
