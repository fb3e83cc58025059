"""The paths of a partial match: DTW in float64 at one translation, and its path.

A path has one cell in each row. It starts in one of the first `facts.starts` columns, advances by
0, 1 or 2 columns a row, never by 0 twice running, and ends anywhere (Itakura's steps). So a cell
has two sums: the least of all paths to it, and the least of those that have just advanced. A row
depends only on the row before it, so 16 of its columns are filled at once.
"""

from typing import Any

import numpy as np
from numba.types import float64, int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, INT32, LANES, Code, Value
from .pair import PAIR, ROUNDING, Pair
from .variant import Variant


@kernel(void, PAIR, float64[::1], int64, by="norm dims", only_if=Variant.is_partial)
def advance_row(code: Code, variant: Variant, pair: Any, shift: Any, i: Value) -> None:
    """Turn the sums in `pair.row` into those of row i, from the right, and record the moves.

    The sums of all paths, and `pair.transposed`, are padded by `LANES` on the left. The sums of
    the paths that have just advanced follow them.
    """
    facts, row, a, b = pair.facts, pair.row, pair.a, pair.transposed
    dims, norm = variant.dims or shift.shape[0], variant.norm(facts.p)
    infinity, advanced = code.full(np.inf, FLOAT64), facts.m + 2 * LANES
    # In blocks of 16: the columns that this row or the last one can reach.
    first, last = (i - 1).max(0) >> 5, ((facts.starts + 2 * i).min(facts.m) - 1) >> 4
    with code.loop(0, last + 1 - first) as count:
        j = (last - count) * LANES
        column = code.ramp(FLOAT64) + j.to(FLOAT64)
        weight = norm.length(lambda k: (a[i, k] - b.lanes(k, LANES + j)) - shift[k], dims)
        weight = (column < facts.m.to(FLOAT64)).choose(weight, infinity)
        by_one, by_two, stay = (row.lanes(j + x) for x in (LANES - 1, LANES - 2, advanced))
        starting = (column < facts.starts.to(FLOAT64)).choose(0, infinity)
        step = (i > 0).choose(by_one.min(by_two), starting)
        bits = (stay < step).bitmask() | ((by_two < by_one).bitmask() << LANES)
        pair.moves[i, last - count] = bits.to(INT32)
        row[LANES + j], row[advanced + j] = weight + step.min(stay), weight + step


@routine(float64, PAIR, float64[::1], only_if=Variant.is_partial)
def partial_dtw(pair: Pair, shift: np.ndarray) -> float:
    """The cost of the path that ends first, among those tied with the cheapest."""
    facts, row = pair.facts, pair.row
    for j in range(2 * (facts.m + 2 * LANES)):
        row[j] = np.inf
    for i in range(facts.n):
        if not pair.stop[0]:
            advance_row(pair, shift, i)
    least = np.inf
    for j in range(facts.m):
        least = min(least, row[LANES + j])
    facts.end = 0
    while row[LANES + facts.end] > least + tie_margin(pair, least):
        facts.end += 1
    return row[LANES + facts.end]


@inner
def tie_margin(pair: Pair, cost: float) -> float:
    """By how much a partial path may exceed `cost` and still be tied with it."""
    facts = pair.facts
    noise = ROUNDING * facts.steps * (4 * cost + (facts.reach if facts.moving else 0.0))
    return facts.tie * cost + noise if facts.partial else 0.0


@routine(void, PAIR, only_if=Variant.is_partial)
def trace_partial(pair: Pair) -> None:
    facts, path = pair.facts, pair.path
    facts.path_start, j, stayed = len(path), facts.end, 0
    for i in range(-1 if pair.stop[0] else facts.n - 1, -1, -1):
        facts.path_start -= 1
        path[facts.path_start, 0], path[facts.path_start, 1] = i, j
        bits = pair.moves[i, j // LANES] >> (j % LANES)
        stayed = bits & 1 & ~stayed
        j -= 0 if stayed else 1 + (bits >> LANES & 1)
