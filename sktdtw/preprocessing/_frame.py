"""A long table, one point a row, as curves."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Sequence
from decimal import Decimal
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.forms import NUMERIC_KINDS, Frame, is_geometry, is_run, plain_point
from sktdtw._input.options import check_flag
from sktdtw._input.warnings import warn
from sktdtw.preprocessing._columns import (
    Column,
    check_frame,
    doubt_midnight,
    find_names,
    read_columns,
    time_keys,
)
from sktdtw.preprocessing._projector import doubt_order

#: A row may equal the sum of fewer rows than this by chance.
_FEWEST_SUMMED = 3
#: A spreadsheet sums the exact values, but may save them rounded.
_TOTAL_ROUNDING = 1e-4

# White space, NUL, the zero-width space and the byte-order mark, at either end of a text.
_INVISIBLE_ENDS = re.compile(r"^[\s\0\u200b\ufeff]+|[\s\0\u200b\ufeff]+$")
# What a table that was copied from a terminal may keep of its colours.
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")


def curves_from_frame(
    frame: Frame,
    *,
    id: Hashable | Sequence[Hashable],
    coords: Hashable | Sequence[Hashable],
    time: Hashable | Sequence[Hashable] | None = None,
    allow_missing: bool = False,
) -> tuple[list[NDArray[np.float64]], np.ndarray]:
    """Gather the rows of a long table, one point a row, into curves.

    Rows that are empty in every column are skipped. Any other missing id, coordinate
    or time is an error that names the column and the row, counted by position from 0.

    Parameters
    ----------
    frame : pandas.DataFrame or polars.DataFrame
        The table. Rows of different curves may be interleaved. The levels of a pandas
        index count as columns: by their names, or as "level_0", "level_1" and so on.
    id : column name, or list of them
        What says which curve a row belongs to.
    coords : column name, or list of them
        The coordinates, in the order wanted. They must have been read as numbers. A
        column of points, such as shapely's, gives all their coordinates. Longitude
        comes before latitude, and names in the other order get a warning.
    time : column name, or list of them, default=None
        What orders the points of a curve: numbers, datetimes, durations, or text that
        is a clock time or starts with the year. Other text is refused, since "3/4/2021"
        has two readings. Of several columns, such as a date and a clock time, the first
        counts most. Rows with equal times keep their order in the table, as all rows do
        with None.
    allow_missing : bool, default=False
        Let a missing coordinate through as NaN, for :class:`CurveImputer` to fill.

    Returns
    -------
    curves : list of ndarray of shape (n_points, n_dims)
        In the order in which their ids first appear.
    ids : ndarray of shape (n_curves,)
        The id of each curve; a tuple, if `id` names several columns.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktdtw.preprocessing import curves_from_frame
    >>> frame = pd.DataFrame(
    ...     {"pen": ["b", "a", "b"], "t": [2, 1, 1], "x": [4, 9, 3], "y": [0, 9, 1]}
    ... )
    >>> curves, ids = curves_from_frame(frame, id="pen", coords=["x", "y"], time="t")
    >>> ids.tolist(), [curve.tolist() for curve in curves]
    (['b', 'a'], [[[3.0, 1.0], [4.0, 0.0]], [[9.0, 9.0]]])
    """
    check_frame(frame)
    id_names = find_names(frame, id, "id")
    coord_names = find_names(frame, coords, "coords")
    time_names = [] if time is None else find_names(frame, time, "time")
    check_flag(allow_missing, "allow_missing")
    doubt_order(coord_names, "Pass coords={}.")

    rows, columns = read_columns(frame, [*id_names, *coord_names, *time_names])
    for name in *id_names, *time_names:
        is_gap = ~np.isin(rows, columns[name].rows)
        _refuse_gaps(name, rows, is_gap)
    coordinates = {name: _coordinates(columns[name], rows) for name in coord_names}
    if not allow_missing:
        advice = " Or pass allow_missing=True, and use CurveImputer."
        for name, values in coordinates.items():
            _refuse_gaps(name, rows, np.any(np.isnan(values), axis=1), advice)
    points = np.hstack(list(coordinates.values()))

    times = [time_keys(columns[name]) for name in time_names]
    owners, ids = _group_rows([columns[name] for name in id_names])
    if times and times[0].is_clock:
        doubt_midnight(columns[time_names[0]], times[0].keys, owners)
    _doubt_total(points, owners, ids, rows)
    # lexsort is stable, and its last key counts most.
    order = np.lexsort([*(column.keys for column in reversed(times)), owners])
    ends = np.bincount(owners).cumsum()
    return np.split(points[order], ends[:-1]), ids


def _refuse_gaps(
    name: Hashable, rows: NDArray[np.intp], is_gap: NDArray[np.bool_], advice: str = ""
) -> None:
    if is_gap.any():
        raise ValueError(
            f"Column {name!r} has a missing value in row {rows[is_gap.argmax()]} (counting from "
            f"0). Drop or fill the rows that have one: {is_gap.sum():,} of {len(rows):,}.{advice}"
        )


def _doubt_total(
    points: NDArray[np.float64], owners: NDArray[np.intp], ids: np.ndarray, rows: NDArray[np.intp]
) -> None:
    """Warn if the last row is a curve of its own, and holds the sums of the rows above it."""
    if len(points) <= _FEWEST_SUMMED or np.count_nonzero(owners == owners[-1]) > 1:
        return
    with np.errstate(over="ignore", invalid="ignore"):  # huge values are refused later, by name
        sums = np.nansum(points[:-1], axis=0)
    if sums.any() and np.allclose(points[-1], sums, rtol=_TOTAL_ROUNDING, atol=0):
        warn(
            f"Row {rows[-1]} (counting from 0) holds the sums of the rows above it, and becomes a "
            f"curve of one point with the id '{ids[-1]}'. If it is a total, pass "
            f"frame[:{rows[-1]}].",
            UserWarning,
        )


def _coordinates(column: Column, rows: NDArray[np.intp]) -> NDArray[np.float64]:
    """Return the column's number or point for each of `rows`, with NaN where it has none."""
    parts = []
    for part in _split_points(column):
        if part.values.dtype.kind not in NUMERIC_KINDS:
            _check_numbers(part)
        values = part.values.astype(np.float64)
        is_infinite = np.isinf(values)
        if is_infinite.any():
            part.refuse(int(is_infinite.argmax()), "an infinite value", "Drop or fill it.")
        parts.append(values)
    filled = np.full((len(rows), len(parts)), np.nan)
    filled[rows.searchsorted(column.rows)] = np.column_stack(parts)
    return filled


def _split_points(column: Column) -> list[Column]:
    """Return a column of points as one column for each coordinate, and any other as it is."""
    first = next(iter(column.values), None)
    if not (is_geometry(first) or is_run(first)):
        return [column]
    points = [plain_point(value) for value in column.values]
    width = next((len(point) for point in points if is_run(point)), 0)
    table = np.full((len(points), max(width, 1)), np.nan, dtype=object)
    for index, point in enumerate(points):
        if is_run(point) and len(point) == width:
            table[index] = list(point)
        elif point is not None:  # which an empty point is
            column.refuse(index, f"{point!r:.40}", "Each cell must be one point, of one size.")
    return [column._replace(values=values) for values in table.T]


def _check_numbers(column: Column) -> None:
    """Refuse a column of objects, text or times, unless every value is a real number."""
    values = column.values
    if values.dtype.kind in "mM":
        column.refuse(0, f"a {values.dtype} value", "Coordinates must be real numbers.")
    others = [index for index, value in enumerate(values) if not isinstance(value, (Real, Decimal))]
    if not others:
        return
    # One bad cell makes a reader keep the whole column as text, so look for that cell.
    culprits = (index for index in others if not _spells_a_number(values[index]))
    index = next(culprits, others[0])
    value = values[index]
    if not isinstance(value, str):
        column.refuse(index, f"{value!r:.40}", "Coordinates must be real numbers.")
    with_decimal_point = value.replace(".", "").replace(",", ".")
    if _spells_a_number(value):
        advice = "Coordinates must be numbers: convert the column to floats."
    elif _spells_a_number(with_decimal_point):
        advice = (
            "If its comma is a decimal one, read the file with decimal=',' (pandas) or "
            "decimal_comma=True (polars); if it groups thousands, with thousands=',' (pandas)."
        )
    else:
        advice = "Coordinates must be numbers: mend or drop such rows, and convert the column."
    column.refuse(index, f"text, {str(value)!r:.40},", advice)


def _spells_a_number(value: object) -> bool:
    try:
        return isinstance(value, str) and bool(np.isfinite(float(value)))
    except ValueError:
        return False


def _group_rows(columns: list[Column]) -> tuple[NDArray[np.intp], np.ndarray]:
    """Number the curves by first appearance. Return the number of each row, and the ids."""
    first_column, *other_columns = columns
    owners, firsts = _number_ids(first_column)
    if not other_columns:
        return owners, first_column.labels(firsts)
    for column in other_columns:
        numbers, distinct = _number_ids(column)
        pair_codes = owners * len(distinct) + numbers  # equal only where both numbers are
        owners, firsts = _number(pair_codes)
    labels = [column.labels(firsts) for column in columns]
    # tolist gives plain Python values, but would turn nanosecond times into integers.
    parts = [part if part.dtype.kind in "mM" else part.tolist() for part in labels]
    ids = np.fromiter(zip(*parts, strict=True), dtype=object, count=len(firsts))
    return owners, ids


def _number(values: np.ndarray) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Number values by first appearance. Return each one's number, and where each appears."""
    seen: dict[Hashable, int] = {}
    first_places = (seen.setdefault(value, index) for index, value in enumerate(values.tolist()))
    firsts, numbers = np.unique(np.fromiter(first_places, np.intp), return_inverse=True)
    return numbers, firsts


def _number_ids(column: Column) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Do as `_number` does, unless reading the file may have merged two ids or split one."""
    values = column.values
    try:
        numbers, firsts = _number(values)
    except TypeError:
        column.refuse(0, f"{values[0]!r:.40}", "An id must be a single value, not a collection.")
    if values.dtype.kind == "f":
        _check_floats(column)
    elif values.dtype.kind in "OU":
        _check_spellings(column, firsts)
    return numbers, firsts


def _check_floats(column: Column) -> None:
    """Look for ids that may have merged when they were read as floats."""
    values = column.values
    significant_bits = np.finfo(values.dtype).nmant + 1
    is_rounded = np.abs(values) >= 2.0**significant_bits
    if is_rounded.any():
        index = int(is_rounded.argmax())
        column.refuse(
            index,
            f"the id {values[index]}, too large for a float to hold exactly,",
            "Different ids may have become equal: read the column as text or integers.",
        )
    fractions = values[values != np.floor(values)]
    if len(fractions):
        warn(
            f"Column {column.name!r} has ids with a fraction, such as {fractions[0]}. "
            "Ids like 2.1 and 2.10 become one when read as numbers: read the column as text, "
            f"with dtype={{{column.name!r}: str}} (pandas) or schema_overrides (polars).",
            UserWarning,
        )


def _check_spellings(column: Column, firsts: NDArray[np.intp]) -> None:
    """Refuse two ids that look the same. `firsts` says where each distinct id appears."""
    values = column.values
    spellings: dict[str, int] = {}
    for index in firsts:
        text = unicodedata.normalize("NFC", str(values[index]))
        text = _COLOUR_CODE.sub("", text)
        as_seen = _INVISIBLE_ENDS.sub("", text)  # by a reader of the table
        other = spellings.setdefault(as_seen, index)
        if other != index:
            column.refuse(
                index,
                f"the id {values[index]!r:.40}",
                f"Row {column.rows[other]} has {values[other]!r:.40}, which differs only in "
                "spaces, invisible characters or type. Clean the column so that each curve "
                "has one spelling.",
            )
