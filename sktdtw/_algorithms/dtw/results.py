"""The row of float64 in which a solved pair is reported."""

import numpy as np

from ..compiler.jit import inner
from .loading import loading_error
from .motion import write_pose
from .pair import ROUNDING, Pair
from .partial import path_noise
from .paths import trace_path
from .rounding import dwarfs

#: The places in a row. The rotation is in degrees, and the translation fills the rest.
#: Two distances are tied if they differ by no more than the sum of their `NOISE`. `SWAMPED` is
#: set if far points may have cost the distance its digits.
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
