"""The `Magnifier` under a scale or a rotation, where a close-up can change only the second curve.

Here a far point costs time long before it costs digits. The curve is scaled and turned about its
centre, and a stretch that lies far from that swings so widely that it needs a great many boxes. So
a partial match first gets a small budget. If that does not certify it, it is tried start by start,
and then in a close-up.

"Far points" in docs/internals/default-solver.md has the proof.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..dtw.pair import COLUMN, ROUNDING, ROW, count_steps, divisor_of, segment_starts
from ..dtw.results import (
    CERTIFIED,
    DISTANCE,
    LOWER_BOUND,
    NOISE,
    ROTATION,
    SCALE,
    SWAMPED,
    TRANSLATION,
    row_at,
    scale_and_turn,
    scale_and_turn_as,
)
from ..dtw.rounding import fine_length, size_of
from ..motions import motion_for
from ..options import Options
from .base import Solver
from .default import FEW_AXES
from .magnifier import GROWTH, SAFE_SHARE, Exact, Magnifier, narrow_gaps
from .workspace import alone, repeated, side_of

#: A result stands if its rounding is at most this share of its cost plus the pair's detail.
_MOST_NOISE = 2.0**-20
#: The first budget of a partial match. For short curves it takes some 20 ms.
_FIRST_BOXES = 2**13
#: A close-up is solved to this share of eps. The rest is left for its own rounding.
_EPS_OF_CLOSEUP = 0.9
#: Narrowing rounds a point twice at the close-up's size, and a turn mixes two coordinates.
_ROUNDINGS = 4
#: Lifts a length clear of the rounding in working it out.
_SPARE = 1.01

#: The bound that is sought uses this share of eps. The rest is left for ties.
_EPS_OF_BOUND = 0.9
#: Screening gives up at a cost within its own eps of that bound, so that eps has to be smaller.
_EPS_OF_SCREENING = 0.5
#: Most starts take a few hundred boxes, and one just before a jump of the series some 20,000. This
#: does not follow `max_boxes`, as a certified result must not depend on the budget.
_BOXES_A_START = 2**16


class PoseMagnifier(Magnifier):
    """Far points in the first curve, or a huge scale, can leave a result uncertified."""

    def __init__(self, options: Options, new_solver: Callable[[Options], Solver]) -> None:
        has_more = options.max_boxes is None or options.max_boxes > _FIRST_BOXES
        self._holds_back = options.is_partial and has_more
        first_try = replace(options, max_boxes=_FIRST_BOXES) if self._holds_back else options
        super().__init__(first_try, new_solver)
        self.options = options

    def revisit(
        self, a: np.ndarray, b: np.ndarray, start: np.ndarray, tolerance: float = 0.0
    ) -> np.ndarray:
        """A swamped pair is solved instead, as its close-up has translations of its own."""
        self._path = None
        row = self._solver.revisit(a, b, start, tolerance)
        if self._is_swamped(a, b, row):
            self._path = self._solve_closely(a, b, row)
        return row

    def _need_closeups(self, results: np.ndarray) -> np.ndarray:
        is_swamped = results[:, SWAMPED] != 0
        if self._holds_back:
            return is_swamped | (results[:, CERTIFIED] == 0)
        return is_swamped

    def _solve_closely(self, a: np.ndarray, b: np.ndarray, row: np.ndarray) -> np.ndarray | None:
        """A close-up changes only `b`. So where either order must do, one is chosen by content."""
        if self.options.is_free and count_steps(len(a), len(b), self.options) == 1:
            # A path of one cell needs no close-up: a shift makes the first one cost just 0.
            row[:] = row_at(a[0] - b[0])
            row[CERTIFIED] = True
            return np.zeros((1, 2), np.int64)
        if not self.options.is_symmetric or a.tobytes() <= b.tobytes():
            return self._solve_in_order(a, b, row)
        path = self._solve_in_order(b, a, row)
        if path is None:
            return None
        row[ROTATION] = 0.0 - row[ROTATION]  # which never gives -0.0
        row[TRANSLATION:] = 0.0 - scale_and_turn_as(row, row[TRANSLATION:], self.options)
        return np.fliplr(path).copy()

    def _solve_in_order(self, a: np.ndarray, b: np.ndarray, row: np.ndarray) -> np.ndarray | None:
        """Replace the row by that of a close-up and return its path, or else return None.

        Take a = [0, 2, 1], b = [-1e20, 5, 7, 6], `max_scale=2` and a ceiling of 48. No path under
        the ceiling spans more than (2 + 48) * 2 of b. So the close-up has [0, 101, 103, 102] for
        b. Its match has a translation of -101, and since those points were moved by 96, b's has -5.
        """
        ceiling = self._ceiling_to_try(a, b, row)
        if ceiling is None:
            return None

        # A close-up is true only to costs under its ceiling, so raise that until the result is.
        b = self._usable_part(a, b)
        divisor = divisor_of(len(a), len(b), self.options)
        solver = self._kept_solver(replace(self.options, eps=_EPS_OF_CLOSEUP * self.options.eps))
        while True:
            close_a, close_b = self._closeup(a, b, ceiling)
            (row[:],) = solver.solve(alone(close_a), alone(close_b), with_path=True)
            if self.pair.stop[0]:
                return None
            if row[DISTANCE] * divisor <= SAFE_SHARE * ceiling:
                break
            ceiling *= GROWTH
        path = solver.path()

        # The close-up has moved all the points of the path alike, which the translation takes over.
        start = path[0, COLUMN]
        moves = np.array(self.options.limits(a.shape[1])) > 0
        moved = np.where(moves, close_b[start] - b[start], 0.0)
        row[TRANSLATION:] += scale_and_turn_as(row, moved, self.options)

        # It has also rounded them. That counts at `max_scale`, even if the search saw no use for
        # such a scale: points that were rounded into one may have had a use for it.
        size = size_of(close_a) + self.options.max_scale * size_of(close_b)
        error = _ROUNDINGS * ROUNDING * count_steps(len(a), len(b), self.options) * size / divisor
        row[LOWER_BOUND] = max(row[LOWER_BOUND] - error, 0.0)
        row[NOISE] += error

        # If even the close-up has too few digits, rounding excuses nothing: no tie, and no gap
        # between the distance and its bound.
        if not self._has_digits(a, b, row):
            row[DISTANCE] = self._cost_of(a, b, path, row) / divisor
            row[LOWER_BOUND] = min(row[LOWER_BOUND], row[DISTANCE])
            row[NOISE] = 0.0
            row[CERTIFIED] = row[DISTANCE] <= (1 + self.options.eps) * row[LOWER_BOUND]
        return path

    def _ceiling_to_try(self, a: np.ndarray, b: np.ndarray, row: np.ndarray) -> float | None:
        """The ceiling of the first close-up, or None if the row can stand."""
        if self._is_swamped(a, b, row):  # its distance says nothing, so start from the detail
            return GROWTH * count_steps(len(a), len(b), self.options) * self._fine_length(a, b)
        if not self._holds_back or row[CERTIFIED]:
            return None
        if self.options.count_axes(a.shape[1]) <= FEW_AXES:
            certify_start_by_start(self._kept_solver, a, b, self.options, row)
            if row[CERTIFIED]:
                return None
        # It ran out of boxes. The close-up's result will be no worse than this.
        most = (1 + self.options.eps) * float(row[DISTANCE] + row[NOISE])
        return most * divisor_of(len(a), len(b), self.options) / SAFE_SHARE

    def _is_swamped(self, a: np.ndarray, b: np.ndarray, row: np.ndarray) -> bool:
        return bool(row[SWAMPED]) and not self._has_digits(a, b, row)

    def _has_digits(self, a: np.ndarray, b: np.ndarray, row: np.ndarray) -> bool:
        """Whether rounding has left enough digits of the result."""
        b = self._usable_part(a, b)
        steps = count_steps(len(a), len(b), self.options)
        coordinates = self.options.scaled_coordinates(b.shape[1])
        scaled = scale_and_turn(b, row[SCALE], rotation=0.0, scaled=coordinates)
        detail = steps * self._fine_length(a, scaled) / divisor_of(len(a), len(b), self.options)
        return bool(row[NOISE] <= _MOST_NOISE * (row[DISTANCE] + detail))

    def _fine_length(self, a: np.ndarray, b: np.ndarray) -> float:
        """`fine_length`, with the two coordinates that turn taken as one complex number.

        A copy that was turned by a right angle has 1e-16 for 0 along either, which is no detail.
        """
        if not self.options.turns:
            return fine_length(a, b)
        x, y = self.options.scaled_coordinates(a.shape[1])[:2]
        joined = []
        for curve in a, b:
            others = np.delete(curve, [x, y], axis=1)
            joined.append(np.column_stack([curve[:, x] + 1j * curve[:, y], others]))
        return fine_length(*joined)

    def _closeup(
        self, a: np.ndarray, b: np.ndarray, ceiling: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """A smaller pair, in which a path has its own cost, or over the ceiling in both."""
        dims = a.shape[1]
        motion = motion_for(self.options, dims)
        changed = self.options.scaled_coordinates(dims)[: motion.changed]
        fixed = [k for k in range(dims) if k not in changed]
        close_a = a.copy()
        close_b = b.copy()

        def narrowed(points: np.ndarray, gap: float) -> np.ndarray:
            return narrow_gaps(Exact(points, np.zeros_like(points)), gap)

        together = narrowed(np.vstack([a[:, fixed], b[:, fixed]]), _SPARE * ceiling)
        close_a[:, fixed] = together[: len(a)]
        close_b[:, fixed] = together[len(a) :]

        # Even at the least scale, this much of `b` is more than `a` and the ceiling cover.
        a_size = np.ptp(a[:, changed], axis=0) if motion.moving else abs(a[:, changed]).max(axis=0)
        too_far = _SPARE * (float(a_size.sum()) + ceiling) * self.options.max_scale
        if motion.moving:
            close_b[:, changed] = narrowed(b[:, changed], too_far)
        else:
            close_b[:, changed] = b[:, changed].clip(-too_far, too_far)
        return close_a, close_b

    def _cost_of(self, a: np.ndarray, b: np.ndarray, path: np.ndarray, row: np.ndarray) -> float:
        """The cost of a path at the row's pose, from the caller's own points."""
        laid = scale_and_turn_as(row, b[path[:, COLUMN]], self.options) + row[TRANSLATION:]
        residuals = laid - a[path[:, ROW]]
        largest = abs(residuals).max(axis=1, keepdims=True)  # so that no power overflows
        shares = np.divide(residuals, largest, out=np.zeros_like(residuals), where=largest > 0)
        return float(np.linalg.norm(shares, self.options.p, axis=1) @ largest.ravel())


def certify_start_by_start(
    new_solver: Callable[[Options], Solver],
    a: np.ndarray,
    b: np.ndarray,
    options: Options,
    row: np.ndarray,
) -> None:
    """Mark the row as certified, if no start has a match that is much better than its own.

    Where a series rests, every angle and scale fits about equally well, each with a shift of its
    own. Those poses form a curved sheet, which takes a great many boxes to cover. But if the series
    turns about the match's own first point, the shift stays put. So each start is screened alone.
    """
    eps = _EPS_OF_SCREENING * options.eps
    pinned = new_solver(replace(options, match="pinned", eps=eps, max_boxes=_BOXES_A_START))
    n_starts = 1 if options.match == "prefix" else min(len(b), segment_starts(len(a)))
    rests = side_of(b, np.arange(n_starts), np.full(n_starts, len(b)))
    bound = float(row[DISTANCE]) / (1 + _EPS_OF_BOUND * options.eps)
    if pinned.screen(repeated(a, n_starts), rests, bound) == n_starts:
        row[LOWER_BOUND] = bound
        row[CERTIFIED] = True
