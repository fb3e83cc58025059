"""The weighted medians of many clouds of vectors at once, in any norm."""

from typing import NamedTuple

import numpy as np

from ..options import is_manhattan_on_diagonals
from .anchored import Floats, Indices
from .geometric import geometric_medians

#: Running sums of weights this close are tied. They gather the rounding of all clouds before.
_WEIGHT_TIE = 1e-10


class Clouds(NamedTuple):
    """Clouds of weighted vectors, end to end. None is empty, and every weight is positive."""

    vectors: Floats  # [coordinate, vector], so that numpy's inner loops are long
    weights: Floats
    sizes: Indices  # how many vectors each cloud has

    @property
    def begins(self) -> Indices:
        return self.sizes.cumsum() - self.sizes

    def total(self, values: Floats) -> Floats:
        """Sum values for each vector into values for each cloud."""
        return np.add.reduceat(values, self.begins, axis=-1)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Repeat values for each cloud into values for each vector."""
        return values.repeat(self.sizes, axis=-1)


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
    return geometric_medians(clouds.vectors, clouds.weights, clouds.sizes, p, tolerance)


def weighted_median(values: Floats, weights: Floats) -> float:
    """The middle of the interval on which the weighted sum of distances to `values` is least."""
    cloud = Clouds(values[None], weights, np.array([len(values)]))
    return find_medians(cloud, p=1, tolerance=0).item()


def group_order(groups: Indices) -> Indices:
    """A stable `argsort` of integers from 0 up. numpy is many times faster on narrow ones."""
    return groups.astype(np.min_scalar_type(groups.max())).argsort(kind="stable")


def _medians_by_coordinate(clouds: Clouds) -> Floats:
    numbers = np.arange(len(clouds.sizes))
    owners = clouds.spread(numbers)
    shares = clouds.weights / clouds.spread(clouds.total(clouds.weights))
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
