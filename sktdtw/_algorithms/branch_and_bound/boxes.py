"""How boxes get smaller: split before a sweep, trimmed after it, and snapped to a grid."""

from functools import reduce

import numpy as np
from numba.types import boolean, float64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, INT64, LANES, Code, Value, Variable
from ..dtw.motion import BOX, Motion, Variant
from ..dtw.norms import TINY
from ..dtw.pair import HIGH, LOW, PAIR, Pair, PairView
from .lanes import ALIVE, DEAD, LANES_TYPE, Lanes, LanesView, load_boxes, off_centre
from .table import edge_corners

#: A box is split this far from its middle towards the best pose so far, where the bounds need the
#: smallest boxes.
GRADING = 0.25
#: So many rounds of halving fill the lanes from a single box.
_MOST_ROUNDS = 4

#: The lanes that a box of translations demands, so that a sweep takes up to 10 of them.
EVEN_DEMAND = 1.5
#: Any other box demands one lane, and this many more times the square of the share of its corners
#: that are open. Trimming nearly closes a box with few of those, and does nothing if all are.
EXTRA_DEMAND = 3.0


@inner
def split(pair: Pair, lanes: Lanes, count: int) -> None:
    """Fill the lanes with parts of the boxes in the first `count` of them.

    Each free lane gets half of the part that demands most. That is only planned here, on copies of
    the whole boxes. All lanes then cut out their own parts at once.
    """
    for lane in range(count):
        lanes.halvings[lane] = 0
        lanes.upper_halves[lane] = 0
    filled = count
    while filled < LANES:
        most = 0.0
        for lane in range(filled):
            most = max(most, lanes.demands[lane])
        for lane in range(filled):
            if lanes.demands[lane] == most and filled < LANES:
                _plan_halving(lanes, lane, filled)
                filled += 1
    cut_out_parts(pair, lanes)


@inner
def _plan_halving(lanes: Lanes, lower: int, upper: int) -> None:
    """The part in lane `lower` is to keep its lower half, and give the other to lane `upper`."""
    for axis in range(len(lanes.low)):
        lanes.low[axis, upper] = lanes.low[axis, lower]
        lanes.high[axis, upper] = lanes.high[axis, lower]
        lanes.focus[axis, upper] = lanes.focus[axis, lower]
    lanes.parents[upper] = lanes.parents[lower]
    halvings = lanes.halvings[lower]
    lanes.upper_halves[upper] = lanes.upper_halves[lower] | (1 << halvings)
    lanes.halvings[lower] = halvings + 1
    lanes.halvings[upper] = halvings + 1
    demand = lanes.demands[lower] / 2
    lanes.demands[lower] = demand
    lanes.demands[upper] = demand


@kernel(void, PAIR, LANES_TYPE, by="motion")
def cut_out_parts(code: Code, variant: Variant, pair: PairView, lanes: LanesView) -> None:
    """Halve each lane's box as planned. Equal boxes are cut at the same place, so none is lost."""
    motion = variant.motion
    lanes.cutoffs[0] = code.full(ALIVE, lanes.cutoffs.element)
    with code.loop(0, _MOST_ROUNDS) as done:
        is_halved = lanes.halvings.lanes(0) > done
        code.break_if(~is_halved.any())
        is_upper = ((lanes.upper_halves.lanes(0) >> done) & 1) > 0
        low, high = load_boxes(lanes, motion.axes)
        sides, places = _sides_and_places(motion, pair, lanes, low, high)
        longest = reduce(Value.max, sides)
        # A point has no parts: its second lane is dead.
        lanes.cutoffs[0] = (is_upper & (longest <= 0)).choose(DEAD, lanes.cutoffs.lanes(0))
        waiting = is_halved & (longest > 0)
        for axis, place in enumerate(places):
            is_cut = waiting & (sides[axis] >= longest)
            lanes.low[axis] = (is_cut & is_upper).choose(place, low[axis])
            lanes.high[axis] = (is_cut & ~is_upper).choose(place, high[axis])
            waiting &= ~is_cut  # of equally long sides, only the first


def _sides_and_places(
    motion: Motion, pair: PairView, lanes: LanesView, low: list[Value], high: list[Value]
) -> tuple[list[Value], list[Value]]:
    """For each axis, how long the boxes count as, and where they would be cut."""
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
    return sides, places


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


@routine(void, PAIR, float64[:, ::1], only_if=Variant.has_grid_lines)
def sort_coordinates(pair: Pair, coordinates: np.ndarray) -> None:
    """Fill each row with that coordinate of `a`, sorted, and then with that of `b`, sorted."""
    n = pair.facts.n
    m = pair.facts.m
    for k in range(len(coordinates)):
        for i in range(n):
            coordinates[k, i] = pair.a[i, k]
        for j in range(m):
            coordinates[k, n + j] = pair.b[j, k]
        _shell_sort(coordinates[k], 0, n)
        _shell_sort(coordinates[k], n, n + m)


@routine(boolean, PAIR, float64[:, ::1], BOX, only_if=Variant.has_grid_lines)
def snap_to_lines(pair: Pair, coordinates: np.ndarray, box: np.ndarray) -> bool:
    """Move each side of `box` inwards to the nearest line. False if it holds no corner.

    The lines are the differences of coordinates. For p = 1 some minimiser lies on a corner of their
    grid (the paper's Lemma on L1), and the bound is exact on a box that no line crosses. Without
    this, an optimum that is flat along a kink is never closed.
    """
    n = pair.facts.n
    m = pair.facts.m
    for k in range(len(coordinates)):
        a = coordinates[k, :n]
        b = coordinates[k, n : n + m]
        lowest_line = np.inf
        highest_line = -np.inf
        # The lines a[i] - b[j] in the box are those with first <= j < stop. Differences fall with
        # j and rise with i, so both only advance.
        first = 0
        stop = 0
        for i in range(n):
            while first < m and a[i] - b[first] > box[HIGH, k]:
                first += 1
            while stop < m and a[i] - b[stop] >= box[LOW, k]:
                stop += 1
            if first < stop:
                lowest_line = min(lowest_line, a[i] - b[stop - 1])
                highest_line = max(highest_line, a[i] - b[first])
        for limit in pair.allowed[LOW, k], pair.allowed[HIGH, k]:  # these are lines too
            if box[LOW, k] <= limit <= box[HIGH, k]:
                lowest_line = min(lowest_line, limit)
                highest_line = max(highest_line, limit)
        if lowest_line > highest_line:
            return False
        box[LOW, k] = lowest_line
        box[HIGH, k] = highest_line
    return True


@inner
def _shell_sort(values: np.ndarray, start: int, stop: int) -> None:
    """numba's own sort allocates, and takes longer to compile than the whole search."""
    gap = stop - start
    while gap > 1:
        gap = max(1, gap * 5 // 11)  # Gonnet's gaps
        for i in range(start + gap, stop):
            value = values[i]
            at = i
            while at - gap >= start and values[at - gap] > value:
                values[at] = values[at - gap]
                at -= gap
            values[at] = value
