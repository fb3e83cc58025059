"""For p = 1, shrink a box of shifts to the grid of coordinate differences.

Some minimiser lies on a corner of that grid (the paper's Lemma on L1), and the bound is exact on
a box that no line crosses. Without this, an optimum that is flat along a kink is never closed.
"""

import numpy as np
from numba.types import boolean, float64, void

from ..compiler.jit import inner
from ..compiler.routines import routine
from ..dtw.motion import BOX, Variant
from ..dtw.pair import HIGH, LOW, PAIR, Pair


@routine(void, PAIR, float64[:, ::1], only_if=Variant.has_grid_lines)
def sort_coordinates(pair: Pair, coordinates: np.ndarray) -> None:
    """Fill each row with that coordinate of `a`, sorted, and then with that of `b`, sorted."""
    n = pair.facts.n
    m = pair.facts.m
    for k in range(len(coordinates)):
        for i in range(n):
            coordinates[k, i] = pair.a[i, k]
        for j in range(m):
            coordinates[k, n + j] = pair.b[j, k]
        _shell_sort(coordinates[k], 0, n)
        _shell_sort(coordinates[k], n, n + m)


@routine(boolean, PAIR, float64[:, ::1], BOX, only_if=Variant.has_grid_lines)
def snap_to_lines(pair: Pair, coordinates: np.ndarray, box: np.ndarray) -> bool:
    """Move each side of `box` inwards to the nearest line. False if it holds no corner."""
    n = pair.facts.n
    m = pair.facts.m
    for k in range(len(coordinates)):
        a = coordinates[k, :n]
        b = coordinates[k, n : n + m]
        lowest_line = np.inf
        highest_line = -np.inf
        # The lines a[i] - b[j] in the box are those with first <= j < stop. Differences fall with
        # j and rise with i, so both only advance.
        first = 0
        stop = 0
        for i in range(n):
            while first < m and a[i] - b[first] > box[HIGH, k]:
                first += 1
            while stop < m and a[i] - b[stop] >= box[LOW, k]:
                stop += 1
            if first < stop:
                lowest_line = min(lowest_line, a[i] - b[stop - 1])
                highest_line = max(highest_line, a[i] - b[first])
        for limit in pair.allowed[LOW, k], pair.allowed[HIGH, k]:  # these are lines too
            if box[LOW, k] <= limit <= box[HIGH, k]:
                lowest_line = min(lowest_line, limit)
                highest_line = max(highest_line, limit)
        if lowest_line > highest_line:
            return False
        box[LOW, k] = lowest_line
        box[HIGH, k] = highest_line
    return True


@inner
def _shell_sort(values: np.ndarray, start: int, stop: int) -> None:
    """numba's own sort allocates, and takes longer to compile than the whole search."""
    gap = stop - start
    while gap > 1:
        gap = max(1, gap * 5 // 11)  # Gonnet's gaps
        for i in range(start + gap, stop):
            value = values[i]
            at = i
            while at - gap >= start and values[at - gap] > value:
                values[at] = values[at - gap]
                at -= gap
            values[at] = value
