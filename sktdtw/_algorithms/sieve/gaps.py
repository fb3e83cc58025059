"""The cost of a cell in the sieve: the gap between a query's point, moved, and a region."""

from functools import reduce
from typing import NamedTuple

from ..compiler.vectors import INT16, LANES, Code, Value
from .workspace import HALF_WEIGHT, NO_WEIGHT, SieveKind, SieveView

_ALL_LANES = 2**LANES - 1
_ALL_BUT_SIGN = 0x7FFF


class Spread(NamedTuple):
    """Along one coordinate, the least and greatest place of a point over each lane's box."""

    bottom: Value
    top: Value


class Gaps:
    """Records the arithmetic of one sweep, on 16-bit integers without a sign that saturate."""

    def __init__(
        self, code: Code, kind: SieveKind, sieve: SieveView, is_tube: Value, cutoff: Value
    ) -> None:
        self.infinite = code.full(-1, INT16)  # all bits set
        self._zero = code.full(0, INT16)
        self._kind = kind
        self._query = sieve.query
        self._regions = sieve.regions
        self._is_tube = is_tube
        self._too_dear = (cutoff + 1).to(INT16).spread()
        # One unit more on each side covers the rounding of both points.
        self._box_low = [sieve.lane_low.lanes(axis) - 1 for axis in range(kind.n_axes)]
        self._box_high = [sieve.lane_high.lanes(axis) + 1 for axis in range(kind.n_axes)]

    def spread(self, i: Value) -> list[Spread]:
        """Where point i of the query can be, if it is moved back in place of moving the regions.

        In a sweep, only this turns a box's axes into coordinates: axis k shifts coordinate k.
        """
        spreads = []
        for k in range(self._kind.n_coordinates):
            x = self._query[i, k]
            spreads.append(Spread(bottom=x - self._box_high[k], top=x - self._box_low[k]))
        return spreads

    def cost(self, spreads: list[Spread], j: Value) -> Value:
        """The least cost, in each lane's box, of matching that point to region j."""
        # A tube has two rows for a region and a curve has one. A shift saves a branch a cell.
        low_row = j << self._is_tube
        high_row = low_row + self._is_tube
        gaps = []
        for k, spread in enumerate(spreads):
            above = self._regions[low_row, k].unsigned("sub.sat", spread.top)
            below = spread.bottom.unsigned("sub.sat", self._regions[high_row, k])
            gaps.append(above | below)  # at least one of them is 0
        return self._combine(gaps)

    def is_alive(self, sums: Value) -> Value:
        """Whether any lane is within the cutoff."""
        # `<` would take the top bit for a sign.
        is_too_dear = least(sums, self._too_dear).equals(self._too_dear)
        return is_too_dear.bitmask() < _ALL_LANES

    def _combine(self, gaps: list[Value]) -> Value:
        """Stand in for the norm: the largest gap, plus the lesser ones times their weight."""
        largest = gaps[0]
        rest = self._zero
        for gap in gaps[1:]:
            lesser = least(gap, largest)
            largest = largest.unsigned("max", gap)
            if self._kind.lesser_weight == HALF_WEIGHT:
                lesser = _halved(lesser)
            if self._kind.lesser_weight != NO_WEIGHT:
                rest = plus(rest, lesser)
        return plus(largest, rest)


def least(*values: Value) -> Value:
    return reduce(lambda x, y: x.unsigned("min", y), values)


def plus(x: Value, y: Value) -> Value:
    return x.unsigned("add.sat", y)


def _halved(x: Value) -> Value:
    """Half of x, rounded down. `>>` copies the top bit, as if it were a sign."""
    return (x >> 1) & _ALL_BUT_SIGN
