"""Columns of a pandas or polars frame as numpy arrays, without importing either library."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.aliases import Frame, Series
from sktdtw._input.frames import column_at, is_pandas

_MAX_LISTED = 20  # of a frame's columns, in a message
#: The types of polars in which NaN or blank text may stand for a missing value.
_MAY_HIDE_GAPS = ("Float", "String", "Categorical", "Enum", "Object")
#: How alike two names must be, from 0 to 1, for one to be a misspelling of the other.
_MISSPELLING_LIKENESS = 0.75
_SEPARATORS = set(",;\t|")


class Column(NamedTuple):
    """The values of one column, none of them missing, and the rows that they came from."""

    name: Hashable
    values: np.ndarray
    rows: NDArray[np.intp]
    series: Series  # the same values, in the frame's own type

    def labels(self, indices: NDArray[np.intp]) -> np.ndarray:
        """Return some of the values as the frame has them: a time keeps its zone."""
        dtype = self.series.dtype
        if getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None):
            return np.fromiter(_take(self.series, indices).to_list(), object)
        return self.values[indices]

    def refuse(self, index: int, problem: str, advice: str) -> NoReturn:
        """Refuse ``values[index]``, which `problem` describes."""
        raise ValueError(
            f"Column {self.name!r} has {problem} in row {self.rows[index]} (counting from 0). "
            + advice
        )


def check_frame(frame: Frame) -> None:
    if hasattr(type(frame), "collect") or hasattr(type(frame), "compute"):
        raise TypeError("frame is lazy: pass frame.collect() (polars) or frame.compute() (Dask).")
    is_polars = hasattr(frame, "get_column")
    if not (is_pandas(frame) or is_polars) or len(frame.shape) != 2:
        raise TypeError(
            f"frame must be a pandas or polars DataFrame; got {type(frame).__name__}. "
            "Read a file with their read_csv or read_parquet first."
        )


def find_names(frame: Frame, wanted: Any, parameter: str) -> list[Hashable]:
    """Return the one or several column names that a parameter gives."""
    present = [*frame.columns, *_levels(frame)]
    names = [wanted] if _is_one_name(wanted, present) else list(wanted)
    if isinstance(wanted, (set, frozenset)) or len(names) == 0:
        raise ValueError(f"{parameter} must be a column name or a list of them; got {wanted!r}.")
    for name in names:
        if not isinstance(name, Hashable) or name not in present:
            listed = ", ".join(f"{other!r:.80}" for other in present[:_MAX_LISTED])
            if len(present) > _MAX_LISTED:
                listed += ", ..."
            raise ValueError(
                f"{parameter} names the column {name!r:.80}, but the frame has only {listed}."
                + _guess_cause(name, present)
            )
        if present.count(name) > 1:
            raise ValueError(f"The frame has {present.count(name)} columns named {name!r}.")
        if names.count(name) > 1:
            raise ValueError(f"{parameter} names the column {name!r} more than once.")
    return names


def read_columns(
    frame: Frame, names: Sequence[Hashable]
) -> tuple[NDArray[np.intp], dict[Hashable, Column]]:
    """Return the rows in which the frame is not wholly empty, and the named columns."""
    series = {name: _series(frame, name) for name in names}
    gaps = {name: _is_missing(column) for name, column in series.items()}
    rows = _rows_with_values(frame, list(gaps.values()))
    columns = {}
    for name, column in series.items():
        # Gaps are dropped first, since one null would turn a column of integers into floats.
        filled = np.flatnonzero(~gaps[name])
        column = _take(column, filled)
        columns[name] = Column(name=name, values=_to_numpy(column), rows=filled, series=column)
    return rows, columns


def _rows_with_values(frame: Frame, known_gaps: list[NDArray[np.bool_]]) -> NDArray[np.intp]:
    """Return the rows that are not wholly empty, given the gaps of some columns."""
    empty = np.flatnonzero(np.all(known_gaps, axis=0))
    for position in range(len(frame.columns)):
        if len(empty) == 0:
            break
        cells = _take(column_at(frame, position), empty)
        empty = empty[_is_missing(cells)]
    rows = np.delete(np.arange(len(frame)), empty)
    if len(rows) == 0:
        message = "The frame is empty: it has no row with a value in it."
        if any("\r" in str(name) for name in frame.columns):
            message += (
                " Its column names hold line ends: read the file with eol_char='\\r' (polars)."
            )
        raise ValueError(message)
    return rows


def _is_one_name(wanted: Any, present: list[Hashable]) -> bool:
    if isinstance(wanted, tuple):
        return wanted in present  # a column under a MultiIndex is named by a tuple
    return isinstance(wanted, (str, bytes)) or not np.iterable(wanted)


def _guess_cause(name: Any, present: list[Hashable]) -> str:
    """Say why the frame may lack a column of this name."""
    if not isinstance(name, str):
        return ""
    texts = [other for other in present if isinstance(other, str)]
    if any(map(_is_garbled, texts)):
        return " The file seems to have been read in the wrong encoding."
    if any(name in text and set(text) & _SEPARATORS for text in texts):
        return " The file seems to have been read with the wrong separator."
    folded = {text.strip().casefold(): text for text in texts}
    close = difflib.get_close_matches(
        name.strip().casefold(), folded, n=1, cutoff=_MISSPELLING_LIKENESS
    )
    if close:
        return f" Did you mean {folded[close[0]]!r}?"
    return " If those are not the file's column names, check which line was read as its header."


def _is_garbled(text: str) -> bool:
    """Look for an undecodable byte, the zeros of UTF-16, or UTF-8's mark read as Latin-1."""
    return "\ufffd" in text or "\0" in text or text.startswith("ï»¿")


def _levels(frame: Frame) -> dict[Hashable, int]:
    """Return the position of each level of a pandas index, by the name of reset_index."""
    if not is_pandas(frame):
        return {}
    levels = {}
    for position, name in enumerate(frame.index.names):
        if name is None and frame.index.nlevels > 1:
            name = f"level_{position}"
        if name is not None and name not in list(frame.columns):
            levels[name] = position
    return levels


def _series(frame: Frame, name: Hashable) -> Series:
    levels = _levels(frame)
    if name in levels:
        return frame.index.get_level_values(levels[name]).to_series()
    return column_at(frame, list(frame.columns).index(name))


def _take(series: Series, rows: NDArray[np.intp]) -> Series:
    if len(rows) == len(series):
        return series
    return series.iloc[rows] if is_pandas(series) else series.gather(rows)


def _to_numpy(series: Series) -> np.ndarray:
    time_methods = getattr(series, "dt", None)
    if hasattr(time_methods, "tz_convert") and getattr(series.dtype, "tz", None):
        series = series.dt.tz_convert(None)  # or pandas would make an object of each time
    if str(series.dtype) in ("Int128", "UInt128"):  # of polars; numpy has no such type
        return np.array(series.to_list(), dtype=object)
    return series.to_numpy()


def _is_missing(series: Series) -> NDArray[np.bool_]:
    """Find nulls, NaN and blank text: readers differ in which one an empty cell becomes."""
    if is_pandas(series):
        missing = np.array(series.isna(), dtype=bool)
    else:
        missing = np.array(series.is_null(), dtype=bool)
        if not str(series.dtype).startswith(_MAY_HIDE_GAPS):
            return missing
    values = _to_numpy(series)
    if values.dtype.kind == "f" and values.ndim == 1:
        missing |= np.isnan(values)
    elif values.dtype.kind in "OU":
        is_blank = (isinstance(value, str) and not value.strip() for value in values)
        missing |= np.fromiter(is_blank, bool)
    return missing
