"""The paths of a whole match: DTW at one pose, and its path.

A path runs from the first cell to the last, by steps down, right or both, inside the band. Beyond
what `dtw_at` says, the solver uses that every path meets every point of both curves, and that the
family is the same with the curves swapped or reversed.

A strip of 16 rows moves through the table as a wavefront: each lane holds one row, one column
ahead of the row below it, so the 16 cells of a step do not depend on each other. A batch is as
many strips as `pair.moves` has room for.
"""

from functools import partial

import numpy as np
from numba.types import float64, int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, INT32, LANES, Code, Element, Operand, Value, Variable
from .motion import Variant
from .pair import COLUMN, PADDING, PAIR, ROW, Pair, PairView


@kernel(void, PAIR, int64, int64, int64, by="norm dims")
def advance_strip(
    code: Code, variant: Variant, pair: PairView, top: Value, end: Value, strip: Value
) -> None:
    """Advance `pair.row` over the strip from row `top`, up to column `end`, and record its moves.

    Lane k holds the k-th row from the bottom and, at step s, column s + k. A step's word of moves
    has bit k set if that cell is best reached diagonally, and bit 16 + k if from above is no worse
    than from the left.
    """
    facts = pair.facts
    row = pair.row
    moves = pair.moves
    a_rows = pair.a_rows
    placed = pair.placed
    shift = pair.shift
    dims = variant.dims or shift.shape[0]
    norm = variant.norm(facts.p)

    top_lane = (facts.n - 1 - top).min(LANES - 1)  # the last strip may have fewer rows
    bottom = top + top_lane
    first_column = (top - facts.below).max(0)
    first_step = first_column - top_lane
    last_step = end.min(bottom + facts.above)
    with code.loop(0, top_lane + 1) as k, code.loop(0, dims) as coordinate:
        a_rows[coordinate, k] = pair.a[bottom - k, coordinate]

    def difference(element: Element, step: Value, k: Operand) -> Value:
        between_points = a_rows.lanes(k) - placed.lanes(k, LANES + step)
        return (between_points - shift[k]).to(element)

    for element in code.precisions(~facts.in_float32):
        lane = code.ramp(element)
        infinity = code.full(np.inf, element)
        is_top = lane >= top_lane.to(element)
        is_used = lane <= top_lane.to(element)
        # The steps at which each lane's row is inside the band.
        begins = ((bottom - facts.below).to(element) - lane).max(0) - lane
        ends = ((bottom + facts.above).to(element) - lane).min(end.to(element)) - lane
        ends = is_used.choose(ends, -np.inf)

        corner = row[LANES + first_column - 1].to(element)
        left = Variable(infinity)
        diagonal = Variable(is_top.choose(corner, infinity))
        with code.loop(first_step, last_step + 1) as step:
            inside = (begins <= step.to(element)) & (ends >= step.to(element))
            cost = norm.length(partial(difference, element, step), dims, element)
            # The cell above is the last step's result in the next lane, or in the stored row.
            from_stored_row = row[LANES + step + top_lane].to(element)
            up = is_top.choose(from_stored_row, left.value.rotated(1))
            cheapest = diagonal.value.min(left.value).min(up)  # `up` is the last to be known

            diagonal_bits = (diagonal.value <= cheapest).bitmask()
            up_bits = (up <= left.value).bitmask()
            moves[strip, step - first_step] = (diagonal_bits | (up_bits << LANES)).to(INT32)

            left.value = inside.choose(cost, infinity) + cheapest
            diagonal.value = up
            row[LANES + step] = left.value.lane(0).to(FLOAT64)


@routine(float64, PAIR)
def whole_dtw(pair: Pair) -> float:
    facts = pair.facts
    row = pair.row
    for j in range(facts.m + PADDING):
        row[j] = np.inf
    row[LANES - 1] = 0.0  # the cell diagonally before the first

    batch_rows = len(pair.moves) * LANES
    for batch, top in enumerate(range(0, facts.n, batch_rows)):
        is_last = top + batch_rows >= facts.n
        if not is_last:
            start = _first_entry_read(pair, top)
            for k in range(min(pair.saved_rows.shape[1], facts.m + PADDING - start)):
                pair.saved_rows[batch, k] = row[start + k]
        _advance_batch(pair, top, facts.m - 1)
    return row[LANES + facts.m - 1]


@routine(void, PAIR)
def trace_whole(pair: Pair) -> None:
    """Follow the moves back from the last cell.

    Only the last batch's moves are still there. Each earlier batch is filled again from the row
    saved above it, as far as the column where the path leaves it.
    """
    facts = pair.facts
    path = pair.path
    moves = pair.moves
    batch_rows = len(moves) * LANES
    i = facts.n - 1
    j = facts.m - 1
    top = i - i % batch_rows
    at = len(path)
    while i >= 0 and j >= 0:
        if i < top:
            top -= batch_rows
            _restore_row(pair, top // batch_rows, top, j)
            _advance_batch(pair, top, j)
        if pair.stop[0]:
            break
        at -= 1
        path[at, ROW] = i
        path[at, COLUMN] = j

        row_in_strip = i % LANES
        strip_top = i - row_in_strip
        word = j - max(0, strip_top - facts.below) + row_in_strip
        lane = min(facts.n - 1 - i, LANES - 1 - row_in_strip)
        bits = moves[(i - top) // LANES, word] >> lane
        came_diagonally = bits & 1
        came_from_above = (bits >> LANES) & 1
        # Arithmetic on the bits, since a branch on them would often be mispredicted.
        i -= came_diagonally | came_from_above
        j -= came_diagonally | (came_from_above ^ 1)
    facts.path_start = at


@inner
def _advance_batch(pair: Pair, top: int, end: int) -> None:
    for strip in range(len(pair.moves)):
        strip_top = top + strip * LANES
        if strip_top >= pair.facts.n or pair.stop[0]:
            return
        advance_strip(pair, strip_top, end, strip)


@inner
def _restore_row(pair: Pair, batch: int, top: int, end: int) -> None:
    """Put back the row above a batch, up to column `end`. Past the band, it was not saved."""
    saved = pair.saved_rows
    start = _first_entry_read(pair, top)
    for k in range(end + PADDING - start):
        pair.row[start + k] = saved[batch, k] if k < saved.shape[1] else np.inf


@inner
def _first_entry_read(pair: Pair, top: int) -> int:
    """The first entry of `pair.row` that the batch from row `top` reads."""
    return LANES + max(0, top - pair.facts.below) - 1
