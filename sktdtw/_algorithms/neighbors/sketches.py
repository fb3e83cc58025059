"""Sketches: a few points of each curve, whose distances guess at which curves are near.

A sketch decides only the order of a search and the shape of the tree, so it proves nothing.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..compiler.jit import entry, inner
from ..options import MOST_DIMS

#: Enough to tell shapes apart. It is even, as the walk sums a sketch's numbers in pairs.
SKETCH_POINTS = 12
#: No scaled coordinate counts as larger than this, so that sums of squares fit float32.
LARGEST_SCALED = 1e15
#: The inverse of a smaller size could overflow.
_LEAST_SIZE = 1e-300
#: What is typical is judged from so many curves, by medians, which a fill value does not move.
_SAMPLE = 15
#: Compiled code gets about so many points at a time, so that Python can take Ctrl-C in between.
_BATCH_POINTS = 2**16


class Frame(NamedTuple):
    """How a search looks at curves."""

    coordinates: np.ndarray  # the columns that it looks at; leaving others out lowers every bound
    centred: np.ndarray  # [coordinate]: whether it counts as free, so that curves are centred
    origin: np.ndarray  # [coordinate]: where sketches are measured from, if it is not centred
    scale: float  # brings a typical sketch to a size of about 1


class Query(NamedTuple):
    """A curve to search for, with its sketch."""

    points: np.ndarray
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
    along a coordinate that is not centred. A sketch has its points coordinate by coordinate.
    """
    n_curves = len(offsets) - 1
    n_coordinates = len(frame.coordinates)
    means = np.empty((n_curves, n_coordinates))
    sketches = np.empty((n_curves, SKETCH_POINTS * n_coordinates), np.float32)
    coordinates = read_only(frame.coordinates)
    centred = read_only(frame.centred)
    origin = read_only(frame.origin)
    points = read_only(points)
    for batch in batches(offsets):
        borders = read_only(offsets[batch.start : batch.stop + 1])
        _describe_curves(
            coordinates,
            centred,
            origin,
            frame.scale,
            points,
            borders,
            means[batch],
            sketches[batch],
        )
    return means, sketches


def batches(offsets: np.ndarray) -> list[slice]:
    """Cut curves into runs of about `_BATCH_POINTS` points."""
    if offsets[-1] - offsets[0] <= _BATCH_POINTS:  # such as one query, which this would slow
        return [slice(0, len(offsets) - 1)]
    cuts = np.searchsorted(offsets, np.arange(offsets[0], offsets[-1], _BATCH_POINTS))
    borders = sorted({*cuts.tolist(), len(offsets) - 1})
    return [slice(start, stop) for start, stop in pairwise(borders)]


@entry
def _describe_curves(
    coordinates: np.ndarray,
    centred: np.ndarray,
    origin: np.ndarray,
    scale: float,
    points: np.ndarray,
    offsets: np.ndarray,
    means: np.ndarray,
    sketches: np.ndarray,
) -> None:
    for i in range(len(means)):
        first = offsets[i]
        last = offsets[i + 1] - 1
        for k in range(len(coordinates)):
            total = 0.0
            for j in range(first, last + 1 if centred[k] else first):
                total += points[j, coordinates[k]] - points[first, coordinates[k]]
            means[i, k] = total / (last + 1 - first)
        length = 0.0
        for j in range(first + 1, last + 1):
            length += step_length(coordinates, scale, points, j)

        j = first
        travelled = 0.0  # up to point j
        for place in range(SKETCH_POINTS):
            wanted = length * (place + 0.5) / SKETCH_POINTS
            while travelled < wanted and j < last:
                j += 1
                travelled += step_length(coordinates, scale, points, j)
            # The place lies this share of the way back from point j to the one before.
            before = max(j - 1, first)
            back = 0.0
            if travelled > wanted:
                back = (travelled - wanted) / step_length(coordinates, scale, points, j)
            for k in range(len(coordinates)):
                column = coordinates[k]
                start = points[first, column] if centred[k] else origin[k]
                x = (points[j, column] - start) - means[i, k]
                x += back * (points[before, column] - points[j, column])
                x = min(max(x * scale, -LARGEST_SCALED), LARGEST_SCALED)
                sketches[i, k * SKETCH_POINTS + place] = x


@inner
def step_length(coordinates: np.ndarray, scale: float, points: np.ndarray, j: int) -> float:
    """The distance of point j from the one before, at the scale of the sketches."""
    square = 0.0
    for k in range(len(coordinates)):
        column = coordinates[k]
        step = min(abs(points[j, column] - points[j - 1, column]) * scale, LARGEST_SCALED)
        square += step * step
    return math.sqrt(square)


def _median(values: np.ndarray) -> np.ndarray:
    """The lower median along the first axis. Of two values, `np.median` would mix in a spike."""
    middle = (len(values) - 1) // 2
    return np.sort(values, axis=0)[middle].copy()
