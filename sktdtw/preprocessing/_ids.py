"""The columns of a long table that say which curve a row belongs to."""

import re
import unicodedata
from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.warnings import warn
from sktdtw.preprocessing._columns import Column

# White space, NUL, the zero-width space and the byte-order mark, at either end of a text.
_INVISIBLE_ENDS = re.compile(r"^[\s\0\u200b\ufeff]+|[\s\0\u200b\ufeff]+$")
# What a table that was copied from a terminal may keep of its colours.
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")


def group_rows(columns: list[Column]) -> tuple[NDArray[np.intp], np.ndarray]:
    """Number the curves by first appearance. Return the number of each row, and the ids."""
    first_column, *other_columns = columns
    owners, firsts = _number_ids(first_column)
    if not other_columns:
        return owners, first_column.labels(firsts)
    for column in other_columns:
        numbers, distinct = _number_ids(column)
        pair_codes = owners * len(distinct) + numbers  # equal only where both numbers are
        owners, firsts = _number(pair_codes)
    parts = [_plain_labels(column.labels(firsts)) for column in columns]
    ids = np.fromiter(zip(*parts, strict=True), dtype=object, count=len(firsts))
    return owners, ids


def _plain_labels(labels: np.ndarray) -> Iterable[Hashable]:
    # tolist gives plain Python values, but would turn nanosecond times into integers.
    return labels if labels.dtype.kind in "mM" else labels.tolist()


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
        other = spellings.setdefault(_as_seen(values[index]), index)
        if other != index:
            column.refuse(
                index,
                f"the id {values[index]!r:.40}",
                f"Row {column.rows[other]} has {values[other]!r:.40}, which differs only in "
                "spaces, invisible characters or type. Clean the column so that each curve "
                "has one spelling.",
            )


def _as_seen(value: Hashable) -> str:
    """Return what a reader of the table would take an id for."""
    text = unicodedata.normalize("NFC", str(value))
    text = _COLOUR_CODE.sub("", text)
    return _INVISIBLE_ENDS.sub("", text)
