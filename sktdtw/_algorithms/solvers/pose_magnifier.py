"""The `Magnifier` under a scale or a rotation, where a close-up can change only the second curve.

"Far points" in docs/default-solver.md has the proof.
"""

from dataclasses import replace

import numpy as np

from ..dtw.pair import COLUMN, ROW
from ..dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND, NOISE, SWAMPED, TRANSLATION
from ..motions import motion_for
from ..motions.applying import scale_and_turn_as, scaled_coordinates
from .closeups import count_steps, divisor_of, fine_length, narrow_gaps
from .exact import Exact
from .magnifier import GROWTH, SAFE_SHARE, Magnifier
from .sides import alone

#: A result stands if its rounding is at most this share of its cost plus the first curve's detail.
_MOST_NOISE = 2.0**-20


class PoseMagnifier(Magnifier):
    """Far points in the first curve, or a huge scale, can leave a result uncertified."""

    def revisit(
        self, a: np.ndarray, b: np.ndarray, start: np.ndarray, tolerance: float = 0.0
    ) -> np.ndarray:
        """A swamped pair is solved instead, as its close-up has translations of its own."""
        self._path = None
        row = self._solver.revisit(a, b, start, tolerance)
        if row[SWAMPED]:
            self._path = self._solve_closely(a, b, row)
        return row

    def _solve_closely(self, a: np.ndarray, b: np.ndarray, row: np.ndarray) -> np.ndarray | None:
        if self._is_above_noise(a, b, row):
            return None
        b = self._usable_part(a, b)
        divisor = divisor_of(len(a), len(b), self.options)
        # Half of eps is left for the rounding of the close-up.
        solver = self._kept_solver(replace(self.options, eps=self.options.eps / 2))
        ceiling = GROWTH * count_steps(len(a), len(b), self.options) * fine_length(a, b)
        while True:
            close_a, close_b = self._closeup(a, b, ceiling)
            (row[:],) = solver.solve(alone(close_a), alone(close_b), with_path=True)
            if self.pair.stop[0]:
                return None
            if row[DISTANCE] * divisor <= SAFE_SHARE * ceiling:
                break
            ceiling *= GROWTH

        path = solver.path()
        # Narrowing rounds a point twice as often as loading does.
        row[LOWER_BOUND] = max(row[LOWER_BOUND] - 2 * row[NOISE], 0.0)
        # The close-up has moved all the points of the path alike.
        start = path[0, COLUMN]
        moves = np.array(self.options.limits(a.shape[1])) > 0
        moved = np.where(moves, close_b[start] - b[start], 0.0)
        row[TRANSLATION:] += scale_and_turn_as(row, moved, self.options)
        if not self._is_above_noise(a, b, row):
            row[DISTANCE] = self._cost_of(a, b, path, row) / divisor
            row[LOWER_BOUND] = min(row[LOWER_BOUND], row[DISTANCE])
            row[CERTIFIED] = row[DISTANCE] <= (1 + self.options.eps) * row[LOWER_BOUND]
        return path

    def _is_above_noise(self, a: np.ndarray, b: np.ndarray, row: np.ndarray) -> bool:
        """Whether rounding has left enough digits of the result."""
        steps = count_steps(len(a), len(b), self.options)
        detail = steps * fine_length(a, b) / divisor_of(len(a), len(b), self.options)
        return bool(row[NOISE] <= _MOST_NOISE * (row[DISTANCE] + detail))

    def _closeup(
        self, a: np.ndarray, b: np.ndarray, ceiling: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """A smaller pair, in which a path has its own cost, or over the ceiling in both."""
        dims = a.shape[1]
        motion = motion_for(self.options, dims)
        changed = scaled_coordinates(self.options, dims)[: motion.changed]
        fixed = [k for k in range(dims) if k not in changed]
        close_a = a.copy()
        close_b = b.copy()

        together = _narrowed(np.vstack([a[:, fixed], b[:, fixed]]), 2 * ceiling)
        close_a[:, fixed] = together[: len(a)]
        close_b[:, fixed] = together[len(a) :]

        # Even at the least scale, twice this much of `b` is more than `a` and the ceiling cover.
        a_size = np.ptp(a[:, changed], axis=0) if motion.moving else abs(a[:, changed]).max(axis=0)
        too_far = 2 * (float(a_size.sum()) + ceiling) * self.options.max_scale
        if motion.moving:
            close_b[:, changed] = _narrowed(b[:, changed], too_far)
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


def _narrowed(points: np.ndarray, gap: float) -> np.ndarray:
    return narrow_gaps(Exact(points, np.zeros_like(points)), gap)
