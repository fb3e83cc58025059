"""The memory of a search: the boxes that are still open, and how far it has come."""

from typing import NamedTuple

import numpy as np

from ..compiler.arrays import Record, new_record
from ..compiler.references import pin, reference_to
from ..dtw.pair import Extent
from .layout import MOST_CUTS

#: The queue holds so many boxes for each corner of one. Past half of that the search dives, so
#: more room would only let it stay best first for longer.
_BOXES_A_CORNER = 1024

PROGRESS = np.dtype(
    [
        ("size", np.int64),  # the number of open boxes
        ("sweeps", np.int64),  # those done so far
        ("cuts", np.int64),  # of the pair's layout, which takes divisions to work out
        ("parents_bound", np.float64),  # the highest bound among the boxes last taken
        # For `schedules`.
        ("next_look", np.int64),
        ("missed_looks", np.int64),
        ("next_levelling", np.int64),
        ("levelling_pause", np.int64),
    ],
    align=True,
)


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
    sorted_coordinates: np.ndarray  # [axis, point of `a` and then of `b`]: for `grid_lines`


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
