"""A column of times as keys that sort in time order."""

import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from sktdtw.preprocessing._columns import Column

# The standard library takes any character between date and time, and so some runs of digits.
_ISO_DATE = re.compile(r"\d{4}-?(\d\d-?\d\d|W\d\d-?\d)([Tt ]\d.*)?")
_ISO_MONTH = re.compile(r"\d{4}-\d\d")
_ISO_TIME_OF_DAY = re.compile(r"\d\d:\d\d(:\d\d([.,]\d+)?)?")
_BELOW_MICROSECONDS = re.compile(r"[.,]\d{6}(\d+)")
_MICROSECOND = timedelta(microseconds=1)
_ADVICE = (
    "Times must be numbers, datetimes or ISO 8601 text such as '2021-04-03T14:30:00'. Convert "
    "the column first, giving its format: pandas.to_datetime, or str.to_datetime in polars."
)


def time_keys(column: Column) -> np.ndarray:
    """Return an array whose order, ties included, is that of the times."""
    values = column.values
    if values.dtype.kind in "fiumM" and values.ndim == 1:
        if values.dtype.kind == "f" and np.isinf(values).any():
            column.refuse(int(np.isinf(values).argmax()), "an infinite time", "Drop or fill it.")
        return values
    keys = np.empty(len(values), dtype=object)
    parsed: dict[str, tuple[str, Any] | None] = {}  # text is slow to read, and often repeats
    first_kind = None
    for index, value in enumerate(values.tolist()):
        if isinstance(value, str) and value not in parsed:
            parsed[value] = _read_text(value)
        found = parsed[value] if isinstance(value, str) else _read_object(value)
        if found is None:
            column.refuse(index, f"{value!r:.60}", _ADVICE)
        kind, keys[index] = found
        first_kind = first_kind or kind
        if kind != first_kind:
            column.refuse(
                index,
                f"{kind}, {value!r:.60},",
                f"Row {column.rows[0]} has {first_kind}, and the two cannot be ordered.",
            )
    return np.unique(keys, return_inverse=True)[1]


def _read_text(text: str) -> tuple[str, Any] | None:
    text = text.strip().upper()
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
    return kind, microseconds + (Decimal(f"0.{rest[1]}") if rest else 0)


def _read_object(value: Any) -> tuple[str, Any] | None:
    """Return what kind of time a value is, and a key that orders times of that kind."""
    if isinstance(value, (date, time)):
        kind, microseconds = _count_microseconds(value)
        nanoseconds = getattr(value, "nanosecond", 0)  # of a pandas.Timestamp
        return kind, microseconds + (Decimal(nanoseconds) / 1000 if nanoseconds else 0)
    if isinstance(value, (timedelta, np.timedelta64)):
        return "a duration", value
    if isinstance(value, np.datetime64):
        return "a numpy.datetime64", value
    if isinstance(value, (Real, Decimal)) and not isinstance(value, bool):
        return "a number", value
    if hasattr(value, "start_time"):  # a pandas.Period
        return _read_object(value.start_time)
    return None


def _count_microseconds(moment: date | time) -> tuple[str, int]:
    kind = "a date"
    if isinstance(moment, time):
        kind, moment = "a time of day", datetime.combine(date(1970, 1, 1), moment)
    elif not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    zone = None if moment.utcoffset() is None else UTC
    since = moment - datetime(1970, 1, 1, tzinfo=zone)
    return f"{kind} {'with' if zone else 'without'} a time zone", since // _MICROSECOND
