"""Upper bounds: the best path at a pose, then the best pose for that path."""

import numpy as np
from numba.types import float64, void

from ..compiler.jit import inner
from ..compiler.routines import Routine, chosen, routine
from .motion import Variant, place, pull, refit
from .pair import PAIR, ROUNDING_FLOAT32, VECTOR, Pair, clamp, copy_pose
from .partial import partial_dtw, trace_partial
from .whole import trace_whole, whole_dtw

#: The most rounds of a descent, and the most steps within a round. Few ever need half as many.
MOST_STEPS = 24
#: A first guess need not be polished more finely than this share of its cost.
FIRST_TOLERANCE = 0.003
#: Below this share, a gain cannot be told from rounding.
_FINEST_TOLERANCE = 1e-13
#: Weiszfeld's steps fall short by about half.
_STRETCH = 1.8
#: A float32 sum rounds once a step. So many roundings more keep its error well inside a tolerance.
_SPARE_ROUNDINGS = 1024


@inner
def dtw_at(pair: Pair, pose: np.ndarray) -> float:
    """The DTW of `a` and of `b` in this pose. It leaves behind what `trace_path` needs.

    Of a family of paths the solver assumes that it does not depend on the pose, that every path
    meets every row, and that none has over `facts.steps` cells.
    """
    place(pair, pose)
    return fill_table(pair)


@chosen(float64, PAIR)
def fill_table(variant: Variant) -> Routine:
    return partial_dtw if variant.partial else whole_dtw


@chosen(void, PAIR)
def trace_path(variant: Variant) -> Routine:
    """`trace_path(pair)` writes the path behind the last `dtw_at` to the end of `pair.path`."""
    return trace_partial if variant.partial else trace_whole


@inner
def tolerance_for(eps: float) -> float:
    """The gain at which a descent may stop, leaving most of eps to the lower bound.

    A loose eps saves sweeps, and need not cost the value its polish too.
    """
    return min(max(eps / 4, _FINEST_TOLERANCE), FIRST_TOLERANCE)


@routine(void, PAIR, VECTOR, float64)
def descend(pair: Pair, pose: np.ndarray, tolerance: float) -> None:
    """Alternate between path and pose, from `pose`, for as long as that lowers the best cost.

    It ends once a round gains no more than the share `tolerance`. `pose` is overwritten.
    """
    facts = pair.facts
    for axis in range(len(pose)):
        pose[axis] = clamp(pair, axis, pose[axis])
    # Any path gives an upper bound, and `refit` works out its cost again in float64.
    float32_will_do = tolerance > ROUNDING_FLOAT32 * (facts.steps + _SPARE_ROUNDINGS)
    for _ in range(MOST_STEPS):
        facts.in_float32 = float32_will_do
        to_beat = min(facts.best, dtw_at(pair, pose))
        trace_path(pair)
        facts.in_float32 = False
        if pair.stop[0]:
            return
        cost = refit(pair, pose, tolerance)
        keep_if_best(pair, pose, cost)
        if cost >= (1 - tolerance) * to_beat:
            return


@inner
def keep_if_best(pair: Pair, pose: np.ndarray, cost: float) -> None:
    if cost < pair.facts.best:
        pair.facts.best = cost
        copy_pose(pose, pair.best_pose)


@inner
def settle(pair: Pair, count: int, pose: np.ndarray, tolerance: float) -> float:
    """Move `pose` towards the least cost of the cloud's first cells, and return the cost there.

    This is Weiszfeld's descent, with longer steps. One that overshoots is tried again, shorter.
    """
    step = pair.step
    trial = pair.trial
    cost = pull(pair, count, pose, step)
    stretch = _STRETCH
    for _ in range(MOST_STEPS):
        for axis in range(len(pose)):
            trial[axis] = clamp(pair, axis, pose[axis] + stretch * step[axis])
        trial_cost = pull(pair, count, trial, pair.trial_step)
        gain = cost - trial_cost
        if gain > 0:
            cost = trial_cost
            copy_pose(trial, pose)
            copy_pose(pair.trial_step, step)
        else:
            stretch /= 2
        # Several such steps make one round of a descent, so each gets a part of its tolerance.
        if abs(gain) <= tolerance / 4 * cost:
            break
    return cost
