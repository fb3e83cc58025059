"""Prepare a query for a sieve that scales or turns it.

The sieve moves the query back, in place of moving the regions. A point's *arm* goes to it from the
pivot of that motion: the query's mean, or the origin if no coordinate moves. A box has an axis for
the *growth* of the arms, which is 1 over the scale, and one for the angle in radians.
"""

import math
from typing import NamedTuple

import numpy as np

from ..options import Options
from .units import IGNORED_SHARE
from .workspace import Sieve, SieveKind

#: Boxes are rounded outward, so the growth in a lane can pass `max_scale`, by far less than this.
_GROWTH_HEADROOM = 1.125
#: Boxes are split as if every arm were so many times as long as the mean one. This took the fewest
#: sweeps, on strokes and on heartbeats.
_LEVER_FACTOR = 1.4


class Swing(NamedTuple):
    """Where the arms can get to, at any allowed scale and angle."""

    low: np.ndarray  # [changed coordinate]: a range that holds them all, if the pivot is the mean
    high: np.ndarray
    reach: float  # the length that must fit the sieve's `REACH`


def most_growth(options: Options) -> float:
    """No lane multiplies the arms, or the cutoff, by more than this."""
    return _GROWTH_HEADROOM * options.max_scale if options.scales else 1.0


def allowed_poses(options: Options) -> np.ndarray:
    """For each axis past the translation's, its low and its high end."""
    ends = []
    if options.scales:
        ends.append((1 / options.max_scale, options.max_scale))
    if options.turns:
        angle = math.radians(options.max_rotation)
        ends.append((-angle, angle))
    return np.array(ends).reshape(-1, 2)


def load_arms(
    sieve: Sieve, kind: SieveKind, options: Options, query: np.ndarray, columns: np.ndarray
) -> Swing:
    """Write the query's arms and levers. `columns` are those of the sieve's coordinates."""
    with np.errstate(under="ignore"):
        return _load_arms(sieve, kind, options, query, columns)


def _load_arms(
    sieve: Sieve, kind: SieveKind, options: Options, query: np.ndarray, columns: np.ndarray
) -> Swing:
    n, dims = query.shape
    arms = query[:, columns[: kind.n_changed]]
    if options.count_moving(dims):
        arms = arms - arms[0]  # first, as the mean would be rounded at the size of the coordinates
        arms -= arms.sum(axis=0) / n
        reach = 0.0
    else:
        reach = IGNORED_SHARE * np.abs(query).max()
    sieve.arms[:n, : kind.n_changed] = arms

    low = arms.copy()
    high = arms.copy()
    if kind.turns:
        radii = np.hypot(arms[:, :1], arms[:, 1:2])
        angle = math.radians(options.max_rotation)
        # A point moves by no more than the length of its arc, and it stays on its circle.
        low[:, :2] = np.maximum(arms[:, :2] - angle * radii, -radii)
        high[:, :2] = np.minimum(arms[:, :2] + angle * radii, radii)
        lever = _LEVER_FACTOR * radii.sum() / n
        sieve.arms[:n, kind.n_changed :] = radii
        sieve.levers[-1] = lever
        reach = max(reach, radii.max(), angle * lever)
    sizes = np.abs(arms).max(axis=1)
    reach = max(reach, sizes.max())
    if kind.scales:
        lever = _LEVER_FACTOR * sizes.sum() / n
        sieve.levers[kind.n_coordinates] = lever
        reach = max(reach, lever)

    growth = most_growth(options)
    return Swing(growth * low.min(axis=0), growth * high.max(axis=0), float(growth * reach))
