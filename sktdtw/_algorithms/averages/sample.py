"""Weighted curves in a form that depends neither on their order nor on where they lie."""

from typing import NamedTuple

import numpy as np

from ..options import Options
from ..solvers.sides import Side, curve_at
from .anchored import Anchored, Floats, Indices, anchor


class Sample(NamedTuple):
    """The curves to be averaged. A *member* is a place in these arrays."""

    anchored: Anchored
    middles: Floats  # of the anchored curves
    noise: Floats  # how far rounding may have put a point of each curve off
    weights: Floats  # positive, and at most 1
    indices: Indices  # in the caller's collection

    @property
    def curves(self) -> Side:
        return self.anchored.curves


def prepare_sample(
    curves: Side, weights: Floats, options: Options, classes: Indices | None = None
) -> Sample:
    """Merge copies, drop the curves of no weight, and sort the others by their fingerprints.

    So a curve that comes three times gives the very sample that a weight of 3 does. Copies in
    different `classes` are not merged. Those that differ by rounding end up side by side, and a
    draw by cumulative weight still treats them as one heavier curve.
    """
    anchored = anchor(curves, options)
    if classes is None:
        classes = np.zeros(curves.n_curves, np.int64)
    weights = _merge_copies(anchored.curves, weights, classes)
    order = np.lexsort((_fingerprints(anchored.curves), curves.lengths))
    order = order[weights[order] > 0]
    anchored = anchored.take(order)
    return Sample(anchored, anchored.find_middles(), anchored.find_noise(), weights[order], order)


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
