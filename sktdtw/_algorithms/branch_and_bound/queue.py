"""The open boxes of a search: which the next sweep splits, and what becomes of those that survive.

The search dives first: a sweep that splits the survivors of the last one can meet its rows, and
so keeps to a narrow corridor. A long search goes best first, which lifts the lower bound and
leaves a wrong basin, until the queue is half full. Then it dives again, which needs no room.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.arrays import Record, new_record
from ..compiler.jit import inner
from ..compiler.references import pin, reference_to
from ..compiler.vectors import LANES
from ..dtw.motion import first_box
from ..dtw.pair import HIGH, LOW, Extent, Pair, copy_pose
from ..heap import pop, push
from .boxes import snap_to_lines, sort_coordinates
from .lanes import DEAD, Lanes
from .table import FIRST, LAST, MOST_CUTS, lay_out_table

#: The queue holds so many boxes for each corner of one. Past half of that the search dives, so
#: more room would only let it stay best first for longer.
_BOXES_A_CORNER = 1024

PROGRESS = np.dtype(
    [
        ("size", np.int64),  # the number of open boxes
        ("sweeps", np.int64),  # those done so far
        ("cuts", np.int64),  # of the pair's layout, which takes divisions to work out
        ("parents_bound", np.float64),  # the highest bound among the boxes last taken
        # For the schedules in search.py.
        ("next_descent", np.int64),
        ("failed_descents", np.int64),
        ("next_levelling", np.int64),
        ("levelling_pause", np.int64),
    ],
    align=True,
)

#: So many survivors of the last sweep are worth a sweep of their own.
FAMILY = 3
#: The sweeps of the first dive. Nearly every search in the plane ends within it.
DIVE = 128
#: For p = 1, boxes snap to the grid lines from this sweep on. Most searches end before it.
SNAP_FROM = 9
#: In place of the sweep that bounded it, for the first box.
_NO_SWEEP = -1
#: An empty corridor runs from past every column to before the first.
_PAST_ALL_COLUMNS = 2**30
_BEFORE_ALL_COLUMNS = -1


class Queue(NamedTuple):
    """Each box has a slot. slots[:size] is the heap of the open ones, and the rest are free."""

    progress: Record
    slots: np.ndarray
    keys: np.ndarray  # [slot]: what the heap sorts by
    bounds: np.ndarray  # [slot]
    sweeps: np.ndarray  # [slot]: the sweep that bounded it
    lanes: np.ndarray  # [slot]: its lane in that sweep
    boxes: np.ndarray  # [slot, LOW or HIGH, axis]
    demands: np.ndarray  # [slot]: this and the next are as in `Lanes`
    focus: np.ndarray  # [slot, axis]
    corridors: np.ndarray  # [slot, cut, FIRST or LAST]
    sorted_coordinates: np.ndarray  # [axis, point of `a` and then of `b`]: for `snap_to_lines`


def new_queue(extent: Extent, axes: int) -> Queue:
    capacity = _BOXES_A_CORNER * 2**axes
    queue = Queue(
        progress=new_record(PROGRESS),
        slots=np.arange(capacity, dtype=np.int32),
        keys=np.empty(capacity),
        bounds=np.empty(capacity),
        sweeps=np.empty(capacity, np.int64),
        lanes=np.empty(capacity, np.int32),
        boxes=np.empty((capacity, 2, axes)),
        demands=np.empty(capacity),
        focus=np.empty((capacity, axes)),
        corridors=np.empty((capacity, MOST_CUTS, 2), np.int32),
        sorted_coordinates=np.empty((axes, extent.rows + extent.columns)),
    )
    return pin(queue)


QUEUE = reference_to(new_queue(Extent(rows=1, columns=1, width=1, dims=1), axes=1))


@inner
def open_first_box(pair: Pair, queue: Queue, goal: float) -> bool:
    """Start the queue with one box that holds a best pose. False if no pose can beat the goal."""
    slot = queue.slots[0]
    if goal <= 0 or not first_box(pair, goal, queue.boxes[slot]):
        return False
    queue.bounds[slot] = 0.0
    queue.sweeps[slot] = _NO_SWEEP
    queue.lanes[slot] = 0
    queue.demands[slot] = LANES
    copy_pose(pair.best_pose, queue.focus[slot])
    queue.progress.cuts = lay_out_table(pair).cuts
    for cut in range(queue.progress.cuts):
        queue.corridors[slot, cut, FIRST] = 0
        queue.corridors[slot, cut, LAST] = pair.facts.m - 1
    queue.progress.size = 1
    queue.progress.sweeps = 0
    return True


@inner
def may_sweep(queue: Queue, budget: int) -> bool:
    """Whether a box is open, and the queue and the budget have room for 16 more."""
    progress = queue.progress
    has_room = progress.size + LANES <= len(queue.slots)
    is_affordable = (progress.sweeps + 1) * LANES <= budget
    return progress.size > 0 and has_room and is_affordable


@inner
def take_parents(lanes: Lanes, queue: Queue, goal: float) -> int:
    """Move the next open boxes to the first lanes, and return their number.

    It takes as many as the lanes can meet the demands of. One that then gets a single lane is
    bounded again, after the trimming that it has had. The sweep's corridor is the union of theirs.
    """
    progress = queue.progress
    if progress.sweeps == DIVE:
        for at in range(progress.size):  # build the heap again, by bound alone
            push(queue.slots, queue.keys, at, queue.bounds[queue.slots[at]])

    cuts = progress.cuts
    for cut in range(cuts):
        lanes.corridor[cut, FIRST] = _PAST_ALL_COLUMNS
        lanes.corridor[cut, LAST] = _BEFORE_ALL_COLUMNS
    progress.parents_bound = 0.0
    count = 0
    demanded = 0.0
    all_from_last_sweep = True
    while progress.size > 0 and demanded + queue.demands[queue.slots[0]] <= LANES:
        is_newest = queue.sweeps[queue.slots[0]] == progress.sweeps
        # One older box would keep the sweep from meeting the last one.
        if all_from_last_sweep and count >= FAMILY and not is_newest:
            break
        slot = pop(queue.slots, queue.keys, progress.size)
        progress.size -= 1
        if queue.bounds[slot] >= goal:  # the goal may have fallen since the box was queued
            continue
        _move_to_lane(queue, slot, lanes, count, cuts)
        count += 1
        demanded += queue.demands[slot]
        all_from_last_sweep = all_from_last_sweep and is_newest
        progress.parents_bound = max(progress.parents_bound, queue.bounds[slot])
    lanes.state.from_last_sweep = all_from_last_sweep
    return count


@inner
def _move_to_lane(queue: Queue, slot: int, lanes: Lanes, lane: int, cuts: int) -> None:
    for axis in range(len(lanes.low)):
        lanes.low[axis, lane] = queue.boxes[slot, LOW, axis]
        lanes.high[axis, lane] = queue.boxes[slot, HIGH, axis]
        lanes.focus[axis, lane] = queue.focus[slot, axis]
    lanes.demands[lane] = queue.demands[slot]
    lanes.parents[lane] = queue.lanes[slot]
    corridor = lanes.corridor
    for cut in range(cuts):
        corridor[cut, FIRST] = min(corridor[cut, FIRST], queue.corridors[slot, cut, FIRST])
        corridor[cut, LAST] = max(corridor[cut, LAST], queue.corridors[slot, cut, LAST])


@inner
def add_survivors(pair: Pair, lanes: Lanes, queue: Queue) -> None:
    """Queue the box of each living lane, with its corridor."""
    progress = queue.progress
    cuts = progress.cuts
    is_diving = progress.sweeps < DIVE or 2 * progress.size >= len(queue.slots)
    snaps = pair.facts.has_grid_lines and progress.sweeps >= SNAP_FROM
    if snaps and progress.sweeps == SNAP_FROM:
        sort_coordinates(pair, queue.sorted_coordinates)

    for lane in range(LANES):
        if lanes.cutoffs[lane] == DEAD:
            continue
        slot = queue.slots[progress.size]
        _move_to_slot(lanes, lane, queue, slot, cuts)
        if snaps and not snap_to_lines(pair, queue.sorted_coordinates, queue.boxes[slot]):
            continue
        key = queue.bounds[slot]
        if is_diving:
            # The newest sweep first, and then the lowest bound: a bound is under its cutoff.
            key = key / lanes.cutoffs[lane] - progress.sweeps
        push(queue.slots, queue.keys, progress.size, key)
        progress.size += 1


@inner
def _move_to_slot(lanes: Lanes, lane: int, queue: Queue, slot: int, cuts: int) -> None:
    for axis in range(len(lanes.low)):
        queue.boxes[slot, LOW, axis] = lanes.low[axis, lane]
        queue.boxes[slot, HIGH, axis] = lanes.high[axis, lane]
        queue.focus[slot, axis] = lanes.focus[axis, lane]
    queue.demands[slot] = lanes.demands[lane]
    for cut in range(cuts):
        queue.corridors[slot, cut, FIRST] = lanes.next_corridor[cut, FIRST]
        queue.corridors[slot, cut, LAST] = lanes.next_corridor[cut, LAST]
    queue.bounds[slot] = max(lanes.bounds[lane], 0.0)
    queue.sweeps[slot] = queue.progress.sweeps
    queue.lanes[slot] = lane


@inner
def least_bound(queue: Queue, goal: float) -> float:
    """A lower bound on every pose: a closed box cannot beat the goal, nor an open one its bound."""
    least = goal
    for at in range(queue.progress.size):
        least = min(least, queue.bounds[queue.slots[at]])
    return least
