"""Where the search under scale and rotation starts: a least-squares fit, point by point."""

import numpy as np
from numba.types import float64, void

from ...compiler.jit import inner
from ...compiler.routines import routine
from ...compiler.vectors import LANES
from ...dtw.descent import descend
from ...dtw.motion import guess, pull
from ...dtw.pair import PAIR, VECTOR, Pair, clamp, copy_pose
from .axes import scale_of, set_angle_and_scale
from .fitting import add_to_cloud, take_step

#: So many pairs of points are fitted, which is one vector of them.
_SAMPLES = LANES
#: No cell is longer than `_SAMPLES` times the mean. So with this softening, all weigh the same.
_EQUAL_WEIGHTS = float(_SAMPLES)


@routine(void, PAIR, VECTOR)
def fit_samples(pair: Pair, pose: np.ndarray) -> None:
    """Fit all of `b` to `a` or, for a partial match, the stretch in the middle of the starts."""
    facts = pair.facts
    if facts.partial:
        _fit_stretch(pair, pose, facts.starts // 2, facts.n)
    else:
        _fit_stretch(pair, pose, 0, facts.m)


@routine(void, PAIR, float64)
def descend_from_fit(pair: Pair, tolerance: float) -> None:
    # A curve is at exactly 0 from itself, whatever its pauses, and a fit would only come close.
    _write_identity(pair, pair.candidate)
    if _last_points_meet(pair, pair.candidate):
        descend(pair, pair.candidate, tolerance)
        if pair.facts.best == 0:
            return
    if pair.facts.partial:
        _fit_best_stretch(pair, pair.candidate)
    else:
        guess(pair, pair.candidate)
    descend(pair, pair.candidate, tolerance)


@inner
def _write_identity(pair: Pair, pose: np.ndarray) -> None:
    """The allowed pose nearest to a scale of 1, with no turn and no shift."""
    for k in range(pair.facts.moving):
        pose[k] = 0.0
    set_angle_and_scale(pair, pose, 0.0, 1 / pair.facts.b_factor)
    for axis in range(len(pose)):
        pose[axis] = clamp(pair, axis, pose[axis])


@inner
def _last_points_meet(pair: Pair, pose: np.ndarray) -> bool:
    """Whether the last points are equal in this pose, which must have no turn and no shift."""
    facts = pair.facts
    for k in range(facts.changed):
        if pair.a[facts.n - 1, k] != scale_of(pair, pose) * pair.b[facts.m - 1, k]:
            return False
    return True


@inner
def _fit_best_stretch(pair: Pair, pose: np.ndarray) -> None:
    """Try stretches of the query's length, half a sample apart."""
    facts = pair.facts
    least_cost = np.inf
    for start in range(0, facts.starts, 1 + facts.n // (2 * _SAMPLES)):
        _fit_stretch(pair, pair.trial, start, facts.n)
        cost = pull(pair, _SAMPLES, pair.trial, pair.step)
        if cost < least_cost:
            least_cost = cost
            copy_pose(pair.trial, pose)


@inner
def _fit_stretch(pair: Pair, pose: np.ndarray, start: int, length: int) -> None:
    """Write the pose that fits b[start : start + length] to `a`, both at an even pace."""
    facts = pair.facts
    for cell in range(_SAMPLES):
        # The middle of the cell's share of each curve.
        i = (2 * cell + 1) * facts.n // (2 * _SAMPLES)
        j = start + (2 * cell + 1) * length // (2 * _SAMPLES)
        add_to_cloud(pair, cell, i, min(j, facts.m - 1))
    _write_identity(pair, pose)
    facts.softening = _EQUAL_WEIGHTS
    pull(pair, _SAMPLES, pose, pair.step)
    take_step(pair, pose)
