"""The memory of a sweep over 16 boxes of poses, one box a lane."""

from typing import NamedTuple, TypeAlias

import numpy as np

from ..compiler.arrays import Record, new_record, unshared
from ..compiler.jit import inner
from ..compiler.references import pin, reference_to
from ..compiler.vectors import LANES, Value, View
from ..dtw.motion import Motion
from ..dtw.pair import Extent
from .table import MOST_CUTS, SPAN_FIELDS, table_size

#: The cutoff of a lane that holds no open box. No sum is under it.
DEAD = -np.inf
#: Any other cutoff tells a sweep that the lane holds a box.
ALIVE = 0.0
#: A term's lever depends on the ends of up to two axes.
LEVERS_A_TERM = 4

#: The least blur in each precision: its square is still a normal number.
LEAST_BLUR_FLOAT32 = 1e-18
LEAST_BLUR_FLOAT64 = 1e-100

STATE = np.dtype(
    [
        ("from_last_sweep", np.bool_),  # whether every box is part of one of the last sweep's
        ("backward", np.bool_),  # whether this sweep runs from the last cell to the first
        ("precise", np.bool_),  # whether it is in float64
        ("level_blur", np.float64),  # if positive, all planes touch at `level_pose`, with this blur
        ("free_row", np.int64),  # the place in the table that no cut's row holds
    ],
    align=True,
)


class Lanes(NamedTuple):
    """Corner c of a box lies at the high end of axis k if bit k of c is set."""

    state: Record

    # What a sweep is given.
    low: np.ndarray  # [axis, lane]
    high: np.ndarray
    # [lane]: going in, `DEAD` or any number. `place_planes` makes that the goal plus a margin,
    # above which a sum rules a path out. It is `DEAD` again once the box is closed.
    cutoffs: np.ndarray
    parents: np.ndarray  # [lane]: the lane of the last sweep whose box holds this one
    corridor: np.ndarray  # [cut, FIRST or LAST]: the columns that all lanes keep to

    # What it gives back.
    corner_bounds: np.ndarray  # [corner, lane]
    bounds: np.ndarray  # [lane]: the least of those
    next_corridor: np.ndarray  # `corridor`, narrowed to what these boxes and their parts need

    # What `trim` advises for a box's next sweep. It changes only the time.
    demands: np.ndarray  # [lane]: how many lanes its parts should get, which is over 1
    focus: np.ndarray  # [axis, lane]: where its bound was weakest; not used for translation

    # The plan of `split`.
    halvings: np.ndarray  # [lane]: how often the box is halved
    upper_halves: np.ndarray  # [lane]: bit k is set if halving k keeps the upper half

    # The planes, as `place_planes` places them.
    anchors: np.ndarray  # [axis, lane]: the pose at which they touch
    to_ends: np.ndarray  # [LOW or HIGH, axis, lane]: from there to the box's ends
    prepared: np.ndarray  # [constant, lane]: as `Motion.prepare` gives them
    levers: np.ndarray  # [term, ends of its axes as bits, lane]
    blurs: np.ndarray  # [coordinate, lane]: for `Norm.tangent`
    margins: np.ndarray  # [lane]: for rounding

    # For meeting the last sweep.
    shares: np.ndarray  # [LOW or HIGH, axis, lane]: how far along its parent's box each end lies
    parent_margins: np.ndarray  # [lane]

    # For flat optima.
    level_pose: np.ndarray  # [axis]
    kinks: np.ndarray  # [LOW or HIGH, axis]: for p = 1, the faces of the flat optimum found so far
    ellipsoid: np.ndarray  # [axis, axis]
    gradient: np.ndarray  # [axis]
    normal: np.ndarray  # [axis]
    usual_bounds: np.ndarray  # [lane]: the `bounds` from before levelling

    # The sums.
    spans: np.ndarray  # [cut or WORKING, field]
    table: np.ndarray  # as table.py describes it


#: `Lanes` inside a kernel.
LanesView: TypeAlias = View


def new_lanes(extent: Extent, motion: Motion, partial: bool = False) -> Lanes:
    size = table_size(extent, motion.axes, partial)
    return _allocate(size, motion.axes, motion.changed, motion.constants, len(motion.terms))


def _allocate(size: int, axes: int, changed: int, constants: int, terms: int) -> Lanes:
    lanes = Lanes(
        state=new_record(STATE),
        low=unshared(axes, LANES),
        high=unshared(axes, LANES),
        cutoffs=unshared(LANES),
        parents=unshared(LANES, dtype=np.int32),
        corridor=unshared(MOST_CUTS, 2, dtype=np.int64),
        corner_bounds=unshared(2**axes, LANES),
        bounds=unshared(LANES),
        next_corridor=unshared(MOST_CUTS, 2, dtype=np.int64),
        demands=unshared(LANES),
        focus=unshared(axes, LANES),
        halvings=unshared(LANES, dtype=np.int64),
        upper_halves=unshared(LANES, dtype=np.int64),
        anchors=unshared(axes, LANES),
        to_ends=unshared(2, axes, LANES),
        prepared=unshared(constants, LANES),
        levers=unshared(terms, LEVERS_A_TERM, LANES),
        blurs=unshared(changed, LANES),
        margins=unshared(LANES),
        shares=unshared(2, axes, LANES),
        parent_margins=unshared(LANES),
        level_pose=unshared(axes),
        kinks=unshared(2, axes),
        ellipsoid=unshared(axes, axes),
        gradient=unshared(axes),
        normal=unshared(axes),
        usual_bounds=unshared(LANES),
        spans=np.empty((MOST_CUTS + 1, SPAN_FIELDS), np.int64),
        table=np.empty(size + LANES // 2),  # to spare, so that it can start on a cache line
    )
    return pin(lanes)


LANES_TYPE = reference_to(_allocate(size=1, axes=1, changed=1, constants=1, terms=1))


@inner
def count_alive(lanes: Lanes) -> int:
    count = 0
    for lane in range(LANES):
        if lanes.cutoffs[lane] != DEAD:
            count += 1
    return count


def load_boxes(lanes: LanesView, axes: int) -> tuple[list[Value], list[Value]]:
    """In a kernel, the low and the high ends of the lanes' boxes, by axis."""
    low = [lanes.low.lanes(axis) for axis in range(axes)]
    high = [lanes.high.lanes(axis) for axis in range(axes)]
    return low, high


def off_centre(low: Value, high: Value, target: Value, share: float) -> Value:
    """In a kernel, go a share of the way from a side's middle to its point nearest the target."""
    middle = (low + high) / 2
    nearest = low.max(target).min(high)
    return middle + share * (nearest - middle)
