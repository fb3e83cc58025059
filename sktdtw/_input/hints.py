"""How to make a curve of something that is not one yet. Each hint looks at the input in hand."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from sktdtw._input.aliases import GivenCurve
from sktdtw._input.axes import FEW_CHANNELS, SPACE_DIMS, looks_swapped
from sktdtw._input.forms import (
    NUMERIC_KINDS,
    count_axes,
    first_item,
    is_flat,
    is_geometry,
    is_run,
    plain_point,
)
from sktdtw._input.frames import is_frame
from sktdtw._input.limits import TRANSPOSE_HINT

SEVERAL_QUERIES_HINT = (
    "To search for several templates at once, use TDTWSpotter().fit(query).find(series)."
)
LANDMARKS_HINT = "CurveClassifier and TDTWSpotter take landmarks as they are."
_JOIN_STROKES = "If it is a drawing of several strokes, join them with np.concatenate(curve)."
TIME_FIELDS = ("t", "ts", "time", "times", "timestamp")
_FIELDS_SHOWN = 3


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
