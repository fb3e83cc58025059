"""The sweep of the sieve: DTW on the gaps between boxes, in 16-bit integers that saturate."""

from functools import reduce
from typing import Any

from numba.types import boolean, int64

from ..compiler.routines import kernel
from ..compiler.vectors import INT16, LANES, Code, Value, Variable
from .units import SIEVE, SLAB, SieveKind

#: For each axis, the least and the greatest place of a query's point over each lane's box.
Spread = list[tuple[Value, Value]]


@kernel(boolean, SIEVE, int64, int64, int64, int64, int64, by="axes halves partial")
def sum_gaps(
    code: Code,
    variant: SieveKind,
    sieve: Any,
    n: Value,
    m: Value,
    is_tube: Value,
    width: Value,
    cutoff: Value,
) -> Value:
    """Write each lane's bound to `sums[0]`, and tell whether any is within the cutoff.

    `width` is the window of a whole match, or the number of starts of a partial one. Only columns
    at which some lane is within the cutoff are visited.
    """
    gaps = _Gaps(code, variant, sieve, is_tube, cutoff)
    sieve.sums[0] = bounds = (_sum_partial if variant.partial else _sum_whole)(gaps, n, m, width)
    return gaps.is_alive(bounds)


def _least(*values: Value) -> Value:
    return reduce(lambda x, y: x.unsigned("min", y), values)


class _Gaps:
    def __init__(
        self, code: Code, variant: SieveKind, sieve: Any, is_tube: Value, cutoff: Value
    ) -> None:
        self.code, self.sums, self.full = code, sieve.sums, code.full(-1, INT16)
        self._query, self._regions, self._is_tube = sieve.query, sieve.regions, is_tube
        self._halves, self._too_dear = variant.halves, (cutoff + 1).to(INT16).spread()
        # One unit more on each side covers the rounding of both points.
        self._box = [
            (sieve.lanes.lanes(0, k) - 1, sieve.lanes.lanes(1, k) + 1) for k in range(variant.axes)
        ]

    def spread(self, i: Value) -> Spread:
        return [
            (self._query[i, k] - high, self._query[i, k] - low)
            for k, (low, high) in enumerate(self._box)
        ]

    def cost(self, spread: Spread, j: Value) -> Value:
        regions, at = self._regions, j << self._is_tube
        largest, *others = (
            regions[at, k].unsigned("sub.sat", top)
            | bottom.unsigned("sub.sat", regions[at + self._is_tube, k])
            for k, (bottom, top) in enumerate(spread)
        )
        total = self.code.full(0, INT16)
        for gap in others:
            lesser, largest = _least(gap, largest), largest.unsigned("max", gap)
            total = total.unsigned("add.sat", lesser >> 1 & 0x7FFF if self._halves == 1 else lesser)
        return largest.unsigned("add.sat", total) if self._halves else largest

    def is_alive(self, sums: Value) -> Value:
        return _least(sums, self._too_dear).equals(self._too_dear).bitmask() < 2**LANES - 1


def _sum_whole(gaps: _Gaps, n: Value, m: Value, window: Value) -> Value:
    """Slab by slab. Entry j + 1 of `sums` is column j of the row above, alive in first..last."""
    code, sums, full = gaps.code, gaps.sums, gaps.full
    first, last, result = Variable(code.integer(0)), Variable(code.integer(-1)), Variable(full)
    above, below = window + (m - n).max(0), window + (n - m).max(0)
    with code.loop(0, n, SLAB) as top:
        spreads = [gaps.spread(top + r) for r in range(SLAB)]
        start, reach = first.value.max(top - below), last.value
        follows = (start > first.value) & (start - 1 <= reach)
        corner = Variable((top > 0).choose(follows.choose(sums.lanes(start.min(m)), full), 0))
        left, column = [Variable(full) for _ in spreads], Variable(code.integer(-1))
        first.value, last.value = m, code.integer(-1)
        with code.loop(start, (top + SLAB + above).min(m)) as j:
            up = (j <= reach).choose(sums.lanes(j + 1), full)
            diagonal, corner.value = corner.value, up
            for spread, cell in zip(spreads, left, strict=True):
                up = _least(diagonal, cell.value, up).unsigned("add.sat", gaps.cost(spread, j))
                diagonal, cell.value = cell.value, up
            sums[j + 1], column.value, alive = up, j, gaps.is_alive(up)
            first.value = alive.choose(first.value.min(j), first.value)
            last.value = alive.choose(j, last.value)
            with code.when(j > reach):
                code.break_if(~gaps.is_alive(_least(*(cell.value for cell in left))))
        for r, cell in enumerate(left):  # the last slab may reach past the last row
            is_end = (column.value >= m - 1) & (top + r).equals(n - 1)
            result.value = is_end.choose(cell.value, result.value)
        code.break_if(last.value < 0)
    return result.value


def _sum_partial(gaps: _Gaps, n: Value, m: Value, starts: Value) -> Value:
    """Row by row. Entries 2j and 2j + 1 of `sums` are all paths, and those that just advanced."""
    code, sums, full = gaps.code, gaps.sums, gaps.full
    first, last, spread = (
        Variable(code.integer(0)),
        Variable(starts - 1),
        gaps.spread(code.integer(0)),
    )
    with code.loop(0, starts) as j:
        sums[2 * j] = sums[2 * j + 1] = gaps.cost(spread, j)
    with code.loop(1, n) as i:
        for end, inward in (first, 1), (last, -1):
            with code.loop(first.value, last.value + 1):
                code.break_if(gaps.is_alive(sums.lanes(2 * end.value)))
                end.value += inward
        code.break_if(first.value > last.value)
        for k in range(2, 6):
            sums[2 * last.value + k] = full
        last.value, spread = (last.value + 2).min(m - 1), gaps.spread(i)
        by_one, by_two = Variable(full), Variable(full)
        with code.loop(first.value, last.value + 1) as j:
            step, cost = _least(by_one.value, by_two.value), gaps.cost(spread, j)
            by_two.value, by_one.value = by_one.value, sums.lanes(2 * j)
            sums[2 * j] = _least(step, sums.lanes(2 * j + 1)).unsigned("add.sat", cost)
            sums[2 * j + 1] = step.unsigned("add.sat", cost)
    result = Variable(full)
    with code.loop(first.value, last.value + 1) as j:
        result.value = _least(result.value, sums.lanes(2 * j))
    return result.value
