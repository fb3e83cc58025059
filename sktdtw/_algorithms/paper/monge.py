"""Shortest paths under decreases and rollbacks, on the matrices of `monge_matrices.py`.

With tiles of side b, an update reads O(b log b) entries, and a query that many for each tile.
"""

import numpy as np

from ..compiler.arrays import new_record
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..dtw.pair import Pair
from .monge_matrices import (
    GAIN,
    LOG_ENTRY,
    MARK,
    NO_TAG,
    PULL,
    PUSH,
    STATE,
    STORED_PIECE,
    TILE_ROW,
    Memory,
    Piece,
    Span,
    halves,
    holds,
    input_place,
    inputs_of,
    is_node,
    leaf_of,
    look_up,
    minima,
    output_place,
    outputs_of,
    overlap,
    piece_sizes,
    store_piece,
    stored_piece,
    tile_at,
    tile_side,
    tree_of,
)
from .structure import DECREASE, ROLLBACK, Structure, with_room


class Monge(Structure):
    def __init__(self, pair: Pair, heavy: int) -> None:
        self.memory = _new_memory(pair, heavy)

    @property
    def reads(self) -> int:
        return int(self.memory.state["reads"])

    def run(self, operations: np.ndarray, goal: int) -> int:
        at = 0
        while True:
            at, is_full = _run(self.memory, operations, at, goal)
            if not is_full:
                return at
            # Compiled code cannot allocate, so it comes back here whenever it runs out of room.
            memory = self.memory
            self.memory = memory._replace(
                records=with_room(memory.records, memory.state["recorded"], memory.room),
                log=with_room(memory.log, memory.state["logged"], memory.room),
            )


def _new_memory(pair: Pair, heavy: int) -> Memory:
    n = int(pair.facts["n"])
    m = int(pair.facts["m"])
    side = tile_side(m)
    sizes = piece_sizes(side)

    tops = np.arange(0, n, side)
    bottoms = tops + side - 1
    tile_rows = np.empty(len(tops), TILE_ROW)
    tile_rows["first_column"] = np.maximum(tops - pair.facts["below"], 0) // side
    tile_rows["last_column"] = np.minimum(bottoms + pair.facts["above"], m - 1) // side
    row_slots = (tile_rows["last_column"] - tile_rows["first_column"] + 1) * sizes[side, side]
    tile_rows["first_slot"] = row_slots.cumsum() - row_slots

    # On each level, a decrease writes one record, and two slots a layer of each input's tree.
    levels = 2 * side.bit_length() + 1
    inputs = 2 * side + 1
    layers = (4 * side).bit_length()
    room = levels * inputs * 2 * layers

    state = new_record(STATE)
    state["recorded"] = NO_TAG + 1
    diagonals = n + m + 1
    memory = Memory(
        state=state,
        stop=pair.stop,
        n=n,
        m=m,
        heavy=heavy,
        side=side,
        sizes=sizes,
        tile_rows=tile_rows,
        slots=np.zeros(row_slots.sum(), np.int64),
        # Twice the room, or the second decrease would already have to ask for more.
        records=np.empty(2 * room, np.int64),
        log=np.empty(2 * room, LOG_ENTRY),
        room=room,
        to_node=np.empty(diagonals, np.int64),
        from_node=np.empty(diagonals, np.int64),
        frontier=np.empty(diagonals, np.int64),
        least=np.empty(diagonals, np.int64),
        source=np.empty(diagonals, np.int64),
        lineage=np.empty(levels, STORED_PIECE),
    )
    return pin(memory)


@entry
def _run(memory: Memory, operations: np.ndarray, start: int, goal: int) -> tuple[int, bool]:
    """The operation at which it ends, and whether that is for want of room."""
    for at in range(start, len(operations)):
        if memory.stop[0]:
            break
        operation = operations[at]
        if operation.kind == DECREASE:
            free_in_log = len(memory.log) - memory.state.logged
            free_in_records = len(memory.records) - memory.state.recorded
            if min(free_in_log, free_in_records) < memory.room:
                return at, True
            decrease(memory, operation.i, operation.j, operation.weight)
        elif operation.kind == ROLLBACK:
            _roll_back(memory, operation.count)
        else:
            operation.weight = _lightest_path(memory)
            if operation.weight <= goal:
                return at, False
    return len(operations), False


@inner
def _lightest_path(memory: Memory) -> int:
    """Carry a frontier, with one node on each diagonal, through the tiles.

    A tile outside the band is skipped: its diagonals are at `heavy` already, and stay there.
    """
    heavy = memory.heavy
    frontier = memory.frontier
    least = memory.least
    for diagonal in range(len(frontier)):
        frontier[diagonal] = heavy
    frontier[memory.n] = 0  # the node diagonally before the first

    for row in range(len(memory.tile_rows)):
        tile_row = memory.tile_rows[row]
        for column in range(tile_row.first_column, tile_row.last_column + 1):
            tile = tile_at(memory, row, column)
            outputs = outputs_of(tile)
            minima(memory, tile, PUSH, frontier, inputs_of(tile), outputs)
            for v in range(outputs.first, outputs.last + 1):
                frontier[v] = min(least[v], heavy)
    return frontier[memory.m]  # the diagonal of the last node


@inner
def decrease(memory: Memory, i: int, j: int, weight: int) -> None:
    """Lower a node, and mend the pieces round it from the smallest up.

    In the piece at hand, `inputs` reach the node and the node reaches `outputs`. Their costs are
    in `memory.to_node` and `memory.from_node`.
    """
    levels = 0
    piece = tile_at(memory, i // memory.side, j // memory.side)
    while not is_node(piece):
        store_piece(piece, memory.lineage[levels])
        levels += 1
        first, second = halves(memory, piece)
        piece = second if _is_in_second(second, i, j) else first

    _log(memory, MARK, memory.state.recorded)
    _write_slot(memory, piece.first_slot, memory.heavy - weight)
    inputs = inputs_of(piece)
    outputs = outputs_of(piece)
    for u in range(inputs.first, inputs.last + 1):
        memory.to_node[u] = weight
    diagonal = outputs.first  # the node's only output is itself
    memory.from_node[diagonal] = 0

    for level in range(levels - 1, -1, -1):
        piece = stored_piece(memory.lineage[level])
        first, second = halves(memory, piece)
        # Paths run from the first half to the second, so only one of the two spans grows.
        if _is_in_second(second, i, j):
            wider = Span(diagonal - (j - piece.left) - 1, diagonal + (i - piece.top) + 1)
            _extend_to_node(memory, first, inputs, wider)
            inputs = wider
        else:
            rows_below = piece.top + piece.height - 1 - i
            columns_after = piece.left + piece.width - 1 - j
            wider = Span(diagonal - rows_below, diagonal + columns_after)
            _extend_from_node(memory, second, outputs, wider)
            outputs = wider
        # If no path across a piece gains, none across a larger piece does.
        if not _improve(memory, piece, inputs, outputs):
            break


@inner
def _roll_back(memory: Memory, count: int) -> None:
    """Undo the last `count` decreases."""
    log = memory.log
    slots = memory.slots
    logged = memory.state.logged
    undone = 0
    while undone < count:
        logged -= 1
        old = log[logged]
        if old.slot == MARK:
            memory.state.recorded = old.value
            undone += 1
        else:
            slots[old.slot] = old.value
    memory.state.logged = logged


@inner
def _is_in_second(second: Piece, i: int, j: int) -> bool:
    """Whether a node of a piece lies in this, its second half."""
    return i >= second.top and j >= second.left


@inner
def _extend_to_node(memory: Memory, first_half: Piece, known: Span, wanted: Span) -> None:
    """Carry `to_node` back through the first half, from the `known` inputs of the second."""
    to_node = memory.to_node
    least = memory.least
    inputs = inputs_of(first_half)
    sources = overlap(known, outputs_of(first_half))
    targets = overlap(wanted, inputs)
    minima(memory, first_half, PULL, to_node, sources, targets)
    for u in range(targets.first, targets.last + 1):
        # The two end inputs may also feed the second half directly.
        if u in (inputs.first, inputs.last) and holds(known, u):
            to_node[u] = min(least[u], to_node[u])
        else:
            to_node[u] = least[u]


@inner
def _extend_from_node(memory: Memory, second_half: Piece, known: Span, wanted: Span) -> None:
    """Carry `from_node` on through the second half, from the `known` outputs of the first."""
    from_node = memory.from_node
    least = memory.least
    sources = overlap(known, inputs_of(second_half))
    targets = overlap(wanted, outputs_of(second_half))
    minima(memory, second_half, PUSH, from_node, sources, targets)
    for v in range(targets.first, targets.last + 1):
        from_node[v] = least[v]


@inner
def _improve(memory: Memory, piece: Piece, inputs: Span, outputs: Span) -> bool:
    """Tag the entries that the way through the node beats. False if there are none.

    In a row they form an interval: a best path to an output between two improved ones crosses one
    of their new paths, and could follow it back through the node.
    """
    to_node = memory.to_node
    from_node = memory.from_node
    records = memory.records
    tag = memory.state.recorded
    improved = False
    minima(memory, piece, GAIN, from_node, outputs, inputs)
    for u in range(inputs.first, inputs.last + 1):
        if to_node[u] + memory.least[u] >= 0:  # even the output that gains most gains nothing
            continue
        improved = True
        first = _end_of_interval(memory, piece, u, memory.source[u], outputs.first - 1)
        last = _end_of_interval(memory, piece, u, memory.source[u], outputs.last + 1)
        _tag_leaves(memory, tree_of(piece, u), leaf_of(piece, first), leaf_of(piece, last) + 1, tag)
        records[tag + input_place(piece, u)] = to_node[u]
    if improved:
        for v in range(outputs.first, outputs.last + 1):
            records[tag + output_place(piece, v)] = from_node[v]
        memory.state.recorded += 2 * (piece.height + piece.width)  # its inputs and its outputs
    return improved


@inner
def _end_of_interval(memory: Memory, piece: Piece, u: int, inside: int, outside: int) -> int:
    """The last output that improves, by bisection from one that does towards one that does not."""
    while abs(outside - inside) > 1:
        v = (inside + outside) >> 1
        memory.state.reads += 1
        old_cost = look_up(memory.slots, memory.records, memory.heavy, piece, u, v)
        if memory.to_node[u] + memory.from_node[v] < old_cost:
            inside = v
        else:
            outside = v
    return inside


@inner
def _tag_leaves(memory: Memory, tree: int, start: int, end: int, tag: int) -> None:
    """Tag the fewest nodes of a segment tree that cover its leaves from `start` up to `end`."""
    while start < end:
        if start & 1:  # a right child, whose parent would cover too much
            _write_slot(memory, tree + start, tag)
            start += 1
        if end & 1:  # the last node is a left child, likewise
            end -= 1
            _write_slot(memory, tree + end, tag)
        start >>= 1
        end >>= 1


@inner
def _write_slot(memory: Memory, slot: int, value: int) -> None:
    _log(memory, slot, memory.slots[slot])
    memory.slots[slot] = value


@inner
def _log(memory: Memory, slot: int, value: int) -> None:
    old = memory.log[memory.state.logged]
    memory.state.logged += 1
    old.slot = slot
    old.value = value
