"""The curves of a collection, copied end to end into one array.

Both ways of packing return that array of points, and the length of each curve.
"""

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.aliases import GivenCurves, Names
from sktdtw._input.forms import NUMERIC_KINDS, PLAIN_RUNS, dense_array, is_flat, is_run, plain_curve
from sktdtw._input.frames import in_order
from sktdtw._input.limits import TRANSPOSE_HINT, allocate, check_entries
from sktdtw._input.points import outline, points_shape, read_points
from sktdtw._input.values import refuse_all_nan, unpadded_lengths

_WAY_OUT = "Use fewer curves at a time, or resample them to fewer points."


def copy_as_floats(values: np.ndarray, name: str) -> NDArray[np.float64]:
    """Return a C-contiguous copy, or refuse it if it is too large."""
    copy = allocate(values.shape, name, _WAY_OUT)
    copy[...] = values
    return copy


def pack_array(
    X: GivenCurves, name: str, n_dims: int | None, most_points: int
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Pack a table or a 3-D array."""
    shape = tuple(X.shape)
    curve_shape = shape[1:]
    if curve_shape == (0,):
        raise ValueError(  # in the words that scikit-learn's checks look for
            f"{name} has 0 feature(s) (shape={shape}) while a minimum of 1 is required: "
            "its curves are empty."
        )
    n_points, width = points_shape(curve_shape, f"Each curve of {name}", n_dims, most_points)
    check_entries(shape, name, _WAY_OUT)
    X = dense_array(X)
    if X.dtype.kind not in NUMERIC_KINDS:
        return pack_sequence(X, name, n_dims, most_points)

    values = copy_as_floats(X, name).reshape(len(X), n_points, width)
    may_be_padded = np.isnan(values[:, -1, 0]).any()
    if not may_be_padded:
        return values.reshape(-1, width), np.full(len(X), n_points, np.int64)
    lengths = unpadded_lengths(values).astype(np.int64)
    if not lengths.all():
        refuse_all_nan(f"Curve {lengths.argmin()} of {name}")
    is_point = np.arange(n_points) < lengths[:, None]
    return values[is_point], lengths


def pack_sequence(
    X: GivenCurves, name: str, n_dims: int | None, most_points: int, columns: Names | None = None
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Pack curves one by one, into room that is found before any of them is copied."""
    if hasattr(X, "shape"):
        X = dense_array(X)  # a Series by position, whatever its index
    if not set(map(type, X)) <= PLAIN_RUNS:
        X = [
            plain_curve(in_order(curve, columns), f"Curve {i} of {name}")
            for i, curve in enumerate(X)
        ]

    def check_shape(i: int) -> tuple[int, int]:
        label = f"Curve {i} of {name}"
        return points_shape(outline(X[i], label), label, n_dims, most_points)

    bounds = length_bounds(X, n_dims)
    longest = int(bounds.argmax())
    if longest > 0:
        check_shape(longest)  # so that a curve that is too long is refused by name
    _, width = check_shape(0)
    points = allocate((int(bounds.sum()), width), name, _WAY_OUT)

    lengths = []
    n_filled = 0
    for i, given in enumerate(X):
        curve = read_points(given, f"Curve {i} of {name}", n_dims, most_points)
        n_points, own_width = curve.shape
        if own_width != width:
            message = (
                f"Curve {i} of {name} has {own_width} coordinates per point, but curve 0 has "
                f"{width}."
            )
            if n_points == bounds[0]:
                message += f" {TRANSPOSE_HINT}"
            raise ValueError(message)
        points[n_filled : n_filled + n_points] = curve
        n_filled += n_points
        lengths.append(n_points)
    if n_filled < len(points):  # padding was dropped
        points = points[:n_filled].copy()
    return points, np.array(lengths, dtype=np.int64)


def length_bounds(curves: GivenCurves, n_dims: int | None) -> NDArray[np.int64]:
    """Bound the length of each curve from above, without converting any."""
    try:
        sizes = np.fromiter(map(len, curves), np.int64, len(curves))
    except TypeError:  # what has no length is no curve, and `read_points` will say so
        sizes = np.array([len(curve) if is_run(curve) else 0 for curve in curves])
    if n_dims is not None and n_dims > 1:
        is_flattened = np.fromiter(map(is_flat, curves), bool, len(curves))
        sizes[is_flattened] //= n_dims
    return sizes
