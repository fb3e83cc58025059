"""Solving again, in close-ups, the few pairs whose detail is swamped by far points.

A close-up is a small copy of a pair. It stands for the pair at the translations near one *base*,
and for costs up to a *ceiling*. It is the pair laid together at the base, with every wide gap among
the values of a coordinate made narrow. A cell within a group of values keeps its cost, and a cell
across a gap stays over the ceiling. "Far points" in docs/internals/default-solver.md has the proof.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..dtw.pair import ROUNDING, count_steps, divisor_of, segment_points, segment_starts
from ..dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND, NOISE, SWAMPED, TRANSLATION, row_at
from ..dtw.rounding import fine_length, lost_in_difference, swamping_ratio
from ..options import Options
from .base import Solver
from .workspace import Side, alone, curve_at

# Lengths, in ceilings. They are powers of two, as a ceiling is, so that integers stay exact.
#: A base serves the starts within 1 of its own, and their translations lie within 1 of them.
_RADIUS = 2
#: A limit can put the box of translations 3 radii from the base. That leaves 2 across a gap.
_GAP = 8
#: Making a close-up moves a cell's difference by fewer roundings of the close-up's size.
_ROUNDINGS = 16

#: From a point to its coordinates along the diagonals, and back.
_TO_DIAGONALS = np.array([[0.5, 0.5], [0.5, -0.5]])
_FROM_DIAGONALS = np.array([[1.0, 1.0], [1.0, -1.0]])

#: Each ceiling is so many times the last, and the first so many times the pair's detail. A larger
#: factor saves rounds, and raises the rounding floor.
GROWTH = 16
#: A result counts if its cost is at most this share of the ceiling. The rest is room for rounding.
SAFE_SHARE = 0.5
#: The solvers for so many ceilings are kept, since the segments of a series tend to share them.
#: Without that, a series with a fill value in every segment takes 1.4 times as long.
_KEPT_SOLVERS = 4


# Differences that lose no digit, however unlike the points are in size


class Exact(NamedTuple):
    """Numbers that are each the sum of a rounded value and of what the rounding lost."""

    rounded: np.ndarray
    lost: np.ndarray


def exact_difference(x: np.ndarray, y: np.ndarray) -> Exact:
    return Exact(x - y, lost_in_difference(x, y))


def subtract(x: Exact, y: Exact) -> np.ndarray:
    """x - y, to within three roundings of the result's own size.

    Where the rounded values are close their difference is exact, and elsewhere nothing cancels.
    """
    lost = exact_difference(x.lost, y.lost)
    return ((x.rounded - y.rounded) + lost.rounded) + lost.lost


# Close-ups


class CloseUp(NamedTuple):
    """Two curves, to be solved by the solver that `Magnifier._solver_under` gives."""

    a: np.ndarray
    b: np.ndarray
    origin: Exact  # the caller's translation for which one of 0 stands
    base: np.ndarray  # as a translation of the close-up
    error: float  # rounding has moved the cost of a cell by no more

    def restore(self, row: np.ndarray, options: Options) -> np.ndarray:
        """Turn a row of results for the close-up into one for the pair, under its own options."""
        n = len(self.a)
        m = len(self.b)
        error = self.error * count_steps(n, m, options)
        restored = row.copy()
        restored[LOWER_BOUND] = max(row[LOWER_BOUND] - error, 0.0)
        restored[NOISE] += error
        restored[[DISTANCE, LOWER_BOUND, NOISE]] /= divisor_of(n, m, options)

        shift = row[TRANSLATION:]
        if _is_on_diagonals(options, len(shift)):
            shift = shift @ _FROM_DIAGONALS
        translation = self.origin.rounded + (self.origin.lost + shift)
        limits = np.array(options.limits(len(shift)))
        restored[TRANSLATION:] = np.clip(translation, -limits, limits) + 0.0  # never -0
        return restored


def closeups(a: np.ndarray, b: np.ndarray, options: Options, ceiling: float) -> Iterator[CloseUp]:
    """Close-ups that between them hold every match of a cost up to the ceiling."""
    starts = b[: segment_starts(len(a))] if options.match == "segment" else b[:1]
    limits = np.array(options.limits(a.shape[1]))
    past_limits = _past_limits(exact_difference(a[0], starts), limits)
    starts = starts[(past_limits <= ceiling).all(axis=1)]
    while len(starts):
        yield closeup_at(a, b, a[0], starts[0], options, ceiling)
        is_served = (np.abs(starts - starts[0]) <= ceiling).all(axis=1)
        starts = starts[~is_served]


def closeup_at(
    a: np.ndarray,
    b: np.ndarray,
    on_a: np.ndarray,
    on_b: np.ndarray,
    options: Options,
    ceiling: float,
) -> CloseUp:
    """The close-up whose base is the translation that takes the point `on_b` to `on_a`."""
    from_a = exact_difference(a, on_a)
    from_b = exact_difference(b, on_b)
    together = Exact(
        rounded=np.concatenate([from_a.rounded, from_b.rounded]),
        lost=np.concatenate([from_a.lost, from_b.lost]),
    )
    points = narrow_gaps(together, _GAP * ceiling)
    radius = _RADIUS * ceiling
    error = _ROUNDINGS * ROUNDING * float((points.max(axis=0) + 3 * radius).sum())

    limits = np.array(options.limits(a.shape[1]))
    centre, origin = _centre_box(exact_difference(on_a, on_b), limits, radius)
    # Each curve moves half of the way, so that their order changes no bit.
    close_a = points[: len(a)] - centre / 2
    close_b = points[len(a) :] + centre / 2
    if _is_on_diagonals(options, a.shape[1]):
        close_a = close_a @ _TO_DIAGONALS
        close_b = close_b @ _TO_DIAGONALS
    return CloseUp(close_a, close_b, origin, -centre, error)


def _is_on_diagonals(options: Options, dims: int) -> bool:
    """Whether a close-up is put on the diagonals here. Its limit keeps the solver from that."""
    return options.match == "segment" and options.uses_diagonals(dims)


def narrow_gaps(values: Exact, gap: float) -> np.ndarray:
    """Along each coordinate, start at 0 and narrow every wider gap between the values to `gap`."""
    points = np.empty_like(values.rounded)
    for k in range(points.shape[1]):
        order = np.lexsort((values.lost[:, k], values.rounded[:, k]))
        rounded = values.rounded[order, k]
        lost = values.lost[order, k]
        gaps = subtract(Exact(rounded[1:], lost[1:]), Exact(rounded[:-1], lost[:-1]))
        opens_group = np.append(True, gaps > gap)
        firsts = np.flatnonzero(opens_group)
        groups = opens_group.cumsum() - 1

        # Measured from the first of their group, values keep their differences to a few roundings.
        own_first = firsts[groups]
        in_group = subtract(Exact(rounded, lost), Exact(rounded[own_first], lost[own_first]))
        widths = in_group[firsts[1:] - 1]
        group_starts = np.append(0.0, np.cumsum(widths + gap))
        points[order, k] = group_starts[groups] + in_group
    return points


def _centre_box(base: Exact, limits: np.ndarray, radius: float) -> tuple[np.ndarray, Exact]:
    """The centre of the box of translations: measured from the base, and in the caller's terms.

    The box is as near to the base as the limits let it be. So it holds every allowed
    translation within the radius of the base, and none that is not allowed.
    """
    half_side = np.minimum(limits, radius)
    side = np.sign(base.rounded)
    push = np.maximum(_past_limits(base, limits) + half_side, 0.0)
    is_pushed = push > 0
    limit_met = side * np.where(is_pushed, limits, 0.0)
    origin = Exact(
        np.where(is_pushed, limit_met, base.rounded),
        np.where(is_pushed, -side * half_side, base.lost),
    )
    return -side * push, origin


def _past_limits(translation: Exact, limits: np.ndarray) -> np.ndarray:
    """By how much each coordinate exceeds its limit."""
    side = np.sign(translation.rounded)
    return (np.abs(translation.rounded) - limits) + side * translation.lost


# The solver


class Magnifier(Solver):
    """It wraps the solvers that `new_solver` makes for given options, of any method."""

    def __init__(self, options: Options, new_solver: Callable[[Options], Solver]) -> None:
        self._kept_solver = lru_cache(_KEPT_SOLVERS)(new_solver)
        self._solver = new_solver(options)
        self.options = options
        self.pair = self._solver.pair
        self.has_upper_bounds = self._solver.has_upper_bounds
        self._path: np.ndarray | None = None  # None while the wrapped solver holds the path

    def solve(self, first: Side, second: Side, with_path: bool = False) -> np.ndarray:
        self._path = None
        results = self._solver.solve(first, second, with_path)
        (places,) = self._need_closeups(results).nonzero()
        for k in places.tolist():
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
            yield closeup, solver.revisit(closeup.a, closeup.b, row_at(closeup.base), tolerance)

        self._path = self._raise_ceiling(a, b, revisit_under, row)
        return row

    def path(self) -> np.ndarray:
        return self._solver.path() if self._path is None else self._path

    def _need_closeups(self, results: np.ndarray) -> np.ndarray:
        """For each row, whether its pair may have to be solved again."""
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
                candidates = [each for each in rows if each[LOWER_BOUND] <= distances[best]]
                row[:] = rows[best]
                row[LOWER_BOUND] = min(each[LOWER_BOUND] for each in candidates)
                row[CERTIFIED] = all(each[CERTIFIED] for each in candidates)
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
        """The solver for the close-ups of a pair. Half of eps is left for the rounding."""
        options = self.options
        limits = np.array(options.limits(dims))
        confined = np.minimum(limits, _RADIUS * ceiling)
        # The first cell keeps a path near the base, unless the path may start anywhere. Where it
        # does, a free coordinate stays free, since not every method takes a limit.
        if options.match != "segment":
            confined[limits == np.inf] = np.inf
        p = 1.0 if _is_on_diagonals(options, dims) else options.p
        max_shift = tuple(confined.tolist())
        close = replace(options, p=p, eps=options.eps / 2, max_shift=max_shift, normalize=False)
        return self._kept_solver(close)
