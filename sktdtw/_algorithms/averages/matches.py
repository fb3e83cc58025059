"""Match each curve of a block to one centre: from a known translation, or in full."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiler.jit import entry
from ..dtw.pair import Pair
from ..dtw.results import DISTANCE, TRANSLATION, row_at
from ..dtw.sizes import Extent, batch_extent
from ..options import Options
from ..solvers.base import Solver
from ..solvers.entries import revisit_pair
from ..solvers.sides import Side, curve_at
from ..solvers.workspace import open_pair
from .anchored import Floats, Indices

#: The two columns of `Matches.cells`.
IN_CENTER = 0
IN_CURVE = 1


class Matches(NamedTuple):
    """For each pair, a cost and what attains it. A translation moves the curve onto its centre."""

    costs: Floats
    translations: Floats
    counts: Indices  # of the cells of each path; 0 if paths were not asked for
    cells: NDArray[np.int32]  # the points that each cell matches, path after path


def open_matching(options: Options, extent: Extent, stop: np.ndarray) -> Pair:
    """A `Pair` for `match_pairs`."""
    return open_pair(options, extent, stop, revisit_pair)


def match_pairs(
    pair: Pair, centers: Side, curves: Side, starts: Floats, tolerance: float, with_paths: bool
) -> Matches:
    """`Solver.revisit` for each pair. No cost is above that of any path at the pair's start."""
    results = row_at(starts)
    counts = np.zeros(curves.n_curves, np.int64)
    most_cells = centers.lengths.sum() + curves.lengths.sum() if with_paths else 0
    cells = np.empty((most_cells, 2), np.int32)
    _revisit_pairs(pair, centers, curves, tolerance, results, counts, cells)
    return Matches(results[:, DISTANCE], results[:, TRANSLATION:], counts, cells[: counts.sum()])


def solve_pairs(solver: Solver, centers: Side, curves: Side) -> Matches:
    """The distance of each pair, with no path."""
    results = solver.solve(centers, curves)
    counts = np.zeros(curves.n_curves, np.int64)
    no_cells = np.empty((0, 2), np.int32)
    return Matches(results[:, DISTANCE], results[:, TRANSLATION:], counts, no_cells)


def extent_of(centers: Side, curves: Side, options: Options) -> Extent:
    """An extent that holds each centre with the curve at its place."""
    return batch_extent(centers.lengths, curves.lengths, curves.points.shape[1], options)


@entry
def _revisit_pairs(
    pair: Pair,
    centers: Side,
    curves: Side,
    tolerance: float,
    results: np.ndarray,
    counts: np.ndarray,
    cells: np.ndarray,
) -> None:
    """Revisit each pair from its row of `results`. If `cells` has room, write its path too."""
    with_paths = len(cells) > 0
    n_cells = 0
    for k in range(len(results)):
        if pair.stop[0]:
            return
        center = curve_at(centers, k)
        curve = curve_at(curves, k)
        revisit_pair(pair, center, curve, tolerance, with_paths, results[k])
        if not with_paths:
            continue
        path = pair.path[pair.facts.path_start :]
        # The longer of the two gives the rows of the table, which come first in a path.
        center_column = 1 if pair.facts.swapped else 0
        curve_column = 1 - center_column
        for step in range(len(path)):
            cells[n_cells + step, IN_CENTER] = path[step, center_column]
            cells[n_cells + step, IN_CURVE] = path[step, curve_column]
        counts[k] = len(path)
        n_cells += len(path)
