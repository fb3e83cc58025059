"""The default solver: split boxes of poses until none can beat the best one found."""

import numpy as np
from numba.types import float64, int64

from ..compiler.jit import inner
from ..compiler.routines import routine
from ..dtw.descent import FIRST_TOLERANCE, descend, tolerance_for
from ..dtw.motion import first_descents, guess
from ..dtw.pair import PAIR, Pair
from ..dtw.rounding import needed_bound, rounding_floor
from .bounds import bound_lanes
from .boxes import split, trim
from .frontier import add_survivors, least_bound, may_sweep, open_first_box, take_parents
from .lanes import LANES_TYPE, Lanes
from .levelling import close_levelled, forget_kinks
from .queue import QUEUE, Queue
from .schedules import schedule_levelling, schedule_look, start_schedules

#: Rounding in float32 may take one part in so many of the gap that a sweep has to close.
_GAP_OVER_ALLOWANCE = 3
#: A look stops at one part in so many of what its box promises to gain, if that is coarse.
_PROMISE_OVER_TOLERANCE = 16


@routine(float64, PAIR, LANES_TYPE, QUEUE, float64, int64, float64)
def search(pair: Pair, lanes: Lanes, queue: Queue, eps: float, budget: int, cutoff: float) -> float:
    """Return a lower bound on OPT, after bounding at most `budget` boxes.

    With an infinite `cutoff` it solves the pair: the bound reaches `needed_bound` of the best
    cost, which is left in `pair` with its pose. With a finite one it screens the pair: the bound
    only has to reach the cutoff, and is 0 as soon as a cost within about 1 + eps of that is found.

    The steps are those of docs/default-solver.md. Step 1, the normal form, is `load_pair`.
    """
    is_screening = cutoff < np.inf

    # 2. A first upper bound, and from it the goal. Screening is given its goal.
    pair.facts.best = np.inf
    if is_screening:
        guess(pair, pair.best_pose)  # boxes are split and planes are placed towards it
        goal = cutoff
    else:
        first_descents(pair, max(tolerance_for(eps), FIRST_TOLERANCE))
        goal = needed_bound(pair, eps)

    # 3. A first box.
    if not open_first_box(pair, queue, goal):
        return goal
    start_schedules(queue.progress)
    forget_kinks(lanes)

    # 4. Sweeps.
    while may_sweep(queue, budget):
        parents = take_parents(pair, lanes, queue, goal)
        if parents == 0 or pair.stop[0]:
            break
        split(pair, lanes, parents)
        bound_lanes(pair, lanes, goal, _allowance(queue, goal, eps))
        estimate = trim(pair, lanes, goal)
        queue.progress.sweeps += 1
        if estimate < np.inf:  # some box is still open
            _follow_up(pair, lanes, queue, goal, eps, estimate)
        add_survivors(pair, lanes, queue)

        if not is_screening:
            goal = needed_bound(pair, eps)
        elif needed_bound(pair, eps) <= cutoff:
            return 0.0

    # 5. With no box left, the goal is a lower bound.
    return least_bound(queue, goal)


@inner
def _allowance(queue: Queue, goal: float, eps: float) -> float:
    """What float32 may cost the next sweep's bounds."""
    gap = max(goal - queue.progress.parents_bound, eps / (1 + eps) * goal)
    return gap / _GAP_OVER_ALLOWANCE


@inner
def _follow_up(
    pair: Pair, lanes: Lanes, queue: Queue, goal: float, eps: float, estimate: float
) -> None:
    """Take the optional steps that are due, from the centre of the most promising open box.

    `trim` has left that centre in `pair.candidate`, and `estimate` is its guess at the cost there.
    """
    progress = queue.progress
    tolerance = tolerance_for(eps)
    gap = max(eps * goal, rounding_floor(pair, goal))  # from the goal up to the best cost

    # Halfway up the gap: so a small box is either closed by its bound, or gets a look.
    if progress.sweeps >= progress.next_look and estimate < goal + gap / 2:
        to_beat = pair.facts.best * (1 - tolerance)
        promise = 1 - estimate / goal
        coarse = min(FIRST_TOLERANCE, promise / _PROMISE_OVER_TOLERANCE)
        descend(pair, pair.candidate, max(tolerance, coarse))
        schedule_look(progress, pair.facts.best < to_beat)

    if progress.sweeps >= progress.next_levelling:
        schedule_levelling(progress, close_levelled(pair, lanes, goal, gap, tolerance))
