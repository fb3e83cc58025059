"""What to tell the owner of input that may not mean what it is read as.

A *doubt* is about axes. Where the reading could be meant, it stands, with a warning that `n_dims`
silences. A *hint* says how to make a curve of something that is not one yet, from a look at it.
"""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.forms import (
    NUMERIC_KINDS,
    GivenCurve,
    GivenCurves,
    count_axes,
    first_item,
    is_flat,
    is_frame,
    is_geometry,
    is_run,
    plain_point,
)
from sktdtw._input.limits import TRANSPOSE_HINT
from sktdtw._input.warnings import warn

#: A position has at most so many coordinates.
SPACE_DIMS = 3
#: Most sensors have at most so many channels: so many "points" may be channels, and more than so
#: many "coordinates" may be samples.
FEW_CHANNELS = 12
#: Even a curve of one point may well have so many coordinates: a position and one more.
_USUAL_DIMS = 4
#: A curve is wide if it has over so many coordinates for each of its points.
_WIDE = 4
#: A wide curve of fewer points than this is refused: hardly any real curve is so short.
_FEWEST_REAL_POINTS = 8
#: With so many rows for each column, a table of few columns is more likely one recording.
_TALL = 50
#: The same for any table. Real sets of series come to a few hundred rows for each column.
_VERY_TALL = 1_000

SEVERAL_QUERIES_HINT = (
    "To search for several templates at once, use TDTWSpotter().fit(query).find(series)."
)
LANDMARKS_HINT = "CurveClassifier and TDTWSpotter take landmarks as they are."
_JOIN_STROKES = "If it is a drawing of several strokes, join them with np.concatenate(curve)."
TIME_FIELDS = ("t", "ts", "time", "times", "timestamp")
_FIELDS_SHOWN = 3


def looks_swapped(n_points: int, n_dims: int) -> bool:
    """Tell whether a shape has few enough points to be channels, and far more coordinates."""
    if n_points > FEW_CHANNELS or n_dims <= 2 * n_points:
        return False
    usual_dims = _USUAL_DIMS if n_points <= SPACE_DIMS else FEW_CHANNELS
    return n_dims > usual_dims


def doubt_pair(a: NDArray[np.float64]) -> None:
    """Warn about two curves that both have the shape of `a`."""
    if _seems_swapped(a):
        warn(
            f"Both curves were read as {_describe(*a.shape)}. {TRANSPOSE_HINT} If the axes are "
            f"right, TDTWMetric(n_dims={a.shape[1]}) measures such curves without this warning.",
            UserWarning,
        )


def doubt_curves(first: NDArray[np.float64], count: int, name: str, free: bool) -> None:
    """Warn about curves that all have the shape of the first; refuse only the plainest case."""
    n_points, n_dims = first.shape
    if free and n_points == 1 and count > 1:
        doubt = (
            "and a translation takes any point to any other, so all their distances are 0. If it "
            f"is one curve, such as a contour, pass [np.squeeze({name})]."
        )
    elif _seems_swapped(first):
        doubt = "so its axes look swapped."
    else:
        return
    message = (
        f"{name} reads as curves of {_describe(n_points, n_dims)}, {doubt} {TRANSPOSE_HINT} If the "
        f"axes are right, pass n_dims={n_dims}."
    )
    is_wide = n_dims > _WIDE * n_points
    if is_wide and n_dims > FEW_CHANNELS and n_points < _FEWEST_REAL_POINTS:
        raise ValueError(message)
    warn(message, UserWarning)


def doubt_rows(
    count: int, width: int | None, name: str, n_dims: int | None, free: bool, *, is_query: bool
) -> None:
    """Warn about flat curves that may be the points of a single curve.

    There are `count` of them, with `width` values in each. That is None if they are no table.
    """
    if not width or count == 1:
        return
    if n_dims is None and _looks_like_points(count, width, is_query):
        reading = f"series of only {_counted(width, 'value')}"
        confirm = "If each row is a series, pass n_dims=1."
    elif width == n_dims and width > 1 and free:
        reading = f"curves of {_describe(1, width)}"
        confirm = f"If each row is a curve, give it the axes (n_curves, 1, {n_dims})."
    else:
        return
    warn(
        f"{name} reads as {count} {reading}. If it is one curve of {count} points, pass [curve]. "
        + confirm,
        UserWarning,
    )


def doubt_index(table: GivenCurves, name: str) -> None:
    """Warn about a table whose index may be (instance, time)."""
    index = getattr(table, "index", None)
    if getattr(index, "nlevels", 1) > 1:
        warn(
            f"{name} has a MultiIndex, but each of its rows is read as one series. If a row is a "
            "point, use sktdtw.preprocessing.curves_from_frame, whose id and time may name levels "
            "of the index. If each row is a series, pass n_dims=1.",
            UserWarning,
        )


def _looks_like_points(n_rows: int, width: int, is_query: bool) -> bool:
    """Tell whether the rows of a table are more likely points than series."""
    if is_query:  # the fitted curves are series, so only a single column is in doubt
        return width == 1
    if width <= SPACE_DIMS:
        return n_rows > width
    tallness = _TALL if width <= FEW_CHANNELS else _VERY_TALL
    return n_rows >= tallness * width


def _seems_swapped(curve: NDArray[np.float64]) -> bool:
    """Judge by the shape or, where that leaves it open, by the values."""
    n_points, n_dims = curve.shape
    if n_points <= FEW_CHANNELS:
        return looks_swapped(n_points, n_dims)
    if n_dims <= _WIDE * n_points:
        return False
    # 32 poses of 150 coordinates have the shape of 32 channels of 150 samples. Only the values
    # tell them apart: they change smoothly along time.
    step_between_points = np.abs(np.diff(curve, axis=0)).mean()
    step_between_coordinates = np.abs(np.diff(curve, axis=1)).mean()
    return bool(2 * step_between_coordinates < step_between_points)


def _describe(n_points: int, n_dims: int) -> str:
    return f"only {_counted(n_points, 'point')} in {_counted(n_dims, 'dimension')}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def extra_axis_hint(curve: GivenCurve, shape: tuple[int, ...]) -> str:
    """Advise on something with three or more axes, whose outline is `shape`."""
    n_rows, row_length = shape[1:3]  # of its first item
    row_lengths_vary = False
    if count_axes(curve) == 1:  # its items may differ in shape
        strokes = [stroke for stroke in curve if is_run(stroke) and len(stroke)]
        if len({len(stroke) for stroke in strokes}) > 1:
            return _JOIN_STROKES
        first_rows = [next(iter(stroke)) for stroke in strokes]
        row_lengths_vary = len({len(row) for row in first_rows if is_run(row)}) > 1

    hints = []
    if len(shape) == 3:
        has_few_long_rows = n_rows <= SPACE_DIMS < row_length
        if n_rows > 1 and (row_lengths_vary or has_few_long_rows):
            hints.append(_strokes_hint([0, 1]))
        # aeon keeps a collection in this layout, as an array.
        may_be_collection = shape[0] > 1 and (count_axes(curve) == 3 or not hints)
        if may_be_collection and n_rows > 1 and looks_swapped(n_rows, row_length):
            hints.append(f"If it is a collection, use tdtw_pairwise. {TRANSPOSE_HINT}")
    if hints:
        return " ".join(hints)
    if 1 in shape:
        return "Drop the axis of length 1 with np.squeeze(curve)."
    return (
        "If it is (frames, joints, 3), make each frame one point with "
        f"np.reshape(curve, (len(curve), -1)). {LANDMARKS_HINT} {_JOIN_STROKES}"
    )


def are_templates(query: GivenCurve, n_dims: int) -> bool:
    """Tell whether a query holds several curves, each with the `n_dims` of the series."""
    if not is_run(query) or is_frame(query) or len(query) < 2:
        return False

    def is_template(item: GivenCurve) -> bool:
        if is_geometry(item):
            return is_geometry(plain_point(item))  # which a point no longer is
        if is_frame(item):
            return len(item.columns) == n_dims
        if is_flat(item):
            could_be_a_point = len(item) <= SPACE_DIMS or len(item) <= min(FEW_CHANNELS, len(query))
            return n_dims == 1 and not could_be_a_point
        if not is_run(item) or len(item) < 2:
            return False
        point = first_item(item)
        return is_flat(point) and len(point) == n_dims

    return all(map(is_template, query))


def mapping_hint(fields: Mapping) -> str:
    """Advise on a dictionary that was given as a curve."""
    keys = _keys_of_runs(fields)
    if not keys:
        return f"If it is a point, pass [curve] for a collection. {_points_hint(list(fields))}"
    if not any(is_flat(fields[key]) for key in keys):
        return "If it holds several curves, its .values() are a collection."
    columns = _subscripts("curve", _pick_coordinates(keys))
    return f"Pick the fields that are coordinates, and no times: np.column_stack([{columns}])."


def mapping_item_hint(fields: Mapping) -> str:
    """Advise on a dictionary that was given as a point of a curve."""
    keys = _keys_of_runs(fields)
    if keys:
        return _strokes_hint(_pick_coordinates(keys))
    return _points_hint(list(fields))


def describe_records(dtype: np.dtype) -> str:
    """Describe a structured dtype in a few words, however many fields it has."""
    fields = dtype.names or ()
    shown = ", ".join(f"{field!r:.20}" for field in fields[:_FIELDS_SHOWN])
    if len(fields) > _FIELDS_SHOWN:
        shown += f" and {len(fields) - _FIELDS_SHOWN:,} more"
    return f"records with the fields {shown}"


def records_as_points_hint(dtype: np.dtype) -> str:
    """Advise on a structured array that was given as a curve."""
    fields = dtype.names or ()
    if len(fields) <= FEW_CHANNELS:
        return _points_hint([field for field in fields if dtype[field].kind in NUMERIC_KINDS])
    # scipy.io.arff makes a field of each step of a series.
    if all(dtype[field].kind in NUMERIC_KINDS for field in fields):
        return "If each record is one coordinate over time, pass np.transpose(curve.tolist())."
    return _table_hint("curve")


def records_as_curves_hint(first: np.void, name: str) -> str:
    """Advise on a structured array, with this first record, that was given as a collection."""
    for field in first.dtype.names or ():
        cell = first[field]
        if isinstance(cell, np.ndarray) and cell.dtype.names:  # a relational attribute of ARFF
            return (
                f"If each is a curve, pass [np.transpose(r[{_quoted(field)}].tolist()) for r in "
                f"{name}]."
            )
        if is_run(cell):
            return f"If each is a curve, pass [r[{_quoted(field)}] for r in {name}]."
    return f"{_table_hint(name)} If each is a point, use curves_from_frame."


def _table_hint(name: str) -> str:
    return (
        f"If each record is a series, the collection is pd.DataFrame(np.array({name}))."
        'select_dtypes("number"), less any labels.'
    )


def _points_hint(keys: Sequence[Hashable]) -> str:
    point = _subscripts("p", _pick_coordinates(keys))
    return f"Pick the fields that are coordinates, as in [({point}) for p in curve]."


def _strokes_hint(keys: Sequence[Hashable]) -> str:
    """Advise on strokes that each hold a run of values for each coordinate, under these keys."""
    rows = _subscripts("s", keys)
    return (
        "If it is a drawing whose strokes list their xs and their ys, pass "
        f"np.concatenate([np.column_stack([{rows}]) for s in curve]). That leaves out anything "
        "else in a stroke, such as its times."
    )


def _keys_of_runs(fields: Mapping) -> list[Hashable]:
    return [key for key, value in fields.items() if is_run(value)]


def _pick_coordinates(keys: Sequence[Hashable]) -> list[Hashable]:
    """Guess which fields make a position: x, y and z, or else the first two that are no times."""
    by_name = {str(key).lower(): key for key in keys}
    if "x" in by_name and "y" in by_name:
        return [by_name[axis] for axis in "xyz" if axis in by_name]
    others = [key for name, key in by_name.items() if name not in TIME_FIELDS]
    return others[:2] or ["x", "y"]


def _subscripts(variable: str, keys: Sequence[Hashable]) -> str:
    return ", ".join(f"{variable}[{_quoted(key)}]" for key in keys)


def _quoted(key: Hashable) -> str:
    return f'"{key}"' if isinstance(key, str) else repr(key)
