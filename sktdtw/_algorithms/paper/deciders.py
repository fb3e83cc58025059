"""The paper's approximate deciders, for a loaded pair, a threshold delta > 0 and 0 < eps <= 1.

True leaves a translation of cost at most (1 + GAP * eps) * delta, up to `slack`, as the pair's
best. False proves that OPT > delta. None is no verdict: a budget ran out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..branch_and_bound.lanes import Lanes
from ..dtw.pair import Pair
from .candidates import GAP, Grid, lay_grid
from .dense_boxes import dense_blocks
from .monge.graph import Monge
from .rescan import Rescan
from .scan import scan_blocks, try_shift
from .structure import DECREASE, QUERY, Structure, count_kind
from .traversal import NO_BUDGET, Traversal
from .tree import LOSS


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
    choose_blocks: Callable[[Task, Grid], np.ndarray], task: Task, delta: float, eps: float
) -> bool:
    """One DTW at each candidate. It is exact, so the grid may lose all that the gap allows."""
    grid = lay_grid(task.pair, delta, GAP * eps)
    if grid is None:
        return False
    blocks = choose_blocks(task, grid)
    goal = (1 + GAP * eps) * grid.delta
    found, tried = scan_blocks(task.pair, grid, blocks, goal, np.empty_like(grid.counts))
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


def dense_candidates(task: Task, grid: Grid) -> np.ndarray:
    return dense_blocks(task.pair, grid)


decide_cubic: Decider = partial(decide_by_scan, dense_candidates)
decide_dynamic: Decider = partial(decide_by_updates, Rescan)
decide_subcubic: Decider = partial(decide_by_updates, Monge)
