"""The sweep of the sieve: DTW on the gaps, for a box in each lane.

A cell costs the *gap* between a query's point, moved, and a region.
It is *alive* if its sum is within the cutoff in some lane. A sweep visits only the columns
that a path can reach from a cell that is alive.
"""

from functools import reduce

from numba.types import boolean, int64

from ..compiler.routines import kernel
from ..compiler.vectors import INT16, Buffer, Code, Value, Variable
from .poses import Poses, Spread
from .workspace import HALF_WEIGHT, NO_WEIGHT, SIEVE, SLAB, SieveKind, SieveView

_ALL_BUT_SIGN = 0x7FFF


@kernel(
    boolean,
    SIEVE,
    int64,
    int64,
    int64,
    int64,
    int64,
    int64,
    by="lanes n_coordinates n_axes lesser_weight partial n_changed scales turns",
)
def sum_gaps(
    code: Code,
    kind: SieveKind,
    sieve: SieveView,
    n: Value,
    m: Value,
    level: Value,
    is_envelope: Value,
    width: Value,
    cutoff: Value,
) -> Value:
    """Write `lane_bounds` for n points against m regions, and tell whether any is alive.

    `width` is the window of a whole match, or the number of starts of a partial one. Above level
    0, rows and columns are the bins of `search.py`, and the cutoff is on the sum over those.
    """
    code.width = kind.lanes
    gaps = Gaps(code, kind, sieve, n, level, is_envelope, cutoff)
    rows = n >> level
    if kind.partial:
        # A path may not wait in the last bin, so what is left over counts as one more.
        columns = ((m - 1) >> level) + 1
        # The first sample of a path comes after up to 2^level - 1 steps, of two columns each.
        last_start = width - 1 + 2 * ((1 << level) - 1)
        starts = ((last_start >> level) + 1).min(columns)
        bounds = _sum_partial(code, gaps, sieve.sums, rows, columns, starts)
    else:
        # Rounding to bins can widen both the window and the difference in length by one.
        window = (level > 0).choose((width >> level) + 2, width)
        bounds = _sum_whole(code, gaps, sieve.sums, rows, m >> level, window)
    sieve.lane_bounds[0] = gaps.as_bounds(bounds)
    return gaps.is_alive(bounds)


def _sum_whole(code: Code, gaps: "Gaps", sums: Buffer, n: Value, m: Value, window: Value) -> Value:
    """Fill the table slab by slab, and each slab column by column.

    Entry j + 1 of `sums` is column j of the row above the slab. A slab takes every column that
    the window allows to any of its rows, which only lowers the bound.
    """
    infinite = gaps.infinite
    band_right = window + (m - n).max(0)
    band_left = window + (n - m).max(0)
    # The columns that are alive in the row above the slab. Above the table there are none.
    first_alive = Variable(code.integer(0))
    last_alive = Variable(code.integer(-1))
    result = Variable(infinite)
    # Every path has this still to pay at each earlier cell, so cells die that much sooner.
    last_cost = gaps.cost(gaps.spread(n - 1), m - 1)

    with code.loop(0, n, SLAB) as top:
        spreads = [gaps.spread(top + row) for row in range(SLAB)]
        start = first_alive.value.max(top - band_left)
        stop = (top + SLAB + band_right).min(m)
        last_above = last_alive.value

        # The cell above and to the left of the slab's first. Every path starts from a 0 there.
        has_corner = (start > first_alive.value) & (start - 1 <= last_above)
        stored_corner = has_corner.choose(sums.lanes(start.min(m)), infinite)
        corner = Variable((top > 0).choose(stored_corner, 0))

        cells = [Variable(infinite) for _ in range(SLAB)]  # of the column that was filled last
        last_filled = Variable(code.integer(-1))
        first_alive.value = m
        last_alive.value = code.integer(-1)
        with code.loop(start, stop) as j:
            up = (j <= last_above).choose(sums.lanes(j + 1), infinite)
            diagonal = corner.value
            corner.value = up
            for spread, cell in zip(spreads, cells, strict=True):
                left = cell.value
                cell.value = plus(least(diagonal, left, up), gaps.cost(spread, j))
                diagonal = left
                up = cell.value
            bottom = cells[-1].value
            sums[j + 1] = bottom
            last_filled.value = j

            is_alive = gaps.is_alive(bottom, to_come=last_cost)
            first_alive.value = is_alive.choose(first_alive.value.min(j), first_alive.value)
            last_alive.value = is_alive.choose(j, last_alive.value)
            with code.when(j > last_above):  # from here on, paths come only from the left
                cheapest = least(*(cell.value for cell in cells))
                code.break_if(~gaps.is_alive(cheapest, to_come=last_cost))

        # The table's last row may be any row of the last slab.
        for row, cell in enumerate(cells):
            is_last_cell = (last_filled.value >= m - 1) & (top + row).equals(n - 1)
            result.value = is_last_cell.choose(cell.value, result.value)
        code.break_if(last_alive.value < 0)
    return result.value


def _sum_partial(
    code: Code, gaps: "Gaps", sums: Buffer, n: Value, m: Value, starts: Value
) -> Value:
    """Fill the table row by row, in place.

    From row to row a path advances one or two columns, or stays if it has just advanced. So a
    column has two entries in `sums`.
    """
    infinite = gaps.infinite
    first = Variable(code.integer(0))
    last = Variable(starts - 1)

    spread = gaps.spread(code.integer(0))
    with code.loop(0, starts) as j:
        cost = gaps.cost(spread, j)
        sums[_any_path(j)] = cost
        sums[_just_advanced(j)] = cost

    with code.loop(1, n) as i:
        # Drop the columns at either end that are not alive.
        for end, inward in (first, 1), (last, -1):
            with code.loop(first.value, last.value + 1):
                code.break_if(gaps.is_alive(sums.lanes(_any_path(end.value))))
                end.value += inward
        code.break_if(first.value > last.value)

        # This row reaches two columns further, where the row above has no path.
        for further in 1, 2:
            sums[_any_path(last.value + further)] = infinite
            sums[_just_advanced(last.value + further)] = infinite
        last.value = (last.value + 2).min(m - 1)

        spread = gaps.spread(i)
        one_back = Variable(infinite)  # the row above, at column j - 1
        two_back = Variable(infinite)
        with code.loop(first.value, last.value + 1) as j:
            advancing = least(one_back.value, two_back.value)
            staying = sums.lanes(_just_advanced(j))
            two_back.value = one_back.value
            one_back.value = sums.lanes(_any_path(j))
            cost = gaps.cost(spread, j)
            sums[_any_path(j)] = plus(least(advancing, staying), cost)
            sums[_just_advanced(j)] = plus(advancing, cost)

    result = Variable(infinite)
    with code.loop(first.value, last.value + 1) as j:
        result.value = least(result.value, sums.lanes(_any_path(j)))
    return result.value


def _any_path(j: Value) -> Value:
    """The entry that holds the least sum of all paths to column j."""
    return 2 * j


def _just_advanced(j: Value) -> Value:
    """The entry that holds the least sum of the paths that came from an earlier column."""
    return 2 * j + 1


class _Ranges:
    """Reads the ends of the points, bins or regions at one level. A point is both its ends."""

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
        is_envelope: Value,
        cutoff: Value,
    ) -> None:
        self.infinite = code.full(-1, INT16)  # all bits set
        self._zero = code.full(0, INT16)
        self._kind = kind
        self._n = n
        self._level = level
        has_bins = level.min(1)
        self._query = _Ranges(sieve.query, level, has_bins, kind.n_coordinates)
        self._regions = _Ranges(sieve.regions, level, has_bins | is_envelope, kind.n_coordinates)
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
        """Where bin i of the query can be, if it is moved back in place of moving the regions."""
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
        """The least cost, in each lane's box, of matching that bin to bin j of the regions."""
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
