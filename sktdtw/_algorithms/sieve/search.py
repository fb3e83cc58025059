"""The sieve's search over poses: split boxes until all cost too much, or give up.

Long curves get a coarse bound first, which has far fewer cells. At level l, both curves are cut
into *bins* of w = 2^l points, and the last bin takes what is left over too. A bin is the range of
its points along each coordinate. Every w-th cell of a path, from any of its first w, gives a path
through the bins. Those w samples share no cell, so a path costs at least w times the bins' DTW.
"""

import math
from functools import reduce

import numpy as np
from numba.types import int64, uint16, void

from ..compiler.jit import inner
from ..compiler.routines import kernel
from ..compiler.vectors import FLOAT32, INT16, INT32, INT64, Buffer, Code, Value, Variable
from .sweep import greatest, halved, least, sum_gaps
from .workspace import FULL, N_LEVELS, REACH, SIEVE, Sieve, SieveKind, SieveView, to_units

#: On shorter curves, such as the usual 32 points, a coarse level costs more than it saves.
_FEWEST_POINTS = 36
#: Fewer bins are too wide to rule much out.
_FEWEST_BINS = 12

#: The place on the stack of the box that a search starts from.
_FIRST_BOX = 0
#: So many open boxes may share a sweep. With 16 lanes or more, each is then at least halved.
_BOXES_A_SWEEP = 8
#: Longer than any side of a box.
_NO_SIDE = 2**15 - 1


@inner
def rules_out(
    sieve: Sieve,
    n: int,
    m: int,
    is_envelope: bool,
    width: int,
    cutoff: float,
    fine: float,
    budget: int,
) -> tuple[bool, float]:
    """Whether every path costs over the cutoff at each pose of the first box, and the work done.

    The query's n points and the m regions must be loaded, in the unit of `choose_unit`. `width` is
    that of `sum_gaps`. It gives up on an open box with no side over `fine` times the cutoff, after
    `budget` sweeps, or if the numbers do not fit 16 bits. Budget and work count the sweeps of a
    search over translations. For an envelope, the first box shrinks to the poses that are left
    open.
    """
    facts = sieve.facts
    n_axes = len(sieve.densities)
    cutoff = cutoff * facts.density + 1  # one unit more, for all rounding in float64
    if facts.excess * cutoff >= FULL - 1:
        return False, 0.0
    for axis in range(n_axes):
        low = sieve.first_low[axis] * sieve.densities[axis]
        high = sieve.first_high[axis] * sieve.densities[axis]
        if low > high:
            return True, 0.0
        if low < -REACH or high > REACH:
            return False, 0.0
        sieve.low[_FIRST_BOX, axis] = math.floor(low)
        sieve.high[_FIRST_BOX, axis] = math.ceil(high)

    whole_cutoff = math.floor(facts.excess * cutoff)
    coarsest = 0 if is_envelope else _coarsest_level(min(n, m))  # an envelope is coarse already
    _merge_bins(sieve, sieve.regions, m, coarsest)
    work = 0.0
    for level in range(coarsest, -1, -1):
        # A coarse level gets a sweep for each axis, which makes boxes about as fine as its bins.
        # The next level starts from what they leave open.
        most_sweeps = n_axes if level > 0 else budget * facts.effort
        is_far, sweeps = _close_boxes(
            sieve,
            n,
            m,
            level,
            is_envelope,
            width,
            whole_cutoff >> level,
            fine * cutoff,
            most_sweeps,
        )
        work += sweeps / (facts.effort << level)  # a quarter of the cells, but the same fixed costs
        if is_far:
            return True, work

    for axis in range(n_axes if is_envelope else 0):
        # The box was rounded outward, so it may stick out of the one that was given.
        low = sieve.low[_FIRST_BOX, axis] / sieve.densities[axis]
        high = sieve.high[_FIRST_BOX, axis] / sieve.densities[axis]
        sieve.first_low[axis] = max(sieve.first_low[axis], low)
        sieve.first_high[axis] = min(sieve.first_high[axis], high)
    return False, work


@inner
def load_points(sieve: Sieve, query: np.ndarray) -> None:
    """Write the query in units, as `to_units` does, and make its bins."""
    to_units(sieve, query, sieve.query[0])
    _merge_bins(sieve, sieve.query, len(query), _coarsest_level(len(query)))


@inner
def _coarsest_level(n_points: int) -> int:
    if n_points < _FEWEST_POINTS:
        return 0
    level = 0
    while level + 1 < N_LEVELS and n_points >> (level + 1) >= _FEWEST_BINS:
        level += 1
    return level


@kernel(void, SIEVE, uint16[:, :, ::1], int64, int64, by="n_coordinates")
def _merge_bins(
    code: Code, kind: SieveKind, sieve: SieveView, rows: Buffer, n_points: Value, coarsest: Value
) -> None:
    """From the points at level 0, write each further level from the one before."""

    def merge(level: Value, at: Value, finer_bins: list[Value]) -> None:
        has_ends = (level - 1).min(1)  # 0 for points, which have one row each
        lows = [rows.lanes(level - 1, j << has_ends) for j in finer_bins]
        highs = [rows.lanes(level - 1, (j << has_ends) + has_ends) for j in finer_bins]
        rows[level, 2 * at] = least(*lows)
        rows[level, 2 * at + 1] = greatest(*highs)

    with code.vectors_of(kind.n_coordinates), code.loop(1, coarsest + 1) as level:
        last = (n_points >> level) - 1
        last_finer = (n_points >> (level - 1)) - 1
        with code.loop(0, last) as at:
            merge(level, at, [2 * at, 2 * at + 1])
        # The last is written twice, since a partial match has a column for what is left over.
        for at in last, last + 1:
            merge(level, at, [2 * last, 2 * last + 1, last_finer])


@inner
def _close_boxes(
    sieve: Sieve,
    n: int,
    m: int,
    level: int,
    is_envelope: bool,
    width: int,
    cutoff: int,
    fine: float,
    budget: int,
) -> tuple[bool, int]:
    """Whether all of the first box costs over `cutoff`, and the sweeps that it took to tell.

    All is in units here. It gives up after `budget` sweeps, or when a box of sides up to `fine`
    stays open, as splitting that would gain little. The first box then holds just the open ones.
    """
    n_lanes = len(sieve.lane_bounds)
    n_open = 1
    sweeps = 0
    gives_up = False
    while n_open > 0 and not gives_up:
        n_taken = min(n_open, _BOXES_A_SWEEP)
        _deal_boxes(sieve, n_open, n_taken)
        n_open -= n_taken
        any_alive = sum_gaps(sieve, n, m, level, is_envelope, width, cutoff)
        sweeps += 1
        if any_alive:
            n_open += _stack_lanes(sieve, n_open, cutoff)
            gives_up = sieve.finest_side[0] <= fine
        if sweeps >= budget or n_open + n_lanes > len(sieve.low):
            gives_up = True

    for box in range(1, n_open):
        for axis in range(sieve.low.shape[1]):
            sieve.low[_FIRST_BOX, axis] = min(sieve.low[_FIRST_BOX, axis], sieve.low[box, axis])
            sieve.high[_FIRST_BOX, axis] = max(sieve.high[_FIRST_BOX, axis], sieve.high[box, axis])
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
