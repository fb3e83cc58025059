"""`match="part"`: the best of the segments of a curve, each searched as a pair of its own.

A long curve spans too many translations for one search. So its starts are cut into segments. The
matches from one segment end soon after it, which gives it a small first box, and its own origin.
"""

import numpy as np
from numpy.typing import NDArray

from ..dtw.pair import fewest_points, segment_points, segment_starts
from ..dtw.results import CERTIFIED, LOWER_BOUND
from .base import Solver
from .sides import Side, side_of
from .stretches import Found, solve_stretches
from .ties import Ties


def count_segments(n: int | np.ndarray, m: int | np.ndarray) -> NDArray[np.int64]:
    """How many segments a query of n points has in a curve of m; one if it has no match."""
    lengths = np.asarray(n)
    last_start = np.maximum(m - fewest_points(lengths), 0)
    return last_start // segment_starts(lengths) + 1


def cut_segments(n: int, series: np.ndarray) -> Side:
    """The segments of a series, for a query of n points."""
    count = int(count_segments(n, len(series)))
    begins = np.arange(count) * segment_starts(n)
    ends = np.minimum(begins + segment_points(n), len(series))
    return side_of(series, begins, ends)


class Segments(Solver):
    """It wraps a solver for `match="segment"`."""

    def __init__(self, solver: Solver) -> None:
        self.options = solver.options
        self.pair = solver.pair
        self._solver = solver
        self._last: Found | None = None  # the match of the last pair

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        self._last = None
        # One segment is one pair. But which of its tied paths is given is settled here.
        if not with_path and (count_segments(first.lengths, second.lengths) == 1).all():
            return self._solver.solve(first, second)
        results = self._new_results(first)
        for out, (query, series) in zip(results, self._curves(first, second), strict=False):
            solved = self._solve_in_turn(query, series)
            if solved:
                self._report(query, series, solved, with_path, out)
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        if cutoff == np.inf:
            return 0
        # List the segments of all pairs end to end, so that one compiled call screens them.
        counts = count_segments(first.lengths, second.lengths)
        owners = np.repeat(np.arange(first.n_curves), counts)
        first_of_owner = counts.cumsum() - counts
        ranks = np.arange(len(owners)) - first_of_owner[owners]
        begins = second.begins[owners] + ranks * segment_starts(first.lengths)[owners]
        segments = Side(second.points, begins, second.ends[owners])
        n_ruled_out = self._solver.screen(first.take(owners), segments, cutoff)
        if n_ruled_out == len(owners):
            return first.n_curves
        return int(owners[n_ruled_out])

    def path(self) -> np.ndarray:
        if self._last is None:  # the work was stopped
            return self._solver.path()
        return self._last.path()

    def _solve_in_turn(self, query: np.ndarray, series: np.ndarray) -> list[Found]:
        """Solve each segment that no bound puts past the best of those before it."""
        solved: list[Found] = []
        if len(series) < fewest_points(len(query)):
            return solved
        least = np.inf

        def cutoff() -> float:
            return least

        segments = cut_segments(len(query), series)
        for _, found in solve_stretches(self._solver, query, segments, cutoff):
            solved.append(found)
            least = min(least, found.distance)
            if least == 0:
                break
        return solved

    def _report(
        self,
        query: np.ndarray,
        series: np.ndarray,
        solved: list[Found],
        with_path: bool,
        out: np.ndarray,
    ) -> None:
        """Write the best match of all segments, with a bound that holds for all of them."""
        best = min(solved, key=lambda found: found.distance)
        rivals = [found for found in solved if found.row[LOWER_BOUND] <= best.tied_up_to]
        ties = Ties(self._solver, query, series)
        best = ties.at_one_translation(best, rivals)
        if with_path:
            best = ties.at_any_translation(best, rivals)
        self._last = best
        bound = min(found.row[LOWER_BOUND] for found in rivals)
        are_certified = all(found.row[CERTIFIED] for found in rivals)
        out[:] = best.with_bound(bound, are_certified, self.options.eps).row
