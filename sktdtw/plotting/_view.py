"""Which coordinates of the curves a picture shows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sktdtw.plotting._axes import is_3d

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Coords = Sequence[int | str] | int | str | None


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
