"""The sieve's search over poses: split boxes until all cost too much, or give up."""

from functools import reduce

from numba.types import int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel
from ..compiler.vectors import FLOAT32, INT16, INT32, INT64, Code, Value, Variable
from .gaps import halved
from .sweep import sum_gaps
from .workspace import SIEVE, Sieve, SieveKind, SieveView

#: The place on the stack of the box that a search starts from.
FIRST_BOX = 0
#: The values of `is_tube`: a curve has one row for a region, and a tube has two.
CURVE_REGIONS = False
TUBE_REGIONS = True
#: So many open boxes may share a sweep. With 16 lanes or more, each is then at least halved.
_BOXES_A_SWEEP = 8
#: Longer than any side of a box.
_NO_SIDE = 2**15 - 1


@inner
def close_boxes(
    sieve: Sieve,
    n: int,
    m: int,
    level: int,
    is_tube: bool,
    width: int,
    cutoff: int,
    fine: float,
    budget: int,
) -> tuple[bool, int]:
    """Whether all of the first box costs over `cutoff`, and the sweeps that it took to tell.

    The query's n points and the m regions must be loaded, and `level` and `width` are those of
    `sum_gaps`. It gives up after `budget` sweeps, or when a box of sides up to `fine` stays open,
    as splitting that would gain little. The first box is then shrunk to hold just the open ones.
    """
    n_lanes = len(sieve.lane_bounds)
    n_open = 1
    sweeps = 0
    gives_up = False
    while n_open > 0 and not gives_up:
        n_taken = min(n_open, _BOXES_A_SWEEP)
        _deal_boxes(sieve, n_open, n_taken)
        n_open -= n_taken
        any_alive = sum_gaps(sieve, n, m, level, is_tube, width, cutoff)
        sweeps += 1
        if any_alive:
            n_open += _stack_lanes(sieve, n_open, cutoff)
            gives_up = sieve.finest_side[0] <= fine
        if sweeps >= budget or n_open + n_lanes > len(sieve.low):
            gives_up = True

    for box in range(1, n_open):
        for axis in range(sieve.low.shape[1]):
            sieve.low[FIRST_BOX, axis] = min(sieve.low[FIRST_BOX, axis], sieve.low[box, axis])
            sieve.high[FIRST_BOX, axis] = max(sieve.high[FIRST_BOX, axis], sieve.high[box, axis])
    return n_open == 0, sweeps


# These two are kernels because, as plain loops, their branches slow a search by a tenth.


@kernel(void, SIEVE, int64, int64, by="lanes n_axes")
def _deal_boxes(
    code: Code, kind: SieveKind, sieve: SieveView, n_open: Value, n_taken: Value
) -> None:
    """Copy boxes from the top of the stack into the lanes, and halve them until all are full.

    In each round, every lane that is full gives the upper half of its box to the lane so many
    places on, if there is one. So bit r of `lane // n_taken` tells a lane's half in round r.
    """
    code.width = kind.lanes
    axes = range(kind.n_axes)
    lanes = code.ramp(INT16)
    halves = ((lanes.to(FLOAT32) + 0.5) / n_taken.to(FLOAT32)).to(INT16)
    # The lane that holds this lane's part so far.
    holder = Variable(lanes - halves * n_taken.to(INT16))
    low = [Variable(code.full(0, INT16)) for _ in axes]
    high = [Variable(code.full(0, INT16)) for _ in axes]
    with code.loop(0, n_taken) as lane:
        is_held = holder.value.equals(lane.to(INT16))
        box = n_open - 1 - lane
        for axis in axes:
            low[axis].value = is_held.choose(sieve.low[box, axis], low[axis].value)
            high[axis].value = is_held.choose(sieve.high[box, axis], high[axis].value)

    with code.loop(0, kind.lanes) as round_number:
        n_full = (n_taken << round_number).to(INT16)
        code.break_if(n_full >= kind.lanes)
        is_upper = ((halves >> round_number.to(INT16)) & 1).equals(1)
        sides = [high[axis].value - low[axis].value for axis in axes]
        longest_side = reduce(Value.max, sides)
        # A box waits to be halved until its first longest side comes up.
        is_waiting = holder.value + n_full < kind.lanes
        for axis in axes:
            is_cut = is_waiting & sides[axis].equals(longest_side)
            middle = low[axis].value + (longest_side >> 1)
            low[axis].value = (is_cut & is_upper).choose(middle, low[axis].value)
            high[axis].value = (is_cut & ~is_upper).choose(middle, high[axis].value)
            is_waiting = is_waiting & ~is_cut
        holder.value = is_upper.choose(holder.value + n_full, holder.value)

    for axis in axes:
        sieve.lane_low[axis] = low[axis].value
        sieve.lane_high[axis] = high[axis].value


@kernel(int64, SIEVE, int64, int64, by="lanes n_axes")
def _stack_lanes(
    code: Code, kind: SieveKind, sieve: SieveView, n_open: Value, cutoff: Value
) -> Value:
    """Put the boxes of the lanes that are alive on the stack. Count them, and note `finest_side`.

    The lowest bound goes on top. That box is the likeliest to stay open to the end, so a search
    that must give up does so soon.
    """
    code.width = kind.lanes
    axes = range(kind.n_axes)
    bounds = sieve.lane_bounds.lanes(0)
    is_alive = bounds.to(INT32) <= cutoff.to(INT32)
    sides = [sieve.lane_high.lanes(axis) - sieve.lane_low.lanes(axis) for axis in axes]
    longest_sides = is_alive.choose(reduce(Value.max, sides), _NO_SIDE)
    sieve.finest_side[0] = longest_sides.across(Value.min)

    # No two keys are equal, so a lane's rank is the number of greater ones. Dead lanes come last.
    rough_bounds = halved(bounds) & -kind.lanes  # which leaves room for the lane's number
    keys = is_alive.choose(rough_bounds, -kind.lanes) + code.ramp(INT16)
    are_greater = [(keys.rotated(by) > keys).to(INT16) for by in range(1, kind.lanes)]
    ranks = code.array(kind.lanes, INT16)
    ranks[0] = reduce(Value.__add__, are_greater)
    n_alive = is_alive.to(INT16).total().to(INT64)
    # Dead lanes are written too, past the top, which saves a branch a lane.
    with code.loop(0, kind.lanes) as lane:
        box = n_open + ranks[lane].to(INT64)
        for axis in axes:
            sieve.low[box, axis] = sieve.lane_low[axis, lane]
            sieve.high[box, axis] = sieve.lane_high[axis, lane]
    return n_alive
