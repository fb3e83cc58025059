"""The default solver: split boxes of poses until none can beat the best one found.

Between sweeps it may take two optional steps: a descent from the most promising box, and
levelling, which bounds boxes again on other planes. Each grows rarer while it does not help. Their
schedules change only the time, never what is proven.
"""

import numpy as np
from numba.types import float64, int64

from ..compiler.jit import inner
from ..compiler.routines import routine
from ..dtw.descent import FIRST_TOLERANCE, descend, dtw_at, tolerance_for
from ..dtw.motion import first_descents, guess
from ..dtw.pair import PAIR, Pair
from ..dtw.rounding import needed_bound, rounding_floor
from .bounds import bound_lanes
from .boxes import split, trim
from .lanes import LANES_TYPE, Lanes
from .levelling import close_levelled, forget_kinks
from .queue import QUEUE, Queue, add_survivors, least_bound, may_sweep, open_first_box, take_parents

#: Rounding in float32 may take one part in so many of the gap that a sweep has to close.
_GAP_OVER_ALLOWANCE = 3
#: A descent's tolerance is the gain that its box promises over this, within `tolerance_for` and
#: `FIRST_TOLERANCE`. So a large gain is not polished finely before it is known to be the best.
_PROMISE_OVER_TOLERANCE = 16

#: Before this sweep, the bounds are too loose to point at a better pose.
FIRST_DESCENT = 2
#: A search that lasts this many sweeps may have a flat optimum.
FIRST_LEVELLING = 32
#: A search over angles often lasts that long without one, since it has several basins to close.
FIRST_LEVELLING_OF_ANGLES = 128
#: Levelling costs many sweeps, so each failure makes the pause so many times as long.
_LEVELLING_BACK_OFF = 4


@routine(float64, PAIR, LANES_TYPE, QUEUE, float64, int64, float64)
def search(pair: Pair, lanes: Lanes, queue: Queue, eps: float, budget: int, cutoff: float) -> float:
    """Return a lower bound on OPT, the least cost over all poses and paths.

    With an infinite `cutoff` it solves the pair. The best cost is left in `pair` with its pose,
    and the bound reaches `needed_bound` of it. With a finite one it screens the pair, and the
    bound only has to reach the cutoff. It returns 0, for "not ruled out", as soon as it finds a
    cost below about (1 + eps) times the cutoff.

    Either bound falls short, but still holds, if the queue fills or `budget` boxes have been
    bounded, not counting those of levelling. After `pair.stop` the result means nothing.

    The steps are those of docs/internals/default-solver.md.
    Step 1, the normal form, is `load_pair`.
    """
    is_screening = cutoff < np.inf

    # 2. A first upper bound, and from it the goal. Screening is given its goal.
    pair.facts.best = np.inf
    if is_screening:
        guess(pair, pair.best_pose)  # boxes are split and planes are placed towards it
        goal = cutoff
    else:
        first_descents(pair, FIRST_TOLERANCE)
        if tolerance_for(eps) == FIRST_TOLERANCE:
            # So loose an eps might end the search at a pose that beats the descent's last path,
            # but not the best path at the descent's pose.
            pair.facts.best = min(pair.facts.best, dtw_at(pair, pair.best_pose))
        goal = needed_bound(pair, eps)

    # 3. A first box.
    if not open_first_box(pair, queue, goal):
        return goal
    progress = queue.progress
    progress.next_descent = FIRST_DESCENT
    progress.failed_descents = 0
    progress.next_levelling = FIRST_LEVELLING_OF_ANGLES if pair.facts.turns else FIRST_LEVELLING
    progress.levelling_pause = 1
    forget_kinks(lanes)

    # 4. Sweeps.
    while may_sweep(queue, budget):
        parents = take_parents(lanes, queue, goal)
        if parents == 0 or pair.stop[0]:
            break
        split(pair, lanes, parents)
        least_gap = eps / (1 + eps) * goal  # about the slack of `_follow_up`, but under the goal
        gap = max(goal - progress.parents_bound, least_gap)
        bound_lanes(pair, lanes, goal, gap / _GAP_OVER_ALLOWANCE)
        estimate = trim(pair, lanes, goal)
        progress.sweeps += 1
        if estimate < np.inf:  # some box is still open
            _follow_up(pair, lanes, queue, goal, eps, estimate)
        add_survivors(pair, lanes, queue)

        if not is_screening:
            goal = needed_bound(pair, eps)
        elif pair.facts.best < np.inf and needed_bound(pair, eps) <= cutoff:
            return 0.0

    # 5. The goal is a lower bound on all closed boxes. Normally none is left open.
    return least_bound(queue, goal)


@inner
def _follow_up(
    pair: Pair, lanes: Lanes, queue: Queue, goal: float, eps: float, estimate: float
) -> None:
    """Take the optional steps that are due, from the centre of the most promising open box.

    `trim` has left that box's centre, from before it was trimmed, in `pair.candidate`, and
    `estimate` is its guess at the cost there. After a descent, levelling starts where that ended.
    """
    progress = queue.progress
    tolerance = tolerance_for(eps)
    slack = max(eps * goal, rounding_floor(pair, goal))  # what eps allows above the goal

    # A box whose cost is over half the slack above the goal is closed once it is small enough.
    # Any other might stay open for ever, unless a descent lowers the goal.
    if progress.sweeps >= progress.next_descent and estimate < goal + slack / 2:
        to_beat = pair.facts.best * (1 - tolerance)
        promise = 1 - estimate / goal
        coarse = min(FIRST_TOLERANCE, promise / _PROMISE_OVER_TOLERANCE)
        descend(pair, pair.candidate, max(tolerance, coarse))
        progress.failed_descents = 0 if pair.facts.best < to_beat else progress.failed_descents + 1
        progress.next_descent = progress.sweeps + 1 + progress.failed_descents // 2

    if progress.sweeps >= progress.next_levelling:
        helped = close_levelled(pair, lanes, goal, slack, tolerance)
        progress.levelling_pause = 1 if helped else progress.levelling_pause * _LEVELLING_BACK_OFF
        progress.next_levelling = progress.sweeps + progress.levelling_pause
