"""What a call would cost, so that one of hours is refused before it starts.

The work depends on where the curves' differences crowd, and not only on their lengths. So a
pilot lays the grid of the search's last decision and counts its candidates, without visiting
them. Counts become seconds at fixed rates, measured on one core: no clock is read, and the same
call is refused on every machine.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..dtw.pair import Pair
from ..dtw.sizes import pair_extent
from ..options import Options
from ..solvers.entries import load
from ..solvers.workspace import open_pair
from .bisection import align_first_points, settle_early, smallest_eps
from .candidates import GAP, dense_blocks, lay_grid, squares_per_box
from .exact_l1 import grid_lines
from .methods import is_pruned
from .monge import tile_side
from .scan import margins, try_shift
from .traversal import LOSS
from .warm_ups import FAILURE

MOST_SECONDS = 3600.0
MOST_BYTES = 4e9
#: A whole search costs about as much as this many decisions at its own eps.
DECISIONS = 5.5
#: The work of a matrix or a search is estimated from this many of its pairs.
SAMPLES = 5
#: Screening leaves a search about this many pairs to solve for each neighbour that it finds.
SOLVES_PER_NEIGHBOR = 3
#: A pilot thins longer curves until their differences have this many coordinates in all.
PILOT_SIZE = 2**21

Curve = np.ndarray


class Work(NamedTuple):
    seconds: float
    bytes: float


def count_solves(rows: int, columns: int, symmetric: bool, k: int | None) -> float:
    """The pairs solved for a matrix or, given `k`, to find so many neighbours for each row."""
    if k is not None:
        return rows * min(SOLVES_PER_NEIGHBOR * k, columns)
    return rows * (columns - 1) / 2 if symmetric else rows * columns


def sample_pairs(lengths: np.ndarray, others: np.ndarray, same: bool) -> list[tuple[int, int]]:
    """The longest pair across two collections, and then a few that are spread over both."""
    longest = np.argsort(lengths)[-1], np.argsort(others)[-2 if same else -1 :][0]
    rows = np.linspace(0, len(lengths) - 1, SAMPLES).astype(np.int64)
    columns = (rows + 1 + np.arange(SAMPLES) ** 3 % max(len(others) - 1, 1)) % len(others)
    return [longest, *zip(rows, columns, strict=True)]


def refuse_excess(
    options: Options,
    samples: Sequence[tuple[Curve, Curve]],
    n_pairs: float = 1,
    delta: float | None = None,
) -> None:
    """Raise a ValueError if `n_pairs` pairs like the samples are too much for the method."""
    method, dims = options.method, samples[0][0].shape[1]
    works = [estimate(options, a, b, delta) for a, b in samples]
    seconds = n_pairs * sum(work.seconds for work in works) / len(works)
    memory = max(work.bytes for work in works)
    if seconds <= MOST_SECONDS and memory <= MOST_BYTES:
        return

    n, m = max((sorted(map(len, sample), reverse=True) for sample in samples), key=math.prod)
    pairs = "a pair of" if n_pairs == 1 else f"{n_pairs:,.0f} pairs of up to"
    work = f"{pairs} {n:,} and {m:,} points with {dims} coordinates"
    setting, way_out = f" at eps={options.eps:g}", "Use a larger eps, or method='auto'."
    if method == "exact_l1":
        setting, way_out = "", "Use method='auto', which is exact too at eps=0."
    cost, limit = f"{seconds / 3600:,.3g} hours of one core", "1 hour"
    if memory > MOST_BYTES:  # which no eps would lessen
        also = f" and {cost}" if seconds > MOST_SECONDS else ""
        cost = f"{memory / 1e9:,.1f} GB of memory{also}"
        limit = f"{MOST_BYTES / 1e9:g} GB"
        way_out = "Use method='auto', or a narrower window."
    raise ValueError(
        f"method={method!r}{setting} would take an estimated {cost} for {work}; the limit is "
        f"{limit}. {way_out}"
    )


def estimate(options: Options, a: Curve, b: Curve, delta: float | None) -> Work:
    """The work of the search on one pair, or of the decision on `delta`."""
    method, dims, exact = options.method, a.shape[1], options.method == "exact_l1"
    n, m, width, _ = pair_extent(len(a), len(b), dims, options)
    if delta is not None and options.normalize:
        delta *= n
    least = smallest_eps(n + m - 1, dims)
    if options.eps < least and not exact:
        raise ValueError(
            f"method={method!r} cannot tell eps={options.eps:g} from rounding on curves of {n:,} "
            f"and {m:,} points. Use an eps above {2 * least:.1g}, or method='auto'."
        )

    pair, cells, eps = _loaded(options, a, b), n * width, min(options.eps, 1.0)
    # Powers other than 1, 2 and infinity are slow, in vectors and in scalar code alike.
    plain = pair.facts["p"] in (1, 2, math.inf)
    one_dtw = 1e-7 + 0.65e-9 * n * (width + 16) * max(1, dims / 2) * (1 if plain else 9)
    if one_dtw < 0.1 and _is_settled(pair, 0.0 if exact else options.eps, delta):
        return Work(1e-4 + one_dtw, 0)
    if exact:
        return Work(one_dtw * _count_corners(pair, MOST_SECONDS / one_dtw), 0)

    decisions, memory = DECISIONS if delta is None else 1, cells * (16.0 + 8 * dims)
    if method in ("cubic", "grid", "sampled"):
        candidates, _ = _pilot(options, a, b, delta, GAP * eps)
        return Work(decisions * (2e-4 + 2e-8 * cells + candidates * one_dtw), memory)

    memory += 56 * cells
    if is_pruned(method, dims):
        each = (3e-7 + 4e-9 * 4.7**dims * math.log1p(1 / eps)) * (1 if plain else 3)
        return Work(decisions * (4e-4 + each * cells), memory)

    candidates, live = _pilot(options, a, b, delta, LOSS * eps)
    updates = live * cells * min(0.4 * candidates, _power(8 / eps, dims) * math.log2(2 * n) / 2)
    update, query = 1e-7 if plain else 5e-7, 2e-9 * cells
    if method == "subcubic":
        side = tile_side(m)
        update += 65e-9 * side * math.log2(2 * side) ** 2
        query = 60e-9 * cells
        memory += n * min(m, width + 2 * side) * 150 * math.log2(2 * side)
        memory += live * cells * 250 * side
    return Work(decisions * (4e-4 + updates * update + candidates * query), memory)


def _loaded(options: Options, a: Curve, b: Curve) -> Pair:
    extent, stop = pair_extent(len(a), len(b), a.shape[1], options), np.zeros(1, np.uint8)
    pair = open_pair(options, extent, stop, load, try_shift)
    load(pair, read_only(np.ascontiguousarray(a)), read_only(np.ascontiguousarray(b)), np.inf)
    return pair


def _is_settled(pair: Pair, eps: float, delta: float | None) -> bool:
    """Whether the first bracket is all that the call needs, as for a curve and its copy."""
    if delta is None:
        return align_first_points(pair) >= margins(pair, eps)[0]
    return settle_early(pair, delta, eps) is not None


def _count_corners(pair: Pair, most: float) -> float:
    """Counting stops soon after `most`. A glance at the first axes often gets that far."""
    axes = range(pair.a.shape[1])
    counts = [float(len(grid_lines(pair, axis, 1))) if axis < 6 else 1.0 for axis in axes]
    for axis in axes:
        if math.prod(counts) <= most:
            counts[axis] = len(grid_lines(pair, axis, most * counts[axis] / math.prod(counts)))
    return min(math.prod(counts), 1e200)


def _pilot(
    options: Options, a: Curve, b: Curve, delta: float | None, loss: float
) -> tuple[float, float]:
    """The candidates of one decision, and the share of the cells that are live."""
    n, _, width, dims = pair_extent(len(a), len(b), a.shape[1], options)
    method, stride = options.method, math.ceil(math.sqrt(n * width * dims / PILOT_SIZE))
    thinned = replace(options, window=options.window and options.window // stride)
    pair = _loaded(thinned, a[::stride], b[::stride])
    if delta is None:
        # No threshold of the search is above the one that would certify its first guess.
        align_first_points(pair)
        ceiling, guess = margins(pair, options.eps)[0], _guess_optimum(pair)
        level, highest = guess / (1 + min(options.eps, 1)), min(guess, ceiling)
    else:
        level = highest = delta / stride / float(pair.facts["unit"])
    per_box = squares_per_box(pair, loss)
    usual = _power(3 * per_box, dims)
    # Thinning can drop the very points in which two curves differ.
    if not (margins(pair, 0.0)[1] < min(level, highest) and level < 1e100):
        return usual, 1.0
    grid = lay_grid(pair, level, loss) or lay_grid(pair, highest, loss)
    if grid is None:
        return 0.0, 0.0

    rows, _, columns, _ = pair_extent(int(pair.facts["n"]), int(pair.facts["m"]), dims, thinned)
    live, counts = len(grid.points) / (rows * columns), grid.counts.astype(np.float64)
    if method == "grid":
        return _product(np.where(counts > 1, counts * stride, 1)), live
    if method == "sampled":
        draws = live * width * min(-2 * math.log(FAILURE), n)
        return draws * _product(np.minimum(counts * stride, 2 * per_box + 1)), live
    if _power(3, dims) * len(grid.points) > 16 * PILOT_SIZE:
        return min(usual, _product(counts)), live
    blocks = dense_blocks(pair, grid)
    return float((blocks[:, 1] - blocks[:, 0] + 1.0).prod(axis=1).sum()), live


def _guess_optimum(pair: Pair) -> float:
    """The least cost at aligned means, and at some differences along the diagonal."""
    a, b = pair.a[: pair.facts["n"]], pair.b[: pair.facts["m"]]
    along = np.linspace(0, 1, 15)
    rows, columns = (np.rint(along * (len(curve) - 1)).astype(int) for curve in (a, b))
    shifts = a[rows] - b[columns]
    for shift in a.mean(axis=0) - b.mean(axis=0), np.median(shifts, axis=0), *shifts:
        try_shift(pair, shift)
    return float(pair.facts["best"])


def _power(base: float, dims: int) -> float:
    return _product(np.full(dims, float(base)))


def _product(factors: np.ndarray) -> float:
    """Capped, so that no dimension makes an estimate overflow."""
    return min(math.prod(factors.tolist()), 1e200)
