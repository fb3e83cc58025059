"""Every accepted form of a curve, a pair or a collection, as the float64 arrays the solver sees."""

import math
from collections.abc import Iterator, Sequence
from numbers import Number
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sktdtw._algorithms.options import Options
from sktdtw._input.forms import (
    NUMERIC_KINDS,
    PLAIN_RUNS,
    GivenCurve,
    GivenCurves,
    Names,
    column_at,
    column_names,
    computed,
    coordinate_names,
    count_axes,
    dense_array,
    first_item,
    in_order,
    is_flat,
    is_geometry,
    is_nested,
    is_pandas,
    is_run,
    listed,
    plain_curve,
    unnest,
)
from sktdtw._input.hints import (
    LANDMARKS_HINT,
    SEVERAL_QUERIES_HINT,
    are_templates,
    describe_records,
    doubt_curves,
    doubt_index,
    doubt_pair,
    doubt_rows,
    looks_swapped,
    records_as_curves_hint,
)
from sktdtw._input.limits import (
    MAX_POINTS,
    MAX_SERIES_POINTS,
    TRANSPOSE_HINT,
    allocate,
    check_cells,
    check_entries,
)
from sktdtw._input.points import (
    find_bad_value,
    outline,
    points_shape,
    read_points,
    refuse_all_nan,
    refuse_sparse,
    refuse_value,
    unpadded_lengths,
)

_FLOAT64 = np.dtype(np.float64)
_MAX_QUICK_SIZE = 8_192  # BLAS would wake its threads for a longer dot product
_GAPS_HINT = " To search between the gaps, pass allow_missing=True to tdtw_find."

_WAY_OUT = "Use fewer curves at a time, or resample them to fewer points."


class Curves(NamedTuple):
    """A checked collection, packed: curve i is ``points[offsets[i]:offsets[i + 1]]``."""

    points: NDArray[np.float64]
    offsets: NDArray[np.int64]

    @property
    def n_curves(self) -> int:
        return len(self.offsets) - 1

    @property
    def n_dims(self) -> int:
        return self.points.shape[1]

    @property
    def lengths(self) -> NDArray[np.int64]:
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def are_equally_long(self) -> bool:
        return bool(np.ptp(self.lengths) == 0)

    def curve(self, i: int) -> NDArray[np.float64]:
        """Return a view of curve i, for 0 <= i < n_curves."""
        return self.points[self.offsets[i] : self.offsets[i + 1]]

    def locate(self, index: int) -> tuple[int, int]:
        """Return the curve that holds ``points[index]``, and the point's position in it."""
        i = int(np.searchsorted(self.offsets, index, side="right")) - 1
        return i, index - int(self.offsets[i])

    def take(self, indices: ArrayLike) -> "Curves":
        """Return a copy of the given curves, in the given order."""
        indices = np.asarray(indices, dtype=np.int64)
        lengths = self.lengths[indices]
        offsets = offsets_of(lengths)
        old_starts = self.offsets[:-1][indices]
        new_starts = offsets[:-1]
        # Each new point lies as far from its source as its curve's start does.
        sources = np.arange(offsets[-1]) + np.repeat(old_starts - new_starts, lengths)
        return Curves(self.points[sources], offsets)


def offsets_of(lengths: Sequence[int] | np.ndarray) -> NDArray[np.int64]:
    """Return where each of some consecutive runs starts, and last where they end."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, dtype=np.int64, out=offsets[1:])
    return offsets


def check_curve(curve: GivenCurve, name: str, n_dims: int | None = None) -> NDArray[np.float64]:
    """Return one curve as a C-contiguous float64 array, which may be the caller's own."""
    return finish_curve(read_points(curve, name, n_dims), name, n_dims)


def check_pair(
    a: GivenCurve, b: GivenCurve, options: Options, n_dims: int | None = None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return two curves as `check_curve` does, if they can be compared.

    If both are frames, b's columns take the order of a's.
    """
    if type(b) is not np.ndarray:  # an array has no names, and a short pair no time to spare
        b = in_order(b, column_names(a))
    a = read_points(a, "Curve a", n_dims)
    b = read_points(b, "Curve b", n_dims)
    _check_widths(a, b, "Curve a", "Curve b")
    check_cells(len(a), len(b), options)
    a = finish_curve(a, "Curve a", n_dims)
    b = finish_curve(b, "Curve b", n_dims)
    if len(a) == len(b) and n_dims is None:
        doubt_pair(a)
    return a, b


def check_search(
    query: GivenCurve, series: GivenCurve, allow_missing: bool = False
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Do as `check_pair` does for a query and the series to search, which may be far longer."""
    query = listed(query, "The query")
    series = in_order(series, column_names(query))
    series = read_points(series, "The series", None, MAX_SERIES_POINTS, has_gaps=allow_missing)
    if are_templates(query, n_dims=series.shape[1]):
        raise ValueError(
            f"The query must be one curve, but it holds {len(query):,}. {SEVERAL_QUERIES_HINT} "
            "If they are the strokes of one drawing, join them with np.concatenate(query)."
        )
    query = read_points(query, "The query", None)
    _check_widths(query, series, "The query", "The series")
    query = finish_curve(query, "The query")
    series = finish_curve(series, "The series", allow_missing=allow_missing, hint=_GAPS_HINT)
    if len(query) == len(series):
        doubt_pair(query)
    return query, series


def as_collection(X: GivenCurves, name: str) -> GivenCurves:
    """Return X as something with a length and, unless it is a sequence, a shape.

    No curve is converted, but the result can be read more than once, even if X is a generator.
    """
    if type(X) is list and X and type(X[0]) is np.ndarray:  # for speed: it passes all that follows
        return X
    refuse_sparse(X, name)
    X = computed(listed(X, name))
    if not hasattr(X, "shape") and hasattr(X, "__array__"):
        X = np.asarray(X)
    _check_container(X, name)
    if count_axes(X) == 2 and X.shape[1] == 1 and is_nested(X):
        X = column_at(X, 0)
    if count_axes(X) > 1:
        return X

    first = next(iter(X))
    if isinstance(first, np.void) and first.dtype.names:
        raise ValueError(
            f"{name} must be a collection of curves, but it holds {describe_records(first.dtype)}. "
            + records_as_curves_hint(first, name)
        )
    if np.isscalar(first) and not isinstance(first, (str, bytes)):
        raise ValueError(
            f"{name} must be a collection of curves, but its first item is the number {first}. "
            f"Reshape your data: pass [{name}] if it is a single curve."
        )
    if isinstance(first, Iterator):
        curves = [listed(curve, f"Curve {i} of {name}") for i, curve in enumerate(X)]
        return type(X)(curves, index=X.index) if is_pandas(X) else curves
    return X


def is_table(X: GivenCurves) -> bool:
    """Tell whether a collection is a 2-D array or frame of numbers. A list never is."""
    return count_axes(X) == 2 and not is_nested(X)


def check_curves(
    X: GivenCurves,
    name: str = "X",
    n_dims: int | None = None,
    *,
    like: tuple[int, str] | None = None,
    columns: Names | None = None,
    free: bool = True,
    most_points: int = MAX_POINTS,
    allow_missing: bool = False,
) -> Curves:
    """Pack any accepted collection into new arrays.

    `n_dims` is the user's parameter. `like` is a dimension that the curves must have, with words
    for whose it is. With neither to go by, the axes are open to doubt; `free` says that no
    coordinate's shift is limited. `columns` is the order to put named coordinates in, by default
    that of the first frame.
    """
    X = as_collection(X, name)
    columns = columns or coordinate_names(X)
    if is_nested(X):
        X = unnest(in_order(X, columns), name)
    if n_dims is None and count_axes(X) == 2:
        doubt_index(X, name)
    # Before the values are read: in a recording taken for a table, a NaN would pass for padding.
    are_flat = count_axes(X) == 2 or is_flat(next(iter(X)))
    if are_flat:
        doubt_rows(len(X), _row_width(X), name, n_dims, free, is_query=like is not None)

    if count_axes(X) > 1:
        points, lengths = _pack_array(X, name, n_dims, most_points)
    else:
        points, lengths = _pack_sequence(X, name, n_dims, most_points, columns)
    curves = Curves(points, offsets_of(lengths))

    if like is not None:
        n_expected, whose = like
        if curves.n_dims != n_expected:
            _refuse_width(curves, name, n_expected, whose, are_series=are_flat and n_dims is None)
    bad = find_bad_value(points, allow_missing)
    if bad is not None:
        i, position = curves.locate(bad)
        mend = f"{_imputer(n_dims)}.transform({name})"
        refuse_value(f"Curve {i} of {name}", position, points[bad], mend)
    if like is None and n_dims is None and not are_flat and curves.are_equally_long:
        doubt_curves(curves.curve(0), curves.n_curves, name, free)
    return curves


def _row_width(X: GivenCurves) -> int | None:
    """Return the number of values in each of some flat curves, or None if they are no table."""
    if count_axes(X) == 2:
        return X.shape[1]
    if not isinstance(first_item(next(iter(X))), (Number, np.bool_)):
        return None
    sizes = _length_bounds(X, None)
    sizes = np.unique(sizes[sizes > 0])  # a row that is lost altogether has no size
    return int(sizes[0]) if len(sizes) == 1 else None


def finish_curve(
    points: np.ndarray,
    name: str,
    n_dims: int | None = None,
    *,
    allow_missing: bool = False,
    hint: str = "",
) -> NDArray[np.float64]:
    """Put the points of one curve in the solver's layout, and check their values.

    `hint` is more advice on a missing value.
    """
    flags = points.flags
    if not (points.dtype is _FLOAT64 and flags.c_contiguous and flags.aligned):
        points = copy_as_floats(points, name)
    # For speed: a finite sum of squares clears every value in one call.
    if points.size <= _MAX_QUICK_SIZE and math.isfinite(np.vdot(points, points)):
        return points
    bad = find_bad_value(points, allow_missing)
    if bad is not None:
        refuse_value(name, bad, points[bad], f"{_imputer(n_dims)}.transform([curve])[0]", hint)
    return points


def _imputer(n_dims: int | None) -> str:
    """Spell the imputer that reads curves as a call with this `n_dims` does."""
    return "CurveImputer()" if n_dims is None else f"CurveImputer(n_dims={n_dims})"


def _check_widths(a: np.ndarray, b: np.ndarray, a_name: str, b_name: str) -> None:
    """Refuse two curves whose points differ in size."""
    a_length, a_width = a.shape
    b_length, b_width = b.shape
    if a_width == b_width:
        return
    message = f"{a_name} has {a_width} coordinates per point, but {b_name.lower()} has {b_width}."
    fits_if_transposed = a_length in (b_length, b_width) or b_length == a_width
    if fits_if_transposed:
        message += f" {TRANSPOSE_HINT}"
    raise ValueError(message)


def _check_container(X: GivenCurves, name: str) -> None:
    """Refuse what cannot hold curves in order, or holds none."""
    if count_axes(X) not in (1, 2, 3):
        message = (
            f"{name} must be a list of curves, a 3-D array (n_curves, n_points, n_dims) or a "
            f"table with one curve a row; got shape {X.shape}."
        )
        if count_axes(X) > 3:
            message += (
                " If it is (n_curves, frames, joints, 3), or holds contours, make each frame one "
                f"point with {name}.reshape(*{name}.shape[:2], -1). {LANDMARKS_HINT}"
            )
        raise ValueError(message)
    is_sequence = isinstance(X, Sequence) and not isinstance(X, (str, bytes))
    if not (is_sequence or hasattr(X, "shape")):
        message = (
            f"{name} must be a list, tuple, array or Series of curves; got {type(X).__name__}."
        )
        if isinstance(X, dict):
            message += f" Pass {name}.values() for its curves."
        if is_geometry(X):
            message += f" Pass [{name}] for one line, or list({name}.geoms)."
        raise TypeError(message)
    if len(X) == 0:
        raise ValueError(f"{name} is empty: it has 0 curves, and at least 1 is required.")


def _refuse_width(
    curves: Curves, name: str, n_expected: int, whose: str, *, are_series: bool
) -> NoReturn:
    """Refuse a collection whose points do not have `n_expected` coordinates."""
    message = f"{name} has {curves.n_dims} coordinates per point, but {whose} {n_expected}."
    fits_if_transposed = (curves.lengths == n_expected).all()
    others_look_swapped = looks_swapped(curves.n_dims, n_expected)
    if are_series:
        message += (
            f" Each row of {name} was read as a series: pass [curve] for a single curve, "
            f"or set n_dims={n_expected} for rows of flattened points."
        )
    elif fits_if_transposed or others_look_swapped:
        message += f" {TRANSPOSE_HINT}"
    raise ValueError(message)


def copy_as_floats(values: np.ndarray, name: str) -> NDArray[np.float64]:
    """Return a C-contiguous copy, or refuse it if it is too large."""
    copy = allocate(values.shape, name, _WAY_OUT)
    copy[...] = values
    return copy


def _pack_array(
    X: GivenCurves, name: str, n_dims: int | None, most_points: int
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Return the points of a table or a 3-D array end to end, and the length of each curve."""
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
        return _pack_sequence(X, name, n_dims, most_points)

    values = copy_as_floats(X, name).reshape(len(X), n_points, width)
    may_be_padded = np.isnan(values[:, -1, 0]).any()
    if not may_be_padded:
        return values.reshape(-1, width), np.full(len(X), n_points, np.int64)
    lengths = unpadded_lengths(values).astype(np.int64)
    if not lengths.all():
        refuse_all_nan(f"Curve {lengths.argmin()} of {name}")
    is_point = np.arange(n_points) < lengths[:, None]
    return values[is_point], lengths


def _pack_sequence(
    X: GivenCurves, name: str, n_dims: int | None, most_points: int, columns: Names | None = None
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Do as `_pack_array` does, curve by curve, into room that is found before any is copied."""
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

    bounds = _length_bounds(X, n_dims)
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


def _length_bounds(curves: GivenCurves, n_dims: int | None) -> NDArray[np.int64]:
    """Bound the length of each curve from above, without converting any."""
    try:
        sizes = np.fromiter(map(len, curves), np.int64, len(curves))
    except TypeError:  # what has no length is no curve, and `read_points` will say so
        sizes = np.array([len(curve) if is_run(curve) else 0 for curve in curves])
    if n_dims is not None and n_dims > 1:
        is_flattened = np.fromiter(map(is_flat, curves), bool, len(curves))
        sizes[is_flattened] //= n_dims
    return sizes
