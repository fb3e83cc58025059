"""Move each point of a centre to where the points matched to it are, in sum, nearest."""

import math

import numpy as np

from ..compiler.arrays import read_only
from ..compiler.jit import entry, inner
from ..options import is_manhattan_on_diagonals
from .matches import Matches

MOST_STEPS = 60
#: Sums this close are tied. Rounding must not decide between two medians that lie far apart.
_TIE = 1e-12


def move_to_medians(
    centers: np.ndarray,
    center_begins: np.ndarray,
    points: np.ndarray,
    begins: np.ndarray,
    matches: Matches,
    weights: np.ndarray,
    p: float,
    tolerance: float,
    stop: np.ndarray,
) -> np.ndarray:
    """New points for the packed `centers`, at which the same paths cost no more.

    Pair k is the centre from `center_begins[k]` and the curve from `points[begins[k]]`. Each of
    its cells weighs `weights[k]`. A point that is matched to nothing of weight stays.
    """
    dims = centers.shape[1]
    pairs = center_begins, begins, np.ascontiguousarray(matches.translations), weights
    paths = matches.counts, matches.cells
    ends = np.zeros(len(centers) + 1, np.int64)
    _count_cells(pairs, paths, ends[1:])
    ends = ends.cumsum()
    cloud, masses = np.empty((dims, ends[-1])), np.empty(ends[-1])
    _gather(read_only(centers), read_only(points), pairs, paths, ends.copy(), cloud, masses)

    steps = np.zeros_like(centers)
    # The maximum norm in the plane is the 1-norm of the halved sum and difference.
    rotate = is_manhattan_on_diagonals(p, dims)
    if rotate:
        cloud = np.array([cloud[0] + cloud[1], cloud[0] - cloud[1]]) / 2
    if p == 1 or dims == 1 or rotate:
        _medians_by_coordinate(cloud, masses, ends, np.empty(np.diff(ends).max()), steps, stop)
    else:
        _geometric_medians(cloud, masses, ends, p, tolerance, np.empty((4, dims)), steps, stop)
    return centers + (steps[:, :1] + steps[:, 1:] * [1, -1] if rotate else steps)


def weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    """The middle of the interval on which the weighted sum of distances to `values` is least."""
    median, ends = np.zeros((1, 1)), np.array([0, len(values)], np.int64)
    scratch, stop = np.empty(len(values)), np.zeros(1, np.uint8)
    _medians_by_coordinate(np.array([values]), np.array(weights), ends, scratch, median, stop)
    return float(median[0, 0])


@entry
def _count_cells(pairs: tuple, paths: tuple, totals: np.ndarray) -> None:
    (center_begins, _, _, weights), (counts, cells), at = pairs, paths, 0
    for k in range(len(counts)):
        for s in range(at, at + counts[k] if weights[k] else at):
            totals[center_begins[k] + cells[s, 0]] += 1
        at += counts[k]


@entry
def _gather(
    centers: np.ndarray,
    points: np.ndarray,
    pairs: tuple,
    paths: tuple,
    slots: np.ndarray,
    cloud: np.ndarray,
    masses: np.ndarray,
) -> None:
    """Sort the cells by their point of a centre, each as the vector from there to the curve's."""
    (center_begins, begins, translations, weights), (counts, cells), at = pairs, paths, 0
    for k in range(len(counts)):
        for s in range(at, at + counts[k] if weights[k] else at):
            j, i = center_begins[k] + cells[s, 0], begins[k] + cells[s, 1]
            for axis in range(len(cloud)):
                cloud[axis, slots[j]] = (points[i, axis] - centers[j, axis]) + translations[k, axis]
            masses[slots[j]] = weights[k]
            slots[j] += 1
        at += counts[k]


@entry
def _medians_by_coordinate(
    cloud: np.ndarray,
    masses: np.ndarray,
    ends: np.ndarray,
    scratch: np.ndarray,
    medians: np.ndarray,
    stop: np.ndarray,
) -> None:
    for j in range(len(medians)):
        begin, count = ends[j], ends[j + 1] - ends[j]
        for axis in range(len(cloud) if count and not stop[0] else 0):
            values, half = cloud[axis, begin : begin + count], 0.0
            for s in range(count):
                scratch[s] = masses[begin + s]
                half += scratch[s] / 2
            lower = _quantile(values, scratch, half * (1 - _TIE))
            medians[j, axis] = (lower + _quantile(values, scratch, half * (1 + _TIE))) / 2


@inner
def _quantile(values: np.ndarray, weights: np.ndarray, target: float) -> float:
    """The least value up to which the weights reach `target`. Quickselect reorders both arrays."""
    low, high = 0, len(values)
    while True:
        pivot = values[low + (low * 40_503 + high * 2_654_435_761 >> 8) % (high - low)]
        first, s, last, below, equal = low, low, high, 0.0, 0.0
        while s < last:  # [low, first) is below the pivot, and [last, high) above it
            value, weight = values[s], weights[s]
            if value < pivot:
                to, first, below = first, first + 1, below + weight
            elif value > pivot:
                to = last = last - 1
            else:
                to, equal = s, equal + weight
            values[s], weights[s], values[to], weights[to] = values[to], weights[to], value, weight
            s += not value > pivot
        if target <= below and first > low:
            high = first
        elif target <= below + equal or last == high:
            return pivot
        else:
            low, target = last, target - (below + equal)


@entry
def _geometric_medians(
    cloud: np.ndarray,
    masses: np.ndarray,
    ends: np.ndarray,
    p: float,
    tolerance: float,
    scratch: np.ndarray,
    medians: np.ndarray,
    stop: np.ndarray,
) -> None:
    """Descend for each point from where it is or from the mean, whichever costs less."""
    point, trial, step = scratch[0], scratch[1], scratch[2]
    for j in range(len(medians)):
        begin, end, unit, mass = ends[j], ends[j + 1], 0.0, 0.0
        for s in range(begin, end):
            mass += masses[s]
            for axis in range(len(cloud)):
                unit = max(unit, abs(cloud[axis, s]))
        if unit == 0 or stop[0]:
            continue
        for axis in range(len(cloud)):  # in this unit no square overflows or vanishes
            point[axis] = trial[axis] = 0.0
            for s in range(begin, end):
                cloud[axis, s] /= unit
                trial[axis] += masses[s] / mass * cloud[axis, s]
        some = cloud, masses, begin, end
        before = _pull(some, point, p, 1.0, step)[0]
        if _pull(some, trial, p, 1.0, step)[0] <= before * (1 + _TIE):
            _copy(trial, point)
        # A large p has creases that stall a descent, so smoother norms lead the way.
        smoother = min(p, 8.0)
        while smoother < min(p, 1000.0):
            _descend(some, smoother, tolerance / 10, before / mass, scratch)
            smoother *= 4
        cost, nearest = _descend(some, p, tolerance, before / mass, scratch)
        # Steps only approach a majority of copies, which is the median. Any other point of the
        # cloud is best left unreached: rounding would decide which way its curve moves next.
        _copy(cloud[:, nearest], trial)
        copies = 0.0
        for s in range(begin, end):
            copies += masses[s] if _length(cloud, s, trial, 2.0) < 1e-9 else 0.0
        if copies > 0.501 * mass:
            _copy(trial, point)
            cost = _pull(some, point, p, 1.0, step)[0]
        for axis in range(len(cloud) if cost <= before * (1 + _TIE) else 0):
            medians[j, axis] = point[axis] * unit


@inner
def _descend(
    some: tuple, p: float, tolerance: float, typical: float, scratch: np.ndarray
) -> tuple[float, int]:
    """Take Weiszfeld's steps from `scratch[0]`, longer while they gain and shorter when not."""
    point, trial, step, trial_step = scratch[0], scratch[1], scratch[2], scratch[3]
    (cost, nearest), stretch = _pull(some, point, p, typical / 16, step), 1.5
    for _ in range(MOST_STEPS):
        for axis in range(len(point)):
            trial[axis] = point[axis] + stretch * step[axis]
        trial_cost, trial_nearest = _pull(some, trial, p, typical / 16, trial_step)
        gain = cost - trial_cost
        if gain > 0:
            cost, nearest = trial_cost, trial_nearest
            _copy(trial, point)
            _copy(trial_step, step)
        stretch *= 1.1 if gain > 0 else 0.4
        if abs(gain) <= tolerance * cost:
            break
    return cost, nearest


@inner
def _pull(
    some: tuple, point: np.ndarray, p: float, close: float, step: np.ndarray
) -> tuple[float, int]:
    """The cost at `point`, and the nearest of the cloud. Writes Weiszfeld's step from there.

    Lengths below `close` count as that in the size of the step, or one such would hold it at 0.
    """
    cloud, masses, begin, end = some
    cost, stiffness, least, nearest = 0.0, 0.0, np.inf, begin
    for axis in range(len(point)):
        step[axis] = 0.0
    for s in range(begin, end):
        length = _length(cloud, s, point, p)
        cost += masses[s] * length
        stiffness += masses[s] / max(length, close)
        if length < least:
            least, nearest = length, s
        for axis in range(len(point) if length > _TIE else 0):
            share = (cloud[axis, s] - point[axis]) / length
            slope = share if p == 2 else math.copysign(min(abs(share), 1.0) ** (p - 1), share)
            step[axis] += masses[s] * slope
    for axis in range(len(point)):
        step[axis] /= stiffness
    return cost, nearest


@inner
def _length(cloud: np.ndarray, s: int, point: np.ndarray, p: float) -> float:
    largest = total = 0.0
    for axis in range(len(point)):
        along = cloud[axis, s] - point[axis]
        largest, total = max(largest, abs(along)), total + along * along
    if p == 2:
        return math.sqrt(total)
    if p == np.inf or largest == 0:
        return largest
    total = 0.0
    for axis in range(len(point)):
        total += (abs(cloud[axis, s] - point[axis]) / largest) ** p
    return largest * total ** (1 / p)


@inner
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for axis in range(len(target)):
        target[axis] = source[axis]
