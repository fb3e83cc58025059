"""The weighted medians of many clouds of vectors at once, in any norm."""

from typing import NamedTuple

import numpy as np

from ..options import is_manhattan_on_diagonals
from .anchored import Flags, Floats, Indices

#: Sums this close are tied. Rounding must not decide between two medians that lie far apart.
_TIE = 1e-12
#: The same for running sums of weights, which gather the rounding of all clouds before.
_WEIGHT_TIE = 1e-10
#: Vectors this close, in units of their cloud, are copies of each other.
_COPY = 1e-9
#: Copies with this share of a cloud's weight are its median. Just half would be a tie.
_MAJORITY = 0.501

_MOST_STEPS = 60  # of one descent; most take under ten
# Weiszfeld's steps fall short, so they are stretched: more after a gain, and less after a loss.
_FIRST_STRETCH = 1.5
_LONGER = 1.1
_SHORTER = 0.4
#: A vector nearer than this share of the mean length counts as that far in the size of a step.
#: Otherwise a single one could hold the step at 0.
_CLOSE = 1 / 16
#: A large p has creases that stall a descent, so these smoother norms lead the way.
_SMOOTHER_NORMS = (8.0, 32.0, 128.0, 512.0)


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

    def take(self, wanted: Flags) -> "Clouds":
        kept = self.spread(wanted)
        return Clouds(self.vectors.compress(kept, axis=1), self.weights[kept], self.sizes[wanted])


def find_medians(clouds: Clouds, p: float, tolerance: float) -> Floats:
    """[coordinate, cloud]: where the weighted sum of distances to a cloud's vectors is least.

    A descent ends when a step gains no more than the share `tolerance`. No result is worse than 0.
    """
    # From here on, the weights of each cloud sum to 1.
    shares = clouds.weights / clouds.spread(clouds.total(clouds.weights))
    clouds = clouds._replace(weights=shares)
    dims = len(clouds.vectors)
    if p == 1 or dims == 1:
        return _medians_by_coordinate(clouds)
    if is_manhattan_on_diagonals(p, dims):
        x, y = clouds.vectors
        diagonals = np.array([x + y, x - y]) / 2
        rising, falling = _medians_by_coordinate(clouds._replace(vectors=diagonals))
        return np.array([rising + falling, rising - falling])

    # In units of a cloud's largest coordinate, no square overflows or vanishes.
    units = np.maximum.reduceat(np.abs(clouds.vectors).max(axis=0), clouds.begins)
    units[units == 0] = 1
    scaled = clouds._replace(vectors=clouds.vectors / clouds.spread(units))
    return _geometric_medians(scaled, p, tolerance) * units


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
    # Each cloud weighs 1, so this is where a running sum of the weights is half way through it.
    halves = numbers + 0.5
    medians = np.empty((len(clouds.vectors), len(numbers)))
    for axis, values in enumerate(clouds.vectors):
        by_value = values.argsort()
        order = by_value[group_order(owners[by_value])]  # what `lexsort` gives, but sooner
        running = clouds.weights[order].cumsum()
        lower = order[running.searchsorted(halves - _WEIGHT_TIE)]
        upper = order[running.searchsorted(halves + _WEIGHT_TIE)]
        medians[axis] = (values[lower] + values[upper]) / 2
    return medians


def _geometric_medians(clouds: Clouds, p: float, tolerance: float) -> Floats:
    """Descend for each cloud from 0 or from its mean, whichever costs less."""
    cost_of_zero = clouds.total(clouds.weights * _lengths(clouds.vectors, p))
    no_worse = cost_of_zero * (1 + _TIE)
    means = clouds.total(clouds.weights * clouds.vectors)
    points = np.where(_costs(clouds, means, p) <= no_worse, means, 0.0)

    close = np.maximum(_CLOSE * cost_of_zero, _TIE)
    for smoother in _SMOOTHER_NORMS:
        if smoother < p:
            # Near a crease a step gains little, although much may be left to gain.
            points = _descend(clouds, points, smoother, tolerance / 10, close)
    points = _descend(clouds, points, p, tolerance, close)
    points = _snap_to_majorities(clouds, points, p)
    return np.where(_costs(clouds, points, p) <= no_worse, points, 0.0)


def _descend(clouds: Clouds, starts: Floats, p: float, tolerance: float, close: Floats) -> Floats:
    """Take Weiszfeld's steps in each cloud, until one changes its cost by `tolerance` at most."""
    points = starts.copy()
    costs, steps = _pull(clouds, points, p, close)
    stretches = np.full(len(costs), _FIRST_STRETCH)
    is_going = np.ones(len(costs), bool)
    at = np.arange(len(costs))  # the clouds that are still in `clouds`
    for _ in range(_MOST_STEPS):
        trials = points[:, at] + stretches[at] * steps[:, at]
        trial_costs, trial_steps = _pull(clouds, trials, p, close[at])
        gains = costs[at] - trial_costs
        has_gained = is_going & (gains > 0)
        moved = at[has_gained]
        points[:, moved] = trials[:, has_gained]
        steps[:, moved] = trial_steps[:, has_gained]
        costs[moved] = trial_costs[has_gained]
        stretches[at] *= np.where(has_gained, _LONGER, _SHORTER)

        is_going &= np.abs(gains) > tolerance * costs[at]
        if not is_going.any():
            break
        # For speed, the clouds that have ended are dropped once they are half of those at hand.
        if 2 * is_going.sum() <= len(at):
            clouds = clouds.take(is_going)
            at = at[is_going]
            is_going = is_going[is_going]
    return points


def _pull(clouds: Clouds, points: Floats, p: float, close: Floats) -> tuple[Floats, Floats]:
    """The cost of each cloud's point, and Weiszfeld's step from there."""
    offsets = clouds.vectors - clouds.spread(points)
    lengths = _lengths(offsets, p)
    # A vector that the point meets but for rounding has no direction.
    slopes = offsets / np.where(lengths > _TIE, lengths, np.inf)
    if p != 2:
        slopes = np.copysign(np.minimum(np.abs(slopes), 1.0) ** (p - 1), slopes)
    force = clouds.total(clouds.weights * slopes)
    stiffness = clouds.total(clouds.weights / np.maximum(lengths, clouds.spread(close)))
    return clouds.total(clouds.weights * lengths), force / stiffness


def _snap_to_majorities(clouds: Clouds, points: Floats, p: float) -> Floats:
    """Move a point onto the nearest vector if most of the cloud is copies of that.

    Such a vector is the median, and steps only approach it. Any other is best left unreached:
    rounding would decide which way its curve moves next.
    """
    lengths = _lengths(clouds.vectors - clouds.spread(points), p)
    least = np.minimum.reduceat(lengths, clouds.begins)
    places = np.flatnonzero(lengths == clouds.spread(least))
    nearest = clouds.vectors[:, places[places.searchsorted(clouds.begins)]]
    is_copy = _lengths(clouds.vectors - clouds.spread(nearest), 2) < _COPY
    weight_of_copies = clouds.total(np.where(is_copy, clouds.weights, 0.0))
    return np.where(weight_of_copies > _MAJORITY, nearest, points)


def _costs(clouds: Clouds, points: Floats, p: float) -> Floats:
    return clouds.total(clouds.weights * _lengths(clouds.vectors - clouds.spread(points), p))


def _lengths(vectors: Floats, p: float) -> Floats:
    if p in (2, np.inf):
        return np.linalg.norm(vectors, p, axis=0)
    # A large power of a short vector would vanish, so each is measured in its largest coordinate.
    largest = np.abs(vectors).max(axis=0, initial=np.finfo(np.float64).tiny)
    return largest * np.linalg.norm(vectors / largest, p, axis=0)
