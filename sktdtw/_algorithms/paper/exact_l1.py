"""The exact value for p = 1: plain DTW at every corner of the grid of coordinate differences.

Between the planes t[k] = a[i, k] - b[j, k] each path's cost is linear, so their minimum is
concave, and is least at a corner.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..dtw.pair import Pair
from .bisection import align_first_points
from .deciders import Task
from .scan import margins, scan_corners

#: Differences are sorted this many at a time, which bounds the memory and the wait for Ctrl-C.
CHUNK = 2**19


def search_corners(task: Task) -> float:
    """Leave the optimum in the pair, and return a lower bound that differs by rounding alone."""
    pair = task.pair
    dims = pair.a.shape[1]
    if align_first_points(pair) > 0:  # or else the translation 0 costs nothing
        lines = [grid_lines(pair, axis) for axis in range(dims)]
        starts = np.cumsum([0, *map(len, lines)], dtype=np.int64)
        ends = np.array([starts[:-1], starts[1:] - 1])
        corner = np.empty(dims, np.int64)
        task.translations += scan_corners(pair, np.concatenate(lines), ends, corner)
    return margins(pair, 0.0).needed_bound


def grid_lines(pair: Pair, axis: int, most: float = math.inf) -> np.ndarray:
    """The distinct differences along an axis; only some of them, if there are over `most`."""
    lines = np.zeros(1)  # the difference of the first points
    for chunk in _differences(pair, axis):
        if len(lines) > most or pair.stop[0]:
            break
        lines = np.concatenate([lines, np.sort(chunk, axis=None)])
        lines.sort(kind="stable")  # both parts are sorted, so this only has to merge them
        is_new = np.r_[True, lines[1:] != lines[:-1]]
        lines = lines[is_new]
    return lines


def _differences(pair: Pair, axis: int) -> Iterator[np.ndarray]:
    """Those of the band's cells, or those of the distinct coordinates, whichever are fewer."""
    facts = pair.facts
    a = pair.a[: facts["n"], axis]
    b = pair.b[: facts["m"], axis]
    distinct_a = np.unique(a)
    distinct_b = np.unique(b)
    band = np.arange(-facts["above"], facts["below"] + 1)  # the values of i - j
    if len(distinct_a) * len(distinct_b) <= len(b) * len(band):
        for chosen in _chunks(len(distinct_b), len(distinct_a)):
            yield distinct_a - distinct_b[chosen]
    else:
        for columns in _chunks(len(b), len(band)):
            rows = np.clip(columns + band, 0, len(a) - 1)
            yield a[rows] - b[columns]


def _chunks(count: int, differences_each: int) -> Iterator[np.ndarray]:
    """The indices below `count`, as column vectors that give about `CHUNK` differences each."""
    stride = max(1, CHUNK // differences_each)
    for start in range(0, count, stride):
        yield np.arange(start, min(start + stride, count))[:, np.newaxis]
