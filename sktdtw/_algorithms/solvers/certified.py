"""`method="auto"` where the search over poses can be complete."""

import numpy as np

from ..branch_and_bound.lanes import new_lanes
from ..branch_and_bound.queue import new_queue
from ..dtw.pair import Extent
from ..motions import motion_for
from ..options import Options
from .base import Solver
from .entries import plain_pairs, search_pairs, upper_bounds_of_pairs
from .sides import Side
from .workspace import open_pair, working_eps

#: With up to so many axes a search nearly always ends by itself, and its budget only keeps a
#: degenerate pair finite. With more, each box is dear, and the budget keeps a pair to seconds.
FEW_AXES = 4
_BOXES_FOR_FEW_AXES = 2**20
_BOXES_FOR_MANY_AXES = 2**14
#: Screening writes no results.
_NO_RESULTS = np.empty((0, 0))


def box_budget(options: Options, axes: int) -> int:
    if options.max_boxes is not None:
        return options.max_boxes
    return _BOXES_FOR_FEW_AXES if axes <= FEW_AXES else _BOXES_FOR_MANY_AXES


class _CompiledSolver(Solver):
    """One compiled function both solves and screens, as `search_pairs` does."""

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        results = self._new_results(first)
        self._run(first, second, np.inf, with_path, results)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        if cutoff == np.inf:
            return 0
        return self._run(first, second, cutoff, False, _NO_RESULTS)

    def _run(
        self, first: Side, second: Side, cutoff: float, with_path: bool, results: np.ndarray
    ) -> int:
        raise NotImplementedError


class BranchAndBound(_CompiledSolver):
    """For a motion of up to `MOST_DIMS` axes."""

    def __init__(self, options: Options, extent: Extent, stop: np.ndarray) -> None:
        motion = motion_for(options, extent.dims)
        self.options = options
        self.pair = open_pair(options, extent, stop, search_pairs)
        self._lanes = new_lanes(extent, motion, options.is_partial)
        self._queue = new_queue(extent, motion.axes)
        self._eps = working_eps(options)
        self._budget = box_budget(options, motion.axes)
        self.has_upper_bounds = not options.is_partial  # ties and close-ups settle those otherwise

    def find_upper_bounds(self, first: Side, second: Side) -> np.ndarray:
        bounds = np.empty(first.n_curves)
        upper_bounds_of_pairs(self.pair, first, second, self._eps, bounds)
        return bounds

    def _run(
        self, first: Side, second: Side, cutoff: float, with_path: bool, results: np.ndarray
    ) -> int:
        return search_pairs(
            self.pair,
            self._lanes,
            self._queue,
            first,
            second,
            self._eps,
            self._budget,
            cutoff,
            with_path,
            results,
        )


class PlainDTW(_CompiledSolver):
    """Where there is nothing to search."""

    def __init__(self, options: Options, extent: Extent, stop: np.ndarray) -> None:
        self.options = options
        self.pair = open_pair(options, extent, stop, plain_pairs)

    def _run(
        self, first: Side, second: Side, cutoff: float, with_path: bool, results: np.ndarray
    ) -> int:
        return plain_pairs(self.pair, first, second, cutoff, with_path, results)
