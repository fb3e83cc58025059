"""The picture of a long series with the matches of a query on it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sktdtw._algorithms.dtw.results import scale_and_turn
from sktdtw._distance import Alignment
from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import check_search
from sktdtw._input.frames import column_names
from sktdtw.plotting._axes import Coords, View, check_axes, choose_view, new_axes
from sktdtw.plotting._drawing import (
    FAINT,
    WIDE_FIGURE,
    draw_long,
    frame,
    highest,
    joined,
    shade,
    thin,
)
from sktdtw.plotting._text import add_legend, counted, degrees, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_NUMBERED = 10  # matches; more numbers would hide the series
_BEHIND_LABEL = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}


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
    kept = thin(series, view, spans)
    background = view.place(series[kept], kept)
    stretches = []
    copies = []
    for match in matches:
        indices = np.arange(match.start, match.stop)
        stretches.append(view.place(series[indices], indices))
        query_indices, series_indices = match.path.T
        copies.append(view.place(_undo(match, query[query_indices]), series_indices))

    if ax is None:
        ax = new_axes(WIDE_FIGURE if view.against_index else None)
    draw_long(ax, background, "series", color=FAINT, linewidth=0.8)
    if matches:
        draw_long(ax, joined(stretches), "matches", color="C1", linewidth=3.2, alpha=0.55)
        draw_long(ax, joined(copies), "query", color="C0", linewidth=1.3)
        _mark_starts(ax, np.array([stretch[0] for stretch in stretches]), matches, view)
        if view.against_index:
            shade(ax, spans, color="C1", alpha=0.15)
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
    for k, start in enumerate(starts[:_MAX_NUMBERED]):
        ax.annotate(
            _label(k, matches[k]),
            start,
            xytext=(0, 7),
            textcoords="offset points",
            rotation=90 if is_upward else 0,
            ha="center",
            va="bottom",
            size="small",
            bbox=_BEHIND_LABEL,
        )


def _label(position: int, match: Alignment) -> str:
    """Name a match in one short line, as it stands among the curves."""
    label = f"#{position}"
    if match.scale != 1:
        label += f" \N{MULTIPLICATION SIGN}{match.scale:.3g}"
    if match.rotation != 0:
        label += f" {degrees(match.rotation)}"
    return label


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
