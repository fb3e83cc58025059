"""What a spotter is given: recordings, the points of a push, and true events."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.aliases import GivenCurve, Names
from sktdtw._input.curves import finish_curve
from sktdtw._input.forms import computed, count_axes, first_item, is_flat, is_run, listed
from sktdtw._input.frames import column_names, in_order, is_frame
from sktdtw._input.limits import MAX_SERIES_POINTS, TRANSPOSE_HINT
from sktdtw._input.points import read_points

_FIELDS = ("label", "start", "stop")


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
) -> tuple[list[NDArray[np.float64]], list[list[tuple[Hashable, int, int]]]]:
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


def check_events(rows: Any, name: str, n_points: int) -> list[tuple[Hashable, int, int]]:
    """Return the (label, start, stop) of each row, for a recording of so many points.

    A row may also be an `Event`, and the rows may be a frame with columns of those names.
    """
    if is_frame(rows):
        if not set(_FIELDS) <= set(column_names(rows) or ()):
            raise ValueError(
                f"{name} must have the columns label, start and stop; got {column_names(rows)}."
            )
        rows = zip(*(rows[field] for field in _FIELDS), strict=True)
    rows = _as_list(rows, name, "Each of its rows is (label, start, stop).")
    return [_check_row(row, f"Row {k} of {name}", n_points) for k, row in enumerate(rows)]


def _check_row(row: Any, name: str, n_points: int) -> tuple[Hashable, int, int]:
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
        raise ValueError(
            f"{name} runs from {start} to {stop}, outside the recording's {n_points:,} points."
        )
    return label, int(start), int(stop)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Real) and (isinstance(value, int) or float(value).is_integer())


def _as_list(items: Any, name: str, way_out: str) -> list[Any]:
    is_list = isinstance(items, Iterable) and not isinstance(items, (str, bytes, Mapping))
    if not is_list or is_frame(items):
        raise TypeError(f"{name} must be a list; got {type(items).__name__}. {way_out}")
    return list(items)
