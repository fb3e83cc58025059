"""The three solvers of `method="auto"`: for a few axes, for none, and for many."""

from dataclasses import replace

import numpy as np

from ..branch_and_bound.lanes import new_lanes
from ..branch_and_bound.queue import new_queue
from ..dtw.pair import ROUNDING, Extent, fewest_points
from ..dtw.results import LOWER_BOUND, TRANSLATION
from ..motions import motion_for
from ..options import Options
from .base import Solver
from .entries import descend_from, load, plain_pairs, report, search_pairs, upper_bounds_of_pairs
from .workspace import Side, open_pair, side_of, working_eps

#: With up to so many axes a search nearly always ends by itself, and its budget only keeps a
#: degenerate pair finite. With more, each box is dear, and the budget keeps a pair to seconds.
FEW_AXES = 4
_BOXES_FOR_FEW_AXES = 2**20
_BOXES_FOR_MANY_AXES = 2**14
#: Screening writes no results.
_NO_RESULTS = np.empty((0, 0))

DEFAULT_STARTS = 8
#: The roundings of a p-norm, besides one for each coordinate.
_NORM_ROUNDINGS = 8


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


class LocalSearch(Solver):
    """For many moving coordinates: descent from a few starts. Each counts as one of `max_boxes`.

    By Minkowski's inequality a path costs at least the p-norm of its costs in each coordinate
    alone, so OPT is at least the p-norm of the one-coordinate OPTs, which a limit could only raise.
    That bound is cheap, but seldom within eps.
    """

    def __init__(self, options: Options, extent: Extent, stop: np.ndarray) -> None:
        self.options = options
        self.pair = open_pair(options, extent, stop, load, descend_from, report)
        on_a_line = replace(
            options, p=1.0, eps=options.eps / 2, max_boxes=None, max_shift=None, normalize=False
        )
        self._line_solver = BranchAndBound(on_a_line, extent._replace(dims=1), stop)

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        results = self._new_results(first)
        for row, (a, b) in zip(results, self._curves(first, second), strict=False):
            if self._has_no_path(a, b):
                continue
            load(self.pair, a, b, np.inf)
            bound, shift = self._bound_by_coordinates()
            needed = descend_from(self.pair, self._starts(shift), working_eps(self.options))
            report(self.pair, bound, bound >= needed, with_path, row)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        if cutoff == np.inf:
            return 0
        for k, (a, b) in enumerate(self._curves(first, second)):
            if self._has_no_path(a, b):
                continue
            needed = load(self.pair, a, b, cutoff)
            bound, _ = self._bound_by_coordinates()
            if bound < needed:
                return k
        return first.n_curves

    def _has_no_path(self, a: np.ndarray, b: np.ndarray) -> bool:
        return self.options.is_partial and len(b) < fewest_points(len(a))

    def _loaded(self) -> tuple[np.ndarray, np.ndarray]:
        facts = self.pair.facts
        return self.pair.a[: facts["n"]], self.pair.b[: facts["m"]]

    def _bound_by_coordinates(self) -> tuple[float, np.ndarray]:
        """The lower bound, and the shift that is best for each coordinate alone."""
        a, b = self._loaded()
        results = self._line_solver.solve(_each_coordinate(a), _each_coordinate(b))
        shift = results[:, TRANSLATION]
        bounds = results[:, LOWER_BOUND]
        largest = bounds.max()
        if largest == 0:
            return 0.0, shift
        bound = largest * np.linalg.norm(bounds / largest, self.options.p)  # no power overflows
        return float(bound) * (1 - (len(bounds) + _NORM_ROUNDINGS) * ROUNDING), shift

    def _starts(self, shift: np.ndarray) -> np.ndarray:
        """`shift`, aligned means, and then pairs of points along the diagonal, as poses."""
        a, b = self._loaded()
        count = self.options.max_boxes or DEFAULT_STARTS
        likeliest = [shift, a.mean(axis=0) - b.mean(axis=0)]
        shares = np.linspace(0, 1, np.clip(count - len(likeliest), 0, len(a)))
        in_a = np.rint(shares * (len(a) - 1)).astype(int)
        in_b = np.rint(shares * (len(b) - 1)).astype(int)
        shifts = np.vstack([*likeliest, a[in_a] - b[in_b]])
        return np.ascontiguousarray(shifts[:count, : self.pair.facts["moving"]])


def _each_coordinate(curve: np.ndarray) -> Side:
    """The coordinates of a curve, as so many curves on a line."""
    length, dims = curve.shape
    begins = np.arange(dims) * length
    return side_of(curve.T.reshape(-1, 1), begins, begins + length)
