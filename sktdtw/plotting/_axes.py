"""Check the axes that a picture is given, or make new ones, and set their scale."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def require_matplotlib() -> None:
    try:
        import matplotlib.axes  # noqa: F401
    except ImportError as error:
        raise ImportError("sktdtw.plotting needs matplotlib: pip install matplotlib") from error


def check_axes(ax: object, *, flat: bool = False) -> None:
    """Fail before any distance is computed, and before a figure is opened."""
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        return
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be None or one matplotlib Axes; got {type(ax).__name__}.")
    if flat and is_3d(ax):
        raise TypeError("This picture is flat: ax must not be a 3-D Axes.")


def is_3d(ax: Axes | None) -> bool:
    return ax is not None and ax.name == "3d"


def new_axes(figsize: tuple[float, float] | None = None, *, in_space: bool = False) -> Axes:
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=figsize, layout="constrained")
    return figure.add_subplot(projection="3d" if in_space else None)


def set_equal_scale(ax: Axes, adjustable: Literal["box", "datalim"]) -> None:
    """Give every axis one scale, by adjusting the box or the limits as asked, where that works."""
    if is_3d(ax):
        ax.set_aspect("equal", adjustable=adjustable)
        return
    share_x = [other for other in ax.get_shared_x_axes().get_siblings(ax) if other is not ax]
    share_y = [other for other in ax.get_shared_y_axes().get_siblings(ax) if other is not ax]
    if any(_lie_together(ax, other) for other in share_x + share_y):
        # Twins cannot change their box. If both limits are shared too, nothing can be adjusted.
        if not (share_x and share_y):
            ax.set_aspect("equal", adjustable="datalim")
    elif share_x or share_y:
        # matplotlib refuses to adjust limits that are both shared, and with one it crops curves.
        ax.set_aspect("equal", adjustable="box")
    else:
        ax.set_aspect("equal", adjustable=adjustable)


def _lie_together(ax: Axes, other: Axes) -> bool:
    same_place = ax.get_position(original=True).bounds == other.get_position(original=True).bounds
    return same_place and ax.figure is other.figure
