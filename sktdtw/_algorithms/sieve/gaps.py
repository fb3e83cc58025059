"""The cost of a cell in the sieve: the gap between a query's point, moved, and a region."""

from functools import reduce

from ..compiler.vectors import INT16, Buffer, Code, Value
from .poses import Poses, Spread
from .workspace import HALF_WEIGHT, NO_WEIGHT, SieveKind, SieveView

_ALL_BUT_SIGN = 0x7FFF


class _Ranges:
    """Reads the ends of the points, blocks or regions at one level. A point is both its ends."""

    def __init__(self, rows: Buffer, level: Value, has_two_rows: Value, n_coordinates: int) -> None:
        self._rows = rows
        self._level = level
        # Counting elements, and not rows, leaves a loop no branch and no multiplication to do.
        self._to_high = has_two_rows * n_coordinates
        self._to_next = self._to_high + n_coordinates

    def low(self, item: Value, k: int) -> Value:
        return self._rows[self._level, 0, item * self._to_next + k]

    def high(self, item: Value, k: int) -> Value:
        return self._rows[self._level, 0, item * self._to_next + self._to_high + k]


class Gaps:
    """Records the arithmetic of one sweep, on 16-bit integers without a sign that saturate."""

    def __init__(
        self,
        code: Code,
        kind: SieveKind,
        sieve: SieveView,
        n: Value,
        level: Value,
        is_tube: Value,
        cutoff: Value,
    ) -> None:
        self.infinite = code.full(-1, INT16)  # all bits set
        self._zero = code.full(0, INT16)
        self._kind = kind
        self._n = n
        self._level = level
        has_blocks = level.min(1)
        self._query = _Ranges(sieve.query, level, has_blocks, kind.n_coordinates)
        self._regions = _Ranges(sieve.regions, level, has_blocks | is_tube, kind.n_coordinates)
        self._poses = Poses(code, kind, sieve)
        self._cutoff = cutoff
        if kind.scales:
            self._lane_cutoffs = self._poses.grow_cutoff(cutoff)
        else:
            self._lane_cutoffs = cutoff.to(INT16).spread()
        # One unit more on each side covers the rounding of both points.
        self._box_low = [sieve.lane_low.lanes(k) - 1 for k in range(kind.n_coordinates)]
        self._box_high = [sieve.lane_high.lanes(k) + 1 for k in range(kind.n_coordinates)]

    def spread(self, i: Value) -> list[Spread]:
        """Where block i of the query can be, if it is moved back in place of moving the regions."""
        level = self._level
        last = (self._n >> level) - 1
        i = i.min(last)  # as the last slab may have rows to spare
        unshifted = []
        if self._kind.n_changed:
            stop = (i < last).choose((i + 1) << level, self._n)
            unshifted = self._poses.spread(i << level, stop)
        for k in range(self._kind.n_changed, self._kind.n_coordinates):
            unshifted.append(Spread(bottom=self._query.low(i, k), top=self._query.high(i, k)))
        return [
            Spread(bottom=spread.bottom - self._box_high[k], top=spread.top - self._box_low[k])
            for k, spread in enumerate(unshifted)
        ]

    def cost(self, spreads: list[Spread], j: Value) -> Value:
        """The least cost, in each lane's box, of matching that block to block j of the regions."""
        gaps = []
        for k, spread in enumerate(spreads):
            later_start = greatest(spread.bottom, self._regions.low(j, k))
            earlier_end = least(spread.top, self._regions.high(j, k))
            gap = later_start.unsigned("sub.sat", earlier_end)  # 0 if the two ranges overlap
            if self._kind.scales and k >= self._kind.n_changed:
                gap = self._poses.grow_gap(gap)
            gaps.append(gap)
        return self._combine(gaps)

    def is_alive(self, sums: Value, to_come: Value | None = None) -> Value:
        """Whether any lane is within its cutoff, with room for a cost that is still to come."""
        cutoffs = self._lane_cutoffs
        if to_come is not None:
            cutoffs = cutoffs.unsigned("sub.sat", to_come)
        return _at_most(sums, cutoffs).any()

    def as_bounds(self, sums: Value) -> Value:
        """The sums, changed so that those that are alive are within the one cutoff of the sweep."""
        if not self._kind.scales:
            return sums
        shrunk = self._poses.shrink_sums(sums, self._cutoff)
        return _at_most(sums, self._lane_cutoffs).choose(shrunk, self.infinite)

    def _combine(self, gaps: list[Value]) -> Value:
        """Stand in for the norm: the largest gap, plus the lesser ones times their weight."""
        largest = gaps[0]
        rest = self._zero
        for gap in gaps[1:]:
            lesser = least(gap, largest)
            largest = greatest(largest, gap)
            if self._kind.lesser_weight == HALF_WEIGHT:
                lesser = halved(lesser)
            if self._kind.lesser_weight != NO_WEIGHT:
                rest = plus(rest, lesser)
        return plus(largest, rest)


def least(*values: Value) -> Value:
    return reduce(lambda x, y: x.unsigned("min", y), values)


def greatest(*values: Value) -> Value:
    return reduce(lambda x, y: x.unsigned("max", y), values)


def plus(x: Value, y: Value) -> Value:
    return x.unsigned("add.sat", y)


def _at_most(x: Value, y: Value) -> Value:
    """`<=` would take the top bit for a sign."""
    return least(x, y).equals(x)


def halved(x: Value) -> Value:
    """Half of x, rounded down. `>>` copies the top bit, as if it were a sign."""
    return (x >> 1) & _ALL_BUT_SIGN
