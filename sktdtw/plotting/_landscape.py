"""The picture of the cost at each translation."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sktdtw._algorithms.options import Options
from sktdtw._distance import distance_of, tdtw_alignment
from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import check_pair
from sktdtw._input.limits import allocate
from sktdtw._input.options import check_dims, check_integer, check_options
from sktdtw.plotting._axes import check_axes, get_axes
from sktdtw.plotting._drawing import short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.3  # of the landscape, as a share of the larger curve
_CORNERS = {
    "upper left": (0, 1),
    "upper right": (1, 1),
    "lower left": (0, 0),
    "lower right": (1, 0),
}


@fill_docstring
def plot_landscape(
    a: ArrayLike,
    b: ArrayLike,
    *,
    resolution: int = 60,
    ax: Axes | None = None,
    p: float = 2,
    eps: float = 0.01,
    window: int | None = None,
    method: str = "auto",
    max_boxes: int | None = None,
    max_shift: ArrayLike | None = None,
    normalize: bool = False,
    match: str = "whole",
) -> Axes:
    """Draw plain DTW as a function of the translation of `b`, and mark the optimum.

    The translation that makes the two means agree is marked too, which shows what
    centring the curves would miss. For a partial match it uses the matched stretch of
    `b`. Only translations within `max_shift` are drawn, and a dashed line marks a limit.

    One or two coordinates must move. The curves may have more, if `max_shift` fixes them.

    Parameters
    ----------
    $pair
    resolution : int, default=60
        How many translations to try along each axis. Each costs one plain DTW.
    $ax
    $options

    Returns
    -------
    ax : matplotlib.axes.Axes
        The axes drawn on: labelled contours in the plane, or a graph on the line.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sktdtw.plotting import plot_landscape
    >>> ax = plot_landscape([0, 0, 0, 8], [50, 58, 58, 58], ax=Figure().subplots())
    >>> ax.get_legend_handles_labels()[1]
    ['optimum: 0', 'means agree: 16']
    """
    options = check_options(locals())
    resolution = check_integer(resolution, "resolution", 2)
    a, b = check_pair(a, b, options)
    n_dims = a.shape[1]
    moving = _moving_coordinates(options, n_dims)
    check_axes(ax, flat=True)
    costs = allocate((resolution,) * len(moving), "The landscape", "Lower resolution.")
    alignment = tdtw_alignment(a, b, **vars(options))
    plain = replace(options, method="auto", eps=0.0, max_shift=0.0)

    def cost(shift: NDArray[np.float64]) -> float:
        translation = np.zeros(n_dims)
        translation[moving] = shift
        return distance_of(a, b + translation, plain, n_dims)

    limits, best = np.array(options.limits(n_dims))[moving], alignment.translation[moving]
    first, second = a[:, moving], b[alignment.start : alignment.stop, moving]
    difference = first.mean(axis=0) - second.mean(axis=0)
    centring = difference.clip(-limits, limits)
    size = max(np.ptp(first, axis=0).max(), np.ptp(second, axis=0).max())
    reach = np.abs(best - centring).max() / 2 + _MARGIN * (size or max(1, np.abs(best).max()))
    # What a limit cuts off the view on one side, the view gains on the other.
    low = np.minimum((best + centring) / 2 - reach, limits - 2 * reach).clip(min=-limits)
    high = np.maximum((best + centring) / 2 + reach, 2 * reach - limits).clip(max=limits)
    ticks = np.linspace(low, high, resolution, axis=1)
    for index in np.ndindex(costs.shape):
        costs[index] = cost(ticks[range(len(moving)), index])

    ax, unit = get_axes(ax), "DTW per point" if options.normalize else "DTW"
    _draw_costs(ax, ticks, costs, [*(_axis_name(k, n_dims) for k in moving), unit])
    means = "means agree" if (centring == difference).all() else "means closest"
    _mark(ax, "optimum", best, alignment.distance, marker="*", markersize=15, color="C1")
    _mark(ax, means, centring, cost(centring), marker="o", color="white")
    _draw_limits(ax, ticks, limits)
    ax.set_title(f"{unit} at each translation")
    corner: Any = "best" if len(moving) == 1 else _free_corner([best, centring], low, high)
    ax.legend(loc=corner, fontsize="small")
    return ax


def _moving_coordinates(options: Options, n_dims: int) -> NDArray[np.intp]:
    check_dims(options, n_dims)
    moving = np.flatnonzero(options.limits(n_dims))
    if len(moving) == 0:
        raise ValueError(
            "max_shift fixes every coordinate, so there is only one translation and no landscape. "
            "Let one or two coordinates move, or use plot_alignment."
        )
    if len(moving) > 2:
        raise ValueError(
            "A landscape can be drawn for curves that move in 1 or 2 coordinates; these have "
            f"{len(moving)} that move. Fix the others with zeros in max_shift, or pass two "
            "coordinates, such as curve[:, :2]."
        )
    return moving


def _axis_name(coordinate: int, n_dims: int) -> str:
    name = "xy"[coordinate] if n_dims <= 2 else f"coordinate {coordinate}"
    return "translation of b" if n_dims == 1 else f"translation of b along {name}"


def _draw_costs(ax: Axes, ticks: np.ndarray, costs: np.ndarray, names: list[str]) -> None:
    if len(ticks) == 1:
        ax.plot(ticks[0], costs)
    else:
        filled = ax.contourf(*ticks, costs.T, levels=14, cmap="Blues_r", alpha=0.8)
        lines = ax.contour(filled, levels=list(filled.levels)[::2], colors="0.15", linewidths=0.4)
        spans = np.ptp(ticks, axis=1)  # at one scale, a narrow limit would leave a sliver
        ax.set_aspect("equal" if spans.max() <= 3 * spans.min() else "auto")
        ax.clabel(lines, fontsize="x-small", fmt=short)
    ax.set(xlabel=names[0], ylabel=names[1])


def _mark(ax: Axes, name: str, translation: np.ndarray, cost: float, **style: Any) -> None:
    (x, y), label = (*translation, cost)[:2], f"{name}: {short(cost)}"
    ax.plot(x, y, linestyle="", markeredgecolor="black", zorder=3, label=label, **style)


def _draw_limits(ax: Axes, ticks: np.ndarray, limits: np.ndarray) -> None:
    """Draw each limit that the landscape reaches, with room beyond it for a mark that is on it."""
    label = "max_shift"
    for draw, ends, limit in zip((ax.axvline, ax.axhline), ticks[:, [0, -1]], limits, strict=False):
        for end in ends[np.abs(ends) == limit]:
            draw(end, color="C3", linestyle="--", linewidth=1, label=label)
            label, ax.use_sticky_edges = "_nolegend_", False
            ax.margins(0.05)


def _free_corner(marks: list[np.ndarray], low: np.ndarray, high: np.ndarray) -> str:
    """The first corner that no mark is near. matplotlib's own choice would avoid the contours."""
    for name, corner in _CORNERS.items():
        if (np.abs(marks - np.where(corner, high, low)) >= (high - low) / 2.1).any(axis=1).all():
            return name
    return "best"
