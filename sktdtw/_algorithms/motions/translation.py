"""Translation: a pose is a shift along each moving coordinate.

The routines come in the order of a search, and `Translation` at the end names them.
"""

import numpy as np
from numba.types import boolean, float64, int64, void

from ..compiler.jit import inner
from ..compiler.routines import kernel, routine
from ..compiler.vectors import FLOAT64, LANES, Buffer, Code, Operand, Value, Variable
from ..dtw.descent import FIRST_TOLERANCE, descend, settle
from ..dtw.loading import in_callers_coordinate, normalise, onto_diagonals, size_along
from ..dtw.motion import BOX, Motion, Variant, guess, pull
from ..dtw.norms import TINY
from ..dtw.pair import (
    COLUMN,
    CURVE,
    HIGH,
    LOW,
    MEAN,
    PAIR,
    ROUNDING,
    ROW,
    VECTOR,
    Pair,
    PairView,
    clamp,
    copy_pose,
    path_length,
)
from ..dtw.results import ROTATION, SCALE, TRANSLATION
from ..dtw.rounding import first_box_goal

#: Loaded curves have a size of about 1, so a distance below this suggests a copy.
_NEAR_COPY = FIRST_TOLERANCE
#: About so many of the query's points judge how well a stretch fits it.
_SAMPLES = 16

#: A cell of less than this share of the mean length is met but for rounding. It has no direction,
#: and its weight would stall the step.
_MET = 1e-10


# A loaded pair's shift, and the caller's translation that it stands for


@routine(void, PAIR, CURVE)
def finish_translation(pair: Pair, given_b: np.ndarray) -> None:
    reach = 0.0
    for k in range(pair.a.shape[1]):
        reach = reach + size_along(pair.a_range, k) + size_along(pair.b_range, k)
    pair.facts.reach = reach
    normalise(pair)


@routine(void, PAIR, VECTOR, VECTOR)
def write_translation(pair: Pair, pose: np.ndarray, row: np.ndarray) -> None:
    facts = pair.facts
    row[SCALE] = 1.0
    row[ROTATION] = 0.0
    for k in range(len(pair.order)):
        shift = in_callers_coordinate(pair, pose, k) if k < facts.moving else 0.0
        along = pair.origin[k] + facts.unit * shift
        along = min(max(along, -pair.limits[k]), pair.limits[k])  # rounding may have crossed one
        if facts.swapped:
            along = -along
        row[TRANSLATION + pair.order[k]] = along + 0.0  # which turns -0 into 0


@routine(void, PAIR, VECTOR, VECTOR)
def read_translation(pair: Pair, row: np.ndarray, pose: np.ndarray) -> None:
    facts = pair.facts
    # No difference of two points is out of reach, so going further only adds to the cost.
    farthest = 2 * facts.reach
    for k in range(facts.moving):
        along = row[TRANSLATION + pair.order[k]]
        if facts.swapped:
            along = -along
        shift = (along - pair.origin[k]) / facts.unit
        pose[k] = clamp(pair, k, min(max(shift, -farthest), farthest))
    onto_diagonals(pair, pose)


# Where the search starts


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
    gap_at_the_end = 0.0
    for k in range(pair.a.shape[1]):
        gap_at_the_end += abs(pair.a[pair.facts.n - 1, k] - pair.b[pair.facts.m - 1, k])
    if gap_at_the_end <= _NEAR_COPY:
        descend(pair, pose, tolerance)
    if pair.facts.best > _NEAR_COPY:
        guess(pair, pose)
        descend(pair, pose, tolerance)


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


# The best shift for one path: the median of its cells' differences


@routine(float64, PAIR, VECTOR, float64)
def refit_shift(pair: Pair, pose: np.ndarray, tolerance: float) -> float:
    # The cloud gets a - b for each cell of the path.
    a = pair.a
    b = pair.b
    cloud = pair.cloud
    path = pair.path
    start = pair.facts.path_start
    count = path_length(pair)
    for k in range(a.shape[1]):
        for cell in range(count):
            cloud[k, cell] = a[path[start + cell, ROW], k] - b[path[start + cell, COLUMN], k]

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


# The first box. docs/internals/default-solver.md says why it holds a best shift.


@kernel(boolean, PAIR, float64, BOX, by="norm axes partial")
def translation_box(
    code: Code, variant: Variant, pair: PairView, goal: Value, box: Buffer
) -> Value:
    facts = pair.facts
    # A whole path pays for its first and its last cell, so its shift is within half the goal of
    # their middle. In a table of one cell, they are one and the same.
    radius = goal * (1 / facts.steps.min(2) + 8 * ROUNDING)
    goal = first_box_goal(facts, goal)

    # Each axis is cut into 16 slices. These hold their ends and costs, at axis * LANES + slice.
    lows, highs, costs = (code.array(variant.axes * LANES, FLOAT64) for _ in range(3))
    possible = Variable(goal >= 0)
    with code.loop(0, variant.axes) as k:
        low, high = _range_by_means(variant, pair, k, goal)
        if not variant.partial:
            first = pair.a[0, k] - pair.b[0, k]
            last = pair.a[facts.n - 1, k] - pair.b[facts.m - 1, k]
            middle = (first + last) / 2
            low = low.max(middle - radius)
            high = high.min(middle + radius)
            possible.value &= abs(last - first) / 2 <= radius
        lane = code.ramp(FLOAT64)
        slice_lows = low + lane * ((high - low) / LANES)
        slice_highs = (lane < LANES - 1).choose(slice_lows.rotated(1), high)
        slice_costs = _least_costs(code, variant, pair, k, slice_lows, slice_highs)
        lows[k * LANES] = slice_lows
        highs[k * LANES] = slice_highs
        costs[k * LANES] = slice_costs
        possible.value &= (slice_costs <= goal).any() & (low <= high)
        code.break_if(~possible.value)

    # A path costs at least the norm of its costs along the axes (Minkowski's inequality).
    with code.when(possible.value):
        norm = variant.norm(facts.p)
        starts = range(0, variant.axes * LANES, LANES)
        cheapest = [costs.lanes(at).across(Value.min).spread() for at in starts]
        for axis, at in enumerate(starts):
            by_axis = cheapest.copy()
            by_axis[axis] = costs.lanes(at)
            fits = norm.length_of(by_axis) <= goal
            box[LOW, axis] = fits.choose(lows.lanes(at), np.inf).across(Value.min)
            box[HIGH, axis] = fits.choose(highs.lanes(at), -np.inf).across(Value.max)
            possible.value &= fits.any()
    return possible.value


def _range_by_means(variant: Variant, pair: PairView, k: Value, goal: Value) -> tuple[Value, Value]:
    """The shifts along coordinate k that the curves' ranges and means leave open."""
    a_low, a_high, a_mean = (pair.a_range[field, k] for field in (LOW, HIGH, MEAN))
    b_low, b_high, b_mean = (pair.b_range[field, k] for field in (LOW, HIGH, MEAN))

    # A path is cheapest among its differences, or at the allowed shift nearest to them.
    low = (a_low - b_high).max(pair.allowed[LOW, k]).min(pair.allowed[HIGH, k])
    high = (a_high - b_low).max(pair.allowed[LOW, k]).min(pair.allowed[HIGH, k])

    # The points of `a` pay, on average, at least their mean's distance from the range of `b`.
    goal_a_point = goal / pair.facts.n.to(FLOAT64)
    low = low.max(a_mean - b_high - goal_a_point)
    high = high.min(a_mean - b_low + goal_a_point)
    if not variant.partial:  # a whole path also meets every point of `b`
        goal_a_point = goal / pair.facts.m.to(FLOAT64)
        low = low.max(a_low - b_mean - goal_a_point)
        high = high.min(a_high - b_mean + goal_a_point)
    return low, high


def _least_costs(
    code: Code, variant: Variant, pair: PairView, k: Value, lows: Value, highs: Value
) -> Value:
    """What a path costs at least along axis k, at the shifts of each slice.

    Each point pays at least its distance from the other curve's range, as far as a slice moves it.
    """
    b_lows = pair.b_range[LOW, k] + lows
    b_highs = pair.b_range[HIGH, k] + highs
    costs = _overhang(code, pair.a, pair.facts.n, k, b_lows, b_highs)
    if not variant.partial:
        a_lows = pair.a_range[LOW, k] - highs
        a_highs = pair.a_range[HIGH, k] - lows
        costs = costs.max(_overhang(code, pair.b, pair.facts.m, k, a_lows, a_highs))
    return costs


def _overhang(code: Code, curve: Buffer, count: Value, k: Value, low: Value, high: Value) -> Value:
    """The total distance, along coordinate k, from a curve's points to each lane's interval."""
    total = Variable(code.full(0, FLOAT64))
    with code.loop(0, count) as i:
        x = curve[i, k]
        total.value += (low - x).max(x - high).max(0)
    return total.value


class Translation(Motion):
    """A motion that neither turns nor scales."""

    finish_loading = finish_translation
    guess = align_means
    first_descents = descend_from_shifts
    first_box = translation_box
    refit = refit_shift
    pull = pull_shift
    write_pose = write_translation
    read_pose = read_translation
