"""The paths of a whole match: DTW at one translation, and its path.

A path runs from the first cell to the last, by steps down, right or both, inside the band. Beyond
what `paths` says, the solver uses that every path meets every point of both curves, and that the
family is the same with the curves swapped or reversed.

A strip of 16 rows moves through the table as a wavefront: each lane holds one row, one column
ahead of the row below it, so the 16 cells of a step do not depend on each other.
"""

from functools import partial
from typing import Any

import numpy as np
from numba.types import float64, int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, INT32, LANES, Code, Value, Variable
from .pair import PAIR, Pair
from .variant import Variant


@kernel(void, PAIR, float64[::1], int64, int64, int64, by="norm dims", only_if=Variant.is_whole)
def advance_strip(
    code: Code, variant: Variant, pair: Any, shift: Any, top: Value, end: Value, strip: Value
) -> None:
    """Advance `pair.row` over the strip from row `top`, up to column `end`, and record its moves.

    Lane k holds the k-th row from the bottom and, at step s, column s + k. `pair.row` and
    `pair.transposed` are padded by `LANES` on the left.
    """
    facts, row, moves = pair.facts, pair.row, pair.moves
    a, block, b = pair.a, pair.block, pair.transposed
    dims, norm = variant.dims or shift.shape[0], variant.norm(facts.p)
    rise = (facts.n - 1 - top).min(LANES - 1)
    bottom, first = top + rise, (top - facts.below).max(0)
    with code.loop(0, rise + 1) as k, code.loop(0, dims) as axis:
        block[axis, k] = a[bottom - k, axis]

    def difference(element: Any, step: Value, axis: Any) -> Value:
        return ((block.lanes(axis) - b.lanes(axis, LANES + step)) - shift[axis]).to(element)

    for element in code.precisions(~facts.rough):
        lane, infinity = code.ramp(element), code.full(np.inf, element)
        is_top = lane >= rise.to(element)
        begins = ((bottom - facts.below).to(element) - lane).max(0) - lane
        ends = ((bottom + facts.above).to(element) - lane).min(end.to(element)) - lane
        ends = (lane <= rise.to(element)).choose(ends, -np.inf)
        corner = row[LANES + first - 1].to(element)
        left, diagonal = Variable(infinity), Variable(is_top.choose(corner, infinity))
        with code.loop(first - rise, end.min(bottom + facts.above) + 1) as step:
            inside = (begins <= step.to(element)) & (ends >= step.to(element))
            weight = norm.length(partial(difference, element, step), dims, element)
            up = is_top.choose(row[LANES + step + rise].to(element), left.value.rotated(1))
            straight = up.min(left.value)
            bits = (diagonal.value <= straight).bitmask() | ((up <= left.value).bitmask() << LANES)
            moves[strip, step - first + rise] = bits.to(INT32)
            left.value = inside.choose(weight, infinity) + diagonal.value.min(straight)
            diagonal.value = up
            row[LANES + step] = left.value.lane(0).to(FLOAT64)


@routine(float64, PAIR, float64[::1], only_if=Variant.is_whole)
def whole_dtw(pair: Pair, shift: np.ndarray) -> float:
    facts, row = pair.facts, pair.row
    for j in range(facts.m + 2 * LANES):
        row[j] = np.inf
    row[LANES - 1] = 0.0

    block_rows = len(pair.moves) * LANES
    for top in range(0, facts.n, block_rows):
        if top + block_rows < facts.n:
            saved, start = pair.saved_rows[top // block_rows], _saved_from(pair, top)
            for k in range(min(len(saved), facts.m + 2 * LANES - start)):
                saved[k] = row[start + k]
        _advance_block(pair, shift, top, facts.m - 1)
    return row[LANES + facts.m - 1]


@routine(void, PAIR, float64[::1], only_if=Variant.is_whole)
def trace_whole(pair: Pair, shift: np.ndarray) -> None:
    """Follow the moves back from the last cell.

    Only the last block's moves are still there. Each earlier block is filled again from the row
    saved above it, as far as the column where the path leaves it.
    """
    facts, path, moves = pair.facts, pair.path, pair.moves
    block_rows = len(moves) * LANES
    i, j, at = facts.n - 1, facts.m - 1, len(path)
    top = i - i % block_rows
    while i >= 0 and j >= 0:
        if i < top:
            top -= block_rows
            saved, start = pair.saved_rows[top // block_rows], _saved_from(pair, top)
            for k in range(j + 2 * LANES - start):
                pair.row[start + k] = saved[k] if k < len(saved) else np.inf
            _advance_block(pair, shift, top, j)
        if pair.stop[0]:
            break
        at -= 1
        path[at, 0], path[at, 1] = i, j
        within = i & (LANES - 1)
        step = j - max(0, i - within - facts.below) + within
        bits = moves[(i - top) // LANES, step] >> min(facts.n - 1 - i, LANES - 1 - within)
        diagonal, up = bits & 1, (bits >> LANES) & 1
        i, j = i - (diagonal | up), j - (diagonal | (up ^ 1))
    facts.path_start = at


@inner
def _advance_block(pair: Pair, shift: np.ndarray, top: int, end: int) -> None:
    strip = 0
    while strip < len(pair.moves) and top + strip * LANES < pair.facts.n and not pair.stop[0]:
        advance_strip(pair, shift, top + strip * LANES, end, strip)
        strip += 1


@inner
def _saved_from(pair: Pair, top: int) -> int:
    """The first entry of `pair.row` that the block from row `top` reads."""
    return LANES + max(0, top - pair.facts.below) - 1
