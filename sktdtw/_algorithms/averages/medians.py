"""The weighted medians of many clouds of vectors at once, in any norm."""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import entry, inner
from ..dtw.descent import settle
from ..dtw.motion import pull
from ..dtw.pair import HIGH, LOW, Extent, Pair, copy_pose
from ..options import Options, is_manhattan_on_diagonals
from ..solvers.workspace import open_pair
from .sample import Floats, Indices

#: Running sums of weights this close are tied. They gather the rounding of all clouds before.
_WEIGHT_TIE = 1e-10

#: Sums this close are tied. Rounding must not decide between two medians that lie far apart.
_TIE = 1e-12
#: Vectors this close, in units of their cloud, are copies of each other.
_COPY = 1e-9
#: Copies with this share of a cloud's weight are its median. Just half would be a tie.
_MAJORITY = 0.501
#: A vector nearer than this share of the mean length counts as that far in the size of a step.
#: Otherwise a single one could hold the step at 0.
_SOFTENING = 1 / 16
#: The most calls of `settle` in one norm. Two nearly always do.
_MOST_ROUNDS = 4
#: A large p has creases that stall a descent, so these smoother norms lead the way.
_SMOOTHER_NORMS = (8.0, 32.0, 128.0, 512.0)
#: This p gives the maximum norm to the bit, with the kernel that the smoother norms use.
_LARGEST_P = 1e30


class Clouds(NamedTuple):
    """Clouds of weighted vectors, end to end. None is empty, and every weight is positive."""

    vectors: Floats  # [coordinate, vector], so that numpy's inner loops are long
    weights: Floats
    sizes: Indices  # how many vectors each cloud has


def find_medians(clouds: Clouds, p: float, tolerance: float) -> Floats:
    """[coordinate, cloud]: where the weighted sum of distances to a cloud's vectors is least.

    `tolerance` is that of `settle`. No result is worse than 0.
    """
    dims = len(clouds.vectors)
    if p == 1 or dims == 1:
        return _medians_by_coordinate(clouds)
    if is_manhattan_on_diagonals(p, dims):
        x, y = clouds.vectors
        diagonals = np.array([x + y, x - y]) / 2
        rising, falling = _medians_by_coordinate(clouds._replace(vectors=diagonals))
        return np.array([rising + falling, rising - falling])
    return _geometric_medians(clouds, p, tolerance)


def weighted_median(values: Floats, weights: Floats) -> float:
    """The middle of the interval on which the weighted sum of distances to `values` is least."""
    cloud = Clouds(values[None], weights, np.array([len(values)]))
    return find_medians(cloud, p=1, tolerance=0).item()


def group_order(groups: Indices) -> Indices:
    """A stable `argsort` of integers from 0 up. numpy is many times faster on narrow ones."""
    return groups.astype(np.min_scalar_type(groups.max())).argsort(kind="stable")


def _medians_by_coordinate(clouds: Clouds) -> Floats:
    numbers = np.arange(len(clouds.sizes))
    owners = numbers.repeat(clouds.sizes)
    totals = np.add.reduceat(clouds.weights, clouds.sizes.cumsum() - clouds.sizes)
    shares = clouds.weights / totals[owners]
    # A cloud's shares sum to 1, so this is where their running sum is half way through it.
    halves = numbers + 0.5
    medians = np.empty((len(clouds.vectors), len(numbers)))
    for axis, values in enumerate(clouds.vectors):
        by_value = values.argsort()
        order = by_value[group_order(owners[by_value])]  # what `lexsort` gives, but sooner
        running = shares[order].cumsum()
        lower = order[running.searchsorted(halves - _WEIGHT_TIE)]
        upper = order[running.searchsorted(halves + _WEIGHT_TIE)]
        medians[axis] = (values[lower] + values[upper]) / 2
    return medians


def _geometric_medians(clouds: Clouds, p: float, tolerance: float) -> Floats:
    """Each is the best shift for its cloud, so the descent of pairs finds it."""
    vectors, weights, sizes = clouds
    dims = len(vectors)
    # A path of one column has a cell for each row, so this has room for the largest cloud.
    extent = Extent(rows=int(sizes.max()), columns=1, width=1, dims=dims)
    never_stop = np.zeros(1, np.uint8)
    pair = open_pair(Options(p=min(p, _LARGEST_P)), extent, never_stop, _settle_clouds)
    pair.facts["softening"] = _SOFTENING
    pair.allowed[LOW] = -np.inf
    pair.allowed[HIGH] = np.inf
    medians = np.zeros((len(sizes), dims))
    _settle_clouds(pair, np.ascontiguousarray(vectors), weights, sizes, tolerance, medians)
    return medians.T


@entry
def _settle_clouds(
    pair: Pair, vectors: Floats, weights: Floats, sizes: Indices, tolerance: float, medians: Floats
) -> None:
    """Write each cloud's median into its row of `medians`, which starts as 0."""
    begin = 0
    for k in range(len(sizes)):
        unit = _load_cloud(pair, vectors, weights, begin, sizes[k])
        _find_median(pair, sizes[k], medians[k], tolerance)
        for axis in range(len(vectors)):
            medians[k, axis] *= unit
        begin += sizes[k]


@inner
def _load_cloud(pair: Pair, vectors: Floats, weights: Floats, begin: int, count: int) -> float:
    """Load a cloud, with its mean as `pair.candidate`, and return the unit of its lengths.

    That is its largest coordinate, so that no square overflows or vanishes.
    """
    total = 0.0
    unit = 0.0
    for cell in range(count):
        total += weights[begin + cell]
        for axis in range(len(vectors)):
            unit = max(unit, abs(vectors[axis, begin + cell]))
    if unit == 0:
        unit = 1.0

    cloud = pair.cloud
    scaled_weights = pair.weights
    for cell in range(count):
        scaled_weights[cell] = weights[begin + cell] / total * count
    for axis in range(len(vectors)):
        moment = 0.0
        for cell in range(count):
            value = vectors[axis, begin + cell] / unit
            cloud[axis, cell] = value
            moment += scaled_weights[cell] * value
        pair.candidate[axis] = moment / count
    return unit


@inner
def _find_median(pair: Pair, count: int, median: Floats, tolerance: float) -> None:
    """Descend from `median` or from the mean, whichever costs less, and keep what is no worse."""
    no_worse = pull(pair, count, median, pair.step) * (1 + _TIE)
    point = pair.candidate
    if pull(pair, count, point, pair.step) > no_worse:
        copy_pose(median, point)

    p = pair.facts.p
    for smoother in _SMOOTHER_NORMS:
        if smoother < p:
            pair.facts.p = smoother
            # Near a crease a step gains little, although much may be left to gain.
            _descend(pair, count, point, tolerance / 10)
    pair.facts.p = p
    cost = _descend(pair, count, point, tolerance)

    # Steps only approach a majority of copies, which is the median. Any other vector is best left
    # unreached: rounding would decide which way its curve moves next.
    nearest = pair.trial
    _find_nearest(pair, count, point, nearest)
    cost_of_nearest = pull(pair, count, nearest, pair.step)
    weight_of_copies = 0.0
    for cell in range(count):
        if pair.lengths[cell] < _COPY:
            weight_of_copies += pair.weights[cell]
    if weight_of_copies > _MAJORITY * count:
        cost = cost_of_nearest
        copy_pose(nearest, point)
    if cost <= no_worse:
        copy_pose(point, median)


@inner
def _descend(pair: Pair, count: int, point: Floats, tolerance: float) -> float:
    """`settle` only ever shortens its steps, so start it afresh for as long as that gains."""
    cost = np.inf
    for _ in range(_MOST_ROUNDS):
        before = cost
        cost = settle(pair, count, point, tolerance)
        if cost >= (1 - tolerance) * before:
            break
    return cost


@inner
def _find_nearest(pair: Pair, count: int, point: Floats, nearest: Floats) -> None:
    """Write the cloud's vector that is nearest to `point`."""
    pull(pair, count, point, pair.step)
    lengths = pair.lengths
    best = 0
    least = np.inf
    for cell in range(count):
        if lengths[cell] < least:
            best = cell
            least = lengths[cell]
    for axis in range(len(nearest)):
        nearest[axis] = pair.cloud[axis, best]
