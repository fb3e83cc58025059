"""Tiles, their halves, and where each keeps its slots.

A piece's own slots come first, then all those of its first half, and then those of its second.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...compiler.arrays import Record
from ...compiler.jit import inner
from .memory import Memory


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
