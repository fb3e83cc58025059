"""Where the search over shifts starts."""

import numpy as np
from numba.types import float64, void

from ...compiler.jit import inner
from ...compiler.routines import routine
from ...dtw.descent import FIRST_TOLERANCE, descend
from ...dtw.motion import guess
from ...dtw.pair import MEAN, PAIR, VECTOR, Pair, clamp, copy_pose
from ...dtw.variant import Variant

#: Loaded curves have a size of about 1, so a distance below this suggests a copy.
_NEAR_COPY = FIRST_TOLERANCE
#: About so many of the query's points judge how well a stretch fits it.
_SAMPLES = 16


@routine(void, PAIR, VECTOR)
def align_means(pair: Pair, pose: np.ndarray) -> None:
    for k in range(len(pose)):
        pose[k] = pair.a_range[MEAN, k] - pair.b_range[MEAN, k]


@routine(void, PAIR, float64)
def descend_from_shifts(pair: Pair, tolerance: float) -> None:
    pose = pair.candidate
    for axis in range(len(pose)):
        pose[axis] = 0.0
    if pair.facts.partial:
        slide_query(pair, pose)
        descend(pair, pose, tolerance)
        return
    # A shift of 0 aligns the first points, which finds a copy at once, whatever its pauses.
    if _gap_at_the_end(pair) <= _NEAR_COPY:
        descend(pair, pose, tolerance)
    if pair.facts.best > _NEAR_COPY:
        guess(pair, pose)
        descend(pair, pose, tolerance)


@inner
def _gap_at_the_end(pair: Pair) -> float:
    """How far apart the last points are when the first points meet."""
    facts = pair.facts
    gap = 0.0
    for k in range(pair.a.shape[1]):
        gap += abs(pair.a[facts.n - 1, k] - pair.b[facts.m - 1, k])
    return gap


@routine(void, PAIR, VECTOR, only_if=Variant.is_partial)
def slide_query(pair: Pair, pose: np.ndarray) -> None:
    """Align the means of the query and of the stretch of its length that is most like it."""
    facts = pair.facts
    a = pair.a
    b = pair.b
    means = pair.trial
    samples = range(0, facts.n, 1 + facts.n // _SAMPLES)
    least_misfit = np.inf
    for start in range(facts.starts):
        misfit = 0.0
        for k in range(a.shape[1]):
            total = 0.0
            squares = 0.0
            for i in samples:
                difference = a[i, k] - b[min(start + i, facts.m - 1), k]
                total += difference
                squares += difference * difference
            shift = 0.0
            if k < facts.moving:
                shift = clamp(pair, k, total / len(samples))
                means[k] = shift
            # The sum of (difference - shift)^2, multiplied out.
            misfit += squares + shift * (len(samples) * shift - 2 * total)
        if misfit < least_misfit:
            least_misfit = misfit
            copy_pose(means, pose)
