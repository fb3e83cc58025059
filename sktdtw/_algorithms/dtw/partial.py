"""The paths of a partial match: DTW in float64 at one pose, and its path.

A path has one cell in each row. It starts in one of the first `facts.starts` columns, advances by
0, 1 or 2 columns a row, never by 0 twice running, and ends anywhere (Itakura's steps). So a cell
has two sums: the least of all paths to it, and the least of those that have just advanced. A row
depends only on the row before it, so 16 of its columns are filled at once.
"""

import numpy as np
from numba.types import float64, int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, INT32, LANES, Code, Operand, Value
from .motion import Variant
from .pair import COLUMN, PADDING, PAIR, ROW, Pair, PairView
from .rounding import path_noise

#: A shift by so many bits divides by `LANES`.
_LANE_BITS = 4


@kernel(void, PAIR, int64, by="norm dims")
def advance_row(code: Code, variant: Variant, pair: PairView, i: Value) -> None:
    """Turn the sums in `pair.row` into those of row i, and record the moves.

    The sums of all paths start at entry `LANES`, and those of the paths that have just advanced
    follow them. It goes from right to left, so that a sum is read before it is replaced. A word of
    moves has bit k set if staying in column k is best, and bit 16 + k if a step of two columns
    beats a step of one.
    """
    facts = pair.facts
    row = pair.row
    a = pair.a
    placed = pair.placed
    shift = pair.shift
    dims = variant.dims or shift.shape[0]
    norm = variant.norm(facts.p)
    infinity = code.full(np.inf, FLOAT64)
    advanced = facts.m + PADDING

    # The columns that this row or the last one can reach, at half pace and at double pace.
    first_column = (i - 1).max(0) >> 1
    last_column = (facts.starts + 2 * i).min(facts.m) - 1
    first_word = first_column >> _LANE_BITS
    last_word = last_column >> _LANE_BITS
    with code.loop(0, last_word + 1 - first_word) as done:
        word = last_word - done
        j = word * LANES
        column = code.ramp(FLOAT64) + j.to(FLOAT64)

        def difference(k: Operand) -> Value:
            return (a[i, k] - placed.lanes(k, LANES + j)) - shift[k]

        exists = column < facts.m.to(FLOAT64)
        cost = exists.choose(norm.length(difference, dims), infinity)
        by_one = row.lanes(LANES + j - 1)
        by_two = row.lanes(LANES + j - 2)
        stay = row.lanes(advanced + j)
        starting = (column < facts.starts.to(FLOAT64)).choose(0, infinity)
        advance = (i > 0).choose(by_one.min(by_two), starting)

        stay_bits = (stay < advance).bitmask()
        two_bits = (by_two < by_one).bitmask()
        pair.moves[i, word] = (stay_bits | (two_bits << LANES)).to(INT32)
        row[LANES + j] = cost + advance.min(stay)
        row[advanced + j] = cost + advance


@routine(float64, PAIR)
def partial_dtw(pair: Pair) -> float:
    """The cost of the path that ends first, among those tied with the cheapest."""
    facts = pair.facts
    row = pair.row
    for j in range(2 * (facts.m + PADDING)):
        row[j] = np.inf
    for i in range(facts.n):
        if pair.stop[0]:
            break
        advance_row(pair, i)

    least = np.inf
    for j in range(facts.m):
        least = min(least, row[LANES + j])
    tied = least + tie_margin(pair, least)
    facts.end = 0
    while row[LANES + facts.end] > tied:
        facts.end += 1
    return row[LANES + facts.end]


@inner
def tie_margin(pair: Pair, cost: float) -> float:
    """By how much a partial path may exceed `cost` and still be tied with it."""
    facts = pair.facts
    if not facts.partial:
        return 0.0
    return facts.tie * cost + path_noise(pair, cost)


@routine(void, PAIR)
def trace_partial(pair: Pair) -> None:
    facts = pair.facts
    path = pair.path
    facts.path_start = len(path)
    if pair.stop[0]:  # the moves may be unwritten
        return
    j = facts.end
    may_stay = True
    for i in range(facts.n - 1, -1, -1):
        facts.path_start -= 1
        path[facts.path_start, ROW] = i
        path[facts.path_start, COLUMN] = j
        bits = pair.moves[i, j // LANES] >> (j % LANES)
        if may_stay and bits & 1:
            may_stay = False
        else:
            may_stay = True
            j -= 2 if (bits >> LANES) & 1 else 1
