"""Count the candidates of a pair without visiting them.

The work depends on where the curves' differences crowd, and not only on their lengths: a noisy
line has about n times the dense boxes of a random walk. So a pilot lays the grid of the search's
last decision, and counts there.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..dtw.pair import HIGH, LOW, Pair
from ..dtw.sizes import pair_extent
from ..options import Options
from ..solvers.entries import load
from ..solvers.workspace import open_pair
from .bisection import align_first_points, settle_early
from .candidates import Grid, band_width, lay_grid, squares_per_box
from .dense_boxes import dense_blocks
from .exact_l1 import grid_lines
from .lengths import measure_vectors
from .scan import margins, try_shift
from .simple_deciders import FAILURE

#: Longer curves are thinned until their differences have this many coordinates in all, so that a
#: pilot is over in a moment.
_PILOT_SIZE = 2**21
#: Listing the dense boxes can visit 3^d boxes for each live cell. Past so many, it is left out.
_MOST_VISITS = 16 * _PILOT_SIZE
#: The optimum is guessed from so many differences. Each costs a DTW.
_GUESSES = 15
#: So many axes of generic points already have far too many corners.
_AXES_AT_A_GLANCE = 6
#: Counts are capped here, so that no dimension makes an estimate overflow.
_MOST_COUNTED = 1e200
#: No grid is laid for a larger threshold, whose square could overflow.
_LARGEST_THRESHOLD = 1e100


class Counts(NamedTuple):
    candidates: float  # of one decision
    live_share: float  # of the band's cells


def load_alone(options: Options, a: np.ndarray, b: np.ndarray) -> Pair:
    """The pair, in memory of its own."""
    extent = pair_extent(len(a), len(b), a.shape[1], options)
    stop = np.zeros(1, np.uint8)
    pair = open_pair(options, extent, stop, load, try_shift, measure_vectors)
    load(pair, read_only(np.ascontiguousarray(a)), read_only(np.ascontiguousarray(b)), np.inf)
    return pair


def is_settled(pair: Pair, eps: float, delta: float | None) -> bool:
    """Whether the first bracket is all that the call needs, as for a curve and its copy."""
    if delta is not None:
        return settle_early(pair, delta, eps) is not None
    low = align_first_points(pair)
    return low >= margins(pair, eps).needed_bound


def count_corners(pair: Pair, most: float) -> float:
    """The translations of "exact_l1". Counting stops soon after `most`."""
    dims = pair.a.shape[1]
    counts = np.ones(dims)
    # A glance at the first chunk of a few axes often gets that far.
    for axis in range(min(dims, _AXES_AT_A_GLANCE)):
        counts[axis] = len(grid_lines(pair, axis, most=1))
    for axis in range(dims):
        corners = _capped_product(counts)
        if corners > most:
            break
        counts[axis] = len(grid_lines(pair, axis, most * counts[axis] / corners))
    return _capped_product(counts)


def count_candidates(
    options: Options, a: np.ndarray, b: np.ndarray, delta: float | None, loss: float
) -> Counts:
    """For the decision on `delta`, or else for the last decision of a search."""
    extent = pair_extent(len(a), len(b), a.shape[1], options)
    dims = extent.dims
    stride = math.ceil(math.sqrt(extent.rows * extent.width * dims / _PILOT_SIZE))
    window = None if options.window is None else options.window // stride
    pair = load_alone(replace(options, window=window), a[::stride], b[::stride])
    if delta is None:
        likely, highest = _last_thresholds(pair, options.eps)
    else:
        likely = delta / stride / float(pair.facts["unit"])
        highest = likely

    # Where the pilot cannot count, it takes the usual case: one dense box, and its neighbours.
    usual = capped_power(3 * squares_per_box(pair, loss), dims)
    # Thinning can drop the very points in which two curves differ.
    is_copy = min(likely, highest) <= margins(pair, 0.0).loading_error
    if is_copy or likely >= _LARGEST_THRESHOLD:
        return Counts(candidates=usual, live_share=1.0)
    grid = lay_grid(pair, likely, loss)
    if grid is None:
        grid = lay_grid(pair, highest, loss)
    if grid is None:
        return Counts(candidates=0.0, live_share=0.0)

    live_share = len(grid.points) / (int(pair.facts["n"]) * band_width(pair))
    # Thinning makes a square `stride` times too long, except where the grid has no extent.
    squares = grid.counts.astype(np.float64)
    if options.method == "grid":
        candidates = _capped_product(np.where(squares > 1, squares * stride, 1))
    elif options.method == "sampled":
        draws = live_share * extent.width * min(-2 * math.log(FAILURE), extent.rows)
        candidates = draws * _capped_product(np.minimum(squares * stride, 2 * grid.per_box + 1))
    elif capped_power(3, dims) * len(grid.points) > _MOST_VISITS:
        candidates = min(usual, _capped_product(squares))
    else:
        candidates = _count_dense_squares(pair, grid)
    return Counts(candidates, live_share)


def capped_power(base: float, dims: int) -> float:
    return _capped_product(np.full(dims, float(base)))


def _capped_product(factors: np.ndarray) -> float:
    """Python's floats overflow without the warning that numpy's give."""
    return min(math.prod(factors.tolist()), _MOST_COUNTED)


def _count_dense_squares(pair: Pair, grid: Grid) -> float:
    blocks = dense_blocks(pair, grid)
    sides = blocks[:, HIGH] - blocks[:, LOW] + 1.0
    return float(sides.prod(axis=1).sum())


def _last_thresholds(pair: Pair, eps: float) -> tuple[float, float]:
    """The likely threshold of a search's last decision, and the highest that it could have."""
    align_first_points(pair)
    # No threshold of the search is above the one that would certify its first guess.
    ceiling = margins(pair, eps).needed_bound
    optimum = _guess_optimum(pair)
    return optimum / (1 + min(eps, 1)), min(optimum, ceiling)


def _guess_optimum(pair: Pair) -> float:
    """The least cost at aligned means, and at some differences along the diagonal."""
    a = pair.a[: pair.facts["n"]]
    b = pair.b[: pair.facts["m"]]
    along = np.linspace(0, 1, _GUESSES)
    rows = np.rint(along * (len(a) - 1)).astype(np.int64)
    columns = np.rint(along * (len(b) - 1)).astype(np.int64)
    differences = a[rows] - b[columns]

    try_shift(pair, a.mean(axis=0) - b.mean(axis=0))
    try_shift(pair, np.median(differences, axis=0))
    for difference in differences:
        try_shift(pair, difference)
    return float(pair.facts["best"])
