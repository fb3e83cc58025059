"""Plain DTW at one translation after another, keeping the best in the pair."""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import entry, inner
from ..dtw.descent import keep_if_best
from ..dtw.loading import loading_error
from ..dtw.pair import HIGH, LOW, Pair
from ..dtw.paths import dtw_at
from ..dtw.rounding import needed_bound
from .candidates import Grid, centre_of


class Margins(NamedTuple):
    needed_bound: float  # the lower bound that would certify the best cost
    loading_error: float  # what loading may have moved a cost


@entry
def margins(pair: Pair, eps: float) -> Margins:
    """Two figures of the core, for Python to read. One entry compiles sooner than two."""
    return Margins(needed_bound(pair, eps), loading_error(pair))


@entry
def try_shift(pair: Pair, shift: np.ndarray) -> None:
    _try(pair, shift)


@entry
def scan_blocks(
    pair: Pair, grid: Grid, blocks: np.ndarray, goal: float, square: np.ndarray
) -> tuple[bool, int]:
    """Whether a candidate of the blocks costs `goal` or less, and how many were tried.

    `square` is room for one index an axis.
    """
    shift = pair.candidate
    tried = 0
    for number in range(len(blocks)):
        block = blocks[number]
        _start_counting(square, block)
        has_next = True
        while has_next and not pair.stop[0]:
            for axis in range(len(square)):
                shift[axis] = centre_of(grid, axis, square[axis])
            tried += 1
            if _try(pair, shift) <= goal:
                return True, tried
            has_next = _count_up(square, block)
    return False, tried


@entry
def scan_corners(pair: Pair, lines: np.ndarray, ends: np.ndarray, corner: np.ndarray) -> int:
    """Try every choice of one line an axis, from lines[ends[LOW, axis]] to lines[ends[HIGH, axis]].

    `corner` is room for one index an axis. Returns how many were tried.
    """
    shift = pair.candidate
    tried = 0
    _start_counting(corner, ends)
    has_next = True
    while has_next and not pair.stop[0]:
        for axis in range(len(corner)):
            shift[axis] = lines[corner[axis]]
        tried += 1
        _try(pair, shift)
        has_next = _count_up(corner, ends)
    return tried


@inner
def _try(pair: Pair, shift: np.ndarray) -> float:
    cost = dtw_at(pair, shift)
    keep_if_best(pair, shift, cost)
    return cost


@inner
def _start_counting(index: np.ndarray, ends: np.ndarray) -> None:
    for axis in range(len(index)):
        index[axis] = ends[LOW, axis]


@inner
def _count_up(index: np.ndarray, ends: np.ndarray) -> bool:
    """Step like an odometer, between ends[LOW] and ends[HIGH]. False once it has come round."""
    for axis in range(len(index)):
        if index[axis] < ends[HIGH, axis]:
            index[axis] += 1
            return True
        index[axis] = ends[LOW, axis]
    return False
