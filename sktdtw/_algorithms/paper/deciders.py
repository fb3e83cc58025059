"""The paper's approximate deciders, for a loaded pair, a threshold delta > 0 and 0 < eps <= 1.

True leaves a translation of cost at most (1 + GAP * eps) * delta, up to `slack`, as the pair's
best. False proves that OPT > delta. None is no verdict: a budget ran out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..branch_and_bound.lanes import Lanes
from ..compiler.jit import entry, inner
from ..dtw.descent import dtw_at, keep_if_best
from ..dtw.pair import HIGH, LOW, Pair
from ..dtw.rounding import loading_error, needed_bound
from .candidates import GAP, Grid, centre_of, dense_patches, lay_grid, patches_between
from .monge import Monge
from .structure import DECREASE, QUERY, Rescan, Structure, count_kind
from .traversal import LOSS, NO_BUDGET, Traversal

#: The most probable that the sampled decider misses a witness.
FAILURE = 1e-6


@dataclass
class Task:
    """A loaded pair, what a decider may use on it, and the work done on it so far."""

    pair: Pair
    lanes: Lanes | None = None  # to rule z-cells out
    budget: int = NO_BUDGET  # of z-cells bounded
    rng: np.random.RandomState | None = None

    decisions: int = 0
    translations: int = 0  # at which plain DTW ran, in a scan
    bounded: int = 0  # z-cells
    updates: int = 0
    queries: int = 0
    reads: int = 0  # as `Structure` counts them


#: It takes a task, delta and eps.
Decider = Callable[[Task, float, float], bool | None]


def decide_by_scan(
    choose_patches: Callable[[Task, Grid], np.ndarray], task: Task, delta: float, eps: float
) -> bool:
    """One DTW at each candidate. It is exact, so the grid may lose all that the gap allows."""
    grid = lay_grid(task.pair, delta, GAP * eps)
    if grid is None:
        return False
    patches = choose_patches(task, grid)
    goal = (1 + GAP * eps) * grid.delta
    found, tried = _scan_patches(task.pair, grid, patches, goal, np.empty_like(grid.counts))
    task.translations += tried
    return found


def decide_by_updates(
    new_structure: type[Structure], task: Task, delta: float, eps: float
) -> bool | None:
    """One query at each candidate, to a structure whose weights the traversal keeps close."""
    pair = task.pair
    grid = lay_grid(pair, delta, LOSS * eps)
    if grid is None:
        return False
    traversal = Traversal(pair, grid, eps, task.lanes, task.budget - task.bounded)
    if traversal.finished:  # no box was kept
        return False

    structure = new_structure(pair, heavy=traversal.goal + 1)
    found = False
    for operations, candidates in traversal:
        last = structure.run(operations, traversal.goal)
        done = operations[: last + 1]
        queries = count_kind(done, QUERY)
        task.queries += queries
        task.updates += count_kind(done, DECREASE)
        found = last < len(operations)
        if found:
            try_shift(pair, candidates[queries - 1])
            break
    task.bounded += traversal.bounded
    task.reads += structure.reads

    if found:
        return True
    return False if traversal.finished else None


def whole_grid(task: Task, grid: Grid) -> np.ndarray:
    last = grid.counts[np.newaxis] - 1
    return patches_between(grid, np.zeros_like(last), last)


def sampled_candidates(task: Task, grid: Grid) -> np.ndarray:
    """The squares within a box's side of the differences of random live cells.

    More than n / 2 live cells are that close to a witness. Each draw misses them all with a
    probability below exp(-n / (2 * live)), so about 28 * m draws are enough.
    """
    assert task.rng is not None
    live = len(grid.points)
    draws = math.ceil(-math.log(FAILURE) * 2 * live / int(task.pair.facts["n"]))
    drawn = np.unique(task.rng.randint(live, size=draws))
    squares = ((grid.points[drawn] - grid.origin) / grid.step).astype(np.int64)
    return patches_between(grid, squares - grid.per_box, squares + grid.per_box)


decide_cubic: Decider = partial(decide_by_scan, lambda task, grid: dense_patches(task.pair, grid))
decide_dynamic: Decider = partial(decide_by_updates, Rescan)
decide_subcubic: Decider = partial(decide_by_updates, Monge)
# The two simpler ones of the paper's overview.
decide_grid: Decider = partial(decide_by_scan, whole_grid)
decide_sampled: Decider = partial(decide_by_scan, sampled_candidates)


class Margins(NamedTuple):
    needed_bound: float  # the lower bound that would certify the best cost
    loading_error: float  # what loading may have moved a cost


@entry
def margins(pair: Pair, eps: float) -> Margins:
    """Two figures of the core, for Python to read. One entry compiles sooner than two."""
    return Margins(needed_bound(pair, eps), loading_error(pair))


@entry
def try_shift(pair: Pair, shift: np.ndarray) -> None:
    """Plain DTW at one translation, which the pair keeps if it is the best so far."""
    _try(pair, shift)


@entry
def _scan_patches(
    pair: Pair, grid: Grid, patches: np.ndarray, goal: float, square: np.ndarray
) -> tuple[bool, int]:
    """Whether a candidate of the patches costs `goal` or less, and how many were tried.

    `square` is room for one index an axis.
    """
    shift = pair.candidate
    tried = 0
    for number in range(len(patches)):
        patch = patches[number]
        _start_counting(square, patch)
        has_next = True
        while has_next and not pair.stop[0]:
            for axis in range(len(square)):
                shift[axis] = centre_of(grid, axis, square[axis])
            tried += 1
            if _try(pair, shift) <= goal:
                return True, tried
            has_next = _count_up(square, patch)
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
