"""What callers hand over, as plain runs of values: lists, arrays, shapes and frames.

Such things are recognised by their attributes, and the libraries that make them are never imported.
So their names below are all `Any` to a type checker. The columns of a frame are coordinates, and it
is one curve, or has one curve a row.
"""

from collections.abc import Iterator, Mapping, Sized, ValuesView
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sktdtw._input.limits import MAX_POINTS

#: One curve in any form that docs/inputs.md lists, or something passed off as one.
GivenCurve: TypeAlias = Any
#: The same for a collection of curves.
GivenCurves: TypeAlias = Any
#: Anything with a length whose items can be visited in order: a list, an array, a Series.
Run: TypeAlias = Any
#: A DataFrame of pandas or polars.
Frame: TypeAlias = Any
#: One column of such a frame.
Series: TypeAlias = Any
#: The names of coordinates, in order.
Names: TypeAlias = tuple[str, ...]

#: The values of `dtype.kind` for real numbers: floats, signed and unsigned integers, booleans.
NUMERIC_KINDS = "fiub"
#: The runs that need no conversion. Testing for these first keeps the usual input quick.
PLAIN_RUNS = {list, tuple, np.ndarray}

# The kinds of GeoJSON geometry that are curves, and what to do about the others.
_LINES = ("LineString", "LinearRing", "MultiPoint")
_WAYS_TO_A_LINE = {
    "Point": "If the points make one curve, pass [curve] for a collection.",
    "Polygon": "Pass its .exterior.",
    "MultiLineString": "Join its parts with shapely.get_coordinates.",
}


def is_run(item: Any) -> bool:
    """Tell a run of values from a single one."""
    if not isinstance(item, Sized) or isinstance(item, (str, bytes, Mapping, set)):
        return False
    return getattr(item, "ndim", 1) > 0  # an array of no axes is one value


def is_flat(curve: GivenCurve) -> bool:
    """Tell a run of numbers from a run of points."""
    if not is_run(curve) or count_axes(curve) > 1:
        return False
    return not is_run(first_item(curve))


def is_missing(item: Any) -> bool:
    """Tell whether an item stands for no value, or for no point."""
    if isinstance(item, (float, np.floating)):
        return bool(item != item)  # only NaN differs from itself
    is_pandas_na = type(item).__name__ == "NAType"
    return item is None or item is np.ma.masked or is_pandas_na


def is_geometry(item: Any) -> bool:
    """Tell one shape, such as shapely's, from anything else, a whole column of shapes included."""
    return not hasattr(item, "shape") and hasattr(item, "__geo_interface__")


def count_axes(run: Run) -> int:
    """Count the axes that a run declares. A list has one, whatever its items are."""
    return len(run.shape) if hasattr(run, "shape") else 1


def computed(X: GivenCurves) -> GivenCurves:
    """Return a frame or a Series of Dask as one of pandas, and anything else as it is."""
    is_lazy_frame = hasattr(type(X), "compute") and hasattr(type(X), "index")
    return X.compute() if is_lazy_frame else X


def first_item(run: Run) -> Any:
    """Return the first item that is not missing: it shows what the others should be."""
    kind = getattr(getattr(run, "dtype", None), "kind", "O")
    if kind in NUMERIC_KINDS and run.ndim == 1:
        return 0.0  # any number will do, and a run that is all NaN need not be searched
    for item in map(plain_point, run):
        if not is_missing(item):
            return item
    return None


def listed(items: Any, name: str) -> Any:
    """Return a generator, a zip or a dictionary's values as a list, and anything else as it is."""
    if not isinstance(items, (Iterator, ValuesView)):
        return items
    items = list(islice(items, MAX_POINTS + 1))  # it may never end
    if len(items) > MAX_POINTS:
        raise ValueError(
            f"{name} yields more than {MAX_POINTS:,} items, the limit for an iterator. Collect "
            "them in a list or an array first."
        )
    return items


def plain_curve(curve: GivenCurve, name: str) -> GivenCurve:
    """Return an iterator or a geometric line as a run of points, and anything else as it is."""
    if not is_geometry(curve):
        return listed(curve, name)
    kind, coordinates = _read_geometry(curve)
    if kind not in _LINES:
        way = _WAYS_TO_A_LINE.get(kind, "Pass its lines one by one.")
        raise ValueError(f"{name} is a {kind}, but a curve is one line. {way}")
    return coordinates


def plain_point(point: Any) -> Any:
    """Return a geometric point as its coordinates, or None if empty; anything else as it is."""
    if not is_geometry(point):
        return point
    kind, coordinates = _read_geometry(point)
    if kind != "Point":
        return point
    return coordinates or None


def dense_array(data: ArrayLike) -> np.ndarray:
    """Like `np.asarray`, but masked values become NaN instead of being uncovered."""
    if isinstance(data, np.ma.MaskedArray) and np.ma.is_masked(data):
        return np.where(data.mask, np.nan, data.data)
    return np.asarray(data)


def _read_geometry(item: Any) -> tuple[str, Run]:
    """Return the kind of a shape, and its coordinates."""
    geometry = item.__geo_interface__
    if geometry.get("geometry"):  # a Feature wraps its shape
        geometry = geometry["geometry"]
    return geometry["type"], geometry.get("coordinates")


def is_pandas(data: Any) -> bool:
    """Tell a frame or a Series of pandas from anything else, one of polars included."""
    return hasattr(data, "iloc")


def is_frame(data: Any) -> bool:
    """Tell a DataFrame of either library from anything else."""
    if not (is_pandas(data) or hasattr(data, "to_series")):
        return False
    # Ask the type, as a Series answers for the labels of its index too.
    return hasattr(type(data), "columns")


def is_nested(data: Any) -> bool:
    """Tell whether this is a frame, not empty, whose cells hold series or curves."""
    if not is_frame(data):
        return False
    first_row = data.iloc[0] if is_pandas(data) else data.row(0)
    for cell in first_row:
        if isinstance(cell, float):  # the usual case, and quick to pass in a wide table
            continue
        if is_run(cell) or is_geometry(cell):
            return True
    return False


def column_at(frame: Frame, position: int) -> Series:
    return frame.iloc[:, position] if is_pandas(frame) else frame.to_series(position)


def column_names(curve: GivenCurve) -> Names | None:
    return tuple(map(str, curve.columns)) if is_frame(curve) else None


def coordinate_names(X: GivenCurves) -> Names | None:
    """Return the names that a collection gives to its coordinates: those of its first frame."""
    if is_frame(X):
        return column_names(X) if is_nested(X) else None
    # By its name, since the type of objects in polars does not equal numpy's.
    holds_objects = str(getattr(X, "dtype", "object")).lower() == "object"
    if count_axes(X) > 1 or not holds_objects:
        return None
    for curve in X:
        if hasattr(curve, "columns"):
            return column_names(curve)
    return None


def in_order(curve: GivenCurve, names: Names | None) -> GivenCurve:
    """Put the columns of a frame in the order of `names`, if they are the same ones."""
    own = column_names(curve)
    if names is None or own is None or own == names:
        return curve
    has_repeats = len(set(own)) < len(own)
    if has_repeats or sorted(own) != sorted(names):
        return curve
    positions = [own.index(name) for name in names]
    return curve.iloc[:, positions] if is_pandas(curve) else curve[:, positions]


def unnest(frame: Frame, name: str) -> list[np.ndarray]:
    """Return each row of a nested frame as a curve, with one coordinate from each column."""
    labels = list(frame.columns)
    columns = [column_at(frame, position) for position in range(len(labels))]
    curves = []
    for i, cells in enumerate(zip(*columns, strict=True)):
        for label, cell in zip(labels, cells, strict=True):
            if not is_run(cell) or is_run(first_item(cell)):
                found = "nothing" if is_missing(cell) else f"{cell!r:.40}"
                raise ValueError(
                    f"Curve {i} of {name} has {found} in column {label!r}, not a series of "
                    "numbers. Pass only the columns that each hold one coordinate, or the one "
                    "column that holds whole curves."
                )
            if len(cell) != len(cells[0]):
                raise ValueError(
                    f"Curve {i} of {name} has {len(cell)} values in column {label!r}, but "
                    f"{len(cells[0])} in column {labels[0]!r}. Each column is one coordinate."
                )
        curves.append(np.column_stack([dense_array(cell) for cell in cells]))
    return curves
