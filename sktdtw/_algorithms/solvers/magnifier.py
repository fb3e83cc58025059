"""Solving again, in close-ups, the few pairs whose result rounding may have swallowed."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache

import numpy as np

from ..dtw.pair import count_steps, divisor_of, segment_points
from ..dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND, SWAMPED, TRANSLATION, row_at
from ..dtw.rounding import fine_length, swamping_ratio
from ..options import Options
from .base import Solver
from .closeups import CloseUp, closeup_at, closeup_options, closeups
from .sides import Side, alone, curve_at

#: Each ceiling is so many times the last, and the first so many times the pair's detail. A larger
#: factor saves rounds, and raises the rounding floor.
GROWTH = 16
#: A result counts if its cost is at most this share of the ceiling. The rest is room for rounding.
SAFE_SHARE = 0.5
#: The solvers for so many ceilings are kept. The segments of a series tend to share them.
_KEPT_SOLVERS = 4


class Magnifier(Solver):
    """It wraps the solvers that `new_solver` makes for given options, of any method."""

    def __init__(self, options: Options, new_solver: Callable[[Options], Solver]) -> None:
        self._new_solver = new_solver
        self._solver = new_solver(options)
        self.options = options
        self.pair = self._solver.pair
        self.has_upper_bounds = self._solver.has_upper_bounds
        self._path: np.ndarray | None = None  # None while the wrapped solver holds the path

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        self._path = None
        results = self._solver.solve(first, second, with_path)
        (doubtful,) = self._need_closeups(results).nonzero()
        for k in doubtful.tolist():
            path = self._solve_closely(curve_at(first, k), curve_at(second, k), results[k])
            if k == first.n_curves - 1:
                self._path = path
        return results

    def screen(self, first: Side, second: Side, cutoff: float) -> int:
        """A bound allows for all rounding, so far points only make it weak."""
        return self._solver.screen(first, second, cutoff)

    def find_upper_bounds(self, first: Side, second: Side) -> np.ndarray:
        """A pair that may be swamped at its upper bound gets none."""
        return self._solver.find_upper_bounds(first, second)

    def decide(
        self, first: Side, second: Side, delta: float, rng: np.random.RandomState
    ) -> tuple[bool, bool]:
        if self.options.method == "auto":
            return super().decide(first, second, delta, rng)
        # The paper's methods have deciders of their own, for whole curves with no limit.
        a = curve_at(first, 0)
        b = curve_at(second, 0)
        cost = delta * divisor_of(len(a), len(b), self.options)
        ceiling = self._first_ceiling(a, b, cost)
        if ceiling is None:
            return self._solver.decide(first, second, delta, rng)
        while (1 + self.options.eps) * cost > SAFE_SHARE * ceiling:
            ceiling *= GROWTH
        (closeup,) = closeups(a, b, self.options, ceiling)
        cost += closeup.error * count_steps(len(a), len(b), self.options)  # so False is a proof
        solver = self._solver_under(ceiling, a.shape[1])
        return solver.decide(alone(closeup.a), alone(closeup.b), cost, rng)

    def revisit(
        self, a: np.ndarray, b: np.ndarray, start: np.ndarray, tolerance: float = 0.0
    ) -> np.ndarray:
        self._path = None
        row = self._solver.revisit(a, b, start, tolerance)
        if not row[SWAMPED]:
            return row
        b = self._usable_part(a, b)
        limits = np.array(self.options.limits(a.shape[1]))
        translation = np.clip(start[TRANSLATION:], -limits, limits)
        zero = np.zeros(len(translation))

        def revisit_under(ceiling: float, solver: Solver) -> Iterable[tuple[CloseUp, np.ndarray]]:
            closeup = closeup_at(a, b, translation, zero, self.options, ceiling)
            yield closeup, solver.revisit(closeup.a, closeup.b, row_at(closeup.anchor), tolerance)

        self._path = self._raise_ceiling(a, b, revisit_under, row)
        return row

    def path(self) -> np.ndarray:
        return self._solver.path() if self._path is None else self._path

    def _need_closeups(self, results: np.ndarray) -> np.ndarray:
        """For each row, whether it is worth a closer look."""
        return results[:, SWAMPED]

    def _solve_closely(self, a: np.ndarray, b: np.ndarray, row: np.ndarray) -> np.ndarray | None:
        """Solve a pair in all its close-ups, as `_raise_ceiling` describes."""
        b = self._usable_part(a, b)

        def solve_under(ceiling: float, solver: Solver) -> Iterable[tuple[CloseUp, np.ndarray]]:
            for closeup in closeups(a, b, self.options, ceiling):
                yield closeup, solver.solve(alone(closeup.a), alone(closeup.b), with_path=True)[0]

        return self._raise_ceiling(a, b, solve_under, row)

    def _raise_ceiling(
        self,
        a: np.ndarray,
        b: np.ndarray,
        work: Callable[[float, Solver], Iterable[tuple[CloseUp, np.ndarray]]],
        row: np.ndarray,
    ) -> np.ndarray | None:
        """Do the work under ever higher ceilings, until its best result is safely under one.

        That result replaces `row`, and its path is returned. A pair that is not swamped after all
        keeps its row, and gives None.
        """
        divisor = divisor_of(len(a), len(b), self.options)
        ceiling = self._first_ceiling(a, b, float(row[DISTANCE]) * divisor)
        while ceiling is not None and not self.pair.stop[0]:
            solver = self._solver_under(ceiling, a.shape[1])
            rows = []
            paths = []
            for closeup, close_row in work(ceiling, solver):
                rows.append(closeup.restore(close_row, self.options))
                paths.append(solver.path())
            distances = [each[DISTANCE] for each in rows]
            if min(distances, default=math.inf) * divisor <= SAFE_SHARE * ceiling:
                best = int(np.argmin(distances))
                rivals = [each for each in rows if each[LOWER_BOUND] <= distances[best]]
                row[:] = rows[best]
                row[LOWER_BOUND] = min(each[LOWER_BOUND] for each in rivals)
                row[CERTIFIED] = all(each[CERTIFIED] for each in rivals)
                return paths[best]
            ceiling *= GROWTH
        return None

    def _first_ceiling(self, a: np.ndarray, b: np.ndarray, cost: float) -> float | None:
        """A power of two, or None if the pair is not swamped at that cost."""
        detail = count_steps(len(a), len(b), self.options) * fine_length(a, b)
        spread = float(np.ptp(a, axis=0).sum() + np.ptp(b, axis=0).sum())
        if spread / swamping_ratio(self.options.count_moving(a.shape[1])) <= cost + detail:
            return None
        _, exponent = math.frexp(detail)
        return math.ldexp(GROWTH, exponent - 1)

    def _usable_part(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The points of `b` that a path can reach."""
        if self.options.match == "prefix":
            return b[: 2 * len(a) - 1]  # from the first column, at two columns a row
        if self.options.match == "segment":
            return b[: segment_points(len(a))]
        return b

    def _solver_under(self, ceiling: float, dims: int) -> Solver:
        return self._kept_solver(closeup_options(self.options, dims, ceiling))

    @cached_property
    def _kept_solver(self) -> Callable[[Options], Solver]:
        return lru_cache(_KEPT_SOLVERS)(self._new_solver)
