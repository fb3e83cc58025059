"""The first box under scale and rotation: all that is allowed, at the shifts that can be best."""

import numpy as np
from numba.types import boolean, float64

from ...compiler.routines import routine
from ...dtw.motion import BOX
from ...dtw.pair import HIGH, LOW, MEAN, PAIR, Pair
from ...dtw.rounding import first_box_goal


@routine(boolean, PAIR, float64, BOX)
def similarity_box(pair: Pair, goal: float, box: np.ndarray) -> bool:
    """`b_range` holds `b` at every angle and scale, and its centre is always at the shift."""
    facts = pair.facts
    goal = first_box_goal(facts, goal)
    a_range = pair.a_range
    b_range = pair.b_range
    for k in range(facts.moving):
        # For any angle and scale, a path is cheapest among its differences.
        low = a_range[LOW, k] - b_range[HIGH, k]
        high = a_range[HIGH, k] - b_range[LOW, k]
        # The points of `a` pay, on average, at least their mean's distance from the range of `b`.
        low = max(low, a_range[MEAN, k] - b_range[HIGH, k] - goal / facts.n)
        high = min(high, a_range[MEAN, k] - b_range[LOW, k] + goal / facts.n)
        if not facts.partial:  # a whole path meets every point of `b`, whose mean is its centre
            low = max(low, a_range[LOW, k] - goal / facts.m)
            high = min(high, a_range[HIGH, k] + goal / facts.m)
        box[LOW, k] = low
        box[HIGH, k] = high
    for axis in range(facts.moving, facts.axes):
        box[LOW, axis] = pair.allowed[LOW, axis]
        box[HIGH, axis] = pair.allowed[HIGH, axis]
    return True
