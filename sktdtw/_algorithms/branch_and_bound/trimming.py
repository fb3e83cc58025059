"""After a sweep: trimming the boxes, and noting what their corners tell the next one."""

import numpy as np
from numba.types import float64

from ..compiler.routines import kernel
from ..compiler.vectors import FLOAT64, INT64, LANES, Code, Value, Variable
from ..dtw.motion import Variant
from ..dtw.norms import TINY
from ..dtw.pair import PAIR, PairView
from .lanes import DEAD, LANES_TYPE, LanesView
from .table import edge_corners

#: The lanes that a box of translations demands, so that a sweep takes up to 10 of them.
EVEN_DEMAND = 1.5
#: Any other box demands one lane, and this many more times the square of the share of its corners
#: that are open. Trimming nearly closes a box with few of those, and does nothing if all are.
EXTRA_DEMAND = 3.0


@kernel(float64, PAIR, LANES_TYPE, float64, by="motion axes")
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

    if variant.motion.is_translation:  # its searches are too short to gain by the corners' advice
        lanes.demands[0] = code.full(EVEN_DEMAND, FLOAT64)
    else:
        _write_demands(code, lanes, corners, goal)
        _write_focus(code, lanes, variant.axes, goal)

    for axis in range(variant.axes):
        pair.candidate[axis] = (lanes.low[axis, likeliest] + lanes.high[axis, likeliest]) / 2
        start, stop = _open_shares(code, lanes, axis, corners // 2, goal)
        low = lanes.low.lanes(axis)
        high = lanes.high.lanes(axis)
        new_low = (low + start * (high - low)).min(high)
        lanes.low[axis] = new_low
        lanes.high[axis] = (high - (1 - stop) * (high - low)).max(new_low)
    return least_mean


def _write_demands(code: Code, lanes: LanesView, corners: int, goal: Value) -> None:
    count = Variable(code.full(0, FLOAT64))
    with code.loop(0, corners) as corner:
        is_open = lanes.corner_bounds.lanes(corner) < goal
        count.value = is_open.choose(count.value + 1, count.value)
    share = count.value / corners
    lanes.demands[0] = 1 + EXTRA_DEMAND * share * share


def _write_focus(code: Code, lanes: LanesView, axes: int, goal: Value) -> None:
    """The mean of each box's corners, weighted by how far their bounds fall short of the goal."""
    total = Variable(code.full(TINY, FLOAT64))
    at_high_ends = [Variable(code.full(0, FLOAT64)) for _ in range(axes)]
    with code.loop(0, 2**axes) as corner:
        shortfall = (goal - lanes.corner_bounds.lanes(corner)).max(0)
        total.value += shortfall
        for axis, at_high_end in enumerate(at_high_ends):
            is_high = ((corner >> axis) & 1) > 0
            at_high_end.value += is_high.choose(shortfall, 0)
    for axis, at_high_end in enumerate(at_high_ends):
        low = lanes.low.lanes(axis)
        lanes.focus[axis] = low + at_high_end.value / total.value * (lanes.high.lanes(axis) - low)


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
