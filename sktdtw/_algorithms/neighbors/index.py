"""An index of curves: a tree of groups, each inside an envelope.

An envelope is a row of regions, and a region is a range along each coordinate. A curve is in the
envelope if, once centred, its points go to the regions in order, each region gets at least one, and
each point lies in its region. A path of the query and that curve then maps to a path of the query
and the envelope that costs no more. So a lower bound for the envelope holds for its whole group.

A *sketch* is a few points of a curve, whose distances guess at which curves are near. It decides
only the order of a search and the shape of the tree, so it proves nothing.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..options import MOST_DIMS, Options
from ..sieve.workspace import count_changed

#: Enough to tell shapes apart. It is even, as the walk sums a sketch's numbers in pairs.
SKETCH_POINTS = 12
#: No scaled coordinate counts as larger than this, so that sums of squares fit float32.
LARGEST_SCALED = 1e15
#: Keeps the scale that fits a sketch of no size finite.
_LEAST_SQUARE = 1e-30
#: The inverse of a smaller size could overflow.
_LEAST_SIZE = 1e-300
#: What is typical is judged from so many curves, by medians, which a fill value does not move.
_SAMPLE = 15
#: Compiled code gets about so many points at a time, so that Python can take Ctrl-C in between.
_BATCH_POINTS = 2**16

#: The number of the node that holds all curves. It has no envelope, and is its own parent.
ROOT = 0
NO_ENVELOPE = -1
#: In place of a label: the curves differ, or there is no vote.
NO_LABEL = -1

#: A node of the tree, which stands for a group of curves.
NODE = np.dtype(
    [
        ("begin", np.int64),  # its curves are order[begin:end]
        ("end", np.int64),
        ("parent", np.int64),
        ("first_child", np.int64),  # its children are consecutive nodes
        ("n_children", np.int64),  # 0 for a leaf
        ("envelope", np.int64),  # its place in `envelopes`, or NO_ENVELOPE
        ("n_regions", np.int64),  # of that envelope
        ("shortest", np.int64),  # the fewest points of any of its curves
        ("longest", np.int64),
    ]
)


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


class Index(NamedTuple):
    """The fitted curves and their tree. It is flat, as compiled code takes no nested tuples."""

    points: np.ndarray
    offsets: np.ndarray
    # The fields of its `Frame`.
    coordinates: np.ndarray
    centred: np.ndarray
    origin: np.ndarray
    scale: float
    # What `describe` gives.
    means: np.ndarray  # [curve, coordinate]
    sketches: np.ndarray  # [curve, :]
    # The tree.
    order: np.ndarray  # the curves' numbers, arranged so that each group is a run
    leaves: np.ndarray  # [curve]: the node of its smallest group
    nodes: np.ndarray
    node_sketches: np.ndarray  # [node, :]: the mean of its curves' sketches
    envelopes: np.ndarray  # [envelope, row, coordinate]: region r has rows 2r and 2r + 1 as ends
    outlines: np.ndarray  # of `outline_all`, or with no group if there are none

    @property
    def frame(self) -> Frame:
        return Frame(self.coordinates, self.centred, self.origin, self.scale)

    @property
    def has_outlines(self) -> bool:
        return len(self.outlines) > 0

    @property
    def longest(self) -> int:
        return int(self.nodes["longest"][ROOT])

    @property
    def has_tree(self) -> bool:
        return len(self.nodes) > 1


def index_without_tree(points: np.ndarray, offsets: np.ndarray, frame: Frame) -> Index:
    """An index whose root is its only group."""
    lengths = np.diff(offsets)
    means, sketches = describe(frame, points, offsets)
    root = np.zeros(1, NODE)
    root["end"] = len(lengths)
    root["envelope"] = NO_ENVELOPE
    root["shortest"] = lengths.min()
    root["longest"] = lengths.max()
    return Index(
        points=points,
        offsets=offsets,
        **frame._asdict(),
        means=means,
        sketches=sketches,
        order=np.arange(len(lengths), dtype=np.int64),
        leaves=np.full(len(lengths), ROOT, np.int64),
        nodes=root,
        node_sketches=np.zeros_like(sketches[:1]),
        envelopes=np.empty((0, 2, len(frame.coordinates))),
        outlines=np.empty((0, 1, 2, 1, 1)),
    )


def pin_index(index: Index) -> Index:
    """The index for compiled code: read-only, as it may be when another process receives it."""
    fields = (read_only(field) if isinstance(field, np.ndarray) else field for field in index)
    return pin(Index._make(fields))


@inner
def fitted_curve(index: Index, i: int) -> np.ndarray:
    return index.points[index.offsets[i] : index.offsets[i + 1]]


class PosedSketches:
    """Some sketches of an index, each to be laid on a query's by least squares."""

    def __init__(self, index: Index, options: Options, sketches: np.ndarray) -> None:
        n_changed = min(count_changed(options, index.points.shape[1]), len(index.coordinates))
        self._options = options
        self._n_numbers = SKETCH_POINTS * n_changed
        # A sketch that is not centred is measured from the frame's origin, but is posed about 0.
        with np.errstate(over="ignore", under="ignore"):
            offsets = np.where(index.centred, 0.0, index.origin * index.scale)[:n_changed]
            offsets = offsets.clip(-LARGEST_SCALED, LARGEST_SCALED).astype(np.float32)
            self._offsets = offsets.repeat(SKETCH_POINTS)
            self._changed = sketches[:, : self._n_numbers] + self._offsets
            self._squares = np.maximum(squared_lengths(self._changed), _LEAST_SQUARE)
        self._fixed = sketches[:, self._n_numbers :]

    def gaps(self, sketch: np.ndarray) -> np.ndarray:
        """The Euclidean distance of each from this sketch, once it is laid on it."""
        with np.errstate(over="ignore", under="ignore"):
            changed = sketch[: self._n_numbers] + self._offsets
            products = self._products(changed)
            most = min(self._options.max_scale, LARGEST_SCALED)
            scales = np.minimum(np.maximum(products / self._squares, 1 / most), most)
            squares = changed.dot(changed) + scales * (scales * self._squares - 2 * products)
            if self._fixed.size:
                squares += squared_lengths(self._fixed - sketch[self._n_numbers :])
        return np.sqrt(np.abs(squares))  # rounding may take a square below 0

    def _products(self, changed: np.ndarray) -> np.ndarray:
        """The greatest dot product that each has with the query's sketch at an allowed angle."""
        if not self._options.turns:
            return self._changed.dot(changed)
        x = changed[:SKETCH_POINTS]
        y = changed[SKETCH_POINTS : 2 * SKETCH_POINTS]
        rest = changed[2 * SKETCH_POINTS :]
        turned = self._changed[:, : 2 * SKETCH_POINTS]
        # At an angle, the product is `along` times its cosine plus `across` times its sine.
        along = turned @ changed[: 2 * SKETCH_POINTS]
        across = np.abs(turned @ np.concatenate([y, -x]))
        limit = math.radians(self._options.max_rotation)
        at_best = np.abs(along + 1j * across)  # several times as fast as `np.hypot`
        at_limit = along * math.cos(limit) + across * math.sin(limit)
        best_is_allowed = along >= at_best * math.cos(limit)
        products = np.where(best_is_allowed, at_best, at_limit)
        if len(rest):
            products += self._changed[:, 2 * SKETCH_POINTS :] @ rest
        return products


def squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)
