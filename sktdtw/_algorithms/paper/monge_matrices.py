"""The implicit Monge matrices behind `monge.py`: where they lie, and how they are read.

The grid is cut into tiles of side b = ceil(sqrt(m)), and each tile is halved, again and again,
into *pieces*. A piece of h by w nodes has h + w + 1 inputs, the nodes just above it and to its
left, and h + w - 1 outputs, its own last row and column. Both are numbered by their diagonals,
from 0 at the lower left. For h = 2 and w = 3:

    inputs   2 3 4 5     outputs
             1 . . .                . . 4
             0 . . .                1 2 3

So input u reaches output v exactly if -h <= v - u <= w. Paths between them cross like chords,
which makes the matrix D[u, v] of their costs Monge.

None of the matrices is stored. A decrease at x can only replace D[u, v] by
to_node[u] + from_node[v], the cost of going through x, and does so on one interval of each row. So
an update records the two vectors once, and tags those intervals in a segment tree for each row.
Reading an entry then takes O(log b).

A piece's own slots come first, then all those of its first half, and then those of its second.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import Record
from ..compiler.jit import inner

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

#: What `minima` computes for each target t, over the sources s.
PUSH = 0  # x[s] + D[s, t]
PULL = 1  # x[s] + D[t, s]
GAIN = 2  # x[s] - D[t, s]
#: More than any sum of weights that a product meets.
_UNREACHED = 2**62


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


class Piece(NamedTuple):
    top: int
    left: int
    height: int
    width: int
    first_slot: int
    lowest: int  # the diagonal of its input 0


#: A `Piece` in an array.
STORED_PIECE = np.dtype([(name, np.int64) for name in Piece._fields], align=True)


class Span(NamedTuple):
    """A range of diagonals. Both ends belong to it."""

    first: int
    last: int


def tile_side(m: int) -> int:
    """The square root of m, rounded up."""
    return math.isqrt(m - 1) + 1


@cache
def piece_sizes(side: int) -> np.ndarray:
    """[height, width]: the slots of a piece and of all pieces within it, as `halves` cuts them."""
    sizes = np.ones((side + 1, side + 1), np.int64)  # a single node has one
    for height, width in np.ndindex(sizes.shape):
        if height * width <= 1:
            continue
        if height >= width:
            cut = height // 2
            within = sizes[cut, width] + sizes[height - cut, width]
        else:
            cut = width // 2
            within = sizes[height, cut] + sizes[height, width - cut]
        sizes[height, width] = _own_slots(height, width) + within
    return sizes


@inner
def _own_slots(height: int, width: int) -> int:
    """A segment tree for each input, with a leaf for each output and as many slots above those."""
    inputs = height + width + 1
    outputs = height + width - 1
    return inputs * 2 * outputs


@inner
def _new_piece(memory: Memory, top: int, left: int, height: int, width: int, slot: int) -> Piece:
    lowest = memory.n + left - top - height
    return Piece(top=top, left=left, height=height, width=width, first_slot=slot, lowest=lowest)


@inner
def tile_at(memory: Memory, row: int, column: int) -> Piece:
    """Tiles at the edges may be smaller, but each has the slots of a whole one."""
    side = memory.side
    tile_row = memory.tile_rows[row]
    slot = tile_row.first_slot + (column - tile_row.first_column) * memory.sizes[side, side]
    top = row * side
    left = column * side
    height = min(side, memory.n - top)
    width = min(side, memory.m - left)
    return _new_piece(memory, top, left, height, width, slot)


@inner
def halves(memory: Memory, piece: Piece) -> tuple[Piece, Piece]:
    """The upper or left half of a piece, and the other."""
    top = piece.top
    left = piece.left
    height = piece.height
    width = piece.width
    slot = piece.first_slot + _own_slots(height, width)
    if height >= width:
        cut = height // 2
        first = _new_piece(memory, top, left, cut, width, slot)
        slot += memory.sizes[cut, width]
        second = _new_piece(memory, top + cut, left, height - cut, width, slot)
    else:
        cut = width // 2
        first = _new_piece(memory, top, left, height, cut, slot)
        slot += memory.sizes[height, cut]
        second = _new_piece(memory, top, left + cut, height, width - cut, slot)
    return first, second


@inner
def is_node(piece: Piece) -> bool:
    return piece.height + piece.width == 2


@inner
def inputs_of(piece: Piece) -> Span:
    return Span(piece.lowest, piece.lowest + piece.height + piece.width)


@inner
def outputs_of(piece: Piece) -> Span:
    return Span(piece.lowest + 1, piece.lowest + piece.height + piece.width - 1)


@inner
def overlap(span: Span, other: Span) -> Span:
    return Span(max(span.first, other.first), min(span.last, other.last))


@inner
def holds(span: Span, diagonal: int) -> bool:
    return span.first <= diagonal <= span.last


@inner
def store_piece(piece: Piece, stored: Record) -> None:
    stored.top = piece.top
    stored.left = piece.left
    stored.height = piece.height
    stored.width = piece.width
    stored.first_slot = piece.first_slot
    stored.lowest = piece.lowest


@inner
def stored_piece(stored: Record) -> Piece:
    return Piece(
        top=stored.top,
        left=stored.left,
        height=stored.height,
        width=stored.width,
        first_slot=stored.first_slot,
        lowest=stored.lowest,
    )


@inner
def tree_of(piece: Piece, u: int) -> int:
    """The slot from which input u's segment tree counts its nodes. The root is node 1."""
    leaves = piece.height + piece.width - 1
    return piece.first_slot + 2 * leaves * (u - piece.lowest)


@inner
def leaf_of(piece: Piece, v: int) -> int:
    """The node for output v in each of those trees. Node k has the parent k // 2."""
    leaves = piece.height + piece.width - 1
    return leaves + (v - piece.lowest - 1)


@inner
def input_place(piece: Piece, u: int) -> int:
    """Where a record keeps to_node[u], counted from its tag."""
    return u - piece.lowest


@inner
def output_place(piece: Piece, v: int) -> int:
    """Where a record keeps from_node[v], counted from its tag."""
    return piece.height + piece.width + (v - piece.lowest)


@inner
def look_up(
    slots: np.ndarray, records: np.ndarray, heavy: int, piece: Piece, u: int, v: int
) -> int:
    """D[u, v], for diagonals u and v that a path joins. It counts v's weight, but not u's.

    This is the innermost step. So it takes its arrays and not the whole memory, and its indices
    are unsigned, which spares numba's test for a negative one.
    """
    if is_node(piece):
        return heavy - slots[piece.first_slot]
    # Records only grow, so the largest tag on the way to the root is the latest.
    tree = tree_of(piece, u)
    node = leaf_of(piece, v)
    tag = NO_TAG
    while node:
        tag = max(tag, slots[np.uint64(tree + node)])
        node >>= 1
    if tag == NO_TAG:
        return heavy * _fewest_nodes(piece, u, v)
    to_node = records[np.uint64(tag + input_place(piece, u))]
    from_node = records[np.uint64(tag + output_place(piece, v))]
    return to_node + from_node


@inner
def _fewest_nodes(piece: Piece, u: int, v: int) -> int:
    """On a path from input u to output v. Here the piece's rows and columns count from 1."""
    corner = piece.lowest + piece.height  # the diagonal of the input at row 0 and column 0
    start_row = max(0, corner - u)
    start_column = max(0, u - corner)
    end_row = min(piece.height, corner + piece.width - v)
    end_column = min(piece.width, v - piece.lowest)
    return max(end_row - start_row, end_column - start_column)


@inner
def minima(
    memory: Memory, piece: Piece, kind: int, x: np.ndarray, sources: Span, targets: Span
) -> None:
    """For each target, write the least value to `memory.least` and its source to `memory.source`.

    The best source is monotone in the target: rising for a Monge matrix, and falling for GAIN,
    which negates it. So targets are visited by halving strides, each between the best sources of
    two that are done. An "infinite" cost for pairs that no path joins would break that order;
    they are clipped away instead.
    """
    slots = memory.slots
    records = memory.records
    heavy = memory.heavy
    least = memory.least
    source = memory.source
    # A path joins the target t to the sources from t - behind to t + ahead.
    behind = piece.width if kind == PUSH else piece.height
    ahead = piece.height if kind == PUSH else piece.width

    stride = 1
    while 2 * stride <= targets.last - targets.first + 1:
        stride *= 2
    reads = 0
    while stride:
        rising = -stride if kind == GAIN else stride  # the step in t that raises the best source
        t = targets.first + stride - 1
        while t <= targets.last:  # a `range` would divide by its step
            low = source[t - rising] if holds(targets, t - rising) else sources.first
            high = source[t + rising] if holds(targets, t + rising) else sources.last
            best = _UNREACHED
            best_source = _UNREACHED
            for s in range(max(low, t - behind), min(high, t + ahead) + 1):
                u = s if kind == PUSH else t
                v = t if kind == PUSH else s
                entry = look_up(slots, records, heavy, piece, u, v)
                value = x[s] - entry if kind == GAIN else x[s] + entry
                if value < best:
                    best = value
                    best_source = s
                reads += 1
            least[t] = best
            source[t] = best_source
            t += 2 * stride
        stride >>= 1
    memory.state.reads += reads
