"""Shortest paths under decreases and rollbacks, on implicit Monge matrices.

The grid is cut into tiles of side b = ceil(sqrt(m)), and each tile is halved, again and again,
into pieces. A piece of h by w nodes has h + w + 1 inputs, the nodes just above it and to its left,
and h + w - 1 outputs, its own last row and column. Both are numbered by their diagonals, from 0
at the lower left, so input u reaches output v exactly if -h <= v - u <= w. Paths between them
cross like chords, which makes the matrix D[u, v] of their costs Monge.

No matrix is stored. A decrease at x can only replace D[u, v] by to_node[u] + from_node[v], the
cost of going through x, and does so on one interval of each row. So the piece records the two
vectors once, and tags those intervals in a segment tree for each row. An update reads
O(b log b) entries, a query that many for each tile, and reading one takes O(log b).
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..dtw.pair import Pair
from .structure import QUERY, ROLLBACK, Structure, with_room

#: A piece: its first slot, the diagonal of its input 0 (plus n, as in all vectors), h and w.
Piece = tuple[int, int, int, int]
#: The fields of `Memory.state`.
LOGGED, RECORDED, READS = range(3)
#: The first entry that each decrease logs. It holds the length of `records` before it.
MARK = -1
#: What `_minima` computes for each target t, over the sources s.
PUSH = 0  # x[s] + D[s, t]
PULL = 1  # D[t, s] + x[s]
GAIN = 2  # x[s] - D[t, s]


class Memory(NamedTuple):
    n: int
    m: int
    side: int
    heavy: int
    stop: np.ndarray
    state: np.ndarray
    sizes: np.ndarray  # [h, w]: the slots of a piece and of all pieces within it
    tiles: np.ndarray  # [row of tiles, (first column, last column, first slot)] within the band
    slots: np.ndarray  # a node's is `heavy` less its weight; a tree's is a tag, or 0 for none
    records: np.ndarray  # from a tag on: to_node for every input, then from_node for every output
    log: np.ndarray  # [entry, (slot, old value)]
    to_node: np.ndarray  # this and the next three are indexed by diagonal
    from_node: np.ndarray
    least: np.ndarray
    source: np.ndarray
    lineage: np.ndarray  # [level, (top, left, h, w, first slot)]: the pieces round a node


def tile_side(m: int) -> int:
    return math.isqrt(m - 1) + 1


@cache
def piece_sizes(side: int) -> np.ndarray:
    sizes = np.ones((side + 1, side + 1), np.int64)
    for h, w in np.ndindex(sizes.shape):
        if h * w > 1:
            tall, wide = (h // 2, w) if h >= w else (h, w // 2)
            rest = sizes[h - tall, w] if h >= w else sizes[h, w - wide]
            sizes[h, w] = _own_slots(h, w) + sizes[tall, wide] + rest
    return sizes


class Monge(Structure):
    def __init__(self, pair: Pair, heavy: int) -> None:
        n, m, below, above = (int(pair.facts[name]) for name in ("n", "m", "below", "above"))
        side = tile_side(m)
        sizes, tops = piece_sizes(side), np.arange(0, n, side)
        first = np.maximum(tops - below, 0) // side
        last = np.minimum(tops + side - 1 + above, m - 1) // side
        ends = np.r_[0, (last - first + 1).cumsum() * sizes[side, side]]
        levels = 2 * side.bit_length() + 1
        # For each level, a decrease writes one record, and two slots a layer of each row's tree.
        self._most = levels * (2 * side + 1) * 2 * (4 * side).bit_length()
        to_node, from_node, least, source = np.empty((4, n + m + 1), np.int64)
        self.memory = Memory(
            n,
            m,
            side,
            heavy,
            pair.stop,
            state=np.array([0, 1, 0], np.int64),  # no record starts at 0, which means no tag
            sizes=sizes,
            tiles=np.column_stack([first, last, ends[:-1]]).astype(np.int64),
            slots=np.zeros(ends[-1], np.int64),
            records=np.empty(1, np.int64),
            log=np.empty((0, 2), np.int64),
            to_node=to_node,
            from_node=from_node,
            least=least,
            source=source,
            lineage=np.empty((levels, 5), np.int64),
        )
        self.reads = 0

    def run(self, operations: np.ndarray, goal: int) -> int:
        at, full, state = 0, True, self.memory.state
        while full:
            self.memory = self.memory._replace(
                records=with_room(self.memory.records, state[RECORDED], self._most),
                log=with_room(self.memory.log, state[LOGGED], self._most),
            )
            at, full = _run(pin(self.memory), operations, at, goal, self._most)
        self.reads = int(state[READS])
        return at


@entry
def _run(
    memory: Memory, operations: np.ndarray, start: int, goal: int, most: int
) -> tuple[int, bool]:
    """The row at which it ends, and whether that is for want of room."""
    state = memory.state
    for at in range(start, len(operations)):
        kind = operations[at, 0]
        if memory.stop[0]:
            break
        if kind == ROLLBACK:
            _roll_back(memory, operations[at, 1])
        elif kind == QUERY:
            operations[at, 2] = _query(memory)
            if operations[at, 2] <= goal:
                return at, False
        elif min(len(memory.log) - state[LOGGED], len(memory.records) - state[RECORDED]) < most:
            return at, True
        else:
            _decrease(memory, kind, operations[at, 1], operations[at, 2])
    return len(operations), False


@inner
def _own_slots(h: int, w: int) -> int:
    return (h + w + 1) * 2 * (h + w - 1)


@inner
def look_up(
    slots: np.ndarray, records: np.ndarray, heavy: int, piece: Piece, u: int, v: int
) -> int:
    """D[u, v], for diagonals u and v that a path joins. It counts v's weight, but not u's."""
    base, lowest, h, w = piece
    if h + w == 2:
        return heavy - slots[base]
    u, v, leaves = u - lowest, v - lowest, h + w - 1
    # Records only grow, so the largest tag on the way to the root is the latest.
    tree, node, tag = base + 2 * leaves * u, leaves + v - 1, 0
    while node:
        tag = max(tag, slots[np.uint64(tree + node)])
        node >>= 1
    if tag:
        return records[np.uint64(tag + u)] + records[np.uint64(tag + h + w + v)]
    return heavy * max(min(h, h + w - v) - max(0, h - u), min(w, v) - max(0, u - h))


@inner
def _minima(
    memory: Any, piece: Piece, kind: int, x: np.ndarray, sources: Any, targets: Any
) -> None:
    """Fill `least` and `source` on the targets. Both ranges are (first, last).

    The best source is monotone in the target: rising for a Monge matrix, and falling for GAIN,
    which negates it. So targets are visited by halving strides, each between the best sources of
    two that are done. An "infinite" cost for pairs that no path joins would break that order;
    they are clipped away instead.
    """
    slots, records, heavy = memory.slots, memory.records, memory.heavy
    least, source, (first, last) = memory.least, memory.source, targets
    behind, ahead = (piece[3], piece[2]) if kind == PUSH else (piece[2], piece[3])
    stride, reads = 1, 0
    while 2 * stride <= last - first + 1:
        stride *= 2
    while stride:
        before = -stride if kind == GAIN else stride
        t = first + stride - 1
        while t <= last:
            low = source[t - before] if first <= t - before <= last else sources[0]
            high = source[t + before] if first <= t + before <= last else sources[1]
            best = choice = 2**62
            for s in range(max(low, t - behind), min(high, t + ahead) + 1):
                u, v = (s, t) if kind == PUSH else (t, s)
                cost = look_up(slots, records, heavy, piece, u, v)
                cost = x[s] + (-cost if kind == GAIN else cost)
                if cost < best:
                    best, choice = cost, s
                reads += 1
            least[t], source[t] = best, choice
            t += 2 * stride
        stride >>= 1
    memory.state[READS] += reads


@inner
def _query(memory: Any) -> int:
    """Carry a frontier, with one node on each diagonal, through the tiles.

    A tile outside the band is skipped: its diagonals are at `heavy` already, and stay there.
    """
    n, m, heavy = memory.n, memory.m, memory.heavy
    frontier, least, tiles = memory.from_node, memory.least, memory.tiles
    for diagonal in range(len(frontier)):
        frontier[diagonal] = 0 if diagonal == n else heavy
    for row in range(len(tiles)):
        for column in range(tiles[row, 0], tiles[row, 1] + 1):
            top, left, h, w, base = _tile(memory, row, column)
            lowest = n + left - top - h
            inputs, outputs = (lowest, lowest + h + w), (lowest + 1, lowest + h + w - 1)
            _minima(memory, (base, lowest, h, w), PUSH, frontier, inputs, outputs)
            for v in range(lowest + 1, lowest + h + w):
                frontier[v] = min(least[v], heavy)
    return frontier[m]


@inner
def _tile(memory: Any, row: int, column: int) -> tuple[int, int, int, int, int]:
    side, tiles = memory.side, memory.tiles
    top, left = row * side, column * side
    base = tiles[row, 2] + (column - tiles[row, 0]) * memory.sizes[side, side]
    return top, left, min(side, memory.n - top), min(side, memory.m - left), base


@inner
def halves(sizes: np.ndarray, top: int, left: int, h: int, w: int, base: int) -> tuple[Any, Any]:
    """The upper or left half of a piece, and the other, each as (top, left, h, w, first slot)."""
    base += _own_slots(h, w)
    if h >= w:
        cut = h // 2
        return (top, left, cut, w, base), (top + cut, left, h - cut, w, base + sizes[cut, w])
    cut = w // 2
    return (top, left, h, cut, base), (top, left + cut, h, w - cut, base + sizes[h, cut])


@inner
def _decrease(memory: Any, i: int, j: int, weight: int) -> None:
    """Lower a node, and mend the pieces round it from the smallest up.

    `to_node` holds the costs from the inputs that reach the node, its new weight included, and
    `from_node` those from it to the outputs that it reaches.
    """
    lineage, to_node, from_node = memory.lineage, memory.to_node, memory.from_node
    least, level = memory.least, 0
    here = _tile(memory, i // memory.side, j // memory.side)
    while here[2] + here[3] > 2:
        for field in range(5):
            lineage[level, field] = here[field]
        level += 1
        first, second = halves(memory.sizes, *here)
        here = second if i >= second[0] and j >= second[1] else first

    _log(memory, MARK, memory.state[RECORDED])
    _log(memory, here[4], memory.slots[here[4]])
    memory.slots[here[4]] = memory.heavy - weight
    own = memory.n + j - i
    to_node[own - 1] = to_node[own] = to_node[own + 1] = weight
    from_node[own] = 0
    inputs, outputs = (own - 1, own + 1), (own, own)

    for row in range(level - 1, -1, -1):
        parent = lineage[row]
        top, left, h, w, base = parent[0], parent[1], parent[2], parent[3], parent[4]
        first, second = halves(memory.sizes, top, left, h, w, base)
        in_second = i >= second[0] and j >= second[1]
        other = first if in_second else second
        low = memory.n + other[1] - other[0] - other[2]
        high, sibling = low + other[2] + other[3], (other[4], low, other[2], other[3])
        if in_second:
            known, inputs = inputs, (own - (j - left) - 1, own + (i - top) + 1)
            sources = max(known[0], low + 1), min(known[1], high - 1)
            targets = max(inputs[0], low), min(inputs[1], high)
            _minima(memory, sibling, PULL, to_node, sources, targets)
            for u in range(targets[0], targets[1] + 1):
                # The sibling's two end inputs may also feed the node's own half directly.
                direct = (u in (low, high)) and known[0] <= u <= known[1]
                to_node[u] = min(least[u], to_node[u]) if direct else least[u]
        else:
            known, outputs = outputs, (own - (top + h - 1 - i), own + (left + w - 1 - j))
            sources = max(known[0], low), min(known[1], high)
            targets = max(outputs[0], low + 1), min(outputs[1], high - 1)
            _minima(memory, sibling, PUSH, from_node, sources, targets)
            for v in range(targets[0], targets[1] + 1):
                from_node[v] = least[v]
        # If no path across a piece gains, none across a larger piece does.
        if not _improve(memory, (base, memory.n + left - top - h, h, w), inputs, outputs):
            break


@inner
def _improve(memory: Any, piece: Piece, inputs: Any, outputs: Any) -> bool:
    """Tag the entries that the way through the node beats. False if there are none.

    In a row they form an interval: a best path to an output between two improved ones crosses one
    of their new paths, and could follow it back through the node.
    """
    base, lowest, h, w = piece
    to_node, from_node, state = memory.to_node, memory.from_node, memory.state
    slots, records, heavy = memory.slots, memory.records, memory.heavy
    tag, leaves, improved = state[RECORDED], h + w - 1, False
    _minima(memory, piece, GAIN, from_node, outputs, inputs)
    for u in range(inputs[0], inputs[1] + 1):
        if to_node[u] + memory.least[u] >= 0:
            continue
        improved, start, end = True, 0, 0
        for beyond in (outputs[0] - 1, outputs[1] + 1):
            inside = memory.source[u]
            while abs(beyond - inside) > 1:
                v = (inside + beyond) >> 1
                state[READS] += 1
                if to_node[u] + from_node[v] < look_up(slots, records, heavy, piece, u, v):
                    inside = v
                else:
                    beyond = v
            start, end = end, leaves + inside - lowest - 1
        tree, end = base + 2 * leaves * (u - lowest), end + 1
        while start < end:
            if start & 1:
                _log(memory, tree + start, slots[tree + start])
                slots[tree + start] = tag
            if end & 1:
                _log(memory, tree + end - 1, slots[tree + end - 1])
                slots[tree + end - 1] = tag
            start, end = (start + 1) >> 1, end >> 1
        records[tag + u - lowest] = to_node[u]
    if improved:
        for v in range(outputs[0], outputs[1] + 1):
            records[tag + h + w + v - lowest] = from_node[v]
        state[RECORDED] += 2 * (h + w)
    return improved


@inner
def _log(memory: Any, slot: int, value: int) -> None:
    at = memory.state[LOGGED]
    memory.log[at, 0], memory.log[at, 1] = slot, value
    memory.state[LOGGED] = at + 1


@inner
def _roll_back(memory: Any, count: int) -> None:
    log, slots, at = memory.log, memory.slots, memory.state[LOGGED]
    while count:
        at -= 1
        if log[at, 0] == MARK:
            memory.state[RECORDED] = log[at, 1]
            count -= 1
        else:
            slots[log[at, 0]] = log[at, 1]
    memory.state[LOGGED] = at
