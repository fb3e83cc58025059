"""Columns of a pandas or polars frame as numpy arrays, and times as keys that sort in time order.

Neither library is imported.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Hashable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.forms import Frame, Series, column_at, is_pandas
from sktdtw._input.warnings import warn

_MAX_LISTED = 20  # of a frame's columns, in a message
#: The types of polars in which NaN or blank text may stand for a missing value.
_MAY_HIDE_GAPS = ("Float", "String", "Categorical", "Enum", "Object")
#: How alike two names must be, from 0 to 1, for one to be a misspelling of the other.
_MISSPELLING_LIKENESS = 0.75
_SEPARATORS = set(",;\t|")

# The standard library takes any character between date and time, and so some runs of digits.
_ISO_DATE = re.compile(r"\d{4}-?(\d\d-?\d\d|W\d\d-?\d)([Tt ]\d.*)?")
_ISO_MONTH = re.compile(r"\d{4}-\d\d")
_ISO_TIME_OF_DAY = re.compile(r"\d\d:\d\d(:\d\d([.,]\d+)?)?([+-]\d\d:?\d\d)?")
_BELOW_MICROSECONDS = re.compile(r"[.,]\d{6}(?P<digits>\d+)")
# Other spellings that have one reading, and how ISO 8601 writes them.
_RESPELLINGS: list[tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]]] = [
    # 2021/4/3 is 2021-04-03.
    (
        re.compile(r"^(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)(?!\d)"),
        lambda found: f"{found['year']}-{found['month']:0>2}-{found['day']:0>2}",
    ),
    # 8:30 is 08:30.
    (re.compile(r"(?:^|(?<=[ T]))(?=\d:)"), "0"),
    # 08:30 GMT+0100 is 08:30+0100.
    (re.compile(r" ?(?:UTC|GMT)? ?([+-]\d\d:?\d\d)(?: UTC| GMT)?$"), r"\1"),
    # 08:30 UTC is 08:30+00:00.
    (re.compile(r"(:[\d.,]+) ?(?:UTC|GMT|Z)$"), r"\1+00:00"),
    # 2021-04-03 UTC is the start of that day.
    (re.compile(r"^([\d-]{10}) (?:UTC|GMT)$"), r"\1T00:00+00:00"),
]
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_HOUR = 3_600e6  # in microseconds
#: A curve's rows count as being in order if at most this share of its steps go back in time.
_FEW_STEPS_BACK = 0.25
_ADVICE = (
    "Times must be numbers, datetimes or ISO 8601 text such as '2021-04-03T14:30:00'. Convert "
    "the column first, giving its format: pandas.to_datetime, or str.to_datetime in polars."
)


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
    if isinstance(wanted, tuple):
        is_one_name = wanted in present  # a column under a MultiIndex is named by a tuple
    else:
        is_one_name = isinstance(wanted, (str, bytes)) or not np.iterable(wanted)
    names = [wanted] if is_one_name else list(wanted)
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

    # A row is empty if the named columns are, and then each of the others too.
    empty = np.flatnonzero(np.all(list(gaps.values()), axis=0))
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

    columns = {}
    for name, column in series.items():
        # Gaps are dropped first, since one null would turn a column of integers into floats.
        filled = np.flatnonzero(~gaps[name])
        column = _take(column, filled)
        columns[name] = Column(name=name, values=_to_numpy(column), rows=filled, series=column)
    return rows, columns


def _guess_cause(name: Any, present: list[Hashable]) -> str:
    """Say why the frame may lack a column of this name."""
    if not isinstance(name, str):
        return ""
    texts = [other for other in present if isinstance(other, str)]
    # An undecodable byte, the zeros of UTF-16, or UTF-8's mark read as Latin-1.
    if any("\ufffd" in text or "\0" in text or text.startswith("ï»¿") for text in texts):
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


class Times(NamedTuple):
    keys: np.ndarray  # whose order, ties included, is that of the times
    is_clock: bool = False  # times of day, whose keys count microseconds


class _Moment(NamedTuple):
    """One time. Only those of one kind can be ordered, by their keys."""

    kind: str  # as a message names it
    key: Any


def time_keys(column: Column) -> Times:
    """Read a column of times, or refuse it if its values have no one order."""
    values = column.values
    sorts_as_it_is = values.dtype.kind in "fiumM" and values.ndim == 1
    if sorts_as_it_is:
        if values.dtype.kind == "f" and np.isinf(values).any():
            column.refuse(int(np.isinf(values).argmax()), "an infinite time", "Drop or fill it.")
        return Times(values)

    keys = np.empty(len(values), dtype=object)
    read_text = cache(_read_text)  # text is slow to read, and often repeats
    first_kind = ""
    for index, value in enumerate(values.tolist()):
        moment = read_text(value) if isinstance(value, str) else _read_object(value)
        if moment is None:
            column.refuse(index, f"{value!r:.60}", _ADVICE)
        if index == 0:
            first_kind = moment.kind
        if moment.kind != first_kind:
            column.refuse(
                index,
                f"{moment.kind}, {value!r:.60},",
                f"Row {column.rows[0]} has {first_kind}, and the two cannot be ordered.",
            )
        keys[index] = moment.key
    if first_kind.startswith("a time of day"):
        return Times(keys.astype(np.float64), is_clock=True)
    _, ranks = np.unique(keys, return_inverse=True)
    return Times(ranks)


def doubt_midnight(column: Column, clock: NDArray[np.float64], owners: NDArray[np.intp]) -> None:
    """Warn if sorting by the clock would reorder a curve that seems to run into another day."""
    # The steps from row to row of each curve, as the table has them. One between curves is 0.
    order = np.argsort(owners, kind="stable")
    owners = owners[order]
    step_owners = owners[1:]
    steps = np.where(step_owners == owners[:-1], np.diff(clock[order]), 0)

    n_steps = np.bincount(step_owners).clip(min=1)
    n_steps_back = np.bincount(step_owners, weights=steps < 0)
    share_back = (n_steps_back / n_steps)[step_owners]
    # Half a day is nearer the other way round. Among rows otherwise in order, an hour back is too.
    wraps = (np.abs(steps) > 12 * _HOUR) & (share_back > 0)
    wraps |= (steps < -_HOUR) & (share_back <= _FEW_STEPS_BACK)
    if wraps.any():
        step = wraps.argmax()
        before = order[step]
        after = order[step + 1]
        warn(
            f"Column {column.name!r} has times of day, and one curve goes from "
            f"{column.values[before]} to {column.values[after]} in row {column.rows[after]} "
            "(counting from 0). If it passes midnight, sorting by the clock scrambles it: name its "
            f"date too, as in time=['day', {column.name!r}], or keep the order of the rows with "
            "time=None.",
            UserWarning,
        )


def _read_text(text: str) -> _Moment | None:
    text = " ".join(text.upper().split())
    moment = _read_iso(text)
    if moment is not None:
        return moment
    for pattern, spelling in _RESPELLINGS:
        text = pattern.sub(spelling, text, count=1)
    return _read_iso(text)


def _read_iso(text: str) -> _Moment | None:
    moment: datetime | time
    try:
        if _ISO_TIME_OF_DAY.fullmatch(text):
            moment = time.fromisoformat(text)
        elif _ISO_MONTH.fullmatch(text):
            moment = datetime.fromisoformat(f"{text}-01")
        elif _ISO_DATE.fullmatch(text):
            moment = datetime.fromisoformat(text)
        else:
            return None
    except ValueError:
        return None
    kind, microseconds = _count_microseconds(moment)
    rest = _BELOW_MICROSECONDS.search(text)  # which fromisoformat drops
    if rest:
        return _Moment(kind, microseconds + Decimal(f"0.{rest['digits']}"))
    return _Moment(kind, microseconds)


def _read_object(value: Any) -> _Moment | None:
    if isinstance(value, (date, time)):
        kind, microseconds = _count_microseconds(value)
        nanoseconds = getattr(value, "nanosecond", 0)  # of a pandas.Timestamp
        if nanoseconds:
            return _Moment(kind, microseconds + Decimal(nanoseconds) / 1000)
        return _Moment(kind, microseconds)
    if isinstance(value, (timedelta, np.timedelta64)):
        return _Moment("a duration", value)
    if isinstance(value, np.datetime64):
        return _Moment("a numpy.datetime64", value)
    if isinstance(value, (Real, Decimal)) and not isinstance(value, bool):
        return _Moment("a number", value)
    if hasattr(value, "start_time"):  # a pandas.Period
        return _read_object(value.start_time)
    return None


def _count_microseconds(moment: date | time) -> tuple[str, int]:
    """Return the kind of a date or a time of day, and how long after the epoch it is."""
    kind = "a time of day" if isinstance(moment, time) else "a date"
    if isinstance(moment, time):
        moment = datetime.combine(_EPOCH, moment)
    elif not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    if moment.utcoffset() is None:
        return f"{kind} without a time zone", (moment - _EPOCH) // _MICROSECOND
    return f"{kind} with a time zone", (moment - _EPOCH.replace(tzinfo=UTC)) // _MICROSECOND
