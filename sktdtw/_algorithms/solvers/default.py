"""The three solvers of `method="auto"`: for a few axes, for none, and for many."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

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


class _DefaultSolver(Solver):
    """One function both solves and screens, as `search_pairs` does."""

    #: It takes the two sides, the cutoff, `with_path` and the results.
    _run: Callable[[Side, Side, float, bool, np.ndarray], int]

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        results = self._new_results(first)
        self._run(first, second, np.inf, with_path, results)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        if cutoff == np.inf:
            return 0
        return self._run(first, second, cutoff, False, _NO_RESULTS)


class BranchAndBound(_DefaultSolver):
    """For a motion of up to `MOST_DIMS` axes."""

    def __init__(self, options: Options, extent: Extent, stop: np.ndarray) -> None:
        motion = motion_for(options, extent.dims)
        self.options = options
        self.pair = open_pair(options, extent, stop, search_pairs)
        lanes = new_lanes(extent, motion, options.is_partial)
        self._queue = new_queue(extent, motion.axes)
        self._eps = working_eps(options)
        budget = box_budget(options, motion.axes)
        self._run = partial(search_pairs, self.pair, lanes, self._queue, self._eps, budget)
        self.has_upper_bounds = not options.is_partial  # ties and close-ups settle those otherwise

    def find_upper_bounds(self, first: Side, second: Side) -> np.ndarray:
        bounds = np.empty(first.n_curves)
        upper_bounds_of_pairs(self.pair, first, second, self._eps, bounds)
        return bounds


class PlainDTW(_DefaultSolver):
    """Where there is nothing to search."""

    def __init__(self, options: Options, extent: Extent, stop: np.ndarray) -> None:
        self.options = options
        self.pair = open_pair(options, extent, stop, plain_pairs)
        self._run = partial(plain_pairs, self.pair)


class LocalSearch(_DefaultSolver):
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

    def _run(
        self, first: Side, second: Side, cutoff: float, with_path: bool, results: np.ndarray
    ) -> int:
        for k, (a, b) in enumerate(self._curves(first, second)):
            if self.options.is_partial and len(b) < fewest_points(len(a)):  # it has no path
                continue
            past = load(self.pair, a, b, cutoff)
            loaded_a = self.pair.a[: self.pair.facts["n"]]
            loaded_b = self.pair.b[: self.pair.facts["m"]]
            bound, shift = self._bound_by_coordinates(loaded_a, loaded_b)
            if cutoff == np.inf:
                starts = self._starts(loaded_a, loaded_b, shift)
                needed = descend_from(self.pair, starts, working_eps(self.options))
                report(self.pair, bound, bound >= needed, with_path, results[k])
            elif bound < past:
                return k
        return first.n_curves

    def _bound_by_coordinates(self, a: np.ndarray, b: np.ndarray) -> tuple[float, np.ndarray]:
        """The lower bound, and the shift that is best for each coordinate alone."""
        results = self._line_solver.solve(_each_coordinate(a), _each_coordinate(b))
        shift = results[:, TRANSLATION]
        bounds = results[:, LOWER_BOUND]
        largest = bounds.max()
        if largest == 0:
            return 0.0, shift
        bound = largest * np.linalg.norm(bounds / largest, self.options.p)  # no power overflows
        return float(bound) * (1 - (len(bounds) + _NORM_ROUNDINGS) * ROUNDING), shift

    def _starts(self, a: np.ndarray, b: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """`shift`, aligned means, and then pairs of points along the diagonal, as poses."""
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
