"""The two simpler deciders of the paper's overview: the whole grid, and random parts of it."""

import math
from functools import partial

import numpy as np

from .candidates import Grid, blocks_between
from .deciders import Decider, Task, decide_by_scan

#: The most probable that the sampled decider misses a witness.
FAILURE = 1e-6


def whole_grid(task: Task, grid: Grid) -> np.ndarray:
    last = grid.counts[np.newaxis] - 1
    return blocks_between(grid, np.zeros_like(last), last)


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
    return blocks_between(grid, squares - grid.per_box, squares + grid.per_box)


decide_grid: Decider = partial(decide_by_scan, whole_grid)
decide_sampled: Decider = partial(decide_by_scan, sampled_candidates)
