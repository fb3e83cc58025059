"""How curves look in every picture, and long series, which may have gaps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sktdtw.plotting._axes import View, set_equal_scale
from sktdtw.plotting._text import literal_label, write_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FAINT = "0.6"  # the grey of all that is not a matched curve
_MAX_DOTTED_POINTS = 150  # more would merge into a thick line

WIDE_FIGURE = (10, 3.2)  # inches, for a series against its index
_MAX_WHOLE_POINTS = 100_000  # a longer series is thinned
_RUNS = 5_000  # that it is cut into: several for each column of pixels
_MAX_DETAILED = 100  # stretches whose surroundings are spared
_MAX_LINE_POINTS = 25_000  # matplotlib's rasteriser overflows on one long, jagged line


def around(start: int, stop: int, length: int) -> NDArray[np.intp]:
    """Return the indices of a stretch, and of as many points again on either side."""
    size = stop - start
    return np.arange(max(start - size, 0), min(stop + size, length))


def joined(pieces: list[NDArray[np.float64]] | NDArray[np.float64]) -> NDArray[np.float64]:
    """Make one line with a gap after each piece, which draws far faster than a line for each."""
    ends = np.cumsum([len(piece) for piece in pieces])
    return np.insert(np.concatenate(pieces), ends, np.nan, axis=0)


def highest(*placed: NDArray[np.float64]) -> float:
    """Return the greatest y among these points, as `View.place` gives them, or 0 if none."""
    heights = np.concatenate([points[:, 1] for points in placed])
    heights = heights[~np.isnan(heights)]
    return float(heights.max()) if len(heights) else 0.0


def draw_curve(ax: Axes, placed: NDArray[np.float64], name: object, color: str) -> None:
    """Draw a named curve, with a ring around its start."""
    marker = "." if len(placed) <= _MAX_DOTTED_POINTS else ""
    label = literal_label(name)
    ax.plot(*placed.T, color=color, marker=marker, markersize=5, linewidth=1.4, label=label)
    ax.plot(*placed[:1].T, color=color, marker="o", markersize=9, markerfacecolor="none")


def frame(ax: Axes, view: View) -> None:
    """Name the index or give every coordinate one scale, and say which are drawn."""
    if view.against_index:
        ax.set_xlabel("index")
    else:
        set_equal_scale(ax, "datalim")
    write_note(ax, view.note)


def thin(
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


def draw_long(ax: Axes, placed: NDArray[np.float64], label: str, **style: Any) -> None:
    """Draw a line in parts, with one entry in the legend."""
    ax.plot(*placed[:_MAX_LINE_POINTS].T, label=label, **style)
    for start in range(_MAX_LINE_POINTS, len(placed), _MAX_LINE_POINTS):
        part = placed[start - 1 : start + _MAX_LINE_POINTS]  # from the end of the part before
        ax.plot(*part.T, **style)


def shade(ax: Axes, spans: Sequence[tuple[int, int]], **style: Any) -> None:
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
