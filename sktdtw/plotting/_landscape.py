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
from sktdtw.plotting._drawing import add_legend, check_axes, new_axes, set_equal_scale, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.3  # of the landscape, as a share of the larger curve
_LEVELS = 14  # of colour, of which every second gets a line and a number
_MAX_STRETCH = 3  # of the sides' ratio; at one scale, a narrower limit would leave a sliver
_LEGEND_REACH = 0.48  # from its corner, as a share of each side: just short of the middle
# Whether each corner lies at the high end of x, and of y.
_CORNERS = {
    "upper left": (False, True),
    "upper right": (True, True),
    "lower left": (False, False),
    "lower right": (True, False),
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
    max_scale: float = 1.0,
    max_rotation: float = 0.0,
) -> Axes:
    """Draw plain DTW as a function of the translation of `b`, and mark the optimum.

    The translation that makes the two means agree is marked too, which shows what
    centring the curves would miss. For a partial match it uses the matched stretch of
    `b`. Only translations within `max_shift` are drawn, and a dashed line marks a limit.

    One or two coordinates must move. The curves may have more, if `max_shift` holds them still.
    `max_scale` and `max_rotation` are refused, unless they are at their defaults.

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
    _refuse_scale_and_rotation(options)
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

    limits = np.array(options.limits(n_dims))[moving]
    best = alignment.translation[moving]
    a_moving = a[:, moving]
    b_moving = b[alignment.start : alignment.stop, moving]
    between_means = a_moving.mean(axis=0) - b_moving.mean(axis=0)
    centring = between_means.clip(-limits, limits)
    curve_size = max(np.ptp(a_moving, axis=0).max(), np.ptp(b_moving, axis=0).max())
    low, high = _choose_range(best, centring, curve_size, limits)
    ticks = np.linspace(low, high, resolution, axis=1)  # a row for each moving coordinate
    for index in np.ndindex(costs.shape):
        shift = np.array([row[k] for row, k in zip(ticks, index, strict=True)])
        costs[index] = cost(shift)

    if ax is None:
        ax = new_axes()
    unit = "DTW per point" if options.normalize else "DTW"
    axis_names = [_axis_name(coordinate, n_dims) for coordinate in moving]
    if len(moving) == 1:
        ax.plot(ticks[0], costs)
        ax.set(xlabel=axis_names[0], ylabel=unit)
    else:
        _draw_contours(ax, ticks, costs)
        ax.set(xlabel=axis_names[0], ylabel=axis_names[1])
    means = "means agree" if np.array_equal(centring, between_means) else "means closest"
    _mark(ax, "optimum", best, alignment.distance, marker="*", markersize=15, color="C1")
    _mark(ax, means, centring, cost(centring), marker="o", color="white")
    _draw_limits(ax, low, high, limits)
    ax.set_title(f"{unit} at each translation")
    if len(moving) == 1:
        add_legend(ax, costs.max())
    else:
        corner: Any = _free_corner(np.array([best, centring]), low, high)
        ax.legend(loc=corner, fontsize="small")
    return ax


def _refuse_scale_and_rotation(options: Options) -> None:
    if options.scales or options.turns:
        name = "max_scale" if options.scales else "max_rotation"
        raise ValueError(
            f"A landscape shows translations only, so plot_landscape does not take {name}. Use "
            "plot_alignment, or draw the landscape at the best scale and angle by passing "
            "tdtw_alignment(a, b, ...).apply(b) as b."
        )


def _moving_coordinates(options: Options, n_dims: int) -> NDArray[np.intp]:
    check_dims(options, n_dims)
    moving = np.flatnonzero(options.limits(n_dims))
    if len(moving) == 0:
        raise ValueError(
            "max_shift holds every coordinate still, so there is only one translation and no "
            "landscape. Let one or two coordinates move, or use plot_alignment."
        )
    if len(moving) > 2:
        raise ValueError(
            "A landscape can be drawn for curves that move in 1 or 2 coordinates; these have "
            f"{len(moving)} that move. Hold the others still with zeros in max_shift, or pass "
            "two coordinates, such as curve[:, :2]."
        )
    return moving


def _choose_range(
    best: np.ndarray, centring: np.ndarray, curve_size: float, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the low and high ends of a square around both translations, within the limits."""
    if curve_size == 0:
        curve_size = max(1, np.abs(best).max())  # single points have no size to go by
    middle = (best + centring) / 2
    reach = np.abs(best - centring).max() / 2 + _MARGIN * curve_size
    # What a limit cuts off the view on one side, the view gains on the other.
    low = np.minimum(middle - reach, limits - 2 * reach)
    high = np.maximum(middle + reach, 2 * reach - limits)
    return low.clip(min=-limits), high.clip(max=limits)


def _axis_name(coordinate: int, n_dims: int) -> str:
    if n_dims == 1:
        return "translation of b"
    name = "xy"[coordinate] if n_dims == 2 else f"coordinate {coordinate}"
    return f"translation of b along {name}"


def _draw_contours(ax: Axes, ticks: np.ndarray, costs: np.ndarray) -> None:
    filled = ax.contourf(*ticks, costs.T, levels=_LEVELS, cmap="Blues_r", alpha=0.8)
    lines = ax.contour(filled, levels=list(filled.levels)[::2], colors="0.15", linewidths=0.4)
    sides = np.ptp(ticks, axis=1)
    if sides.max() <= _MAX_STRETCH * sides.min():
        set_equal_scale(ax, "box")
    else:
        ax.set_aspect("auto")
    ax.clabel(lines, fontsize="x-small", fmt=short)


def _mark(ax: Axes, name: str, translation: np.ndarray, cost: float, **style: Any) -> None:
    """Mark a translation among the contours or, if one coordinate moves, on the graph."""
    x = translation[0]
    y = cost if len(translation) == 1 else translation[1]
    label = f"{name}: {short(cost)}"
    ax.plot(x, y, linestyle="", markeredgecolor="black", zorder=3, label=label, **style)


def _draw_limits(ax: Axes, low: np.ndarray, high: np.ndarray, limits: np.ndarray) -> None:
    """Draw each limit that the landscape reaches, with room beyond it for a mark that is on it."""
    lines = []
    for axis, limit in enumerate(limits):
        draw = ax.axvline if axis == 0 else ax.axhline
        for end in low[axis], high[axis]:
            if abs(end) == limit:
                lines.append(draw(end, color="C3", linestyle="--", linewidth=1))
    if lines:
        lines[0].set_label("max_shift")
        ax.use_sticky_edges = False  # or the contours would hold the view to their own edges
        ax.margins(0.05)


def _free_corner(marks: np.ndarray, low: np.ndarray, high: np.ndarray) -> str:
    """The first corner that no mark is near. matplotlib's own choice would avoid the contours."""
    for name, is_high in _CORNERS.items():
        corner = np.where(is_high, high, low)
        is_near = (np.abs(marks - corner) < _LEGEND_REACH * (high - low)).all(axis=1)
        if not is_near.any():
            return name
    return "best"
