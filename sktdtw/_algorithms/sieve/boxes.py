"""The sieve's search over poses: split boxes until all cost too much, or give up."""

from ..compiler.jit import inner
from ..compiler.vectors import LANES
from .sweep import sum_gaps
from .workspace import Sieve

#: The place on the stack of the box that a search starts from.
FIRST_BOX = 0
#: So many open boxes share a sweep, which cuts each into at least four parts.
_BOXES_A_SWEEP = LANES // 4


@inner
def rules_out(
    sieve: Sieve, n: int, m: int, is_tube: bool, width: int, cutoff: int, fine: float, budget: int
) -> tuple[bool, int]:
    """Whether all of the first box costs over `cutoff`, and the sweeps that it took to tell.

    The query's n points and the m regions must be loaded, and `width` is that of `sum_gaps`. It
    gives up after `budget` sweeps, or when a box of sides up to `fine` stays open, as splitting
    that would gain little. The first box is then shrunk to hold just the open ones.
    """
    n_open = 1
    sweeps = 0
    gives_up = False
    while n_open > 0 and not gives_up:
        n_taken = min(n_open, _BOXES_A_SWEEP)
        _fill_lanes(sieve, n_open, n_taken)
        n_open -= n_taken
        any_alive = sum_gaps(sieve, n, m, is_tube, width, cutoff)
        sweeps += 1
        if any_alive:
            n_older = n_open
            for lane in range(LANES):
                if sieve.lane_bounds[lane] > cutoff:
                    continue
                longest_side = _stack_lane(sieve, lane, n_older, n_open)
                n_open += 1
                if longest_side <= fine:
                    gives_up = True
        if sweeps >= budget or n_open + LANES > len(sieve.bounds):
            gives_up = True

    for box in range(1, n_open):
        for axis in range(sieve.low.shape[1]):
            sieve.low[FIRST_BOX, axis] = min(sieve.low[FIRST_BOX, axis], sieve.low[box, axis])
            sieve.high[FIRST_BOX, axis] = max(sieve.high[FIRST_BOX, axis], sieve.high[box, axis])
    return n_open == 0, sweeps


@inner
def _fill_lanes(sieve: Sieve, n_open: int, n_taken: int) -> None:
    """Copy boxes from the top of the stack into the lanes, and halve them until all are full."""
    low = sieve.lane_low
    high = sieve.lane_high
    n_axes = len(low)
    for lane in range(n_taken):
        box = n_open - 1 - lane
        for axis in range(n_axes):
            low[axis, lane] = sieve.low[box, axis]
            high[axis, lane] = sieve.high[box, axis]

    # In each round, every lane that was full at its start gives half of its box to a new lane.
    lane = 0
    round_size = n_taken
    for new_lane in range(n_taken, LANES):
        widest = 0
        longest_side = -1
        for axis in range(n_axes):
            low[axis, new_lane] = low[axis, lane]
            high[axis, new_lane] = high[axis, lane]
            side = high[axis, lane] - low[axis, lane]
            if side > longest_side:
                widest = axis
                longest_side = side
        middle = low[widest, lane] + longest_side // 2
        high[widest, lane] = middle
        low[widest, new_lane] = middle
        lane += 1
        if lane == round_size:
            lane = 0
            round_size = new_lane + 1


@inner
def _stack_lane(sieve: Sieve, lane: int, n_older: int, n_open: int) -> int:
    """Put a lane's box on the stack, and return its longest side.

    The boxes of one sweep lie above the `n_older` others, with the lowest bound on top. That box
    is the likeliest to stay open to the end, so a search that must give up does so soon.
    """
    n_axes = len(sieve.lane_low)
    bound = sieve.lane_bounds[lane]
    at = n_open
    while at > n_older and sieve.bounds[at - 1] < bound:
        sieve.bounds[at] = sieve.bounds[at - 1]
        for axis in range(n_axes):
            sieve.low[at, axis] = sieve.low[at - 1, axis]
            sieve.high[at, axis] = sieve.high[at - 1, axis]
        at -= 1

    sieve.bounds[at] = bound
    longest_side = 0
    for axis in range(n_axes):
        sieve.low[at, axis] = sieve.lane_low[axis, lane]
        sieve.high[at, axis] = sieve.lane_high[axis, lane]
        longest_side = max(longest_side, sieve.high[at, axis] - sieve.low[at, axis])
    return longest_side
