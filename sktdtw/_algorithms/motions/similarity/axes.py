"""The angle and the scale of a pose, for compiled code that serves every `Similarity`."""

import numpy as np

from ...compiler.jit import inner
from ...dtw.pair import Pair

#: A rotation turns so many first coordinates.
TURNED = 2


@inner
def angle_of(pair: Pair, pose: np.ndarray) -> float:
    return pose[pair.facts.moving] if pair.facts.turns else 0.0


@inner
def scale_of(pair: Pair, pose: np.ndarray) -> float:
    return pose[pair.facts.axes - 1] if pair.facts.scales else 1.0


@inner
def set_angle_and_scale(pair: Pair, pose: np.ndarray, angle: float, scale: float) -> None:
    """Write those of the two that the pose has."""
    if pair.facts.turns:
        pose[pair.facts.moving] = angle
    if pair.facts.scales:
        pose[pair.facts.axes - 1] = scale


@inner
def turned_coordinate(point: np.ndarray, k: int, cosine: float, sine: float) -> float:
    """Coordinate k of a point that is turned anticlockwise. A point on a line has a sine of 0."""
    if k >= TURNED or len(point) < TURNED:
        return point[k]
    if k == 0:
        return cosine * point[0] - sine * point[1]
    return cosine * point[1] + sine * point[0]
