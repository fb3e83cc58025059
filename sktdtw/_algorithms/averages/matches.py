"""Match many curves to their centres, each from a translation that is known to be good."""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import entry
from ..dtw.pair import Pair
from ..dtw.results import DISTANCE, TRANSLATION
from ..dtw.sizes import Extent
from ..options import Options
from ..solvers.entries import revisit_pair
from ..solvers.sides import Side
from ..solvers.workspace import open_pair


class Matches(NamedTuple):
    """For each pair, a cost and what attains it. A translation moves the curve onto its centre."""

    costs: np.ndarray
    translations: np.ndarray
    counts: np.ndarray  # of the cells of each path; 0 if paths were not asked for
    cells: np.ndarray  # (point of the centre, point of the curve), path after path


def match_pairs(
    centers: Side,
    curves: Side,
    starts: np.ndarray,
    tolerance: float,
    with_paths: bool,
    options: Options,
    extent: Extent,
    stop: np.ndarray,
) -> Matches:
    """`Solver.revisit` for each pair. No cost is above that of any path at the pair's start."""
    pair = open_pair(options, extent, stop, revisit_pair)
    room = sum((ends - begins).sum() for _, begins, ends in (centers, curves)) if with_paths else 0
    results = np.zeros((len(starts), TRANSLATION + extent.dims))
    counts, cells = np.zeros(len(starts), np.int64), np.empty((room, 2), np.int32)
    _revisit_pairs(pair, centers, curves, np.array(starts), tolerance, results, counts, cells)
    return Matches(results[:, DISTANCE], results[:, TRANSLATION:], counts, cells[: counts.sum()])


@entry
def _revisit_pairs(
    pair: Pair,
    centers: Side,
    curves: Side,
    starts: np.ndarray,
    tolerance: float,
    results: np.ndarray,
    counts: np.ndarray,
    cells: np.ndarray,
) -> None:
    at = 0
    for k in range(len(starts)):
        if pair.stop[0]:
            return
        a, b = centers[0][centers[1][k] : centers[2][k]], curves[0][curves[1][k] : curves[2][k]]
        revisit_pair(pair, a, b, starts[k], tolerance, results[k])
        if len(cells):
            path, side = pair.path[pair.facts.path_start :], int(pair.facts.swapped)
            for s in range(len(path)):
                cells[at + s, 0], cells[at + s, 1] = path[s, side], path[s, 1 - side]
            counts[k] = len(path)
            at += len(path)
