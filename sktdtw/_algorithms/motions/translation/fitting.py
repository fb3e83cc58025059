"""The best shift for one path: the median of its cells' differences."""

import numpy as np
from numba.types import float64, int64, void

from ...compiler.jit import inner
from ...compiler.routines import kernel, routine
from ...compiler.vectors import FLOAT64, LANES, Buffer, Code, Operand, Value, Variable
from ...dtw.descent import settle
from ...dtw.motion import pull
from ...dtw.norms import TINY
from ...dtw.pair import COLUMN, PAIR, ROW, VECTOR, Pair, PairView, clamp, copy_pose, path_length
from ...dtw.variant import Variant

#: A cell of less than this share of the mean length is met but for rounding. It has no direction,
#: and its weight would stall the step.
_MET = 1e-10


@routine(float64, PAIR, VECTOR, float64)
def refit_shift(pair: Pair, pose: np.ndarray, tolerance: float) -> float:
    count = _gather_differences(pair)
    if pair.facts.has_grid_lines:
        move_to_corner(pair, count, pose)
        return pull(pair, count, pose, pair.step)

    if pair.facts.partial:
        # Steps only approach a copy, whose shift any one of its cells gives exactly.
        trial = pair.trial
        for axis in range(len(pose)):
            trial[axis] = clamp(pair, axis, pair.cloud[axis, count // 2])
        if pull(pair, count, trial, pair.step) < pull(pair, count, pose, pair.step):
            copy_pose(trial, pose)
    return settle(pair, count, pose, tolerance)


@inner
def _gather_differences(pair: Pair) -> int:
    """Write a - b for each cell of the last path into the cloud, and return their number."""
    a = pair.a
    b = pair.b
    cloud = pair.cloud
    path = pair.path
    start = pair.facts.path_start
    count = path_length(pair)
    for k in range(a.shape[1]):
        for cell in range(count):
            cloud[k, cell] = a[path[start + cell, ROW], k] - b[path[start + cell, COLUMN], k]
    return count


@kernel(float64, PAIR, int64, VECTOR, VECTOR, by="norm dims")
def pull_shift(
    code: Code, variant: Variant, pair: PairView, count: Value, pose: Buffer, step: Buffer
) -> Value:
    """The cells' weights must have a mean of 1.

    In the size of the step, a cell shorter than `facts.softening` times the mean length counts as
    one of that length. For a path that share is 0.
    """
    cloud = pair.cloud
    weights = pair.weights
    lengths = pair.lengths
    shift = pair.shift
    dims = variant.dims or shift.shape[0]
    norm = variant.norm(pair.facts.p)
    zero = code.full(0, FLOAT64)
    with code.loop(0, pose.shape[0]) as axis:
        shift[axis] = pose[axis]

    def towards_cells(start: Value, k: Operand) -> Value:
        return cloud.lanes(k, start) - shift[k]

    costs = Variable(zero)
    with code.loop(0, count, LANES) as start:
        is_used = code.ramp(FLOAT64) < (count - start).to(FLOAT64)
        length = is_used.choose(norm.length(lambda k: towards_cells(start, k), dims), zero)
        lengths[start] = length
        costs.value += weights.lanes(start) * length
    cost = costs.value.total()

    mean_length = cost / count.to(FLOAT64)
    shortest = (mean_length * _MET).max(TINY)
    softened = mean_length * pair.facts.softening
    stiffness = Variable(zero)
    with code.loop(0, count, LANES) as start:
        length = lengths.lanes(start)
        spring = weights.lanes(start) / length.max(softened)
        stiffness.value += (length > shortest).choose(spring, zero)

    with code.loop(0, pose.shape[0]) as axis:
        force = Variable(zero)
        with code.loop(0, count, LANES) as start:
            length = lengths.lanes(start)
            slope = norm.slope(towards_cells(start, axis), length)
            force.value += (length > shortest).choose(weights.lanes(start) * slope, zero)
        step[axis] = force.value.total() / stiffness.value.total().max(TINY)
    return cost


@routine(void, PAIR, int64, VECTOR, only_if=Variant.has_grid_lines)
def move_to_corner(pair: Pair, count: int, pose: np.ndarray) -> None:
    """For p = 1 the best shift is the median of each coordinate."""
    values = pair.lengths  # as room to work in
    for axis in range(len(pose)):
        for cell in range(count):
            values[cell] = pair.cloud[axis, cell]
        pose[axis] = clamp(pair, axis, _select(values, count, count // 2))


@inner
def _select(values: np.ndarray, count: int, rank: int) -> float:
    """The value of this rank among the first `count`, which it reorders (Hoare's quickselect)."""
    low = 0
    high = count - 1
    while low < high:
        pivot = values[rank]
        i = low
        j = high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i += 1
                j -= 1
        # Now nothing up to j is above the pivot, and nothing from i on is below it.
        if j < rank:
            low = i
        if i > rank:
            high = j
    return values[rank]
