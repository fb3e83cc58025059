"""How curves look in every picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sktdtw.plotting._axes import set_equal_scale
from sktdtw.plotting._text import literal_label, write_note
from sktdtw.plotting._view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FAINT = "0.6"  # the grey of all that is not a matched curve
_MAX_DOTTED_POINTS = 150  # more would merge into a thick line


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
