"""The `Structure` itself: its memory, its loop over a batch, and its query."""

import numpy as np

from ...compiler.arrays import new_record
from ...compiler.jit import entry, inner
from ...compiler.references import pin
from ...dtw.pair import Pair
from ..structure import DECREASE, ROLLBACK, Structure, with_room
from .matrices import PUSH, minima
from .memory import LOG_ENTRY, NO_TAG, STATE, TILE_ROW, Memory
from .pieces import STORED_PIECE, inputs_of, outputs_of, piece_sizes, tile_at, tile_side
from .updates import decrease, roll_back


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
            self._grow()

    def _grow(self) -> None:
        """Compiled code cannot allocate, so it comes back here whenever it runs out of room."""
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
            if _is_full(memory):
                return at, True
            decrease(memory, operation.i, operation.j, operation.weight)
        elif operation.kind == ROLLBACK:
            roll_back(memory, operation.count)
        else:
            operation.weight = _lightest_path(memory)
            if operation.weight <= goal:
                return at, False
    return len(operations), False


@inner
def _is_full(memory: Memory) -> bool:
    free_in_log = len(memory.log) - memory.state.logged
    free_in_records = len(memory.records) - memory.state.recorded
    return min(free_in_log, free_in_records) < memory.room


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
