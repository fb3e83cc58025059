"""pandas and polars frames whose columns are coordinates: one curve, or one curve a row."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from sktdtw._input.aliases import Frame, GivenCurve, GivenCurves, Names, Run, Series
from sktdtw._input.forms import count_axes, dense_array, first_item, is_geometry, is_missing, is_run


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
        _check_row(cells, labels, f"Curve {i} of {name}")
        curves.append(np.column_stack([dense_array(cell) for cell in cells]))
    return curves


def _check_row(cells: Sequence[Run], labels: list[Hashable], name: str) -> None:
    """Refuse a row of a nested frame unless its cells are series of one length."""
    for label, cell in zip(labels, cells, strict=True):
        if not is_run(cell) or is_run(first_item(cell)):
            found = "nothing" if is_missing(cell) else f"{cell!r:.40}"
            raise ValueError(
                f"{name} has {found} in column {label!r}, not a series of numbers. Pass only the "
                "columns that each hold one coordinate, or the one column that holds whole curves."
            )
        if len(cell) != len(cells[0]):
            raise ValueError(
                f"{name} has {len(cell)} values in column {label!r}, but {len(cells[0])} in "
                f"column {labels[0]!r}. Each column is one coordinate."
            )
