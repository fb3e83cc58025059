"""Whether a distance is within a radius, but for rounding.

The points of a shifted copy were rounded at their own size, so its distance is seldom exactly 0.
"""

from typing import TypeVar

import numpy as np

from ..dtw.pair import ROUNDING
from ..options import Options
from .closeups import count_steps, divisor_of, fine_length

#: One number, or one for each query.
Number = TypeVar("Number", float, np.ndarray)

#: Making a copy and solving it round a cell about so often. On random walks that were shifted,
#: scaled and turned, no distance took more than a tenth of this.
_ROUNDINGS = 8
#: Rounding excuses no more than this share of the radius and of the pair's detail. Otherwise a run
#: of fill values, which are rounded by thousands, would be within every radius.
_MOST_EXCUSED = 2.0**-30


def widened(radius: float, query: np.ndarray, other: np.ndarray, options: Options) -> float:
    """The greatest distance between the query and these points that counts as within the radius."""
    n = len(query)
    m = len(other)
    query_size = float(np.abs(query).max(axis=0).sum())
    other_size = float(np.abs(other).max(axis=0).sum())
    size = query_size + options.max_scale * other_size
    in_one_step = _ROUNDINGS * ROUNDING * (size / divisor_of(n, m, options) + radius)
    rounding = count_steps(n, m, options) * in_one_step

    detail = min(fine_length(query, other), float(np.ptp(query, axis=0).max()))
    return min(radius + rounding, widest(radius, n, detail, options))


def widest(radius: float, n: Number, width: Number, options: Options) -> Number:
    """No `widened` radius is greater, for a query of n points that spans `width` at most."""
    in_callers_units = width if options.normalize else n * width
    return radius + _MOST_EXCUSED * (radius + in_callers_units)


def is_within(
    distance: float, radius: float, query: np.ndarray, other: np.ndarray, options: Options
) -> bool:
    return distance <= radius or distance <= widened(radius, query, other, options)
