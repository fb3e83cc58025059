"""Upper bounds: the best path at a translation, then the best translation for that path."""

from typing import Any

import numpy as np
from numba.types import float64, int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, LANES, Code, Value, Variable
from .loading import clamp
from .pair import PAIR, Pair
from .paths import dtw_at, trace_path
from .variant import Variant

MOST_STEPS = 24


@kernel(float64, PAIR, int64, float64[::1], float64[::1], by="norm dims")
def pull(code: Code, variant: Variant, pair: Any, count: Value, shift: Any, step: Any) -> Value:
    """The cost at `shift` of the path in `pair.transposed`. Writes Weiszfeld's step from there."""
    cloud, lengths = pair.transposed, pair.lengths
    dims, norm = variant.dims or shift.shape[0], variant.norm(pair.facts.p)
    zero = code.full(0, FLOAT64)

    def offset(start: Value, axis: Any) -> Value:
        return cloud.lanes(axis, start) - shift[axis]

    cost, weight = Variable(zero), Variable(zero)
    with code.loop(0, count, LANES) as start:
        used = code.ramp(FLOAT64) < (count - start).to(FLOAT64)
        length = used.choose(norm.length(lambda axis: offset(start, axis), dims), zero)
        cost.value += length
        lengths[start] = length
    # A cell that the shift meets but for rounding has no direction, and would stall the step.
    total = cost.value.total()
    least = (total / count.to(FLOAT64) * 1e-10).max(1e-300)
    with code.loop(0, count, LANES) as start:
        weight.value += (lengths.lanes(start) > least).choose(1 / lengths.lanes(start), zero)
    with code.loop(0, pair.facts.moving) as axis:
        slope = Variable(zero)
        with code.loop(0, count, LANES) as start:
            length = lengths.lanes(start)
            slope.value += (length > least).choose(norm.slope(offset(start, axis), length), zero)
        step[axis] = slope.value.total() / weight.value.total().max(1e-300)
    return total


@routine(void, PAIR, int64, float64[::1], only_if=Variant.is_manhattan)
def move_to_corner(pair: Pair, count: int, shift: np.ndarray) -> None:
    """For p = 1 the best translation is the median of each coordinate, found by quickselect."""
    values, rank = pair.lengths, count // 2
    for k in range(pair.facts.moving):
        for s in range(count):
            values[s] = pair.transposed[k, s]
        low, high = 0, count - 1
        while low < high:
            pivot, i, j = values[rank], low, high
            while i <= j:
                while values[i] < pivot:
                    i += 1
                while values[j] > pivot:
                    j -= 1
                if i <= j:
                    values[i], values[j] = values[j], values[i]
                    i, j = i + 1, j - 1
            low, high = (i if j < rank else low), (j if i > rank else high)
        shift[k] = clamp(pair, k, values[rank])


@routine(void, PAIR, float64[::1], float64)
def descend(pair: Pair, shift: np.ndarray, tolerance: float) -> None:
    """Alternate between path and median from `shift`, for as long as that lowers the best cost.

    It ends once a round gains no more than the fraction `tolerance`. `shift` is overwritten.
    """
    facts = pair.facts
    for k in range(len(shift)):
        shift[k] = clamp(pair, k, shift[k])
    for _ in range(MOST_STEPS):
        # Any path gives an upper bound, and its cost is worked out again in float64.
        facts.rough = tolerance > 2.0**-24 * (facts.steps + 1024)
        to_beat = min(facts.best, dtw_at(pair, shift))
        trace_path(pair, shift)
        facts.rough = False
        if pair.stop[0]:
            return
        cost = _move_to_median(pair, shift, tolerance)
        keep_if_best(pair, shift, cost)
        if cost >= (1 - tolerance) * to_beat:
            return


@inner
def keep_if_best(pair: Pair, shift: np.ndarray, cost: float) -> None:
    if cost < pair.facts.best:
        pair.facts.best = cost
        for k in range(len(shift)):
            pair.best_shift[k] = shift[k]


@inner
def _move_to_median(pair: Pair, shift: np.ndarray, tolerance: float) -> float:
    """Move `shift` towards the least cost of the last path, and return the cost there."""
    a, b, cloud, path = pair.a, pair.b, pair.transposed, pair.path[pair.facts.path_start :]
    for k in range(len(shift)):
        for s in range(len(path)):
            cloud[k, s] = a[path[s, 0], k] - b[path[s, 1], k]

    step, trial, trial_step = pair.scratch[1], pair.scratch[2], pair.scratch[3]
    if pair.facts.p == 1:
        move_to_corner(pair, len(path), shift)
        return pull(pair, len(path), shift, step)

    if pair.facts.partial:  # steps only approach a copy, which any one of its cells gives exactly
        for k in range(len(shift)):
            trial[k] = clamp(pair, k, cloud[k, len(path) // 2])
        if pull(pair, len(path), trial, step) < pull(pair, len(path), shift, step):
            for k in range(len(shift)):
                shift[k] = trial[k]

    # Weiszfeld's steps fall short by about half; one that overshoots is tried again, shorter.
    cost, stretch = pull(pair, len(path), shift, step), 1.8
    for _ in range(MOST_STEPS):
        for k in range(len(shift)):
            trial[k] = clamp(pair, k, shift[k] + stretch * step[k])
        trial_cost = pull(pair, len(path), trial, trial_step)
        gain = cost - trial_cost
        if gain > 0:
            cost = trial_cost
            for k in range(len(shift)):
                shift[k], step[k] = trial[k], trial_step[k]
        else:
            stretch /= 2
        if abs(gain) <= tolerance / 4 * cost:
            break
    return cost
