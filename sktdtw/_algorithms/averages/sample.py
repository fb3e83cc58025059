"""Weighted curves in a form that depends neither on their order nor on where they lie.

They are packed end to end, each *rebased* to start at 0, so that its place costs it no precision.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..options import Options
from ..solvers.workspace import Side, curve_at, side_of

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

#: Rebasing, warping and a median each round a coordinate once or twice. This covers them all.
_ROUNDINGS = 8


class Rebased(NamedTuple):
    """Packed curves that start at 0 along each coordinate whose shift has no limit."""

    curves: Side
    origins: Floats  # [curve, coordinate]: adding this puts a curve back

    def take(self, some: Indices | list[int]) -> "Rebased":
        """A copy of some of the curves."""
        some = np.asarray(some)
        return Rebased(pack(unpack(self.curves.take(some))), self.origins[some])

    def with_points(self, points: Floats) -> "Rebased":
        return Rebased(self.curves._replace(points=points), self.origins)

    def with_curve(self, k: int, single: "Rebased") -> "Rebased":
        """A copy in which the one curve of `single` takes the place of the k-th."""
        curves = unpack(self.curves)
        curves[k] = curve_at(single.curves, 0)
        origins = self.origins.copy()
        origins[k] = single.origins[0]
        return Rebased(pack(curves), origins)

    def resized(self, n_points: int | None) -> "Rebased":
        curves = pack(resize(curve, n_points) for curve in unpack(self.curves))
        return Rebased(curves, self.origins)

    def placed(self) -> list[Floats]:
        """The curves, each put back where it lay."""
        curves = unpack(self.curves)
        return [curve + origin for curve, origin in zip(curves, self.origins, strict=True)]

    def find_middles(self) -> Floats:
        """Each curve's mean along its length, which a pause does not drag as it does the mean."""
        points, begins, ends = self.curves
        to_next = np.zeros(len(points))
        # Unlike a root of squares, hypot neither overflows nor vanishes.
        to_next[:-1] = np.hypot.reduce(np.diff(points, axis=0), axis=1, initial=0.0)
        to_next[ends - 1] = 0  # the step from one curve to the next belongs to neither

        # A point stands for half of the step on either side of it.
        shares = (to_next + np.roll(to_next, 1)) / 2
        stands_still = np.add.reduceat(shares, begins) == 0
        shares[begins[stands_still]] = 1
        shares /= np.add.reduceat(shares, begins).repeat(self.curves.lengths)
        return np.add.reduceat(shares[:, None] * points, begins)

    def find_noise(self) -> Floats:
        """How far rounding may have put a point of each curve off, in the 1-norm."""
        largest = np.maximum.reduceat(np.abs(self.curves.points), self.curves.begins)
        rounded = _ROUNDINGS * largest + np.abs(self.origins)
        return np.finfo(np.float64).eps * rounded.sum(axis=1)


def rebase(curves: Side, options: Options) -> Rebased:
    """Move packed curves to start at 0, except where a limit on the shift makes place count."""
    is_free = np.isinf(options.limits(curves.points.shape[1]))
    origins = np.where(is_free, curves.points[curves.begins], 0.0)
    points = curves.points - origins.repeat(curves.lengths, axis=0)
    return Rebased(side_of(points, curves.begins, curves.ends), origins)


def pack(curves: Iterable[Floats]) -> Side:
    """Copy curves into one array, in order and with no gaps."""
    curves = list(curves)
    lengths = np.array([len(curve) for curve in curves])
    ends = lengths.cumsum()
    return side_of(np.ascontiguousarray(np.concatenate(curves)), ends - lengths, ends)


def unpack(curves: Side) -> list[Floats]:
    """A view of each curve."""
    return [curve_at(curves, k) for k in range(curves.n_curves)]


def resize(curve: Floats, n_points: int | None) -> Floats:
    """Repeat or drop points evenly. Pauses go first, as a match can make up for them."""
    if n_points is None:
        return curve
    if n_points < len(curve):
        has_moved = np.ones(len(curve), bool)
        has_moved[1:] = (curve[1:] != curve[:-1]).any(axis=1)
        curve = curve[has_moved]
    places = np.linspace(0, len(curve) - 1, n_points)
    return curve[places.round().astype(np.int64)]


class Sample(NamedTuple):
    """The curves to be averaged. A *member* is a place in these arrays."""

    rebased: Rebased
    middles: Floats  # of the rebased curves
    noise: Floats  # how far rounding may have put a point of each curve off
    weights: Floats  # positive, and at most 1
    indices: Indices  # in the caller's collection

    @property
    def curves(self) -> Side:
        return self.rebased.curves


def prepare_sample(
    curves: Side, weights: Floats, options: Options, classes: Indices | None = None
) -> Sample:
    """Merge copies, drop the curves of no weight, and sort the others by their fingerprints.

    So a curve that comes three times gives the very sample that a weight of 3 does. Copies in
    different `classes` are not merged. Those that differ by rounding end up side by side, and a
    draw by cumulative weight still treats them as one heavier curve.
    """
    rebased = rebase(curves, options)
    if classes is None:
        classes = np.zeros(curves.n_curves, np.int64)
    weights = _merge_copies(rebased.curves, weights, classes)
    order = np.lexsort((_fingerprints(rebased.curves), curves.lengths))
    order = order[weights[order] > 0]
    rebased = rebased.take(order)
    return Sample(rebased, rebased.find_middles(), rebased.find_noise(), weights[order], order)


def _merge_copies(curves: Side, weights: Floats, classes: Indices) -> Floats:
    """Weights of at most 1, in which the first of equal curves has the weight of them all."""
    # A power of two keeps the sums from overflowing, and those of whole numbers exact.
    _, exponent = np.frexp(weights.max())
    weights = np.ldexp(weights, -exponent)
    merged = np.zeros_like(weights)
    firsts: dict[tuple[int, bytes], int] = {}
    for k in np.flatnonzero(weights).tolist():
        first = firsts.setdefault((classes[k], curve_at(curves, k).tobytes()), k)
        merged[first] += weights[k]
    return merged / merged.max()


def _fingerprints(curves: Side) -> Floats:
    """A weighted sum of each curve's values, which rounding barely changes.

    The factors are irrational, so that different shapes do not tie even on a grid.
    """
    blend = np.zeros(len(curves.points))
    for axis, column in enumerate(curves.points.T):
        blend += column * np.cos(axis + 1.0)
    factors = np.cos(np.arange(curves.lengths.max()) ** 2 + 0.5)
    places = np.arange(len(blend)) - curves.begins.repeat(curves.lengths)
    return np.add.reduceat(blend * factors[places], curves.begins)
