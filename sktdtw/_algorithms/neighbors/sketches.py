"""Sketches: a few points of each curve, whose distances guess at which curves are near.

A sketch decides only the order of a search and the shape of the tree, so it proves nothing.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..options import MOST_DIMS

#: Enough to tell shapes apart. It is even, as the walk sums a sketch's numbers in pairs.
SKETCH_POINTS = 12
#: No scaled coordinate counts as larger than this, so that sums of squares fit float32.
LARGEST_SCALED = 1e15
#: The inverse of a smaller size could overflow.
_LEAST_SIZE = 1e-300
#: What is typical is judged from so many curves, by medians, which a fill value does not move.
_SAMPLE = 15
#: Curves are sketched about so many points at a time, to keep the temporary arrays small.
_BATCH_POINTS = 2**14
#: The shares of a curve's length at which its sketch has points.
_SHARES = (np.arange(SKETCH_POINTS) + 0.5) / SKETCH_POINTS


class Frame(NamedTuple):
    """How a search looks at curves."""

    coordinates: np.ndarray  # the columns that it looks at; leaving others out lowers every bound
    centred: np.ndarray  # [coordinate]: whether it counts as free, so that curves are centred
    origin: np.ndarray  # [coordinate]: where sketches are measured from, if it is not centred
    scale: float  # brings a typical sketch to a size of about 1


class Query(NamedTuple):
    """A curve to search for, with its rows of `describe`."""

    points: np.ndarray
    mean: np.ndarray
    sketch: np.ndarray


def choose_frame(points: np.ndarray, offsets: np.ndarray, limits: np.ndarray) -> Frame:
    """The frame for these fitted curves, whose coordinates may each move by up to `limits`."""
    n_curves = len(offsets) - 1
    chosen = np.linspace(0, n_curves - 1, min(n_curves, _SAMPLE)).astype(np.int64)
    begins = offsets[chosen]
    ends = offsets[chosen + 1]
    sample = [points[begin:end] for begin, end in zip(begins, ends, strict=True)]
    lows = np.array([curve.min(axis=0) for curve in sample])
    highs = np.array([curve.max(axis=0) for curve in sample])

    moving_first = np.argsort(limits == 0, kind="stable")
    coordinates = moving_first[:MOST_DIMS].astype(np.int64)
    # A limit wider than a typical curve says less about a pair than the curves' shapes do.
    typical_width = _median((highs - lows).max(axis=1))
    centred = limits[coordinates] > typical_width

    lows = lows[:, coordinates]
    highs = highs[:, coordinates]
    origin = _median(lows)
    from_origin = np.maximum(highs - origin, origin - lows)
    sizes = np.where(centred, highs - lows, from_origin).max(axis=1)
    sizes = sizes[sizes > 0]
    typical_size = float(_median(sizes)) if len(sizes) else 1.0
    return Frame(coordinates, centred, origin, scale=1 / max(typical_size, _LEAST_SIZE))


def describe(
    frame: Frame, points: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The means and the sketches of the curves `points[offsets[i]:offsets[i + 1]]`.

    A mean is measured from the curve's first point, which keeps its digits far from 0. It is 0
    along a coordinate that is not centred.
    """
    n_curves = len(offsets) - 1
    n_coordinates = len(frame.coordinates)
    means = np.empty((n_curves, n_coordinates))
    sketches = np.empty((n_curves, SKETCH_POINTS * n_coordinates), np.float32)
    for batch in batches(offsets):
        borders = offsets[batch.start : batch.stop + 1]
        # One row for each coordinate, as numpy is slow along a short last axis.
        rows = points[borders[0] : borders[-1]].T[frame.coordinates]
        borders = borders - borders[0]
        with np.errstate(over="ignore", under="ignore"):
            means[batch], scaled = _centre_and_scale(frame, rows, borders)
            sketches[batch] = _space_evenly(scaled, borders)
    return means, sketches


def batches(offsets: np.ndarray) -> list[slice]:
    """Cut curves into runs of about `_BATCH_POINTS` points."""
    if offsets[-1] - offsets[0] <= _BATCH_POINTS:  # such as one query, which this would slow
        return [slice(0, len(offsets) - 1)]
    cuts = np.searchsorted(offsets, np.arange(offsets[0], offsets[-1], _BATCH_POINTS))
    borders = sorted({*cuts.tolist(), len(offsets) - 1})
    return [slice(start, stop) for start, stop in pairwise(borders)]


def _centre_and_scale(
    frame: Frame, rows: np.ndarray, borders: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each curve's mean, and the rows as sketches see them."""
    begins = borders[:-1]
    lengths = borders[1:] - begins
    centred = frame.centred[:, None]
    origins = np.where(centred, rows[:, begins], frame.origin[:, None])
    rows = rows - origins.repeat(lengths, axis=1)
    means = np.where(centred, np.add.reduceat(rows, begins, axis=1) / lengths, 0.0)
    rows -= means.repeat(lengths, axis=1)
    rows *= frame.scale
    return means.T, np.minimum(np.maximum(rows, -LARGEST_SCALED), LARGEST_SCALED)


def _space_evenly(rows: np.ndarray, borders: np.ndarray) -> np.ndarray:
    """For each curve, `SKETCH_POINTS` points that are evenly spaced along it."""
    begins = borders[:-1]
    lengths = borders[1:] - begins
    steps = np.zeros(rows.shape[1])  # to each point from the one before
    steps[1:] = np.sqrt(np.square(rows[:, 1:] - rows[:, :-1]).sum(axis=0))
    steps[begins] = 0

    # Lay the curves along one line, so that one call interpolates them all. Each gets a length of
    # 1, so that a spike in one costs the others no digits, and a gap of 1 comes before it.
    travelled = np.add.reduceat(steps, begins)
    steps /= np.maximum(travelled, _LEAST_SIZE).repeat(lengths)
    steps[begins] = 1
    along = steps.cumsum()

    first = along[begins, None]
    last = along[borders[1:] - 1, None]
    wanted = first + (last - first) * _SHARES
    return np.concatenate([np.interp(wanted, along, row) for row in rows], axis=1)


def _median(values: np.ndarray) -> np.ndarray:
    """The lower median along the first axis. Of two values, `np.median` would mix in a spike."""
    middle = (len(values) - 1) // 2
    return np.sort(values, axis=0)[middle].copy()
