"""Between the caller's curves and the normal form of a `Pair`, in both directions."""

import math

import numpy as np
from numba.types import void

from ..compiler.jit import inner
from ..compiler.routines import routine
from .pair import CURVE, PAIR, ROUNDING, Pair
from .sizes import segment_starts


@routine(void, PAIR, CURVE, CURVE)
def load_pair(pair: Pair, first: np.ndarray, second: np.ndarray) -> None:
    """Order two curves by content, move each to start at 0 where it may, and scale them to 1.

    The order makes every result symmetric to the bit. Moving is exact for a curve far from the
    origin, and scaling by a power of two always is, so neither place nor size costs precision.
    Of the second curve of a partial match, only the first segment is loaded.
    """
    facts = pair.facts
    facts.swapped = not facts.partial and _precedes(pair, second, first)
    a, b = (second, first) if facts.swapped else (first, second)
    if facts.partial:
        facts.starts = min(len(b), 1 if facts.prefix else segment_starts(len(a)))
        b = b[: facts.starts + 2 * len(a) - 2]
    facts.n, facts.m = len(a), len(b)
    facts.steps = len(a) if facts.partial else len(a) + len(b) - 1
    facts.divisor = len(a) if facts.normalize else 1
    facts.above = min(facts.window, facts.m - 1)
    facts.below = facts.above + facts.n - facts.m

    largest = reach = 0.0
    for k in range(a.shape[1]):
        a_origin, b_origin, gap = _place(pair, a, b, k)
        for which in range(2):
            curve, origin, past = (b, b_origin, gap) if which else (a, a_origin, 0.0)
            extreme = _copy_coordinate(pair, which, curve, k, origin, past)
            largest, reach = max(largest, extreme), reach + extreme

    facts.unit, facts.reach, facts.best = 1.0, reach, np.inf
    rescale(pair, math.ldexp(1.0, -max(math.frexp(largest)[1], -1000)))


@inner
def rescale(pair: Pair, factor: float) -> None:
    """Multiply every length by a power of two."""
    facts = pair.facts
    for which in range(2):
        _scale(pair.b if which else pair.a, facts.m if which else facts.n, factor)
        _scale(pair.ranges[which], 3, factor)
    _scale(pair.allowed, 2, factor)
    facts.unit /= factor
    facts.reach *= factor


@inner
def loading_error(pair: Pair) -> float:
    """How far the rounding in `load_pair` can move the least cost of any path."""
    facts = pair.facts
    roundings = 8 if facts.limited else 2.5 if facts.rotate else 1.25 if facts.moving else 0
    return roundings * ROUNDING * facts.steps * facts.reach


@inner
def write_translation(pair: Pair, shift: np.ndarray, translation: np.ndarray) -> None:
    """Turn a shift of the pair into the caller's translation."""
    facts = pair.facts
    for k in range(len(shift)):
        along = shift[0] + (1 - 2 * k) * shift[1] if facts.rotate else shift[k]
        along = min(max(pair.origin[k] + facts.unit * along, -pair.limits[k]), pair.limits[k])
        translation[pair.order[k]] = (-along if facts.swapped else along) + 0.0  # never -0


@inner
def read_translation(pair: Pair, translation: np.ndarray, shift: np.ndarray) -> None:
    """Turn a translation of the caller's into an allowed shift of the pair."""
    facts = pair.facts
    for k in range(len(shift)):
        along = translation[pair.order[k]] * (-1 if facts.swapped else 1) - pair.origin[k]
        # No difference of two points is out of reach, so going further only adds to the cost.
        shift[k] = clamp(pair, k, min(max(along / facts.unit, -2 * facts.reach), 2 * facts.reach))
    if facts.rotate:
        shift[0], shift[1] = (shift[0] + shift[1]) / 2, (shift[0] - shift[1]) / 2


@inner
def clamp(pair: Pair, k: int, along: float) -> float:
    """The allowed shift along coordinate k that is nearest to `along`."""
    return min(max(along, pair.allowed[0, k]), pair.allowed[1, k])


@inner
def _precedes(pair: Pair, x: np.ndarray, y: np.ndarray) -> bool:
    """An order on curves that ignores their place along every coordinate with no limit."""
    if len(x) != len(y):
        return len(x) > len(y)
    for i in range(len(x)):
        for k in range(x.shape[1]):
            axis, limit = pair.order[k], pair.limits[k]
            moved = limit == np.inf or (limit > 0 and i > 0)
            one, other = x[i, axis] - x[0, axis] * moved, y[i, axis] - y[0, axis] * moved
            if one != other:
                return one < other
    return False


@inner
def _place(pair: Pair, a: np.ndarray, b: np.ndarray, k: int) -> tuple[float, float, float]:
    """Set `origin` and `allowed` along coordinate k.

    Returns what to subtract from each curve, and the gap then to add to `b`: by so much the limit
    keeps the first points apart.
    """
    axis, limit = pair.order[k], pair.limits[k]
    x, y = a[0, axis], b[0, axis]
    offset, low, high, gap = x - y, -np.inf, np.inf, 0.0
    if limit == 0:
        x = y = _exact_origin(a, b, axis)
        offset = low = high = 0.0
    elif limit < np.inf:
        # With what the subtraction lost (Knuth's two-sum), each end errs relative to itself.
        lost = (x - (offset - (offset - x))) - (y + (offset - x))
        low, high = (-limit - offset) - lost, (limit - offset) - lost
        if low > 0:
            offset, gap, low, high = -limit, low, 0.0, 2 * limit
        elif high < 0:
            offset, gap, low, high = limit, high, -2 * limit, 0.0
    pair.origin[k], pair.allowed[0, k], pair.allowed[1, k] = offset, low, high
    return x, y, gap


@inner
def _exact_origin(a: np.ndarray, b: np.ndarray, axis: int) -> float:
    """A fixed coordinate's first value, if all are within a factor of two of it, and else 0.

    Subtracting it is then exact (Sterbenz's lemma), and otherwise it would gain little.
    """
    origin = a[0, axis]
    low, high = min(origin / 2, origin * 2), max(origin / 2, origin * 2)
    for which in range(2):
        curve = b if which else a
        for i in range(len(curve)):
            if not low < curve[i, axis] < high:
                return 0.0
    return origin


@inner
def _copy_coordinate(
    pair: Pair, which: int, curve: np.ndarray, k: int, origin: float, gap: float
) -> float:
    """Copy coordinate k, note its range, and return its largest magnitude."""
    copy, axis, rotate = pair.b if which else pair.a, pair.order[k], pair.facts.rotate
    least, greatest, total = np.inf, -np.inf, 0.0
    for i in range(len(curve)):
        x = (curve[i, axis] - origin) + gap
        if rotate:
            x = ((curve[i, 0] - curve[0, 0]) + (1 - 2 * k) * (curve[i, 1] - curve[0, 1])) / 2
        copy[i, k] = x
        least, greatest = x if x < least else least, x if x > greatest else greatest
        total += x
    ranges = pair.ranges[which]
    ranges[0, k], ranges[1, k], ranges[2, k] = least, greatest, total / len(curve)
    return max(greatest, -least)


@inner
def _scale(points: np.ndarray, count: int, factor: float) -> None:
    for k in range(points.shape[1]):
        for i in range(count):
            points[i, k] *= factor
