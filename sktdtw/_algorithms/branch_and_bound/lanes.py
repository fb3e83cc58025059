"""The memory of a sweep over 16 boxes of translations, one box a lane."""

from typing import Any, NamedTuple

import numpy as np

from ..compiler.arrays import unshared
from ..compiler.jit import inner
from ..compiler.references import pin, reference_to
from ..compiler.vectors import LANES
from ..dtw.pair import Pair
from ..dtw.sizes import Extent

#: A corridor is a range of columns at each of at most this many cuts between rows.
MOST_CUTS = 63
#: The most rows in a slab. In the plane, one column of it then fits the first-level cache.
TALLEST = 32
#: The rows kept at the cuts may fill this many float64 (64 MB).
TABLE_ROOM = 2**23

#: The fields of a span: where a row starts in the table, the column stored there, and the first
#: and last columns at which some lane is alive.
OFFSET, ORIGIN, FIRST, LAST = range(4)
#: The span of the row being swept; those before it describe the rows kept at the cuts.
WORKING = MOST_CUTS
#: The fields of `geometry`: the point of tangency, the two ends of the box relative to it, the
#: blur of `Norm.tangent`, and how far along the parent's box the two ends lie.
ANCHOR, TO_LOW, TO_HIGH, BLUR, LOW_SHARE, HIGH_SHARE = range(6)

#: The least blur in float32 and in float64: its square is still a normal number.
SHARPEST = 1e-18, 1e-100

STATE = np.dtype(
    [
        ("inherit", np.bool_),  # whether `Lanes.parents` holds for every lane
        ("backward", np.bool_),
        ("precise", np.bool_),
        ("blur", np.float64),  # if positive, all planes touch at `Lanes.anchor`, with this blur
        ("free_row", np.int64),  # the place in the table that no cut's row holds
    ],
    align=True,
)


class Lanes(NamedTuple):
    """Corner c of a box lies at the high end of axis k if bit k of c is set."""

    state: Any
    parents: np.ndarray  # [lane]: the lane of the last sweep whose box holds this one
    low: np.ndarray  # [axis, lane], with room to write a vector from any lane on
    high: np.ndarray
    cutoffs: np.ndarray  # [lane]: a cost above this rules a path out; -inf marks a dead lane
    corridor: np.ndarray  # [cut, first or last]: the columns that the sweep keeps to
    values: np.ndarray  # [corner, lane]: lower bounds
    bounds: np.ndarray  # [lane]: the least of them
    ends: np.ndarray  # [cut, first or last, lane]: each box's own corridor
    geometry: np.ndarray  # [field, axis, lane]
    anchor: np.ndarray  # [axis]: for `levelling`
    ellipsoid: np.ndarray
    rims: np.ndarray  # [low or high, axis]: for p = 1, the faces of the flat optimum found so far
    margins: np.ndarray  # [own or parent's, lane]: for rounding
    spans: np.ndarray
    table: np.ndarray  # one column of a slab, then the rows, in either precision


def new_lanes(extent: Extent, dims: int, partial: bool = False) -> Lanes:
    """Room for boxes of `dims` moving coordinates."""
    cell = LANES << dims + partial
    row = (extent.width + TALLEST) * cell
    size = (TALLEST + 2) * (cell + LANES) + max(
        row, (not partial) * min(TABLE_ROOM, min(MOST_CUTS + 1, extent.rows // 8 + 1) * row)
    )
    lanes = Lanes(
        unshared(1, dtype=STATE)[0],
        unshared(2 * LANES, dtype=np.int32),
        unshared(dims, 2 * LANES),
        unshared(dims, 2 * LANES),
        unshared(2 * LANES),
        unshared(MOST_CUTS, 2, dtype=np.int64),
        unshared(1 << dims, LANES),
        unshared(LANES),
        np.empty((MOST_CUTS, 2, LANES)),
        unshared(6, dims, LANES),
        unshared(dims),
        unshared(dims + 2, dims),
        unshared(2, dims),
        unshared(2, LANES),
        np.empty((MOST_CUTS + 1, 4), np.int64),
        np.empty(size + LANES // 2),  # to spare, so that it can start on a cache line
    )
    return pin(lanes)


LANES_TYPE = reference_to(new_lanes(Extent(1, 1, 1, 1), 1))


@inner
def plan_cuts(pair: Pair) -> tuple[int, int, int, int]:
    """The rows in a slab, the rows between cuts, the number of cuts, and the room for one row."""
    facts = pair.facts
    height = 8 if facts.n < 128 else 16 if facts.n < 512 else TALLEST
    height = min(height, max(8, 256 >> facts.moving))
    row = (min(facts.m, facts.below + facts.above + 1) + TALLEST) * (LANES << facts.moving)
    parts = max(1, min(MOST_CUTS + 1, TABLE_ROOM // row))
    # A cut costs about as much as five rows, and narrows little where paths run steeply.
    spacing = height * max((facts.n - 1) // (height * parts) + 1, min(facts.n // (4 * facts.m), 4))
    return height, spacing, 0 if facts.partial else (facts.n - 1) // spacing, row
