"""Which open boxes the next sweep splits, and what becomes of those that survive it.

The search dives first: a sweep that splits the survivors of the last one can meet its rows, and
so keeps to a narrow corridor. A long search goes best first, which lifts the lower bound and
leaves a wrong basin, until the queue is half full. Then it dives again, which needs no room.
"""

import numpy as np

from ..compiler.jit import inner
from ..compiler.vectors import LANES
from ..dtw.pair import Pair
from ..heap import pop, push
from .grid_lines import snap_to_lines, sort_coordinates
from .lanes import Lanes, plan_cuts
from .queue import Queue

#: A sweep splits at most this many boxes; the most promising get the lanes that are left over.
PARENTS = 10
#: So many survivors of the last sweep are worth a sweep of their own.
FAMILY = 3
#: The sweeps of the first dive.
DIVE = 128
#: For p = 1, boxes snap to the grid lines from this sweep on. Most searches end before it.
SNAP_FROM = 9


@inner
def open_root(pair: Pair, queue: Queue) -> None:
    """Complete the first slot, whose box has been written, as a queue of one."""
    root = queue.slots[0]
    queue.bounds[root], queue.origins[root, 0], queue.origins[root, 1] = 0.0, -1, 0
    for cut in range(plan_cuts(pair)[2]):
        queue.corridors[root, cut, 0], queue.corridors[root, cut, 1] = 0, pair.facts.m - 1


@inner
def take_parents(
    pair: Pair, lanes: Lanes, queue: Queue, size: int, sweeps: int, goal: float
) -> tuple[int, int, float]:
    """Move the next open boxes to the lanes, under the union of their corridors.

    Returns the size of the queue, the number of boxes, and the highest of their bounds.
    """
    if sweeps == DIVE:
        for at in range(size):
            push(queue.slots, queue.keys, at, queue.bounds[queue.slots[at]])
    if sweeps == SNAP_FROM - 1 and pair.facts.p == 1:
        sort_coordinates(pair, queue.sorted_coordinates)

    cuts, corridor = plan_cuts(pair)[2], lanes.corridor
    for cut in range(cuts):
        corridor[cut, 0], corridor[cut, 1] = 2**30, -1
    count, highest, one_family = 0, 0.0, True
    while size > 0 and count < PARENTS:
        is_latest = queue.origins[queue.slots[0], 0] == sweeps
        if one_family and count >= FAMILY and not is_latest:
            break
        slot = pop(queue.slots, queue.keys, size)
        size -= 1
        if queue.bounds[slot] < goal:
            for k in range(len(lanes.low)):
                lanes.low[k, count] = queue.boxes[slot, 0, k]
                lanes.high[k, count] = queue.boxes[slot, 1, k]
            for cut in range(cuts):
                corridor[cut, 0] = min(corridor[cut, 0], queue.corridors[slot, cut, 0])
                corridor[cut, 1] = max(corridor[cut, 1], queue.corridors[slot, cut, 1])
            lanes.parents[count], one_family = queue.origins[slot, 1], one_family and is_latest
            count, highest = count + 1, max(highest, queue.bounds[slot])
    lanes.state.inherit = one_family
    return size, count, highest


@inner
def add_survivors(pair: Pair, lanes: Lanes, queue: Queue, size: int, sweeps: int) -> int:
    """Queue the living lanes, each with its corridor, and return the size of the queue."""
    cuts, snap = plan_cuts(pair)[2], pair.facts.p == 1 and sweeps >= SNAP_FROM
    diving = sweeps < DIVE or 2 * size >= len(queue.slots)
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
                queue.corridors[slot, cut, side] = lanes.ends[cut, side, lane]
        queue.bounds[slot] = bound = max(lanes.bounds[lane], 0.0)
        queue.origins[slot, 0], queue.origins[slot, 1] = sweeps, lane
        # A living lane's bound is under its cutoff, so a later sweep's keys are all lower.
        push(
            queue.slots, queue.keys, size, bound / lanes.cutoffs[lane] - sweeps if diving else bound
        )
        size += 1
    return size
