"""What every method offers to the layers above, and the default method."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .batch import CERTIFIED, DISTANCE, LOWER_BOUND, TRANSLATION, Side, search_pairs
from .lanes import new_lanes
from .pair import Extent, Pair
from .queue import new_queue
from .workspace import FOR_SEARCH, open_pair


class Problem(NamedTuple):
    """All that a distance depends on, apart from the curves."""

    dims: int
    p: float
    eps: float
    window: int | None
    max_boxes: int | None


class Solver:
    """Solves pairs within one `Extent`, on one thread, until `stop[0]` is set."""

    problem: Problem
    pair: Pair

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        """One row of results for each pair."""
        raise NotImplementedError

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        """How many pairs, from the start, are proven to get a distance above `cutoff`."""
        raise NotImplementedError

    def decide(
        self, first: Side, second: Side, delta: float, rng: np.random.RandomState
    ) -> tuple[bool, bool]:
        """True for OPT <= (1 + eps) delta or False for OPT > delta, and whether it is proven."""
        if self.screen(first, second, delta):
            return False, True
        row = self.solve(first, second)[0]
        if row[DISTANCE] <= (1 + self.problem.eps) * delta:
            return True, True
        if row[LOWER_BOUND] > delta:
            return False, True
        # A certified pair gets here only within the rounding floor of the threshold.
        return bool(row[CERTIFIED]), bool(row[CERTIFIED])

    def path(self) -> np.ndarray:
        """The path of the last pair, if it was solved `with_path`."""
        path = self.pair.path[self.pair.facts["path_start"] :]
        return (path[:, ::-1] if self.pair.facts["swapped"] else path).copy()

    def _new_results(self, side: Side) -> np.ndarray:
        return np.zeros((len(side[2]), TRANSLATION + side[0].shape[1]))

    def _curves(self, first: Side, second: Side) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        (xs, x_offsets, rows), (ys, y_offsets, columns) = first, second
        for i, j in zip(rows, columns, strict=True):
            if self.pair.stop[0]:
                return
            yield xs[x_offsets[i] : x_offsets[i + 1]], ys[y_offsets[j] : y_offsets[j + 1]]


def box_budget(problem: Problem) -> int:
    """Up to four dimensions the default only keeps a degenerate pair at a tiny eps finite."""
    if problem.max_boxes is not None:
        return problem.max_boxes
    return 2**20 if problem.dims <= 4 else 2**14


class BranchAndBound(Solver):
    """`method="auto"`, in up to `MOST_DIMS` dimensions."""

    def __init__(self, problem: Problem, extent: Extent, stop: np.ndarray) -> None:
        self.problem, dims = problem, problem.dims
        self.pair = open_pair(extent, dims, problem.p, problem.window, FOR_SEARCH, stop)
        queue = new_queue(extent.rows + extent.columns, dims)
        self._workspace = self.pair, new_lanes(extent, dims), queue
        self._settings = float(problem.eps), box_budget(problem)

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        results = self._new_results(first)
        search_pairs(self._workspace, first, second, *self._settings, np.inf, with_path, results)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        if cutoff == np.inf:
            return 0
        unused = np.empty((0, 0))
        return search_pairs(self._workspace, first, second, *self._settings, cutoff, False, unused)
