"""Before a sweep: splitting the boxes that were taken until they fill the lanes."""

from functools import reduce

import numpy as np
from numba.types import void

from ..compiler.jit import inner
from ..compiler.routines import kernel
from ..compiler.vectors import LANES, Code, Value
from ..dtw.motion import Motion, Variant
from ..dtw.pair import HIGH, LOW, PAIR, Pair, PairView
from .lanes import ALIVE, DEAD, LANES_TYPE, Lanes, LanesView, load_boxes, off_centre

#: A box is split this far from its middle towards the best pose so far, where the bounds need the
#: smallest boxes.
GRADING = 0.25
#: So many rounds of halving fill the lanes from a single box.
_MOST_ROUNDS = 4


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
