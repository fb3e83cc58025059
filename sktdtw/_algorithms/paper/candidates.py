"""Where a translation of cost at most delta can lie: a grid of candidates.

Such a translation is a *witness*. A path's cost is (n + m - 1)-Lipschitz in the translation, so
the centre of the grid's square that holds a witness costs little more than delta.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import entry, inner
from ..compiler.references import pin
from ..compiler.vectors import LANES
from ..dtw.pair import COLUMN, HIGH, LOW, ROUNDING, ROW, Pair
from .lengths import measure_vectors

#: A decider's yes comes with a translation of cost at most (1 + GAP * eps) * delta. What is left
#: of eps pays for rounding, and lets a search over the decider end.
GAP = 5 / 6
#: The roundings of one coordinate on its way into one distance, counted generously.
_ROUNDINGS_A_STEP = 64
#: What rounds once a path and not once a step, such as the grid itself, counts as so many steps.
_SPARE_STEPS = 8


class Grid(NamedTuple):
    """Square k of an axis spans origin + [k, k + 1) * step. Its centre is a candidate."""

    delta: float  # the threshold, raised by `slack`
    cells: np.ndarray  # [live cell, ROW or COLUMN]
    points: np.ndarray  # [live cell, axis]: a[i] - b[j]
    origin: np.ndarray  # [axis]
    step: float
    counts: np.ndarray  # [axis]: the number of squares
    per_box: int  # squares along the side of a box, which is 2 * delta / n long


def slack(steps: float, dims: int) -> float:
    """The share of delta that covers every rounding in a decider.

    Each coordinate that a decider handles is at most 2 * delta, and goes through a few roundings
    on its way into one of the `steps` distances of a path.
    """
    return _ROUNDINGS_A_STEP * ROUNDING * dims * (steps + _SPARE_STEPS)


def band_width(pair: Pair) -> int:
    """The most cells that the band has in one row."""
    facts = pair.facts
    return int(min(facts["m"], facts["below"] + facts["above"] + 1))


def squares_per_box(pair: Pair, loss: float) -> int:
    """Along one side, so that a step to a square's centre costs loss * delta at most.

    That step is no longer than d^(1/p) half-sides, and a path pays it n + m - 1 times at most.
    """
    facts = pair.facts
    dims = pair.a.shape[1]
    half_sides = dims ** (1 / float(facts["p"]))
    return math.ceil(float(facts["steps"]) * half_sides / (int(facts["n"]) * loss))


def lay_grid(pair: Pair, delta: float, loss: float) -> Grid | None:
    """A grid that holds a witness, if there is one, within loss * delta of a candidate's cost.

    A path pays for its first cell, whose difference is 0, so one of cost at most delta uses only
    *live* cells, whose differences are no longer than delta. Moving a witness into their bounding
    box lengthens no distance. None if the live cells are too few for a path.
    """
    n = int(pair.facts["n"])
    dims = pair.a.shape[1]
    delta *= 1 + slack(float(pair.facts["steps"]), dims)

    room = n * band_width(pair)
    cells = np.empty((room, 2), np.int32)
    points = np.empty((room, dims))
    hull = np.zeros((2, dims))  # which holds the first cell's difference from the start
    live = _list_live(pair, delta, cells, points, hull, np.zeros((dims, LANES)), np.empty(LANES))
    if live < n:
        return None

    per_box = squares_per_box(pair, loss)
    step = 2 * delta / n / per_box
    grid = Grid(
        delta=delta,
        cells=cells[:live],
        points=points[:live],
        origin=hull[LOW],
        step=step,
        counts=((hull[HIGH] - hull[LOW]) / step).astype(np.int64) + 1,
        per_box=per_box,
    )
    return pin(grid)


def blocks_between(grid: Grid, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Blocks of squares as [block, LOW or HIGH, axis], cut off at the edges of the grid.

    Both ends belong to a block.
    """
    return np.stack([np.maximum(first, 0), np.minimum(last, grid.counts - 1)], axis=1)


@inner
def centre_of(grid: Grid, axis: int, square: int) -> float:
    return grid.origin[axis] + (square + 0.5) * grid.step


@entry
def _list_live(
    pair: Pair,
    delta: float,
    cells: np.ndarray,
    points: np.ndarray,
    hull: np.ndarray,
    differences: np.ndarray,
    lengths: np.ndarray,
) -> int:
    """Write the live cells and their points, widen `hull` round those, and return their number.

    `differences` and `lengths` are room for `measure_vectors`.
    """
    facts = pair.facts
    a = pair.a
    b = pair.b
    dims = len(differences)
    live = 0
    for i in range(facts.n):
        if pair.stop[0]:
            return 0
        end = min(facts.m, i + facts.above + 1)
        for start in range(max(0, i - facts.below), end, LANES):
            used_lanes = min(LANES, end - start)
            for lane in range(used_lanes):
                for axis in range(dims):
                    differences[axis, lane] = a[i, axis] - b[start + lane, axis]
            measure_vectors(pair, differences, lengths)

            for lane in range(used_lanes):
                if lengths[lane] > delta:
                    continue
                cells[live, ROW] = i
                cells[live, COLUMN] = start + lane
                for axis in range(dims):
                    coordinate = differences[axis, lane]
                    points[live, axis] = coordinate
                    hull[LOW, axis] = min(hull[LOW, axis], coordinate)
                    hull[HIGH, axis] = max(hull[HIGH, axis], coordinate)
                live += 1
    return live
