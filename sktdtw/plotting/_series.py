"""The pictures of a long series, which may have gaps: with matches on it, or with events."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sktdtw._algorithms.dtw.results import scale_and_turn
from sktdtw._distance import Alignment
from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import check_search, finish_curve
from sktdtw._input.forms import column_names
from sktdtw._input.landmarks import flatten_joints
from sktdtw._input.limits import MAX_SERIES_POINTS
from sktdtw._input.points import read_points
from sktdtw._input.recordings import check_events
from sktdtw.plotting._drawing import (
    FAINT,
    Coords,
    View,
    add_legend,
    around,
    check_axes,
    choose_view,
    counted,
    degrees,
    frame,
    highest,
    joined,
    literal_label,
    new_axes,
    short,
    write,
    write_note,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_NUMBERED = 10  # matches; more numbers would hide the series
_BEHIND_LABEL = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}

#: One for each coordinate that is drawn. Colour is kept for the labels.
_GREYS = ("0.15", "0.45", "0.7")
_N_COLOURS = 10  # in matplotlib's cycle; more labels than that get no legend
_MAX_NAMED = 40  # events; more names would run into each other

_WIDE_FIGURE = (10, 3.2)  # inches, for a series against its index
_MAX_WHOLE_POINTS = 100_000  # a longer series is thinned
_RUNS = 5_000  # that it is cut into: several for each column of pixels
_MAX_DETAILED = 100  # stretches whose surroundings are spared
_MAX_LINE_POINTS = 25_000  # matplotlib's rasteriser overflows on one long, jagged line


@fill_docstring
def plot_matches(
    query: ArrayLike,
    series: ArrayLike,
    matches: Iterable[Alignment],
    *,
    coords: Coords = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a series, mark the matches of a query in it, and lay the query over each.

    The series stays where it is, so the query is moved by the inverse of ``match.apply``.
    If one coordinate is drawn it is also warped: each point stands at the index that it met.
    The first ten matches carry their position in `matches`, and any scale and rotation. Those
    are the match's own, which lay the series on the query: at scale 0.5 it is twice as large.

    A series of over 100,000 points is thinned to the extremes of short runs, so no
    spike is lost. Every point is kept around the first hundred matches: to look at
    one closely, zoom in or set the limits of the axes.

    Parameters
    ----------
    query : array-like of shape (n, n_dims) or (n,)
        The curve that was sought.
    series : array-like of shape (m, n_dims) or (m,)
        The curve that it was sought in. Missing values are drawn as gaps.
    matches : list of Alignment
        What :func:`~sktdtw.tdtw_find` returned for these two. It may be empty.
    coords : sequence of int or str, default=None
        Which coordinates to draw, by position or, for frames, by name: one against the index,
        or two in the plane. None takes the first two.
    $ax

    Returns
    -------
    ax : matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sktdtw import tdtw_find
    >>> from sktdtw.plotting import plot_matches
    >>> spike, series = [0, 5, 0], [1, 1, 6, 1, 2, 3, 9, 3, 3]
    >>> matches = tdtw_find(spike, series, n_matches=2)
    >>> plot_matches(spike, series, matches, ax=Figure().subplots()).get_title()
    '2 matches, distance 0 to 1'
    """
    check_axes(ax, flat=True)
    names = column_names(query) or column_names(series)
    query, series = check_search(query, series, allow_missing=True)
    view = choose_view(coords, series.shape[1], None, names)
    if view.in_space:
        raise ValueError(f"This picture is flat: coords must be one or two; got {coords!r}.")
    matches = _check_matches(matches, query, series)

    spans = [(match.start, match.stop) for match in matches]
    kept = _thin(series, view, spans)
    background = view.place(series[kept], kept)
    stretches = []
    copies = []
    for match in matches:
        indices = np.arange(match.start, match.stop)
        stretches.append(view.place(series[indices], indices))
        query_indices, series_indices = match.path.T
        copies.append(view.place(_undo(match, query[query_indices]), series_indices))

    if ax is None:
        ax = new_axes(_WIDE_FIGURE if view.against_index else None)
    _draw_long(ax, background, "series", color=FAINT, linewidth=0.8)
    if matches:
        _draw_long(ax, joined(stretches), "matches", color="C1", linewidth=3.2, alpha=0.55)
        _draw_long(ax, joined(copies), "query", color="C0", linewidth=1.3)
        _mark_starts(ax, np.array([stretch[0] for stretch in stretches]), matches, view)
        if view.against_index:
            _shade(ax, spans, color="C1", alpha=0.15)
    frame(ax, view)
    ax.set_title(_summary(matches))
    add_legend(ax, highest(background, *copies))
    return ax


def _check_matches(matches: object, query: np.ndarray, series: np.ndarray) -> list[Alignment]:
    listed: list[Any] = list(matches) if isinstance(matches, Iterable) else [matches]
    for k, match in enumerate(listed):
        if not isinstance(match, Alignment):
            raise TypeError(
                "matches must be a list of Alignment, as tdtw_find returns; got "
                f"{type(match).__name__} at position {k}."
            )
        last_of_query, _ = match.path[-1].tolist()
        shape = (last_of_query + 1, len(match.translation))
        if shape != query.shape or match.stop > len(series):
            raise ValueError(
                f"Match {k} lays a query of shape {shape} on series[{match.start}:{match.stop}], "
                f"but the query has shape {query.shape} and the series {series.shape}. Pass the "
                "curves that were given to tdtw_find, in the same order."
            )
    return listed


def _undo(match: Alignment, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the points that `match.apply` would take to these."""
    moved_back = points - match.translation
    scaled = match.scaled_coords or range(points.shape[1])
    return scale_and_turn(moved_back, 1 / match.scale, -match.rotation, scaled)


def _mark_starts(
    ax: Axes, starts: NDArray[np.float64], matches: list[Alignment], view: View
) -> None:
    # On a long series a match is smaller than a pixel, and a ring is not.
    ax.plot(*starts.T, "o", color="C1", markersize=7, markerfacecolor="none")
    # Matches can follow each other closely, so a label with a pose is written upward.
    is_upward = view.against_index and bool(_scales_and_rotations(matches))
    rotation = 90 if is_upward else 0
    for k, match in enumerate(matches[:_MAX_NUMBERED]):
        label = f"#{k}"  # one short line, as it stands among the curves
        if match.scale != 1:
            label += f" \N{MULTIPLICATION SIGN}{match.scale:.3g}"
        if match.rotation != 0:
            label += f" {degrees(match.rotation)}"
        write(ax, label, starts[k], (0, 7), rotation=rotation, bbox=_BEHIND_LABEL)


def _summary(matches: list[Alignment]) -> str:
    if not matches:
        return "No match"
    distances = _span([match.distance for match in matches], short)
    summary = f"{counted(len(matches), 'match', 'matches')}, distance {distances}"
    poses = _scales_and_rotations(matches)
    if poses:
        summary += "\n" + ", ".join(poses)
    return summary


def _scales_and_rotations(matches: list[Alignment]) -> list[str]:
    """State the range of the scales and of the angles, each unless it changes no match."""
    scales = [match.scale for match in matches]
    angles = [match.rotation for match in matches]
    stated = []
    if any(scale != 1 for scale in scales):
        stated.append(f"scale {_span(scales, short)}")
    if any(angle != 0 for angle in angles):
        stated.append(f"rotation {_span(angles, degrees)}")
    return stated


def _span(numbers: list[float], spell: Callable[[float], str]) -> str:
    least = spell(min(numbers))
    most = spell(max(numbers))
    return least if least == most else f"{least} to {most}"


@fill_docstring
def plot_events(
    recording: ArrayLike, events: Iterable[Any], ax: Axes | None = None, *, coords: Coords = None
) -> Axes:
    """Draw a recording against its index, with a band behind each event.

    Each label has a colour, and up to 40 events also carry their label. A recording of
    over 100,000 points is thinned, as by :func:`plot_matches`.

    Parameters
    ----------
    recording : array-like of shape (m, n_dims), (m,) or (m, joints, 2 or 3)
        The points that were searched. Gaps are left blank.
    events : list of Event
        What :class:`~sktdtw.TDTWSpotter` found in it, or true events as rows
        ``(label, start, stop)``, or a frame with those columns. It may be empty.
    $ax
    coords : sequence of int or str, default=None
        Up to three coordinates to draw, by position or, for a frame, by name. None takes
        the first three.

    Returns
    -------
    ax : matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sktdtw import TDTWSpotter
    >>> from sktdtw.plotting import plot_events
    >>> recording = [1, 1, 6, 1, 2, 3, 9, 3, 3]
    >>> events = TDTWSpotter().fit([[0, 5, 0]], ["spike"]).find(recording)
    >>> plot_events(recording, events, ax=Figure().subplots()).get_title()
    '2 events'
    """
    check_axes(ax, flat=True)
    names = column_names(recording)
    recording = flatten_joints(recording, "The recording")
    points = read_points(recording, "The recording", None, MAX_SERIES_POINTS, has_gaps=True)
    points = finish_curve(points, "The recording", allow_missing=True)
    rows = check_events(events, "events", len(points))
    n_dims = points.shape[1]
    if coords is None:
        coords = range(min(n_dims, len(_GREYS)))
    view = choose_view(coords, n_dims, None, names)

    if ax is None:
        ax = new_axes(_WIDE_FIGURE)
    kept = _thin(points, view, [(start, stop) for _, start, stop in rows])
    for k, grey in zip(view.coords, _GREYS, strict=False):
        name = names[k] if names else f"coordinate {k}"
        label = literal_label(name) if n_dims > 1 else "recording"
        _draw_long(ax, np.column_stack([kept, points[kept, k]]), label, color=grey, linewidth=0.9)
    _draw_events(ax, rows)

    ax.set_xlabel("index")
    ax.set_title(counted(len(rows), "event", "events") if rows else "No event", pad=16)
    if len(view.coords) < n_dims:
        write_note(ax, view.note)
    _, top = ax.get_ybound()
    add_legend(ax, top)
    return ax


def _draw_events(ax: Axes, rows: list[tuple[Hashable, int, int]]) -> None:
    by_label: dict[Hashable, list[tuple[int, int]]] = {}
    for label, start, stop in rows:
        by_label.setdefault(label, []).append((start, stop))
    # By name, so that pictures of true and of found events agree if they have the same labels.
    for number, label in enumerate(sorted(by_label, key=str)):
        in_legend = literal_label(label) if len(by_label) <= _N_COLOURS else "_nolegend_"
        _shade(ax, by_label[label], color=f"C{number % _N_COLOURS}", alpha=0.3, label=in_legend)

    if len(rows) <= _MAX_NAMED:
        for label, start, stop in rows:
            top = ((start + stop - 1) / 2, 1)
            write(ax, str(label), top, (0, 2), xycoords=("data", "axes fraction"), size="x-small")


def _thin(
    series: NDArray[np.float64], view: View, spans: Sequence[tuple[int, int]]
) -> NDArray[np.intp]:
    """Choose the indices to draw. Millions of points would be slow, and look no different.

    `spans` are the start and stop of the stretches that matter most.
    """
    if len(series) <= _MAX_WHOLE_POINTS:
        return np.arange(len(series))
    kept = [np.array([0, len(series) - 1])]
    run_length = math.ceil(len(series) / _RUNS)
    for start in range(0, len(series), run_length):
        run = series[start : start + run_length, view.coords]
        is_missing = np.isnan(run)
        kept.append(start + np.where(is_missing, np.inf, run).argmin(axis=0))
        kept.append(start + np.where(is_missing, -np.inf, run).argmax(axis=0))
        if is_missing.any():
            kept.append(start + is_missing.argmax(axis=0))  # so that the line breaks here
    for start, stop in spans[:_MAX_DETAILED]:
        kept.append(around(start, stop, len(series)))
    return np.unique(np.concatenate(kept))


def _draw_long(ax: Axes, placed: NDArray[np.float64], label: str, **style: Any) -> None:
    """Draw a line in parts, with one entry in the legend."""
    ax.plot(*placed[:_MAX_LINE_POINTS].T, label=label, **style)
    for start in range(_MAX_LINE_POINTS, len(placed), _MAX_LINE_POINTS):
        part = placed[start - 1 : start + _MAX_LINE_POINTS]  # from the end of the part before
        ax.plot(*part.T, **style)


def _shade(ax: Axes, spans: Sequence[tuple[int, int]], **style: Any) -> None:
    """Put a band of the axes' full height behind each stretch."""
    from matplotlib.collections import PolyCollection

    bands = []
    for start, stop in spans:
        # Half a step beyond its first and last point.
        left = start - 0.5
        right = stop - 0.5
        bands.append([(left, 0), (left, 1), (right, 1), (right, 0)])
    collection = PolyCollection(bands, transform=ax.get_xaxis_transform(), **style)
    ax.add_collection(collection, autolim=False)
