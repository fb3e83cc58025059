"""The time and the memory that one pair would take: the counts of a `pilot`, at fixed rates.

A figure marked *timed* or *fitted* comes from runs on one core of the machine that
docs/algorithms.md names. They only have to tell minutes from hours. `python -m benchmarks.paper`
sets the estimates beside real times. Raising a figure refuses calls that used to run.
"""

import math
from typing import NamedTuple

import numpy as np

from ..dtw.sizes import Extent, pair_extent
from ..options import Options
from .candidates import GAP
from .methods import SCANS, is_pruned
from .monge.pieces import tile_side
from .pilot import Counts, capped_power, count_candidates, count_corners, is_settled, load_alone
from .tree import LOSS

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
    pair = load_alone(options, a, b)
    has_powers = pair.facts["p"] not in (1, 2, math.inf)
    one_dtw = _dtw_seconds(extent, has_powers)

    if one_dtw < _BRIEF_SECONDS and is_settled(pair, 0.0 if is_exact else options.eps, delta):
        return Work(seconds=_DECISION_SECONDS / 2 + one_dtw, bytes=0)
    if is_exact:
        return Work(seconds=one_dtw * count_corners(pair, enough_seconds / one_dtw), bytes=0)

    eps = min(options.eps, 1.0)
    if options.method in SCANS:
        counts = count_candidates(options, a, b, delta, GAP * eps)
        decision = Work(seconds=counts.candidates * one_dtw, bytes=0)
    elif is_pruned(options.method, extent.dims):
        decision = _pruned_decision(extent, eps, has_powers)
    else:
        counts = count_candidates(options, a, b, delta, LOSS * eps)
        decision = _unpruned_decision(options.method, extent, eps, counts)

    decisions = _DECISIONS if delta is None else 1
    grid_bytes = extent.rows * extent.width * (_GRID_BYTES + _COORDINATE_BYTES * extent.dims)
    return Work(
        seconds=decisions * (_DECISION_SECONDS + decision.seconds),
        bytes=grid_bytes + decision.bytes,
    )


def _dtw_seconds(extent: Extent, has_powers: bool) -> float:
    cell_seconds = _DTW_CELL_SECONDS * max(1, extent.dims / 2)
    if has_powers:
        cell_seconds *= _DTW_POWER_SLOWDOWN
    return _DTW_SECONDS + extent.rows * (extent.width + _OVERHANG) * cell_seconds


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
    z_cells = sizes * capped_power(_Z_CELLS_ACROSS / eps, extent.dims)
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
