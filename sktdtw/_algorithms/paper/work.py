"""Refuse a call that would take hours, before it starts.

No clock is read, so the same call is refused on every machine. The work depends on where the
curves' differences crowd, and not only on their lengths: a noisy line has about n times the dense
boxes of a random walk. So a *pilot* lays the grid of the search's last decision, and counts its
candidates without visiting them. Fixed rates turn the counts into time and memory.

A figure marked *timed* or *fitted* comes from runs on one core of the machine that
docs/internals/algorithms.md names. They only have to tell minutes from hours.
`python -m benchmarks.paper` sets the estimates beside real times. Raising a figure refuses calls
that used to run.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..dtw.pair import HIGH, LOW, Extent, Pair, pair_extent
from ..options import Options
from ..solvers.entries import load
from ..solvers.workspace import open_pair
from .candidates import (
    GAP,
    band_width,
    dense_patches,
    lay_grid,
    measure_vectors,
    squares_per_box,
)
from .deciders import FAILURE, margins, try_shift
from .methods import SCANS, align_first_points, grid_lines, is_pruned, settle_early, smallest_eps
from .monge_matrices import tile_side
from .traversal import LOSS

#: The limits that docs/inputs.md states: the time of a call, and the memory for one pair.
MOST_SECONDS = 3600.0
MOST_BYTES = 4e9
#: The work of a matrix or a search is estimated from this many of its pairs. Each costs a pilot.
SAMPLES = 5
#: Screening leaves a search about this many pairs to solve for each neighbour that it finds.
SOLVES_PER_NEIGHBOR = 3

Sample = tuple[np.ndarray, np.ndarray]

#: Fitted: a whole search costs about as much as this many decisions at its own eps.
_DECISIONS = 5.5
#: Timed: the Python round one decision. A pair that needs none takes half of that.
_DECISION_SECONDS = 2e-4
#: Timed: setting up a traversal and its structure, on top of that.
_TRAVERSAL_SECONDS = 2e-4

#: Timed: a call of plain DTW, and one of its cells in the plane.
_DTW_SECONDS = 1e-7
_DTW_CELL_SECONDS = 0.65e-9
#: The wavefront of a DTW overhangs each row by a vector of so many cells.
_OVERHANG = 16
#: Timed: how much a p other than 1, 2 and infinity slows a DTW, and a pruned decision.
_DTW_POWER_SLOWDOWN = 9
_PRUNED_POWER_SLOWDOWN = 3
#: The estimate runs one DTW itself only if that is too brief to hold up Ctrl-C.
_BRIEF_SECONDS = 0.1

#: Fitted, for each cell of a pruned decision: its weights, and its bounds. The bounds grow by a
#: factor with each coordinate, and as log(1 / eps).
_WEIGHT_SECONDS = 3e-7
_BOUND_SECONDS = 4e-9
_BOUND_GROWTH = 4.7

#: Fitted: unpruned, a node is updated at this share of the candidates at most. Nor is it updated in
#: more than (this over eps)^d z-cells of each size, which is the form of the paper's bound.
_UPDATES_A_CANDIDATE = 0.4
_Z_CELLS_ACROSS = 8
#: Timed: an update of the plain structure, and one cell of its query.
_RESCAN_UPDATE_SECONDS = 1e-7
_RESCAN_CELL_SECONDS = 2e-9
#: Fitted: an update of the Monge structure takes this times b log^2 b, for tiles of side b, and
#: its query so much for each cell.
_MONGE_UPDATE_SECONDS = 65e-9
_MONGE_CELL_SECONDS = 60e-9

#: Counted from the arrays, for each cell: its two indices and its place in an order; a coordinate
#: of its difference; and in a traversal an operation, another place, a weight and a log entry.
_GRID_BYTES = 16.0
_COORDINATE_BYTES = 8
_TRAVERSAL_BYTES = 56
#: Counted: each of the 2 log b levels of a Monge tile has about nine slots of 8 bytes for a node.
_MONGE_SLOT_BYTES = 150
#: Fitted: the records and the log of one decrease take this times b.
_MONGE_DECREASE_BYTES = 250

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


def count_solves(rows: int, columns: int, symmetric: bool, k: int | None) -> float:
    """The pairs solved for a matrix or, given `k`, to find so many neighbours for each row."""
    if k is not None:
        return rows * min(SOLVES_PER_NEIGHBOR * k, columns)
    if symmetric:
        return rows * (columns - 1) / 2
    return rows * columns


def sample_pairs(lengths: np.ndarray, others: np.ndarray, same: bool) -> list[tuple[int, int]]:
    """The longest pair across two collections, and then a few that are spread over both."""
    longest_row = np.argsort(lengths)[-1]
    # Within one collection, the longest curve meets the second longest.
    from_the_end = 2 if same and len(others) > 1 else 1
    longest_column = np.argsort(others)[-from_the_end]

    rows = np.linspace(0, len(lengths) - 1, SAMPLES).astype(np.int64)
    # Cubes reach both near and far columns. No offset comes round to the row's own curve.
    offsets = 1 + np.arange(SAMPLES) ** 3 % max(len(others) - 1, 1)
    columns = (rows + offsets) % len(others)
    return [(longest_row, longest_column), *zip(rows, columns, strict=True)]


def refuse_excess(
    options: Options, samples: Sequence[Sample], n_pairs: float = 1, delta: float | None = None
) -> None:
    """Raise a ValueError if `n_pairs` pairs like the samples are too much for the method.

    With a `delta` the work is one decision, and otherwise a whole search.
    """
    for a, b in samples:
        _refuse_tiny_eps(options, a, b)
    works = [estimate(options, a, b, delta, enough_seconds=MOST_SECONDS) for a, b in samples]
    seconds = n_pairs * sum(work.seconds for work in works) / len(works)
    memory = max(work.bytes for work in works)
    if seconds > MOST_SECONDS or memory > MOST_BYTES:
        raise ValueError(_refusal(options, _describe(samples, n_pairs), seconds, memory))


def _refuse_tiny_eps(options: Options, a: np.ndarray, b: np.ndarray) -> None:
    n = max(len(a), len(b))
    m = min(len(a), len(b))
    least = smallest_eps(n + m - 1, a.shape[1])
    if options.method != "exact_l1" and options.eps < least:
        # Twice the least, so that the advice still holds when it is rounded to one digit.
        raise ValueError(
            f"method={options.method!r} cannot tell eps={options.eps:g} from rounding on curves "
            f"of {n:,} and {m:,} points. Use an eps above {2 * least:.1g}, or method='auto'."
        )


def _describe(samples: Sequence[Sample], n_pairs: float) -> str:
    a, b = max(samples, key=lambda sample: math.prod(map(len, sample)))
    n = max(len(a), len(b))
    m = min(len(a), len(b))
    pairs = "a pair of" if n_pairs == 1 else f"{n_pairs:,.0f} pairs of up to"
    return f"{pairs} {n:,} and {m:,} points with {a.shape[1]} coordinates"


def _refusal(options: Options, pairs: str, seconds: float, memory: float) -> str:
    is_exact = options.method == "exact_l1"
    setting = f"method={options.method!r}"
    if not is_exact:
        setting += f" at eps={options.eps:g}"
    hours = f"{seconds / 3600:,.3g} hours of one core"

    if memory > MOST_BYTES:  # which no eps would lessen
        cost = f"{memory / 1e9:,.1f} GB of memory"
        if seconds > MOST_SECONDS:
            cost += f" and {hours}"
        limit = f"{MOST_BYTES / 1e9:g} GB"
        way_out = "Use method='auto', or a narrower window."
    else:
        cost = hours
        limit = "1 hour"
        if is_exact:
            way_out = "Use method='auto', which is exact too at eps=0."
        else:
            way_out = "Use a larger eps, or method='auto'."
    return f"{setting} would take an estimated {cost} for {pairs}; the limit is {limit}. {way_out}"


class Counts(NamedTuple):
    candidates: float  # of one decision
    live_share: float  # of the band's cells


class Work(NamedTuple):
    seconds: float
    bytes: float


def estimate(
    options: Options,
    a: np.ndarray,
    b: np.ndarray,
    delta: float | None = None,
    enough_seconds: float = math.inf,
) -> Work:
    """The work of the search on one pair, or of the decision on `delta`.

    For "exact_l1", counting is slow too. It may stop once it has reached `enough_seconds`.
    """
    extent = pair_extent(len(a), len(b), a.shape[1], options)
    is_exact = options.method == "exact_l1"
    if delta is not None and options.normalize:
        delta *= extent.rows
    pair = _load_alone(options, a, b)
    has_powers = pair.facts["p"] not in (1, 2, math.inf)
    cell_seconds = _DTW_CELL_SECONDS * max(1, extent.dims / 2)
    if has_powers:
        cell_seconds *= _DTW_POWER_SLOWDOWN
    one_dtw = _DTW_SECONDS + extent.rows * (extent.width + _OVERHANG) * cell_seconds

    if one_dtw < _BRIEF_SECONDS and _is_settled(pair, 0.0 if is_exact else options.eps, delta):
        return Work(seconds=_DECISION_SECONDS / 2 + one_dtw, bytes=0)
    if is_exact:
        return Work(seconds=one_dtw * _count_corners(pair, enough_seconds / one_dtw), bytes=0)

    eps = min(options.eps, 1.0)
    if options.method in SCANS:
        counts = _count_candidates(options, a, b, delta, GAP * eps)
        decision = Work(seconds=counts.candidates * one_dtw, bytes=0)
    elif is_pruned(options.method, extent.dims):
        decision = _pruned_decision(extent, eps, has_powers)
    else:
        counts = _count_candidates(options, a, b, delta, LOSS * eps)
        decision = _unpruned_decision(options.method, extent, eps, counts)

    decisions = _DECISIONS if delta is None else 1
    grid_bytes = extent.rows * extent.width * (_GRID_BYTES + _COORDINATE_BYTES * extent.dims)
    return Work(
        seconds=decisions * (_DECISION_SECONDS + decision.seconds),
        bytes=grid_bytes + decision.bytes,
    )


def _pruned_decision(extent: Extent, eps: float, has_powers: bool) -> Work:
    """Bounds leave so few candidates that their number does not matter."""
    cells = extent.rows * extent.width
    bounds = _BOUND_SECONDS * _BOUND_GROWTH**extent.dims * math.log1p(1 / eps)
    cell_seconds = _WEIGHT_SECONDS + bounds
    if has_powers:
        cell_seconds *= _PRUNED_POWER_SLOWDOWN
    return Work(seconds=_TRAVERSAL_SECONDS + cells * cell_seconds, bytes=cells * _TRAVERSAL_BYTES)


def _unpruned_decision(method: str, extent: Extent, eps: float, counts: Counts) -> Work:
    """A query for each candidate, and the updates between them."""
    cells = extent.rows * extent.width
    live_cells = counts.live_share * cells
    sizes = math.log2(2 * extent.rows) / 2  # of z-cells; fitted, as half of those that exist
    z_cells = sizes * _capped_power(_Z_CELLS_ACROSS / eps, extent.dims)
    updates = live_cells * min(_UPDATES_A_CANDIDATE * counts.candidates, z_cells)
    memory: float = cells * _TRAVERSAL_BYTES

    if method == "subcubic":
        side = tile_side(extent.columns)
        log_side = math.log2(2 * side)
        update_seconds = _MONGE_UPDATE_SECONDS * side * log_side**2
        query_seconds = _MONGE_CELL_SECONDS * cells
        # Whole tiles overhang the band on both sides.
        nodes = extent.rows * min(extent.columns, extent.width + 2 * side)
        memory += nodes * _MONGE_SLOT_BYTES * log_side
        memory += live_cells * _MONGE_DECREASE_BYTES * side
    else:
        update_seconds = _RESCAN_UPDATE_SECONDS
        query_seconds = _RESCAN_CELL_SECONDS * cells
    seconds = _TRAVERSAL_SECONDS + updates * update_seconds + counts.candidates * query_seconds
    return Work(seconds=seconds, bytes=memory)


def _load_alone(options: Options, a: np.ndarray, b: np.ndarray) -> Pair:
    """The pair, in memory of its own."""
    extent = pair_extent(len(a), len(b), a.shape[1], options)
    stop = np.zeros(1, np.uint8)
    pair = open_pair(options, extent, stop, load, try_shift, measure_vectors)
    load(pair, read_only(np.ascontiguousarray(a)), read_only(np.ascontiguousarray(b)), np.inf)
    return pair


def _is_settled(pair: Pair, eps: float, delta: float | None) -> bool:
    """Whether the first bracket is all that the call needs, as for a curve and its copy."""
    if delta is not None:
        return settle_early(pair, delta, eps) is not None
    low = align_first_points(pair)
    return low >= margins(pair, eps).needed_bound


def _count_corners(pair: Pair, most: float) -> float:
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


def _count_candidates(
    options: Options, a: np.ndarray, b: np.ndarray, delta: float | None, loss: float
) -> Counts:
    """For the decision on `delta`, or else for the last decision of a search."""
    extent = pair_extent(len(a), len(b), a.shape[1], options)
    dims = extent.dims
    stride = math.ceil(math.sqrt(extent.rows * extent.width * dims / _PILOT_SIZE))
    window = None if options.window is None else options.window // stride
    pair = _load_alone(replace(options, window=window), a[::stride], b[::stride])
    if delta is None:
        # The likely threshold of the last decision, and the highest that it could have. None is
        # above the one that would certify the first guess.
        align_first_points(pair)
        highest = margins(pair, options.eps).needed_bound
        optimum = _guess_optimum(pair)
        likely = optimum / (1 + min(options.eps, 1))
        highest = min(optimum, highest)
    else:
        likely = delta / stride / float(pair.facts["unit"])
        highest = likely

    # Where the pilot cannot count, it takes the usual case: one dense box, and its neighbours.
    usual = _capped_power(3 * squares_per_box(pair, loss), dims)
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
    elif _capped_power(3, dims) * len(grid.points) > _MOST_VISITS:
        candidates = min(usual, _capped_product(squares))
    else:
        patches = dense_patches(pair, grid)
        sides = patches[:, HIGH] - patches[:, LOW] + 1.0
        candidates = float(sides.prod(axis=1).sum())
    return Counts(candidates, live_share)


def _capped_power(base: float, dims: int) -> float:
    return _capped_product(np.full(dims, float(base)))


def _capped_product(factors: np.ndarray) -> float:
    """Python's floats overflow without the warning that numpy's give."""
    return min(math.prod(factors.tolist()), _MOST_COUNTED)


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
