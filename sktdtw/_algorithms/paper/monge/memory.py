"""The arrays of the Monge structure."""

from typing import NamedTuple

import numpy as np

from ...compiler.arrays import Record

STATE = np.dtype(
    [
        ("logged", np.int64),  # the entries of `log` in use
        ("recorded", np.int64),  # the entries of `records` in use
        ("reads", np.int64),
    ],
    align=True,
)
#: The tiles of one row that meet the band, and where their slots begin.
TILE_ROW = np.dtype(
    [("first_column", np.int64), ("last_column", np.int64), ("first_slot", np.int64)], align=True
)
#: What a decrease overwrote: `slots[slot]` was `value`.
LOG_ENTRY = np.dtype([("slot", np.int64), ("value", np.int64)], align=True)
#: The slot of the first entry that each decrease logs. Its value is `recorded` before it.
MARK = -1
#: In the slot of a segment tree. No record starts here.
NO_TAG = 0


class Memory(NamedTuple):
    state: Record
    stop: np.ndarray
    n: int
    m: int
    heavy: int

    # Where each piece keeps its slots.
    side: int  # of a tile
    sizes: np.ndarray  # [height, width]: the slots of a piece and of all pieces within it
    tile_rows: np.ndarray

    # The matrices, and how to undo their changes. All slots start at 0, which takes no time.
    slots: np.ndarray  # a node's holds `heavy` less its weight, and a segment tree's holds a tag
    records: np.ndarray  # from a tag on: to_node for every input, then from_node for every output
    log: np.ndarray
    room: int  # one decrease adds no more entries than this to `records`, or to `log`

    # Vectors by diagonal, on which the node (i, j) is at n + j - i.
    to_node: np.ndarray  # from the inputs that reach a lowered node, its new weight included
    from_node: np.ndarray  # from it to the outputs that it reaches
    frontier: np.ndarray  # during a query, the lightest path to one node of each diagonal
    least: np.ndarray  # this and the next are the results of `minima`
    source: np.ndarray

    lineage: np.ndarray  # [level]: the pieces round a lowered node, from its tile down
