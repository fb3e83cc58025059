"""From a decider to a value: the first bracket round OPT, and the binary search within it."""

import math

import numpy as np

from ..dtw.pair import Pair
from .candidates import GAP, slack
from .deciders import Decider, Task
from .scan import margins, try_shift

#: A decider leaves a sixth of eps unused. At so many times the slack, that is still twenty slacks.
_EPS_OVER_SLACK = 128


def smallest_eps(steps: float, dims: int) -> float:
    """Below this, rounding could fill the part of eps that a decider leaves unused.

    It also keeps the integer weights below 2^46, and the grid's indices below 2^43.
    """
    return _EPS_OVER_SLACK * slack(steps, dims)


def align_first_points(pair: Pair) -> float:
    """Make the translation 0 the best so far, and return the lower bound that its cost gives.

    The optimal translation pays its own length for the first cell, so it is within OPT of 0. By
    the Lipschitz bound, the cost at 0 is then at most (n + m) * OPT.
    """
    dims = pair.a.shape[1]
    steps = float(pair.facts["steps"])
    try_shift(pair, np.zeros(dims))
    return float(pair.facts["best"]) / (steps + 1) * (1 - slack(steps, dims))


def bisect_value(task: Task, decider: Decider, eps: float) -> tuple[float, bool]:
    """A lower bound on OPT, and whether it certifies the best cost, which is left in the pair.

    Either verdict cuts log(high / low) to the mean of itself and the decider's own gap. While the
    bracket is wide, that gap is a third of it: a coarse decision is far cheaper than a fine one.
    """
    pair = task.pair
    low = align_first_points(pair)
    while True:
        needed = margins(pair, eps).needed_bound
        if low >= needed:
            return low, True
        high = float(pair.facts["best"])
        finest = high / needed - 1  # the certificate has no use for a finer decision
        third_of_bracket = (math.cbrt(high / low) - 1) / GAP
        tolerance = min(max(finest, third_of_bracket), 1.0)
        middle = math.sqrt(low * high / (1 + GAP * tolerance))
        delta = min(middle, needed)

        verdict = decider(task, delta, tolerance)
        task.decisions += 1
        if verdict is None or pair.stop[0]:
            return low, False
        if not verdict:  # a yes has lowered the best cost instead
            low = delta


def settle_early(pair: Pair, delta: float, eps: float) -> bool | None:
    """The verdict on a threshold in the caller's units, if the first bracket gives it."""
    low = align_first_points(pair)
    high = float(pair.facts["best"])
    if high <= (1 + eps) * (delta / float(pair.facts["unit"])):
        return True
    # Curves at distance 0 have equal differences along a path, and loading rounds those alike.
    if delta == 0 or low > threshold(pair, delta):
        return False
    return None


def threshold(pair: Pair, delta: float) -> float:
    """If the loaded pair is farther apart than this, the caller's is farther than `delta`."""
    return delta / float(pair.facts["unit"]) + margins(pair, 0.0).loading_error
