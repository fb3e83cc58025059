"""For p = 1, shrink a box to the grid of coordinate differences.

Some minimiser lies on a corner of that grid (the paper's Lemma on L1), and the bound is exact on
a box that no line crosses. Without this, an optimum that is flat along a kink is never closed.
"""

import numpy as np
from numba.types import boolean, float64, void

from ..compiler.jit import inner
from ..compiler.routines import routine
from ..dtw.pair import PAIR, Pair
from ..dtw.variant import Variant


@routine(void, PAIR, float64[:, ::1], only_if=Variant.is_manhattan)
def sort_coordinates(pair: Pair, out: np.ndarray) -> None:
    """Fill each row of `out` with that coordinate of `a`, sorted, and then that of `b`."""
    n, m = pair.facts.n, pair.facts.m
    for k in range(len(out)):
        for i in range(n + m):
            out[k, i] = pair.a[i, k] if i < n else pair.b[i - n, k]
        _shell_sort(out[k], 0, n)
        _shell_sort(out[k], n, n + m)


@routine(boolean, PAIR, float64[:, ::1], float64[:, ::1], only_if=Variant.is_manhattan)
def snap_to_lines(pair: Pair, coordinates: np.ndarray, box: np.ndarray) -> bool:
    """Move each side of `box` inwards to the nearest line. False if it holds no corner."""
    n, m = pair.facts.n, pair.facts.m
    for k in range(len(coordinates)):
        a, b = coordinates[k, :n], coordinates[k, n : n + m]
        low, high, past_low, past_high = np.inf, -np.inf, 0, 0
        for i in range(n):
            # Differences fall with j and rise with i, so both cursors only advance.
            while past_low < m and a[i] - b[past_low] >= box[0, k]:
                past_low += 1
            while past_high < m and a[i] - b[past_high] > box[1, k]:
                past_high += 1
            if past_high < past_low:
                low, high = min(low, a[i] - b[past_low - 1]), max(high, a[i] - b[past_high])
        for side in range(2):  # the ends of the allowed box are lines too
            end = pair.allowed[side, k]
            if box[0, k] <= end <= box[1, k]:
                low, high = min(low, end), max(high, end)
        if low > high:
            return False
        box[0, k], box[1, k] = low, high
    return True


@inner
def _shell_sort(values: np.ndarray, start: int, stop: int) -> None:
    """numba's own sort allocates, and takes longer to compile than the whole search."""
    gap = stop - start
    while gap > 1:
        gap = max(1, gap * 5 // 11)
        for i in range(start + gap, stop):
            value, at = values[i], i
            while at - gap >= start and values[at - gap] > value:
                values[at] = values[at - gap]
                at -= gap
            values[at] = value
