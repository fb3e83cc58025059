"""A pose of a loaded pair: putting `b` there, and the caller's values that it stands for."""

import math

import numpy as np
from numba.types import void

from ...compiler.jit import inner
from ...compiler.routines import routine
from ...compiler.vectors import LANES
from ...dtw.loading import diagonal_coordinate
from ...dtw.pair import A_CENTRE, A_ORIGIN, B_CENTRE, B_ORIGIN, PAIR, VECTOR, Pair, clamp
from ...dtw.results import ROTATION, SCALE, TRANSLATION
from .axes import angle_of, scale_of, set_angle_and_scale, turned_coordinate


@routine(void, PAIR, VECTOR)
def place_similar(pair: Pair, pose: np.ndarray) -> None:
    facts = pair.facts
    placed = pair.placed
    b = pair.b
    for k in range(b.shape[1]):
        scale = scale_of(pair, pose) if k < facts.changed else 1.0
        for j in range(facts.m):
            placed[k, LANES + j] = scale * b[j, k]
    if facts.turns:
        cosine = math.cos(angle_of(pair, pose))
        sine = math.sin(angle_of(pair, pose))
        for at in range(LANES, LANES + facts.m):
            x = placed[0, at]
            y = placed[1, at]
            placed[0, at] = cosine * x - sine * y
            placed[1, at] = cosine * y + sine * x
    for k in range(facts.moving):
        pair.shift[k] = pose[k]


@routine(void, PAIR, VECTOR, VECTOR)
def write_similarity(pair: Pair, pose: np.ndarray, row: np.ndarray) -> None:
    """The caller's translation takes the centre of `b`, scaled and turned, to its place on `a`."""
    facts = pair.facts
    angle = angle_of(pair, pose)
    # The search's limits were rounded outward.
    scale = min(max(scale_of(pair, pose) * facts.b_factor, 1 / facts.max_scale), facts.max_scale)
    rotation = min(max(math.degrees(angle), -facts.max_rotation), facts.max_rotation)
    row[SCALE] = scale
    row[ROTATION] = (-rotation if facts.swapped else rotation) + 0.0  # which turns -0 into 0

    cosine = math.cos(angle)
    sine = math.sin(angle)
    translation = pair.trial
    for k in range(facts.moving):
        shift = facts.unit * _in_callers_coordinate(pair, pose, k)
        translation[k] = _translation_at_shift_zero(pair, k, scale, cosine, sine) + shift
    for k in range(len(pair.order)):
        along = 0.0
        if k < facts.moving and facts.swapped:  # the inverse motion, which has no scale
            along = -turned_coordinate(translation, k, cosine, -sine)
        elif k < facts.moving:
            along = translation[k]
        row[TRANSLATION + pair.order[k]] = along + 0.0


@routine(void, PAIR, VECTOR, VECTOR)
def read_similarity(pair: Pair, row: np.ndarray, pose: np.ndarray) -> None:
    facts = pair.facts
    angle = math.radians(-row[ROTATION] if facts.swapped else row[ROTATION])
    set_angle_and_scale(pair, pose, angle, row[SCALE] / facts.b_factor)
    for axis in range(facts.moving, facts.axes):
        pose[axis] = clamp(pair, axis, pose[axis])

    scale = scale_of(pair, pose) * facts.b_factor
    cosine = math.cos(angle_of(pair, pose))
    sine = math.sin(angle_of(pair, pose))
    translation = pair.trial
    for k in range(facts.moving):
        translation[k] = row[TRANSLATION + pair.order[k]]
    # No difference of two points is out of reach, so going further only adds to the cost.
    farthest = 2 * facts.reach
    for k in range(facts.moving):
        along = translation[k]
        if facts.swapped:
            along = -turned_coordinate(translation, k, cosine, sine)
        shift = (along - _translation_at_shift_zero(pair, k, scale, cosine, sine)) / facts.unit
        pose[k] = min(max(shift, -farthest), farthest)
    if facts.diagonal:
        x = pose[0]
        y = pose[1]
        for k in range(facts.moving):
            pose[k] = diagonal_coordinate(x, y, k) / 2


@inner
def _translation_at_shift_zero(
    pair: Pair, k: int, scale: float, cosine: float, sine: float
) -> float:
    frame = pair.frame
    a_centre = _in_callers_coordinate(pair, frame[A_CENTRE], k)
    origin = turned_coordinate(frame[B_ORIGIN], k, cosine, sine)
    if pair.facts.diagonal:  # which never turns
        centre = _in_callers_coordinate(pair, frame[B_CENTRE], k)
    else:
        centre = turned_coordinate(frame[B_CENTRE], k, cosine, sine)
    return (frame[A_ORIGIN, k] - scale * origin) + (a_centre - scale * centre)


@inner
def _in_callers_coordinate(pair: Pair, vector: np.ndarray, k: int) -> float:
    if pair.facts.diagonal:
        return diagonal_coordinate(vector[0], vector[1], k)
    return vector[k]
