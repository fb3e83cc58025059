"""Plain DTW at one translation after another, keeping the best in the pair."""

import numpy as np

from ..compiler.jit import entry, inner
from ..dtw.descent import keep_if_best
from ..dtw.loading import loading_error
from ..dtw.pair import Pair
from ..dtw.paths import dtw_at
from ..dtw.rounding import needed_bound
from .candidates import Grid


@entry
def try_shift(pair: Pair, shift: np.ndarray) -> None:
    _try(pair, shift)


@entry
def margins(pair: Pair, eps: float) -> tuple[float, float]:
    """The lower bound that would certify the best cost, and what loading may have moved a cost."""
    return needed_bound(pair, eps), loading_error(pair)


@entry
def scan_blocks(
    pair: Pair, grid: Grid, blocks: np.ndarray, goal: float, index: np.ndarray
) -> tuple[bool, int]:
    """Whether a candidate of the blocks costs `goal` or less, and how many were tried."""
    shift, tried = pair.candidate, 0
    for block in range(len(blocks)):
        first, last, more = blocks[block, 0], blocks[block, 1], True
        for k in range(len(index)):
            index[k] = first[k]
        while more and not pair.stop[0]:
            for k in range(len(index)):
                shift[k] = grid.origin[k] + (index[k] + 0.5) * grid.step
            tried += 1
            if _try(pair, shift) <= goal:
                return True, tried
            more = _count_up(index, first, last)
    return False, tried


@entry
def scan_corners(pair: Pair, lines: np.ndarray, ends: np.ndarray, index: np.ndarray) -> int:
    """Try every choice of one entry an axis, from lines[ends[0, axis]] to lines[ends[1, axis]].

    `index` starts as ends[0]. Returns how many were tried.
    """
    shift, tried, more = pair.candidate, 0, True
    while more and not pair.stop[0]:
        for k in range(len(index)):
            shift[k] = lines[index[k]]
        _try(pair, shift)
        tried, more = tried + 1, _count_up(index, ends[0], ends[1])
    return tried


@inner
def _try(pair: Pair, shift: np.ndarray) -> float:
    cost = dtw_at(pair, shift)
    keep_if_best(pair, shift, cost)
    return cost


@inner
def _count_up(index: np.ndarray, first: np.ndarray, last: np.ndarray) -> bool:
    """Step like an odometer. False once it has come round."""
    for k in range(len(index)):
        if index[k] < last[k]:
            index[k] += 1
            return True
        index[k] = first[k]
    return False
