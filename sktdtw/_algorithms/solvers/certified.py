"""`method="auto"` where the search over translations can be complete."""

import numpy as np

from ..branch_and_bound.lanes import new_lanes
from ..branch_and_bound.queue import new_queue
from ..dtw.sizes import Extent
from ..options import Options
from .base import Solver
from .entries import plain_pairs, search_pairs
from .sides import Side
from .workspace import open_pair, working_eps


def box_budget(options: Options, dims: int) -> int:
    """With up to four moving coordinates, the default only keeps a degenerate pair finite."""
    if options.max_boxes is not None:
        return options.max_boxes
    return 2**20 if dims <= 4 else 2**14


class BranchAndBound(Solver):
    """`method="auto"`, with up to `MOST_DIMS` moving coordinates."""

    def __init__(self, options: Options, extent: Extent, stop: np.ndarray) -> None:
        self.options, dims = options, options.count_moving(extent.dims)
        self.pair = open_pair(options, extent, stop, search_pairs)
        lanes = new_lanes(extent, dims, options.is_partial)
        self._workspace = self.pair, lanes, new_queue(extent.rows + extent.columns, dims)
        self._settings = working_eps(options), box_budget(options, dims)

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        results = self._new_results(first)
        search_pairs(*self._workspace, first, second, *self._settings, np.inf, with_path, results)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        if cutoff == np.inf:
            return 0
        unused = np.empty((0, 0))
        return search_pairs(*self._workspace, first, second, *self._settings, cutoff, False, unused)


class PlainDTW(Solver):
    """`method="auto"` where nothing moves."""

    def __init__(self, options: Options, extent: Extent, stop: np.ndarray) -> None:
        self.options, self.pair = options, open_pair(options, extent, stop, plain_pairs)

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        results = self._new_results(first)
        plain_pairs(self.pair, first, second, np.inf, with_path, results)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        if cutoff == np.inf:
            return 0
        return plain_pairs(self.pair, first, second, cutoff, False, np.empty((0, 0)))
