"""What a spotter is given: recordings, the points of a push, and true events."""

import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.aliases import GivenCurve, Names
from sktdtw._input.curves import finish_curve
from sktdtw._input.forms import computed, count_axes, first_item, is_flat, is_run, listed
from sktdtw._input.frames import column_names, in_order, is_frame
from sktdtw._input.limits import MAX_SERIES_POINTS, TRANSPOSE_HINT
from sktdtw._input.points import read_points
from sktdtw._input.warnings import warn

_FIELDS = ("label", "start", "stop")
#: Those fields of an event.
Row: TypeAlias = tuple[Hashable, int, int]


class Layout(NamedTuple):
    """What the templates say of the points to come."""

    width: int  # the coordinates of a point
    names: Names | None  # of those
    n_dims: int | None  # the user's parameter


def check_recording(recording: GivenCurve, name: str, layout: Layout) -> NDArray[np.float64]:
    """Return any number of points, with NaN in the missing ones. It may be the caller's array."""
    recording = in_order(computed(listed(recording, name)), layout.names)
    if _shows_no_point(recording, layout):
        return np.full((len(recording), layout.width), np.nan)
    points = read_points(recording, name, layout.n_dims, MAX_SERIES_POINTS, has_gaps=True)
    n_points, width = points.shape
    if width != layout.width:
        message = (
            f"{name} has {width} coordinates per point, but the templates have {layout.width}."
        )
        if n_points == layout.width and is_flat(recording):
            message += " If it is a single point, pass [point]."
        elif n_points == layout.width:
            message += f" {TRANSPOSE_HINT}"
        raise ValueError(message)
    return finish_curve(points, name, allow_missing=True)


def _shows_no_point(recording: GivenCurve, layout: Layout) -> bool:
    """Tell an empty recording, or one such as `[None]`, whose width cannot be seen."""
    if not is_run(recording):
        return False
    if len(recording) == 0:
        return True
    if count_axes(recording) > 1 or first_item(recording) is not None:
        return False
    may_be_flattened = layout.n_dims is not None and len(recording) % layout.n_dims == 0
    return not may_be_flattened or any(item is None for item in recording)


def check_labelled(
    recordings: Any, events: Any, layout: Layout
) -> tuple[list[NDArray[np.float64]], list[list[Row]]]:
    """Return some recordings, and the true (label, start, stop) rows of each."""
    way_out = "For a single recording, pass [recording] and [rows]."
    recordings = _as_list(recordings, "recordings", way_out)
    events = _as_list(events, "events", way_out)
    if not recordings:
        raise ValueError("recordings is empty, and at least 1 is required.")
    if len(recordings) != len(events):
        raise ValueError(
            f"events must hold one list of rows for each recording, but it has {len(events):,} "
            f"items, and recordings has {len(recordings):,}. {way_out}"
        )
    checked = []
    truths = []
    for i, (recording, rows) in enumerate(zip(recordings, events, strict=True)):
        checked.append(check_recording(recording, f"Recording {i}", layout))
        truths.append(check_events(rows, f"events[{i}]", len(checked[-1])))
    return checked, truths


def check_events(rows: Any, name: str, n_points: float = math.inf) -> list[Row]:
    """Return the (label, start, stop) of each row, for a recording of so many points.

    A row may also be an `Event`, and the rows may be a frame with columns of those names.
    """
    rows = list_events(rows, name)
    return [_check_row(row, f"Row {k} of {name}", n_points) for k, row in enumerate(rows)]


def list_events(rows: Any, name: str) -> list[Any]:
    if is_frame(rows):
        if rows.shape == (0, 0):  # as a frame of no events is
            return []
        if not set(_FIELDS) <= set(column_names(rows) or ()):
            raise ValueError(
                f"{name} must have the columns label, start and stop; got {column_names(rows)}."
            )
        rows = zip(*(rows[field] for field in _FIELDS), strict=True)
    return _as_list(rows, name, "Each of its rows is (label, start, stop).")


def warn_of_near_labels(true_labels: Iterable[Hashable], labels: Iterable[Hashable]) -> bool:
    """Warn if a true label is none of `labels` only by its case or type, and tell whether it is."""
    true_labels = dict.fromkeys(true_labels)
    labels = dict.fromkeys(labels)
    # A label that is also true as it stands is a class of its own, such as "a" beside "A".
    by_spelling = {_spelling(label): label for label in labels if label not in true_labels}
    for label in true_labels:
        if label not in labels and _spelling(label) in by_spelling:
            warn(
                f"The true label {label!r} is not the label {by_spelling[_spelling(label)]!r}, so "
                "none of its events can be found. Give both the same case and type.",
                UserWarning,
            )
            return True
    return False


def _spelling(label: Hashable) -> str:
    if isinstance(label, bytes):
        label = label.decode(errors="replace")
    # Without a final ".0", the float 1.0 is spelled as the text "1" is.
    return str(label).casefold().removesuffix(".0")


def _check_row(row: Any, name: str, n_points: float) -> Row:
    if all(hasattr(row, field) for field in _FIELDS):
        row = [getattr(row, field) for field in _FIELDS]
    if not is_run(row) or len(row) != len(_FIELDS):
        raise ValueError(f"{name} must be (label, start, stop); got {row!r:.60}.")
    label, start, stop = row
    if not (isinstance(label, Hashable) and _is_whole(start) and _is_whole(stop)):
        raise ValueError(
            f"{name} must be (label, start, stop), where start and stop are whole numbers that "
            f"count the recording's points; got {row!r:.60}."
        )
    if stop <= start:
        raise ValueError(
            f"{name} must stop after it starts; got start={start} and stop={stop}. The order is "
            "(label, start, stop)."
        )
    if stop <= 0 or start >= n_points:
        count = f" {n_points:,}" if n_points < math.inf else ""
        raise ValueError(
            f"{name} runs from {start} to {stop}, outside the recording's{count} points."
        )
    return label, int(start), int(stop)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Real) and (isinstance(value, int) or float(value).is_integer())


def _as_list(items: Any, name: str, way_out: str) -> list[Any]:
    is_list = isinstance(items, Iterable) and not isinstance(items, (str, bytes, Mapping))
    if not is_list or is_frame(items):
        raise TypeError(f"{name} must be a list; got {type(items).__name__}. {way_out}")
    return list(items)
