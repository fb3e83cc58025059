"""A result's scale and rotation, applied to the caller's own points with numpy."""

import math
from collections.abc import Sequence

import numpy as np

from ..dtw.results import ROTATION, SCALE
from ..options import Options
from .similarity.axes import TURNED


def scaled_coordinates(options: Options, dims: int) -> list[int]:
    """The coordinates that a scale acts on: those that move or, if none does, all of them."""
    moving = [k for k, limit in enumerate(options.limits(dims)) if limit > 0]
    return moving or list(range(dims))


def scale_and_turn(
    points: np.ndarray, scale: float, rotation: float, scaled: Sequence[int]
) -> np.ndarray:
    """A copy of the points, or of one point, scaled and turned about the origin."""
    result = np.array(points, np.float64)
    if scale != 1:
        result[..., list(scaled)] *= scale
    if rotation != 0:
        cosine = math.cos(math.radians(rotation))
        sine = math.sin(math.radians(rotation))
        first, second = scaled[:TURNED]
        x = result[..., first].copy()
        y = result[..., second].copy()
        result[..., first] = cosine * x - sine * y
        result[..., second] = sine * x + cosine * y
    return result


def scale_and_turn_as(row: np.ndarray, points: np.ndarray, options: Options) -> np.ndarray:
    """`scale_and_turn`, as a row of results has it."""
    scaled = scaled_coordinates(options, points.shape[-1])
    return scale_and_turn(points, row[SCALE], row[ROTATION], scaled)
