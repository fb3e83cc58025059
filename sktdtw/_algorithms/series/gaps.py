"""A series with gaps: points that hold a NaN, which no match includes or crosses."""

import numpy as np

from ..dtw.pair import fewest_points, segment_points, segment_starts
from ..solvers.segments import count_segments
from ..solvers.sides import Side, side_of


def find_runs(is_set: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of set flags begins, and where it ends."""
    padded = np.concatenate([[False], is_set, [False]])
    (changes,) = (padded[1:] != padded[:-1]).nonzero()
    return changes[::2], changes[1::2]


def segments_between_gaps(n: int, series: np.ndarray) -> Side:
    """The segments for a query of n points. Each run of points is cut as if it stood alone."""
    has_gaps = np.isnan(series.min(initial=0))  # for speed: this needs no array of flags
    if has_gaps:
        begins, ends = find_runs(~np.isnan(series).any(axis=1))
    else:
        begins = np.array([0])
        ends = np.array([len(series)])
    lengths = ends - begins
    counts = np.where(lengths >= fewest_points(n), count_segments(n, lengths), 0)

    first_of_run = counts.cumsum() - counts
    ranks = np.arange(counts.sum()) - first_of_run.repeat(counts)
    firsts = begins.repeat(counts) + ranks * segment_starts(n)
    return side_of(series, firsts, np.minimum(firsts + segment_points(n), ends.repeat(counts)))
