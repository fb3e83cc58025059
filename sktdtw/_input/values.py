"""The values of a curve: which are real numbers, which are padding, and which are refused."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.forms import is_missing
from sktdtw._input.hints import describe_records, mapping_item_hint, records_as_points_hint
from sktdtw._input.limits import MAX_MAGNITUDE


def to_numbers(points: np.ndarray, name: str) -> NDArray[np.float64]:
    """Convert points whose dtype is not that of real numbers, or name the first that is none."""
    if points.dtype.kind == "c":
        is_complex = (points.imag != 0).any(axis=1)
        _refuse_complex(name, int(is_complex.argmax()))
    if points.dtype.names:
        raise ValueError(
            f"{name} holds {describe_records(points.dtype)}, not real numbers. "
            + records_as_points_hint(points.dtype)
        )
    if points.dtype.kind in "mMV":  # durations, dates and raw bytes
        raise ValueError(f"{name} has {points.dtype} values from point 0 on, not real numbers.")
    width = points.shape[1]
    numbers = [_to_number(value, name, k // width) for k, value in enumerate(points.flat)]
    return np.array(numbers).reshape(points.shape)


def unpadded_lengths(padded: np.ndarray) -> NDArray[np.intp]:
    """Count the points before the trailing all-NaN ones; the last two axes are a curve."""
    is_point = ~np.isnan(padded).all(axis=-1)
    n_padding = is_point[..., ::-1].argmax(axis=-1)
    return np.where(is_point.any(axis=-1), is_point.shape[-1] - n_padding, 0)


def find_bad_value(points: NDArray[np.float64], allow_missing: bool = False) -> int | None:
    """Return the first point that holds NaN, infinity or too large a coordinate, if any."""
    # NaN fails both comparisons, so good values are cleared with no array allocated.
    if points.min() >= -MAX_MAGNITUDE and points.max() <= MAX_MAGNITUDE:
        return None
    is_bad = (points < -MAX_MAGNITUDE) | (points > MAX_MAGNITUDE)
    if not allow_missing:
        is_bad |= np.isnan(points)
    if not is_bad.any():
        return None
    return int(is_bad.argmax()) // points.shape[1]


def refuse_value(
    name: str, index: int, point: NDArray[np.float64], mend: str, hint: str = ""
) -> NoReturn:
    """Say what is wrong with a point that `find_bad_value` found.

    `mend` is the call that would fill the missing values of the input in hand, and `hint` is more
    advice on those.
    """
    magnitude = np.fmax.reduce(np.abs(point))  # fmax passes over NaN
    if magnitude == np.inf:
        raise ValueError(f"{name} has an infinite value (inf) at point {index}. Drop or fill it.")
    if magnitude > MAX_MAGNITUDE:
        raise ValueError(
            f"{name} has a coordinate of magnitude {magnitude:.3g} at point {index}; the limit is "
            f"{MAX_MAGNITUDE:g}. Scale the curves down: distances scale with them."
        )
    raise ValueError(
        f"{name} has NaN or a missing value at point {index}. Fill it with "
        f"sktdtw.preprocessing.{mend}, or drop it: NaN is padding only as whole points at the end."
        + hint
    )


def refuse_all_nan(name: str) -> NoReturn:
    raise ValueError(f"{name} is all NaN from point 0 on: a curve needs at least one point.")


def _to_number(value: Any, name: str, index: int) -> float:
    # float and int come first because the test for Real is slow.
    if not isinstance(value, (float, int, Real)):
        if isinstance(value, (str, bytes)):
            raise ValueError(f"{name} has text, {value!r:.40}, at point {index}, not a number.")
        if isinstance(value, (complex, np.complexfloating)):
            _refuse_complex(name, index)
        if is_missing(value):
            return math.nan
    try:
        return float(value)
    except OverflowError:  # a huge integer, which is then refused as infinite
        return math.inf
    except TypeError as error:
        message = f"{name} has {value!r:.40} at point {index}: {error}."
        if isinstance(value, Mapping):
            message += f" {mapping_item_hint(value)}"
        raise TypeError(message) from None


def _refuse_complex(name: str, index: int) -> NoReturn:
    raise ValueError(
        f"Complex data not supported: {name} has a complex number at point {index}. "
        "For points in the plane, use np.column_stack([z.real, z.imag])."
    )
