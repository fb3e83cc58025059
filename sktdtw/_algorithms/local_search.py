"""`method="auto"` in many dimensions: descent from a few starts, and an honest bound.

By Minkowski's inequality a path costs at least the p-norm of its costs in each coordinate alone,
so OPT is at least the p-norm of the one-coordinate OPTs. That is cheap, but seldom within eps.
"""

import numpy as np

from .batch import LOWER_BOUND, TRANSLATION, Side, descend_from, load, report
from .pair import ROUNDING, Extent
from .solvers import BranchAndBound, Problem, Solver
from .workspace import FOR_DESCENT, open_pair, read_only

DEFAULT_STARTS = 8


class LocalSearch(Solver):
    """Each start counts as one of `max_boxes`."""

    def __init__(self, problem: Problem, extent: Extent, stop: np.ndarray) -> None:
        self.problem = problem
        self.pair = open_pair(extent, problem.dims, problem.p, problem.window, FOR_DESCENT, stop)
        self._line = BranchAndBound(
            Problem(1, 1.0, problem.eps / 2, problem.window, None), extent, stop
        )

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        results = self._new_results(first)
        for out, (a, b) in zip(results, self._curves(first, second), strict=False):
            load(self.pair, a, b, np.inf)
            bound, shift = self._bound_by_coordinates()
            needed = descend_from(self.pair, self._starts(shift), float(self.problem.eps))
            report(self.pair, a, b, bound, bound >= needed, with_path, out)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        if cutoff == np.inf:
            return 0
        for k, (a, b) in enumerate(self._curves(first, second)):
            if load(self.pair, a, b, cutoff) > self._bound_by_coordinates()[0]:
                return k
        return len(first[2])

    def _loaded(self) -> tuple[np.ndarray, np.ndarray]:
        return self.pair.a[: self.pair.facts["n"]], self.pair.b[: self.pair.facts["m"]]

    def _bound_by_coordinates(self) -> tuple[float, np.ndarray]:
        """The lower bound, and the translation that is best for each coordinate alone."""
        dims = self.problem.dims
        ends = np.arange(dims + 1)
        first, second = (
            (read_only(curve.T.ravel()[:, None]), read_only(ends * len(curve)), ends[:-1])
            for curve in self._loaded()
        )
        results = self._line.solve(first, second)
        bounds = results[:, LOWER_BOUND]
        largest = bounds.max()
        bound = largest * np.linalg.norm(bounds / largest, self.problem.p) if largest else 0.0
        return float(bound) * (1 - (dims + 8) * ROUNDING), results[:, TRANSLATION]

    def _starts(self, shift: np.ndarray) -> np.ndarray:
        """`shift`, aligned means, and then pairs of points along the diagonal."""
        a, b = self._loaded()
        count = self.problem.max_boxes or DEFAULT_STARTS
        along = np.linspace(0, 1, min(max(count - 2, 0), len(a)))
        cells = (
            a[np.rint(along * (len(a) - 1)).astype(int)]
            - b[np.rint(along * (len(b) - 1)).astype(int)]
        )
        return np.vstack([shift, a.mean(axis=0) - b.mean(axis=0), cells])[:count]
