"""The row of float64 in which a solved pair is reported, and what its pose does to points.

A pose has two shapes. The search holds one number for each axis, in the units of the loaded pair.
All else holds it as a row does, in the caller's terms. `write_pose` and `read_pose` translate.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..compiler.jit import inner
from ..options import Options
from .descent import trace_path
from .motion import write_pose
from .pair import ROUNDING, TURNED, Pair
from .rounding import dwarfs, loading_error, path_noise

#: The places in a row. The rotation is in degrees, and the translation fills the rest.
#: Two distances are tied if they differ by no more than the sum of their `NOISE`, within the
#: limit that `Found` sets. `SWAMPED` is set if far points may have cost the distance its digits.
DISTANCE, LOWER_BOUND, CERTIFIED, NOISE, SWAMPED, SCALE, ROTATION, TRANSLATION = range(8)


@inner
def write_results(
    pair: Pair, distance: float, bound: float, certified: bool, with_path: bool, row: np.ndarray
) -> None:
    """Report the last `dtw_at`, which was at `pair.best_pose`, in the caller's terms."""
    facts = pair.facts
    if with_path:
        trace_path(pair)
    bound = min(max(bound - loading_error(pair), 0.0), distance)
    if facts.normalize:
        bound *= 1 - 2 * ROUNDING  # as the division may round up
    row[DISTANCE] = in_callers_units(pair, distance)
    row[LOWER_BOUND] = in_callers_units(pair, bound)
    row[CERTIFIED] = certified
    row[NOISE] = in_callers_units(pair, loading_error(pair) + path_noise(pair, distance))
    row[SWAMPED] = dwarfs(pair, distance)
    write_pose(pair, pair.best_pose, row)


@inner
def in_callers_units(pair: Pair, cost: float) -> float:
    return cost * pair.facts.unit / pair.facts.divisor


def row_at(translation: np.ndarray) -> np.ndarray:
    """A row that holds only a translation, for `read_pose`; or several rows for several."""
    row = np.zeros((*translation.shape[:-1], TRANSLATION + translation.shape[-1]))
    row[..., SCALE] = 1.0
    row[..., TRANSLATION:] = translation
    return row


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
    scaled = options.scaled_coordinates(points.shape[-1])
    return scale_and_turn(points, row[SCALE], row[ROTATION], scaled)
