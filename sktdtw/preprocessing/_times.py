"""A column of times as keys that sort in time order."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.warnings import warn
from sktdtw.preprocessing._columns import Column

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
