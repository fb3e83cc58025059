"""A shift of a loaded pair: putting `b` there, and the caller's translation that it stands for."""

import numpy as np
from numba.types import void

from ...compiler.routines import routine
from ...compiler.vectors import LANES
from ...dtw.loading import diagonal_coordinate, normalise, size_along
from ...dtw.pair import CURVE, PAIR, VECTOR, Pair, clamp
from ...dtw.results import ROTATION, SCALE, TRANSLATION


@routine(void, PAIR, CURVE)
def finish_translation(pair: Pair, given_b: np.ndarray) -> None:
    largest = 0.0
    reach = 0.0
    for k in range(pair.a.shape[1]):
        a_size = size_along(pair.a_range, k)
        b_size = size_along(pair.b_range, k)
        largest = max(largest, max(a_size, b_size))
        reach = reach + a_size + b_size
    pair.facts.reach = reach
    normalise(pair, largest)


@routine(void, PAIR, VECTOR)
def place_shifted(pair: Pair, pose: np.ndarray) -> None:
    placed = pair.placed
    b = pair.b
    for k in range(b.shape[1]):
        for j in range(pair.facts.m):
            placed[k, LANES + j] = b[j, k]
    for axis in range(len(pose)):
        pair.shift[axis] = pose[axis]


@routine(void, PAIR, VECTOR, VECTOR)
def write_translation(pair: Pair, pose: np.ndarray, row: np.ndarray) -> None:
    facts = pair.facts
    row[SCALE] = 1.0
    row[ROTATION] = 0.0
    for k in range(len(pair.order)):
        if facts.diagonal:
            shift = diagonal_coordinate(pose[0], pose[1], k)
        elif k < facts.moving:
            shift = pose[k]
        else:
            shift = 0.0
        along = pair.origin[k] + facts.unit * shift
        along = min(max(along, -pair.limits[k]), pair.limits[k])  # rounding may have crossed one
        if facts.swapped:
            along = -along
        row[TRANSLATION + pair.order[k]] = along + 0.0  # which turns -0 into 0


@routine(void, PAIR, VECTOR, VECTOR)
def read_translation(pair: Pair, row: np.ndarray, pose: np.ndarray) -> None:
    facts = pair.facts
    # No difference of two points is out of reach, so going further only adds to the cost.
    farthest = 2 * facts.reach
    for k in range(facts.moving):
        along = row[TRANSLATION + pair.order[k]]
        if facts.swapped:
            along = -along
        shift = (along - pair.origin[k]) / facts.unit
        pose[k] = clamp(pair, k, min(max(shift, -farthest), farthest))
    if facts.diagonal:
        x = pose[0]
        y = pose[1]
        for k in range(len(pose)):
            pose[k] = diagonal_coordinate(x, y, k) / 2
