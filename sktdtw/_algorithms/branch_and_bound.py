"""The default solver: split boxes of translations until none can beat the best one found."""

import numpy as np
from numba.types import float64, int64

from .bounds import bound_lanes, rounding_margin
from .boxes import root_box, split, trim
from .corridors import find_corridors
from .grid_lines import snap_to_lines, sort_coordinates
from .jit import inner
from .lanes import FIRST, LANES_TYPE, LAST, Lanes, plan_cuts
from .pair import PAIR, Pair, loading_error
from .polish import descend
from .queue import QUEUE, Queue, pop, push
from .routines import routine
from .vectors import LANES

#: A sweep splits at most this many boxes; the most promising get the lanes that are left over.
PARENTS = 10
#: Bounds are too loose to point at a better translation in this many sweeps.
BLIND_SWEEPS = 1
#: For p = 1, boxes snap to the grid lines from this sweep on. Most searches end before it.
SNAP_FROM = 9
#: A first guess need not be polished more finely than this.
ROUGH = 0.003


@inner
def rounding_floor(pair: Pair, value: float) -> float:
    """The least gap under `value` that float64 sweeps are sure to close."""
    offset = min(pair.a.shape[1] * value, pair.facts.reach)
    return 4 * rounding_margin(pair.facts, value, 0.0, offset, True)


@inner
def needed_bound(pair: Pair, eps: float) -> float:
    """The lower bound that certifies the best cost so far."""
    best = pair.facts.best
    floor, lost = rounding_floor(pair, best), loading_error(pair)
    if best <= lost:
        return 0.0
    # Aim higher than best / (1 + eps) by what rounding takes off the bound, if eps has room.
    return min(best / (1 + eps) + min(lost + floor, eps / (1 + eps) * best / 2), best - floor)


@routine(float64, PAIR, LANES_TYPE, QUEUE, float64, int64, float64)
def search(pair: Pair, lanes: Lanes, queue: Queue, eps: float, budget: int, cutoff: float) -> float:
    """Return a lower bound on OPT, after bounding at most `budget` boxes.

    With an infinite `cutoff` the bound reaches `needed_bound` of the best cost, which is left in
    `pair` with its translation. With a finite one it only has to reach the cutoff, and the search
    gives up as soon as it finds a cost within about 1 + eps of that.
    """
    facts, shift, tolerance = pair.facts, pair.scratch[0], max(eps / 4, 1e-13)
    screening, goal = cutoff < np.inf, cutoff
    _first_guess(pair, screening, max(tolerance, ROUGH))
    if not screening:
        goal = needed_bound(pair, eps)
    root = queue.slots[0]
    if goal <= 0 or not root_box(pair, goal, queue.boxes[root]):
        return goal
    cuts = plan_cuts(pair)[2]
    for cut in range(cuts):
        queue.corridors[root, cut, 0], queue.corridors[root, cut, 1] = 0, facts.m - 1
    queue.bounds[root] = 0.0

    size, sweeps, next_look, misses = 1, 0, BLIND_SWEEPS + 1, 0
    while 0 < size <= len(queue.slots) - LANES and (sweeps + 1) * LANES <= budget:
        size, count, nearest = _take_parents(queue, size, lanes, cuts, goal)
        if count == 0 or pair.stop[0]:
            break
        split(pair, lanes, count)
        allowance = max(goal - nearest, eps / (1 + eps) * goal) / 3
        precise = bound_lanes(pair, lanes, goal, allowance)
        estimate = trim(pair, lanes, goal, shift)
        sweeps += 1

        # Halfway up the gap: a box is either closed by its bound or gets a look at its centre.
        # Looks that find nothing grow rarer.
        gap = max(eps * goal, rounding_floor(pair, goal))
        if sweeps >= next_look and estimate < goal + gap / 2:
            to_beat = facts.best * (1 - tolerance)
            descend(pair, shift, tolerance)
            misses = 0 if facts.best < to_beat else misses + 1
            next_look = sweeps + 1 + misses // 2
            if not screening:
                goal = needed_bound(pair, eps)
            elif needed_bound(pair, eps) <= cutoff:
                return 0.0
        if facts.p == 1 and sweeps == SNAP_FROM:
            sort_coordinates(pair, queue.sorted_coordinates)
        narrow = estimate < np.inf and _worth_narrowing(pair, lanes, cuts, goal, eps)
        if estimate < np.inf and (not narrow or find_corridors(pair, lanes, precise)):
            size = _queue_survivors(pair, lanes, queue, size, cuts, sweeps, narrow)

    for at in range(size):
        goal = min(goal, queue.bounds[queue.slots[at]])
    return goal


@inner
def _first_guess(pair: Pair, screening: bool, tolerance: float) -> None:
    """Descend from aligned means; when screening, only point the search at them."""
    facts, shift = pair.facts, pair.scratch[0]
    facts.best, apart = np.inf, 0.0
    for k in range(len(shift)):
        apart += abs(pair.a[facts.n - 1, k] - pair.b[facts.m - 1, k])
        shift[k] = 0.0
    # Copies, whatever their pauses, are found at once with their first points aligned.
    if apart <= ROUGH and not screening:
        descend(pair, shift, tolerance)
    if facts.best > ROUGH:
        start = pair.best_shift if screening else shift
        for k in range(len(shift)):
            start[k] = pair.ranges[0, 2, k] - pair.ranges[1, 2, k]
        if not screening:
            descend(pair, shift, tolerance)


@inner
def _take_parents(
    queue: Queue, size: int, lanes: Lanes, cuts: int, goal: float
) -> tuple[int, int, float]:
    """Move the best open boxes to the lanes, under the union of their corridors.

    Returns the size of the queue, the number of boxes, and the highest of their bounds.
    """
    count, highest, corridor = 0, 0.0, lanes.corridor
    for cut in range(cuts):
        corridor[cut, 0], corridor[cut, 1] = 2**30, -1
    while size > 0 and count < PARENTS:
        slot = pop(queue, size)
        size -= 1
        if queue.bounds[slot] < goal:
            for k in range(len(lanes.low)):
                lanes.low[k, count] = queue.boxes[slot, 0, k]
                lanes.high[k, count] = queue.boxes[slot, 1, k]
            for cut in range(cuts):
                corridor[cut, 0] = min(corridor[cut, 0], queue.corridors[slot, cut, 0])
                corridor[cut, 1] = max(corridor[cut, 1], queue.corridors[slot, cut, 1])
            count, highest = count + 1, max(highest, queue.bounds[slot])
    return size, count, highest


@inner
def _worth_narrowing(pair: Pair, lanes: Lanes, cuts: int, goal: float, eps: float) -> bool:
    """Whether a backward sweep, which costs nearly as much as a forward one, will pay for itself.

    The bounds must be tight enough to exclude much, yet leave several sweeps to come, and the
    corridor must be wider than the cuts are apart.
    """
    survivors, width, lowest = 0, 0, goal
    for lane in range(LANES):
        survivors += lanes.bounds[lane] < goal
        lowest = min(lowest, lanes.bounds[lane])
    for cut in range(cuts):
        width += lanes.spans[cut, LAST] - lanes.spans[cut, FIRST]
    return survivors >= 3 and 3 * eps < 1 - lowest / goal < 0.25 and width > pair.facts.m


@inner
def _queue_survivors(
    pair: Pair, lanes: Lanes, queue: Queue, size: int, cuts: int, sweeps: int, narrow: bool
) -> int:
    """Queue the living lanes, each with its corridor, and return the size of the queue."""
    snap = pair.facts.p == 1 and sweeps >= SNAP_FROM
    for lane in range(LANES):
        if lanes.cutoffs[lane] == -np.inf:
            continue
        slot = queue.slots[size]
        box = queue.boxes[slot]
        for k in range(len(lanes.low)):
            box[0, k], box[1, k] = lanes.low[k, lane], lanes.high[k, lane]
        if snap and not snap_to_lines(pair, queue.sorted_coordinates, box):
            continue
        for cut in range(cuts):
            for side in range(2):
                end = lanes.ends[cut, side, lane] if narrow else lanes.spans[cut, FIRST + side]
                queue.corridors[slot, cut, side] = end
        queue.bounds[slot] = max(lanes.bounds[lane], 0.0)
        # Best first while the queue is under half full; then depth first, which needs no room.
        push(queue, size, queue.bounds[slot] if 2 * size < len(queue.slots) else -float(sweeps))
        size += 1
    return size
