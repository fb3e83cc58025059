"""The picture of a recording with its labelled events."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import finish_curve
from sktdtw._input.frames import column_names
from sktdtw._input.landmarks import flatten_joints
from sktdtw._input.limits import MAX_SERIES_POINTS
from sktdtw._input.points import read_points
from sktdtw._input.recordings import check_events
from sktdtw.plotting._axes import Coords, check_axes, choose_view, new_axes
from sktdtw.plotting._drawing import WIDE_FIGURE, draw_long, shade, thin
from sktdtw.plotting._text import add_legend, counted, literal_label, write_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: One for each coordinate that is drawn. Colour is kept for the labels.
_GREYS = ("0.15", "0.45", "0.7")
_N_COLOURS = 10  # in matplotlib's cycle; more labels than that get no legend
_MAX_NAMED = 40  # events; more names would run into each other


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
        ax = new_axes(WIDE_FIGURE)
    kept = thin(points, view, [(start, stop) for _, start, stop in rows])
    for k, grey in zip(view.coords, _GREYS, strict=False):
        name = names[k] if names else f"coordinate {k}"
        label = literal_label(name) if n_dims > 1 else "recording"
        draw_long(ax, np.column_stack([kept, points[kept, k]]), label, color=grey, linewidth=0.9)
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
        shade(ax, by_label[label], color=f"C{number % _N_COLOURS}", alpha=0.3, label=in_legend)

    if len(rows) <= _MAX_NAMED:
        for label, start, stop in rows:
            ax.annotate(
                str(label),
                ((start + stop - 1) / 2, 1),
                xycoords=("data", "axes fraction"),
                xytext=(0, 2),
                textcoords="offset points",
                ha="center",
                va="bottom",
                size="x-small",
                parse_math=False,
            )
