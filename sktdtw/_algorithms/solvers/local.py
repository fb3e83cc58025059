"""`method="auto"` with many moving coordinates: descent from a few starts, and an honest bound.

By Minkowski's inequality a path costs at least the p-norm of its costs in each coordinate alone,
so OPT is at least the p-norm of the one-coordinate OPTs, which a limit could only raise. That is
cheap, but seldom within eps.
"""

from dataclasses import replace

import numpy as np

from ..dtw.pair import ROUNDING
from ..dtw.results import LOWER_BOUND, TRANSLATION
from ..dtw.sizes import Extent, fewest_points
from ..options import Options
from .base import Solver
from .certified import BranchAndBound
from .entries import descend_from, load, report
from .sides import Side, side_of
from .workspace import open_pair, working_eps

DEFAULT_STARTS = 8


class LocalSearch(Solver):
    """Each start counts as one of `max_boxes`."""

    def __init__(self, options: Options, extent: Extent, stop: np.ndarray) -> None:
        self.options, self.pair = (
            options,
            open_pair(options, extent, stop, load, descend_from, report),
        )
        on_line = replace(
            options, p=1.0, eps=options.eps / 2, max_boxes=None, max_shift=None, normalize=False
        )
        self._line = BranchAndBound(on_line, extent._replace(dims=1), stop)

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        results = self._new_results(first)
        for out, (a, b) in zip(results, self._curves(first, second), strict=False):
            if self._has_no_path(a, b):
                continue
            load(self.pair, a, b, np.inf)
            bound, shift = self._bound_by_coordinates()
            needed = descend_from(self.pair, self._starts(shift), working_eps(self.options))
            report(self.pair, bound, bound >= needed, with_path, out)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        if cutoff == np.inf:
            return 0
        for k, (a, b) in enumerate(self._curves(first, second)):
            if self._has_no_path(a, b):
                continue
            if load(self.pair, a, b, cutoff) > self._bound_by_coordinates()[0]:
                return k
        return len(first[2])

    def _has_no_path(self, a: np.ndarray, b: np.ndarray) -> bool:
        return self.options.is_partial and len(b) < fewest_points(len(a))

    def _loaded(self) -> tuple[np.ndarray, np.ndarray]:
        return self.pair.a[: self.pair.facts["n"]], self.pair.b[: self.pair.facts["m"]]

    def _bound_by_coordinates(self) -> tuple[float, np.ndarray]:
        """The lower bound, and the translation that is best for each coordinate alone."""
        dims = self.pair.a.shape[1]
        ends = np.arange(dims + 1)
        first, second = (
            side_of(curve.T.ravel()[:, None], ends[:-1] * len(curve), ends[1:] * len(curve))
            for curve in self._loaded()
        )
        results = self._line.solve(first, second)
        bounds = results[:, LOWER_BOUND]
        largest = bounds.max()
        bound = largest * np.linalg.norm(bounds / largest, self.options.p) if largest else 0.0
        return float(bound) * (1 - (dims + 8) * ROUNDING), results[:, TRANSLATION]

    def _starts(self, shift: np.ndarray) -> np.ndarray:
        """`shift`, aligned means, and then pairs of points along the diagonal."""
        a, b = self._loaded()
        count = self.options.max_boxes or DEFAULT_STARTS
        along = np.linspace(0, 1, min(max(count - 2, 0), len(a)))
        cells = (
            a[np.rint(along * (len(a) - 1)).astype(int)]
            - b[np.rint(along * (len(b) - 1)).astype(int)]
        )
        return np.vstack([shift, a.mean(axis=0) - b.mean(axis=0), cells])[:count]
