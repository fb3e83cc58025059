"""From the caller's curves to the normal form of a `Pair`."""

import math

import numpy as np
from numba.types import void

from ..compiler.jit import inner
from ..compiler.routines import routine
from .motion import finish_loading
from .pair import A_ORIGIN, B_ORIGIN, CURVE, HIGH, LOW, MEAN, PAIR, Pair, segment_starts
from .rounding import lost_in_difference

#: Curves are enlarged by 2^1000 at most, as the factor must itself be a float.
_LEAST_EXPONENT = -1000


@routine(void, PAIR, CURVE, CURVE)
def load_pair(pair: Pair, first: np.ndarray, second: np.ndarray) -> None:
    """Order two curves by content, move each to start at 0 where it may, and scale them to 1.

    The order makes every result symmetric to the bit. Moving is exact for a curve far from the
    origin, and scaling by a power of two always is, so neither place nor size costs precision.
    Of the second curve of a partial match, only the first segment is loaded.
    """
    facts = pair.facts
    facts.swapped = facts.may_swap and _precedes(pair, second, first)
    a = second if facts.swapped else first
    b = first if facts.swapped else second
    _size_table(pair, len(a), len(b))

    for k in range(a.shape[1]):
        a_origin, b_origin, gap = _choose_origins(pair, a, b, k)
        pair.frame[A_ORIGIN, k] = a_origin
        pair.frame[B_ORIGIN, k] = b_origin
        _copy_coordinate(pair, a, facts.n, k, a_origin, 0.0, pair.a, pair.a_range)
        _copy_coordinate(pair, b, facts.m, k, b_origin, gap, pair.b, pair.b_range)
    facts.best = np.inf
    finish_loading(pair, b)


@inner
def size_along(curve_range: np.ndarray, k: int) -> float:
    """How far a loaded curve gets from 0 along coordinate k."""
    return max(curve_range[HIGH, k], -curve_range[LOW, k])


@inner
def largest_size(curve_range: np.ndarray, count: int) -> float:
    """The largest size along so many first coordinates."""
    largest = 0.0
    for k in range(count):
        largest = max(largest, size_along(curve_range, k))
    return largest


@inner
def normalise(pair: Pair) -> None:
    """Choose the unit in which the largest size of either curve is between 1/2 and 1."""
    dims = pair.a.shape[1]
    largest = max(largest_size(pair.a_range, dims), largest_size(pair.b_range, dims))
    pair.facts.unit = 1.0
    _, exponent = math.frexp(largest)
    rescale(pair, math.ldexp(1.0, -max(exponent, _LEAST_EXPONENT)))


@inner
def rescale(pair: Pair, factor: float) -> None:
    """Multiply every length by a power of two."""
    facts = pair.facts
    dims = pair.a.shape[1]
    multiply(pair.a, facts.n, dims, factor)
    multiply(pair.b, facts.m, dims, factor)
    multiply(pair.a_range, len(pair.a_range), dims, factor)
    multiply(pair.b_range, len(pair.b_range), dims, factor)
    multiply(pair.allowed, len(pair.allowed), facts.moving, factor)
    facts.unit /= factor
    facts.reach *= factor


@inner
def _precedes(pair: Pair, x: np.ndarray, y: np.ndarray) -> bool:
    """An order on curves, longest first, that ignores their place along every free coordinate."""
    if len(x) != len(y):
        return len(x) > len(y)
    for i in range(len(x)):
        for k in range(x.shape[1]):
            column = pair.order[k]
            one = x[i, column]
            other = y[i, column]
            # Under a limit the first points count as they lie, and the others relative to them.
            limit = pair.limits[k]
            if limit == np.inf or (limit > 0 and i > 0):
                one -= x[0, column]
                other -= y[0, column]
            if one != other:
                return one < other
    return False


@inner
def _size_table(pair: Pair, n: int, m: int) -> None:
    """Set the facts that follow from the lengths of the curves."""
    facts = pair.facts
    if facts.partial:
        facts.starts = 1 if facts.prefix else min(m, segment_starts(n))
        m = min(m, facts.starts + 2 * (n - 1))
        facts.steps = n
    else:
        facts.steps = n + m - 1
    facts.n = n
    facts.m = m
    facts.divisor = 1
    if facts.normalize:
        facts.divisor = n if facts.partial else max(n, m)
    facts.above = min(facts.window + max(m - n, 0), m - 1)
    facts.below = facts.above + n - m


@inner
def _choose_origins(pair: Pair, a: np.ndarray, b: np.ndarray, k: int) -> tuple[float, float, float]:
    """Set `origin` along coordinate k and, if it moves, the allowed shifts.

    Returns what to subtract from each curve, and the gap then to add to `b`: by so much the limit
    keeps the first points apart.
    """
    column = pair.order[k]
    limit = pair.limits[k]
    if limit == 0:
        pair.origin[k] = 0.0
        # A coordinate that is scaled or turned about the origin must keep that origin.
        shared = 0.0 if k < pair.facts.changed else _exact_origin(pair, a, b, column)
        return shared, shared, 0.0

    a_first = a[0, column]
    b_first = b[0, column]
    origin = a_first - b_first
    low = -np.inf
    high = np.inf
    gap = 0.0
    if limit < np.inf:
        lost = lost_in_difference(a_first, b_first)  # so that each end errs relative to itself
        low = (-limit - origin) - lost
        high = (limit - origin) - lost
        if low > 0:
            origin = -limit
            gap = low
            low = 0.0
            high = 2 * limit
        elif high < 0:
            origin = limit
            gap = high
            low = -2 * limit
            high = 0.0
    pair.origin[k] = origin
    pair.allowed[LOW, k] = low
    pair.allowed[HIGH, k] = high
    return a_first, b_first, gap


@inner
def _exact_origin(pair: Pair, a: np.ndarray, b: np.ndarray, column: int) -> float:
    """A fixed coordinate's first value, if all are within a factor of two of it, and else 0.

    Subtracting it is then exact (Sterbenz's lemma), and otherwise it would gain little.
    """
    origin = a[0, column]
    low = min(origin / 2, origin * 2)
    high = max(origin / 2, origin * 2)
    for curve, count in (a, pair.facts.n), (b, pair.facts.m):
        for i in range(count):
            if not low < curve[i, column] < high:
                return 0.0
    return origin


@inner
def _copy_coordinate(
    pair: Pair,
    curve: np.ndarray,
    count: int,
    k: int,
    origin: float,
    gap: float,
    copy: np.ndarray,
    copy_range: np.ndarray,
) -> None:
    """Write coordinate k of `count` points, and note its range."""
    column = pair.order[k]
    diagonal = pair.facts.diagonal
    least = np.inf
    greatest = -np.inf
    total = 0.0
    for i in range(count):
        if diagonal:
            x = curve[i, 0] - curve[0, 0]
            y = curve[i, 1] - curve[0, 1]
            value = _diagonal_coordinate(x, y, k) / 2
        else:
            value = (curve[i, column] - origin) + gap
        copy[i, k] = value
        if value < least:
            least = value
        if value > greatest:
            greatest = value
        total += value
    copy_range[LOW, k] = least
    copy_range[HIGH, k] = greatest
    copy_range[MEAN, k] = total / count


@inner
def _diagonal_coordinate(x: float, y: float, k: int) -> float:
    """Coordinate k of (x + y, x - y). Halved, it leads to the diagonals; as it is, back again."""
    return x + y if k == 0 else x - y


@inner
def in_callers_coordinate(pair: Pair, vector: np.ndarray, k: int) -> float:
    """Coordinate k of a vector of the loaded pair, which may lie on the diagonals."""
    if pair.facts.diagonal:
        return _diagonal_coordinate(vector[0], vector[1], k)
    return vector[k]


@inner
def onto_diagonals(pair: Pair, pose: np.ndarray) -> None:
    """The reverse, in place, for the shift of a pose."""
    if pair.facts.diagonal:
        x = pose[0]
        y = pose[1]
        for k in range(pair.facts.moving):
            pose[k] = _diagonal_coordinate(x, y, k) / 2


@inner
def multiply(table: np.ndarray, rows: int, columns: int, factor: float) -> None:
    for k in range(columns):
        for i in range(rows):
            table[i, k] *= factor
