"""The sieve on the pieces of a long series, before the solver sees them."""

import math
from typing import Any, cast

import numpy as np

from ..compiler.arrays import read_only
from ..compiler.jit import entry
from ..compiler.routines import link
from ..dtw.sizes import segment_points, segment_starts
from ..dtw.variant import MOST_DIMS
from ..options import Options
from ..solvers.sides import Side
from .boxes import rules_out
from .units import FULL, LONGEST, REACH, Sieve, choose_kind, new_sieve, to_units

#: The sieve gives up on a box whose sides are this share of the cutoff a cell, or after so many
#: sweeps.
FINE, SWEEPS = 0.3, 40


def sift_pieces(
    query: np.ndarray, pieces: Side, options: Options, cutoff: float, stop: np.ndarray
) -> np.ndarray:
    """The numbers of the pieces that may hold a match within the cutoff."""
    n, dims = query.shape
    kept = np.ones(len(pieces[1]), bool)
    if cutoff < np.inf and n <= LONGEST and dims <= MOST_DIMS:
        variant, factor = choose_kind(dims, options.p, partial=True)
        sieve = new_sieve(n, segment_points(n), dims, link(cast(Any, variant), _sift))
        sieve.columns[:] = range(dims)
        moves = np.array(options.limits(dims)) > 0  # leaving a limit out only lowers the bound
        cutoff *= n if options.normalize else 1
        work = np.empty((2, dims))
        _sift(sieve, read_only(query), pieces, moves, float(cutoff), factor, stop, work, kept)
    return np.flatnonzero(kept)


@entry
def _sift(
    sieve: Sieve,
    query: np.ndarray,
    pieces: Side,
    moves: np.ndarray,
    cutoff: float,
    factor: float,
    stop: np.ndarray,
    box: np.ndarray,
    kept: np.ndarray,
) -> None:
    """Along a coordinate that moves, the query and each piece are measured from their starts."""
    n = len(query)
    for at in range(len(kept)):
        if stop[0]:
            return
        piece, reach = pieces[0][pieces[1][at] : pieces[2][at]], 0.0
        for k in range(len(moves)):
            total, low, high = 0.0, 0.0, 0.0
            for i in range(n):
                total += query[i, k] - query[0, k]
                reach = max(reach, abs(query[i, k] - query[0, k]))
            for j in range(len(piece)):
                low, high = (
                    min(low, piece[j, k] - piece[0, k]),
                    max(high, piece[j, k] - piece[0, k]),
                )
            # The query's points pay, on average, at least their mean's distance from the piece.
            box[0, k] = (total - cutoff) / n - high if moves[k] else 0.0
            box[1, k] = (total + cutoff) / n - low if moves[k] else 0.0
            reach = max(reach, -box[0, k], box[1, k])
        scale = 1 / max(factor * cutoff / (FULL - 9), reach / (REACH - 9), 1e-300)
        if scale == 0:
            continue
        for k in range(len(moves)):
            sieve.boxes[0, 0, k] = math.floor(box[0, k] * scale)
            sieve.boxes[0, 1, k] = math.ceil(box[1, k] * scale)
            sieve.origins[0, k] = query[0, k]
        to_units(sieve, query, scale, sieve.query)
        for k in range(len(moves)):
            sieve.origins[0, k] = piece[0, k] if moves[k] else query[0, k]
        to_units(sieve, piece, scale, sieve.regions)
        starts, limit = min(len(piece), segment_starts(n)), cutoff * scale + 1
        fine = FINE * limit / n
        kept[at] = not rules_out(
            sieve, n, len(piece), 0, starts, int(factor * limit), fine, SWEEPS
        )[0]
