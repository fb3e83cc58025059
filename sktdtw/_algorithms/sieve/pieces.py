"""The sieve on the pieces of a long series, before the solver sees them.

Along a coordinate that moves, the query and a piece are each measured from their own first point.
Along a fixed one, both are measured from the query's. Along one that is scaled or turned, the
query is measured from its pivot instead, and so is a piece that does not move. Each piece gets a
unit of its own, so a spike in the series blunts the sieve only on the pieces that hold it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only, unshared
from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..dtw.sizes import segment_points, segment_starts
from ..options import MOST_DIMS, Options
from ..solvers.sides import Side, curve_at
from .arms import allowed_poses, load_arms, most_growth
from .boxes import FIRST_BOX
from .levels import merge_query, rules_out
from .units import LARGEST_CUTOFF, choose_unit, cutoff_in_units, set_densities, to_units
from .workspace import (
    LARGEST_SCALE,
    LONGEST,
    Sieve,
    choose_kind,
    excess_over_norm,
    open_sieve,
    search_effort,
)

#: The sieve gives up on an open box with no side over `_FINE * cutoff / n`, or after so many
#: sweeps. By then the solver is likely to be quicker.
_FINE = 0.3
_MOST_SWEEPS = 40


class _Task(NamedTuple):
    """What all pieces are tested against, and room for the first box of one."""

    query: np.ndarray
    query_origin: np.ndarray  # [coordinate]: where the query and a fixed piece are measured from
    query_mean: np.ndarray  # [coordinate]: so measured
    query_reach: float  # the furthest that a coordinate gets from there
    moves: np.ndarray  # [coordinate]
    cutoff: float  # on the sum over a path
    excess: float  # see `excess_over_norm`
    growth: float  # see `most_growth`
    most_sweeps: int
    box_low: np.ndarray  # [axis]
    box_high: np.ndarray  # [axis]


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
    sieve = open_sieve(kind, n, segment_points(n), _sift)
    moves = np.array(options.limits(dims)) > 0  # leaving a limit out only lowers the bound
    columns = np.argsort(~moves, kind="stable")  # those that move come first
    sieve.coordinates[:] = columns
    origin = query[0, columns]
    from_start = query[:, columns] - origin
    mean = from_start.mean(axis=0)
    reach = float(np.abs(from_start).max())
    box_low = unshared(kind.n_axes)
    box_high = unshared(kind.n_axes)
    if kind.n_changed:
        origin[: kind.n_changed] = 0
        mean[: kind.n_changed] = 0
        reach = max(reach, load_arms(sieve, kind, options, query, columns).reach)
        box_low[dims:], box_high[dims:] = allowed_poses(options).T
    task = _Task(
        query=read_only(query),
        query_origin=origin,
        query_mean=mean,
        query_reach=reach,
        moves=moves[columns],
        cutoff=float(cutoff),
        excess=excess_over_norm(kind, options.p),
        growth=most_growth(options),
        most_sweeps=_MOST_SWEEPS * search_effort(kind),
        box_low=box_low,
        box_high=box_high,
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
        density = 1 / choose_unit(task.growth * task.cutoff, task.excess, reach)
        _load_piece(sieve, task, piece, density)

        cutoff = cutoff_in_units(task.cutoff, density)
        whole_cutoff = math.floor(task.excess * cutoff)
        starts = min(m, segment_starts(n))
        fine = _FINE * cutoff / n
        is_far, _ = rules_out(sieve, n, m, starts, whole_cutoff, fine, task.most_sweeps)
        kept[at] = not is_far


@inner
def _find_first_box(sieve: Sieve, task: _Task, piece: np.ndarray) -> float:
    """Write the box of all translations that may be within the cutoff. Return its reach from 0.

    The query's points pay, on average, at least their mean's distance from the piece's range.
    """
    slack = task.growth * task.cutoff / len(task.query)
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
        task.box_low[k] = task.query_mean[k] - slack - highest
        task.box_high[k] = task.query_mean[k] + slack - lowest
        reach = max(reach, max(-task.box_low[k], task.box_high[k]))
    return reach


@inner
def _load_piece(sieve: Sieve, task: _Task, piece: np.ndarray, density: float) -> None:
    """Write the first box, the query and the piece into the sieve, in units."""
    set_densities(sieve, density)
    for axis in range(len(task.box_low)):
        sieve.low[FIRST_BOX, axis] = math.floor(task.box_low[axis] * sieve.densities[axis])
        sieve.high[FIRST_BOX, axis] = math.ceil(task.box_high[axis] * sieve.densities[axis])

    for k in range(len(task.moves)):
        sieve.origin[k] = task.query_origin[k]
    to_units(sieve, task.query, density, sieve.query[0])
    merge_query(sieve, len(task.query))

    for k in range(len(task.moves)):
        if task.moves[k]:
            sieve.origin[k] = piece[0, sieve.coordinates[k]]
    to_units(sieve, piece, density, sieve.regions[0])
