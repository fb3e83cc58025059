"""The sieve on the pieces of a long series, before the solver sees them. `series.py` cuts them.

Along a coordinate that moves, the query and a piece are each measured from their own first point.
Along a fixed one, both are measured from the query's. Along one that is scaled or turned, the
query is measured from its pivot instead, and so is a piece that does not move. Each piece gets a
unit of its own, so a spike in the series blunts the sieve only on the pieces that hold it.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..dtw.pair import segment_points, segment_starts
from ..options import MOST_DIMS, Options
from ..solvers.workspace import Side, curve_at
from .poses import load_arms
from .search import load_points, rules_out
from .workspace import (
    LARGEST_CUTOFF,
    LARGEST_SCALE,
    LONGEST,
    Sieve,
    choose_kind,
    choose_unit,
    open_sieve,
    to_units,
)

#: The sieve gives up on an open box with no side over `_FINE * cutoff / n`, or after so many
#: sweeps. By then the solver is likely to be quicker.
_FINE = 0.3
_MOST_SWEEPS = 40


class _Task(NamedTuple):
    """What all pieces are tested against."""

    query: np.ndarray
    query_origin: np.ndarray  # [coordinate]: where the query and a fixed piece are measured from
    query_mean: np.ndarray  # [coordinate]: so measured
    query_reach: float  # the furthest that a coordinate gets from there
    moves: np.ndarray  # [coordinate]
    cutoff: float  # on the sum over a path


def sift_pieces(
    query: np.ndarray, pieces: Side, options: Options, cutoff: float, stop: np.ndarray
) -> np.ndarray:
    """The numbers of the pieces that may hold a match within the cutoff."""
    n, dims = query.shape
    if cutoff >= LARGEST_CUTOFF or n > LONGEST or dims > MOST_DIMS:
        return np.arange(pieces.n_curves)
    if options.max_scale > LARGEST_SCALE:
        return np.arange(pieces.n_curves)
    if options.normalize:
        cutoff = cutoff * n

    kind = choose_kind(options, dims)
    sieve = open_sieve(options, dims, n, segment_points(n), _sift)
    moves = np.array(options.limits(dims)) > 0  # leaving a limit out only lowers the bound
    columns = np.argsort(~moves, kind="stable")  # those that move come first
    sieve.coordinates[:] = columns
    origin = query[0, columns]
    from_start = query[:, columns] - origin
    mean = from_start.mean(axis=0)
    reach = float(np.abs(from_start).max())
    if kind.n_changed:
        origin[: kind.n_changed] = 0
        mean[: kind.n_changed] = 0
        _, _, arms_reach = load_arms(sieve, options, query, columns)
        reach = max(reach, arms_reach)
    task = _Task(
        query=read_only(query),
        query_origin=origin,
        query_mean=mean,
        query_reach=reach,
        moves=moves[columns],
        cutoff=float(cutoff),
    )
    kept = np.ones(pieces.n_curves, bool)
    _sift(sieve, pin(task), pieces, stop, kept)
    return np.flatnonzero(kept)


@entry
def _sift(sieve: Sieve, task: _Task, pieces: Side, stop: np.ndarray, kept: np.ndarray) -> None:
    """Clear `kept` for each piece that the sieve rules out."""
    n = len(task.query)
    for at in range(len(kept)):
        if stop[0]:
            return
        piece = curve_at(pieces, at)
        m = len(piece)
        reach = max(task.query_reach, _find_first_box(sieve, task, piece))
        choose_unit(sieve, task.cutoff, reach)

        for k in range(len(task.moves)):
            sieve.origin[k] = task.query_origin[k]
        load_points(sieve, task.query)
        for k in range(len(task.moves)):
            if task.moves[k]:
                sieve.origin[k] = piece[0, sieve.coordinates[k]]
        to_units(sieve, piece, sieve.regions[0])

        is_envelope = False
        starts = min(m, segment_starts(n))
        is_far, _ = rules_out(
            sieve, n, m, is_envelope, starts, task.cutoff, _FINE / n, _MOST_SWEEPS
        )
        kept[at] = not is_far


@inner
def _find_first_box(sieve: Sieve, task: _Task, piece: np.ndarray) -> float:
    """Write the box of all translations that may be within the cutoff. Return its reach from 0.

    The query's points pay, on average, at least their mean's distance from the piece's range.
    """
    slack = sieve.facts.growth * task.cutoff / len(task.query)
    reach = 0.0
    for k in range(len(task.moves)):
        if not task.moves[k]:
            continue  # the box stays flat, at 0
        column = sieve.coordinates[k]
        lowest = 0.0
        highest = 0.0
        for j in range(len(piece)):
            x = piece[j, column] - piece[0, column]
            lowest = min(lowest, x)
            highest = max(highest, x)
        sieve.first_low[k] = task.query_mean[k] - slack - highest
        sieve.first_high[k] = task.query_mean[k] + slack - lowest
        reach = max(reach, max(-sieve.first_low[k], sieve.first_high[k]))
    return reach
