"""One curve, in whatever form it came, read as an array of points. Errors name the point.

First comes its shape, and then its values: which are real numbers, which are padding, and which are
refused.
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from sktdtw._input.forms import (
    NUMERIC_KINDS,
    PLAIN_RUNS,
    GivenCurve,
    Run,
    count_axes,
    dense_array,
    first_item,
    is_missing,
    is_run,
    plain_curve,
    plain_point,
)
from sktdtw._input.hints import (
    describe_records,
    extra_axis_hint,
    mapping_hint,
    mapping_item_hint,
    records_as_points_hint,
)
from sktdtw._input.limits import MAX_MAGNITUDE, MAX_POINTS, TRANSPOSE_HINT, check_curve_size

_PLAIN_NUMBERS = {float, int, np.float64}
#: Nested lists are followed so far: enough to explain them, and a list may hold itself.
_DEEPEST_NESTING = 4


def read_points(
    curve: GivenCurve,
    name: str,
    n_dims: int | None,
    most_points: int = MAX_POINTS,
    *,
    has_gaps: bool = False,
) -> np.ndarray:
    """Return real numbers of shape (n_points, n_dims), less any padding; a view where possible.

    A flat curve is a series, or flattened points if `n_dims` is given. The values are left to
    `find_bad_value`, which can see to a whole collection at once. If the curve `has_gaps`, missing
    points at its end are one more gap, and stay.
    """
    if type(curve) is np.ndarray and not curve.dtype.hasobject and curve.ndim <= 2:
        points = curve
    else:
        points = _to_array(plain_curve(curve, name), name, n_dims, most_points)
    shape = points_shape(points.shape, name, n_dims, most_points)
    if points.ndim == 1:
        points = points.reshape(shape)
    if points.dtype.kind not in NUMERIC_KINDS:
        points = to_numbers(points, name)
    may_be_padded = math.isnan(points[-1, 0]) and not has_gaps
    if may_be_padded:
        points = points[: int(unpadded_lengths(points))]
        if len(points) == 0:
            refuse_all_nan(name)
    return points


def outline(curve: GivenCurve, name: str) -> tuple[int, ...]:
    """Return the shape that a curve will have as an array, and refuse what is no curve."""
    refuse_sparse(curve, name)
    if not (hasattr(curve, "shape") or is_run(curve)):
        message = f"{name} must be a curve, a sequence or array of points; got {curve!r:.60}."
        if isinstance(curve, Mapping):
            message += f" {mapping_hint(curve)}"
        raise ValueError(message)
    shape = nested_shape(curve)
    if len(shape) > 2:
        raise ValueError(
            f"{name} must be one curve, of shape (n_points, n_dims) or (n_points,); got shape "
            f"{shape}. {extra_axis_hint(curve, shape)}"
        )
    return shape


def nested_shape(item: Any) -> tuple[int, ...]:
    """Return the shape that anything will have as an array, judging runs by their first items."""
    # An array of one axis may hold runs, as a list may. One of more axes is taken at its word.
    lengths: list[int] = []
    while is_run(item) and count_axes(item) == 1 and len(lengths) < _DEEPEST_NESTING:
        lengths.append(len(item))
        item = first_item(item)
    for size in getattr(item, "shape", ()):
        is_lazy = hasattr(size, "compute")  # Dask counts the rows of a frame only when asked
        lengths.append(int(size.compute()) if is_lazy else size)
    return tuple(lengths)


def points_shape(
    shape: tuple[int, ...], name: str, n_dims: int | None, most_points: int
) -> tuple[int, int]:
    """Return (n_points, n_dims) for a curve given in this shape, if the shape is acceptable."""
    if len(shape) == 2:
        n_points, width = shape
        if n_dims is not None and width != n_dims:
            message = f"{name} has {width} coordinates per point, but n_dims={n_dims}."
            if n_points == n_dims:
                message += f" {TRANSPOSE_HINT}"
            raise ValueError(message)
    elif len(shape) == 1:
        (n_values,) = shape
        width = n_dims or 1
        n_points, left_over = divmod(n_values, width)
        if left_over:
            raise ValueError(
                f"{name} has {n_values} values, which do not divide into points of "
                f"n_dims={n_dims} coordinates."
            )
    else:
        raise ValueError(f"{name} must be a curve, a sequence or array of points; got one value.")
    if n_points == 0 or width == 0:
        raise ValueError(
            f"{name} is empty, with shape {shape}: a curve needs at least one point with at "
            "least one coordinate."
        )
    check_curve_size(n_points, width, name, most_points)
    return n_points, width


def refuse_sparse(data: Any, name: str) -> None:
    if issparse(data):
        raise TypeError(
            f"{name} is sparse, but dense data is required. Convert it with .toarray()."
        )


def _to_array(curve: GivenCurve, name: str, n_dims: int | None, most_points: int) -> np.ndarray:
    """Convert, once the outline of the curve shows that its copy will be of a legal size."""
    shape = outline(curve, name)
    points_shape(shape, name, n_dims, most_points)
    converts_whole = hasattr(curve, "shape") and count_axes(curve) == len(shape)
    if not converts_whole:
        curve = _plain_items(curve, item_shape=shape[1:])
    try:
        points = dense_array(curve)
    except ValueError as error:
        sizes = [len(point) if is_run(point) else None for point in curve]
        odd = next((index for index, size in enumerate(sizes) if size != sizes[0]), None)
        which = "" if odd is None else f": point {odd} differs from point 0"
        raise ValueError(f"{name} has points of unequal sizes{which}.") from error
    if points.dtype.kind in "US":
        # One word among numbers makes numpy turn them all into text, which hides the culprit.
        return np.asarray(curve, dtype=object)
    return points


def _plain_items(curve: Run, item_shape: tuple[int, ...]) -> list:
    """List the points or the numbers of a curve in forms that numpy converts rightly."""
    items = list(dense_array(curve) if hasattr(curve, "shape") else curve)
    plain_types = PLAIN_RUNS if item_shape else _PLAIN_NUMBERS
    if set(map(type, items)) <= plain_types:
        return items
    # Put NaN for whatever is missing, which numpy would not do.
    for index, item in enumerate(map(plain_point, items)):
        if is_missing(item):
            item = np.full(item_shape, np.nan) if item_shape else math.nan
        elif isinstance(item, np.ma.MaskedArray):
            item = dense_array(item)
        items[index] = item
    return items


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
