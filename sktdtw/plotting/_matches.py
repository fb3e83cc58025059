"""The picture of a long series with the matches of a query on it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sktdtw._distance import Alignment
from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import check_search
from sktdtw.plotting._axes import check_axes, get_axes
from sktdtw.plotting._drawing import FAINT, around, frame, joined, on_page, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_WHOLE_POINTS = 100_000  # a longer series is thinned
_RUNS = 5_000  # that it is cut into: several for each column of pixels
_MAX_DETAILED = 100  # matches whose surroundings are spared
_MAX_NUMBERED = 10
_MAX_LINE_POINTS = 25_000  # matplotlib's rasteriser overflows on one long, jagged line


@fill_docstring
def plot_matches(
    query: ArrayLike, series: ArrayLike, matches: Iterable[Alignment], *, ax: Axes | None = None
) -> Axes:
    """Draw a series, mark the matches of a query in it, and lay the query over each.

    The query lies at ``query - match.translation``. With one coordinate it is also
    warped: each point stands at the index that it met. The first ten matches carry
    their position in `matches`.

    A series of over 100,000 points is thinned to the extremes of short runs, so no
    spike is lost. Every point is kept around the first hundred matches: to look at
    one closely, zoom in or set the limits of the axes.

    Parameters
    ----------
    query : array-like of shape (n, n_dims) or (n,)
        The curve that was sought.
    series : array-like of shape (m, n_dims) or (m,)
        The curve that it was sought in.
    matches : list of Alignment
        What :func:`~sktdtw.tdtw_find` returned for these two. It may be empty.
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
    query, series = check_search(query, series)
    matches = _check_matches(matches, query, series)
    on_line = series.shape[1] == 1

    ax = get_axes(ax, figsize=(10, 3.2) if on_line else None)
    kept = _thin(series, matches)
    _draw_long(ax, on_page(series[kept], kept), "series", color=FAINT, linewidth=0.8)
    if matches:
        _draw_matches(ax, query, series, matches)
        if on_line:
            _shade(ax, matches)
    frame(ax, series.shape[1])
    ax.set_title(_summary([match.distance for match in matches]))
    ax.legend(loc="best", ncols=3 if on_line else 1, fontsize="small")
    return ax


def _check_matches(matches: Any, query: np.ndarray, series: np.ndarray) -> list[Alignment]:
    matches = [*matches] if isinstance(matches, Iterable) else [matches]
    for k, match in enumerate(matches):
        if not isinstance(match, Alignment):
            raise TypeError(
                "matches must be a list of Alignment, as tdtw_find returns; got "
                f"{type(match).__name__} at position {k}."
            )
        shape = int(match.path[-1, 0]) + 1, len(match.translation)
        if shape != query.shape or match.stop > len(series):
            raise ValueError(
                f"Match {k} lays a query of shape {shape} on series[{match.start}:{match.stop}], "
                f"but the query has shape {query.shape} and the series {series.shape}. Pass the "
                "curves that were given to tdtw_find, in the same order."
            )
    return matches


def _thin(series: NDArray[np.float64], matches: list[Alignment]) -> NDArray[np.intp]:
    """Choose the indices to draw. Millions of points would be slow, and look no different."""
    if len(series) <= _MAX_WHOLE_POINTS:
        return np.arange(len(series))
    kept = [np.array([0, len(series) - 1])]
    step = -(-len(series) // _RUNS)
    for start in range(0, len(series), step):
        run = series[start : start + step, :2]
        kept += start + run.argmin(axis=0), start + run.argmax(axis=0)
    kept += (around(match, len(series)) for match in matches[:_MAX_DETAILED])
    return np.unique(np.concatenate(kept))


def _draw_long(ax: Axes, xy: NDArray[np.float64], label: str, **style: Any) -> None:
    for start in range(0, len(xy), _MAX_LINE_POINTS):
        part = xy[max(start - 1, 0) : start + _MAX_LINE_POINTS]
        ax.plot(*part.T, label=None if start else label, **style)


def _draw_matches(
    ax: Axes, query: NDArray[np.float64], series: NDArray[np.float64], matches: list[Alignment]
) -> None:
    stretches, copies = [], []
    for match in matches:
        (i, j), indices = match.path.T, np.arange(match.start, match.stop)
        stretches.append(on_page(series[indices], indices))
        copies.append(on_page(query[i] - match.translation, j))
    _draw_long(ax, joined(stretches), "matches", color="C1", linewidth=3.2, alpha=0.55)
    _draw_long(ax, joined(copies), "query", color="C0", linewidth=1.3)
    # On a long series a match is smaller than a pixel, and a ring is not.
    starts = np.array([stretch[0] for stretch in stretches])
    ax.plot(*starts.T, "o", color="C1", markersize=7, markerfacecolor="none")
    for k, start in enumerate(starts[:_MAX_NUMBERED]):
        ax.annotate(f"#{k}", start, (0, 7), textcoords="offset points", ha="center", size="small")


def _shade(ax: Axes, matches: list[Alignment]) -> None:
    from matplotlib.collections import PolyCollection

    ends = [(match.start - 0.5, match.stop - 0.5) for match in matches]
    bands = [[(left, 0), (left, 1), (right, 1), (right, 0)] for left, right in ends]
    shade = PolyCollection(bands, color="C1", alpha=0.15, transform=ax.get_xaxis_transform())
    ax.add_collection(shade, autolim=False)


def _summary(distances: list[float]) -> str:
    if not distances:
        return "No match"
    span = " to ".join(dict.fromkeys([short(min(distances)), short(max(distances))]))
    return f"{len(distances):,} {'match' if len(distances) == 1 else 'matches'}, distance {span}"
