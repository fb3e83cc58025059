"""Differences of points that lose no digit, however unlike the points are in size."""

from typing import NamedTuple

import numpy as np


class Exact(NamedTuple):
    """Numbers that are each the sum of a rounded value and of what the rounding lost."""

    rounded: np.ndarray
    lost: np.ndarray


def exact_difference(x: np.ndarray, y: np.ndarray) -> Exact:
    """x - y, by Knuth's two-sum."""
    rounded = x - y
    y_used = x - rounded
    x_used = rounded + y_used
    return Exact(rounded, (x - x_used) + (y_used - y))


def subtract(x: Exact, y: Exact) -> np.ndarray:
    """x - y, to within three roundings of the result's own size.

    Where the rounded values are close their difference is exact, and elsewhere nothing cancels.
    """
    lost = exact_difference(x.lost, y.lost)
    return ((x.rounded - y.rounded) + lost.rounded) + lost.lost
