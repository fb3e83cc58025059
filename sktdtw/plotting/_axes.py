"""The axes of a picture: checking or making them, their scale, and which coordinates they show."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Coords = Sequence[int | str] | int | str | None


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


@dataclass(frozen=True)
class View:
    """The coordinates to draw, and a note that tells the reader so. No note is ``""``."""

    coords: list[int]
    note: str

    @property
    def against_index(self) -> bool:
        return len(self.coords) == 1

    @property
    def in_space(self) -> bool:
        return len(self.coords) == 3

    def place(
        self, points: NDArray[np.float64], indices: NDArray[np.integer] | None = None
    ) -> NDArray[np.float64]:
        """Return where each point is drawn. A single coordinate is drawn against `indices`."""
        shown = points[:, self.coords]
        if not self.against_index:
            return shown
        if indices is None:
            indices = np.arange(len(points))
        return np.column_stack([indices, shown])


def choose_view(
    coords: Coords, n_dims: int, ax: Axes | None, names: Sequence[str] | None = None
) -> View:
    """Check `coords` against the curves and the axes. `names` are those of a frame's columns."""
    if coords is None:
        n_drawn = 3 if is_3d(ax) else 2
        if n_dims <= n_drawn:
            return View(list(range(n_dims)), note="")
        return View(list(range(n_drawn)), note=f"first {n_drawn} of {n_dims} coordinates")

    if isinstance(coords, str) or not isinstance(coords, Iterable):
        coords = [coords]
    positions = [_position_of(coordinate, n_dims, names) for coordinate in coords]
    if not 1 <= len(positions) <= 3 or len(set(positions)) < len(positions):
        raise ValueError(f"coords must be one, two or three different coordinates; got {coords!r}.")
    if len(positions) == 3 and ax is not None and not is_3d(ax):
        raise ValueError(
            "coords has three coordinates, but the axes are flat. Choose two, or pass axes made "
            'with projection="3d".'
        )
    noun = "coordinate" if len(positions) == 1 else "coordinates"
    listed = ", ".join(names[k] if names else str(k) for k in positions)
    return View(positions, note=f"{noun} {listed} (of {n_dims})")


def _position_of(coordinate: object, n_dims: int, names: Sequence[str] | None) -> int:
    if isinstance(coordinate, str) and names and coordinate in names:
        return names.index(coordinate)
    if isinstance(coordinate, (int, np.integer)) and not isinstance(coordinate, bool):
        position = int(coordinate)
        if position < 0:
            position += n_dims
        if 0 <= position < n_dims:
            return position
    or_names = f", or names among {list(names)}" if names else ""
    raise ValueError(
        f"coords must hold positions of the curves' coordinates, from 0 to {n_dims - 1}"
        f"{or_names}; got {coordinate!r}."
    )
