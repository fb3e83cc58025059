"""What a spotter is given: templates, recordings, the points of a push, and true events."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.curves import finish_curve
from sktdtw._input.forms import (
    GivenCurve,
    Names,
    column_names,
    computed,
    count_axes,
    first_item,
    in_order,
    is_flat,
    is_frame,
    is_pandas,
    is_run,
    listed,
)
from sktdtw._input.hints import TIME_FIELDS
from sktdtw._input.landmarks import flatten_joints
from sktdtw._input.limits import MAX_SERIES_POINTS, TRANSPOSE_HINT
from sktdtw._input.points import read_points
from sktdtw._input.warnings import warn

_FIELDS = ("label", "start", "stop")
#: Those fields of an event.
Row: TypeAlias = tuple[Hashable, int, int]
#: What moves so many times as far as the rest is taken to be in other units.
_OTHER_UNITS = 100
#: A recording's pace is this quantile of its steps, which neither rest nor a few glitches decide.
_BRISK = 0.9


class Layout(NamedTuple):
    """What the templates say of the points to come."""

    width: int  # the coordinates of a point
    names: Names | None  # of those
    n_dims: int | None  # the user's parameter


def check_recording(recording: GivenCurve, name: str, layout: Layout) -> NDArray[np.float64]:
    """Return any number of points, with NaN in the missing ones. It may be the caller's array."""
    recording = in_order(computed(listed(recording, name)), layout.names)
    if layout.names and isinstance(recording, (list, tuple)):
        recording = [_by_name(point, layout.names, name) for point in recording]
    if _shows_no_point(recording, layout):
        return np.full((len(recording), layout.width), np.nan)
    recording = flatten_joints(recording, name)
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
        elif points.size == layout.width:
            message += " If it is a single frame of joints, pass [frame]."
        elif n_points == 1 and width % layout.width == 0:
            message += " If it is a list of one recording, pass the recording itself."
        raise ValueError(message)
    return finish_curve(points, name, allow_missing=True)


def _by_name(point: Any, names: Names, name: str) -> Any:
    """Put a dict, a Series or a named tuple in the order of `names`, if it has them all."""
    if hasattr(point, "_asdict"):
        fields = point._asdict()
    elif isinstance(point, Mapping) or is_pandas(point):
        fields = {str(key): value for key, value in point.items()}
    else:
        return point
    if len(set(names)) == len(names) and fields.keys() >= set(names):
        return [fields[each] for each in names]
    if not isinstance(point, Mapping):
        return point  # by position, as a frame with other names is
    if not point:
        return None
    raise ValueError(
        f"{name} has a point with the keys {list(point)!r:.200}, but the templates have the "
        f"coordinates {list(names)!r:.200}."
    )


def _shows_no_point(recording: GivenCurve, layout: Layout) -> bool:
    """Tell an empty recording, or one such as `[None]`, whose width cannot be seen."""
    if not is_run(recording):
        return False
    if len(recording) == 0:
        return True
    if count_axes(recording) > 1:
        return False
    if first_item(recording) is not None:
        # A tracker that sees no hand gives a frame of no joints.
        return all(item is None or (is_run(item) and len(item) == 0) for item in recording)
    may_be_flattened = layout.n_dims is not None and len(recording) % layout.n_dims == 0
    return not may_be_flattened or any(item is None for item in recording)


def doubt_templates(
    curves: Sequence[np.ndarray],
    labels: Sequence[Hashable],
    names: Names | None,
    ignores_place: bool,
) -> None:
    """Warn of a coordinate that is a clock, and of a template that can never be reported."""
    clock = _find_clock(curves, names)
    if clock is not None:
        warn(
            f"Coordinate {names[clock] if names else clock!r} of the templates looks like a time. "
            "It runs on at rest too, so rest can match any template. Leave it out of templates "
            "and recordings.",
            UserWarning,
        )
    firsts: dict[bytes, int] = {}
    for k, curve in enumerate(curves):
        first = firsts.setdefault((curve - curve[0] if ignores_place else curve).tobytes(), k)
        if labels[first] != labels[k]:
            warn(
                f"Template {k} is a copy of template {first}, so its events get the label "
                f"{labels[first]!r}, and never {labels[k]!r}. Leave one of them out.",
                UserWarning,
            )
            return


def _find_clock(curves: Sequence[np.ndarray], names: Names | None) -> int | None:
    """A coordinate that rises in every template, and is named like a time or dwarfs the others."""
    if curves[0].shape[1] == 1:
        return None
    extents = np.array([np.ptp(curve, axis=0) for curve in curves])
    least_steps = np.min([np.diff(curve, axis=0).min(axis=0) for curve in curves], axis=0)
    for axis in np.flatnonzero((least_steps >= 0) & extents.all(axis=0)).tolist():
        if names and _is_named_like_a_time(names[axis]):
            return axis
        # A swipe may pause, or be drawn quite straight. A clock does neither.
        others = np.delete(extents, axis, axis=1).max(axis=1)
        dwarfs = others.any() and (extents[:, axis] >= _OTHER_UNITS * others).all()
        if dwarfs and least_steps[axis] > 0:
            return axis
    return None


def _is_named_like_a_time(name: str) -> bool:
    words = re.findall(r"[a-z]+", name.casefold())
    return any(word in (*TIME_FIELDS, "frame", "ms", "seconds") or "time" in word for word in words)


def doubt_recording(recording: np.ndarray, templates: Sequence[np.ndarray]) -> None:
    """Warn if a recording with no events could not have had any."""
    is_missing = np.isnan(recording)
    if len(recording) and is_missing.any(axis=1).all():
        lost = np.flatnonzero(is_missing.all(axis=0)).tolist()
        cause = "every point has a missing value"
        if 0 < len(lost) < recording.shape[1]:
            cause = f"the coordinates {lost!r:.200} are always missing. Leave them out"
        warn(f"The recording has no whole point, so nothing can be found: {cause}.", UserWarning)
        return
    steps = np.abs(np.diff(recording, axis=0)).max(axis=1, initial=0)
    steps = steps[steps > 0]
    longest = max(np.abs(np.diff(template, axis=0)).max() for template in templates)
    if len(steps) and np.quantile(steps, _BRISK, method="lower") >= _OTHER_UNITS * longest:
        warn(
            f"Nothing was found, and the recording moves over {_OTHER_UNITS} times as much as any "
            "template. Check that both are in the same units.",
            UserWarning,
        )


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


def doubt_labels(true_labels: Sequence[Hashable], labels: Sequence[Hashable]) -> None:
    """Warn if the true events cannot be found under the labels of the templates."""
    has_warned = warn_of_near_labels(true_labels, labels)
    if true_labels and set(true_labels).isdisjoint(labels) and not has_warned:
        warn(
            f"No true event has the label of a template, so none can be found: {true_labels[0]!r} "
            f"is a true label, and {labels[0]!r} a template's.",
            UserWarning,
        )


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
