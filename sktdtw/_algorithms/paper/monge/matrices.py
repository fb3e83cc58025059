"""Reading a piece's matrix D: one entry, or a (min, +) product with a vector."""

import numpy as np

from ...compiler.jit import inner
from .memory import NO_TAG, Memory
from .pieces import Piece, Span, holds, is_node

#: What `minima` computes for each target t, over the sources s.
PUSH = 0  # x[s] + D[s, t]
PULL = 1  # x[s] + D[t, s]
GAIN = 2  # x[s] - D[t, s]
#: More than any sum of weights that a product meets.
_UNREACHED = 2**62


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
