"""What every method offers to the layers above, and the loop of every search that has a cutoff.

That loop screens each pair, and solves only the candidates: those that no lower bound rules out.
"""

from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from ..compiler.arrays import read_only
from ..dtw.pair import Pair
from ..dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND, row_at
from ..options import Options
from .entries import revisit_pair
from .workspace import Side, curve_at, relink


class Solver:
    """Solves pairs within one `Extent`, on one thread, until `stop[0]` is set."""

    options: Options
    pair: Pair
    #: Whether it offers `find_upper_bounds`.
    has_upper_bounds = False

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        """One row of results for each pair."""
        raise NotImplementedError

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        """How many pairs, from the start, are proven to get a distance above `cutoff`."""
        raise NotImplementedError

    def find_upper_bounds(self, first: Side, second: Side) -> np.ndarray:
        """For each pair, a value that its distance will not exceed, for a small part of the work.

        It is infinite for a pair that is better solved.
        """
        raise NotImplementedError

    def decide(
        self, first: Side, second: Side, delta: float, rng: np.random.RandomState
    ) -> tuple[bool, bool]:
        """True for OPT <= (1 + eps) delta or False for OPT > delta, and whether it is proven."""
        if self.screen(first, second, delta):
            return False, True
        (row,) = self.solve(first, second)
        if row[DISTANCE] <= (1 + self.options.eps) * delta:
            return True, True
        if row[LOWER_BOUND] > delta:
            return False, True
        # A certified pair gets here only within the rounding floor of the threshold.
        return bool(row[CERTIFIED]), bool(row[CERTIFIED])

    def revisit(
        self, a: np.ndarray, b: np.ndarray, start: np.ndarray, tolerance: float = 0.0
    ) -> np.ndarray:
        """The row of results, with a path and no bound, at the pose of the row `start`.

        With a `tolerance` it descends from there, until a round gains no more than that share.
        """
        row = np.array(start)
        pair = self._pair_to_revisit
        revisit_pair(pair, read_only(a), read_only(b), tolerance, True, row)
        return row

    @cached_property
    def _pair_to_revisit(self) -> Pair:
        return relink(self.pair, self.options, revisit_pair)

    def path(self) -> np.ndarray:
        """The path of the last pair, if it was solved `with_path`."""
        path = self.pair.path[self.pair.facts["path_start"] :]
        if self.pair.facts["swapped"]:
            path = np.fliplr(path)
        return path.copy()

    def _new_results(self, side: Side) -> np.ndarray:
        """Rows that say "no path" until a solver writes them."""
        return _row_of_no_path(side.points.shape[1]).repeat(side.n_curves, axis=0)

    def _curves(self, first: Side, second: Side) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for k in range(first.n_curves):
            if self.pair.stop[0]:
                return
            yield curve_at(first, k), curve_at(second, k)


@cache
def _row_of_no_path(dims: int) -> np.ndarray:
    """A table of one such row. Copying it is quicker than filling in a new one."""
    rows = row_at(np.zeros((1, dims)))
    rows[:, DISTANCE] = np.inf
    rows[:, LOWER_BOUND] = np.inf
    rows[:, CERTIFIED] = True
    return rows


def candidates(
    solver: Solver, first: Side, second: Side, cutoff: Callable[[], float]
) -> Iterator[int]:
    """Yield the place of each pair that no bound puts past the cutoff.

    `cutoff()` is read again after each pair that is yielded, so the caller may lower it.
    """
    n_pairs = first.n_curves
    at = 0
    while at < n_pairs and not solver.pair.stop[0]:
        if at == 0:  # the usual case, in which slicing would cost as much as screening a short pair
            at = solver.screen(first, second, cutoff())
        else:
            rest = slice(at, None)
            at += solver.screen(first.take(rest), second.take(rest), cutoff())
        if at < n_pairs:
            yield at
        at += 1


def solve_candidates(
    solver: Solver, first: Side, second: Side, cutoff: Callable[[], float], with_path: bool = False
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the place and the row of results of each of the `candidates`.

    A candidate is solved afresh, as any pair is, so screening changes no value. Its distance may
    still be past the cutoff. `with_path`, `solver.path()` is that of the pair last yielded.
    """
    for at in candidates(solver, first, second, cutoff):
        candidate = slice(at, at + 1)
        (row,) = solver.solve(first.take(candidate), second.take(candidate), with_path)
        if solver.pair.stop[0]:
            return
        yield at, row
