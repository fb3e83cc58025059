"""How large pairs can be: the room that they need, and the segments of a partial match."""

from typing import NamedTuple, TypeVar

import numpy as np

from ..compiler.jit import inner
from ..options import Options

#: A number of points, or an array of such numbers.
Count = TypeVar("Count", int, np.ndarray)

#: A segment has so many more starts than the query has points. Fewer starts repeat more columns
#: from segment to segment, and more starts widen the box of translations.
_EXTRA_STARTS = 32


class Extent(NamedTuple):
    """The largest sizes among the pairs to come."""

    rows: int  # the points of curve `a`
    columns: int  # the points of curve `b`
    width: int  # the cells in one row of the band
    dims: int


@inner
def fewest_points(n: Count) -> Count:
    """The shortest stretch that a query of n points can match."""
    return (n + 1) // 2


@inner
def segment_starts(n: Count) -> Count:
    """The columns at which a match of a query of n points may start, in one segment."""
    return n + _EXTRA_STARTS


@inner
def segment_points(n: Count) -> Count:
    """The points that the matches from one segment can reach, at two columns a row."""
    return segment_starts(n) + 2 * (n - 1)


def pair_extent(n: int, m: int, dims: int, options: Options) -> Extent:
    """The extent of one pair, whose first curve has n points and whose second has m.

    Where the curves may swap places, the longer one gives the rows.
    """
    if options.is_partial:
        columns = min(m, segment_points(n))
        return Extent(n, columns, columns, dims)
    rows = max(n, m) if options.is_symmetric else n
    columns = min(n, m) if options.is_symmetric else m
    if options.window is None:
        return Extent(rows, columns, columns, dims)
    band = abs(n - m) + 2 * options.window + 1
    return Extent(rows, columns, min(columns, band), dims)


def batch_extent(lengths: np.ndarray, others: np.ndarray, dims: int, options: Options) -> Extent:
    """An extent that holds the pairs of curves of these lengths, element by element."""
    if options.is_partial:
        return pair_extent(int(lengths.max()), int(others.max()), dims, options)
    rows = np.maximum(lengths, others) if options.is_symmetric else lengths
    columns = np.minimum(lengths, others) if options.is_symmetric else others
    widths = columns
    if options.window is not None:
        widths = np.minimum(columns, abs(lengths - others) + 2 * options.window + 1)
    return Extent(int(rows.max()), int(columns.max()), int(widths.max()), dims)
