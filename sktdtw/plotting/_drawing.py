"""What the pictures share: their axes and coordinates, the look of a curve, and their words."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from sktdtw._algorithms.options import Options
from sktdtw._execution.alignment import Alignment
from sktdtw._input.forms import GivenCurves
from sktdtw._input.options import is_integer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Coords = Sequence[int | str] | int | str | None

FAINT = "0.6"  # the grey of all that is not a matched curve
_MAX_DOTTED_POINTS = 150  # more would merge into a thick line

_NOTE_MARGIN = 3  # points
_TICKS_IN_SPACE = 26  # points: the numbers of 3-D axes hang below them, and a note goes lower yet
_LEGEND_CLEARANCE = 20 / 72  # inches: its own padding, and a ring or a number over a curve
_MAX_LEGEND_SHARE = 0.45  # of the height of the axes; tiny ones keep the rest for the curves
_MAX_LEGEND_WIDTH = 0.95  # of the width of the axes, which leaves it a margin
_MAX_LEGEND_COLUMNS = 5  # bounds the trials when many pictures are drawn on one axes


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


def _position_of(coordinate: Any, n_dims: int, names: Sequence[str] | None) -> int:
    if isinstance(coordinate, str) and names and coordinate in names:
        return names.index(coordinate)
    if is_integer(coordinate):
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


def short(number: float) -> str:
    """Give four digits, but write thousands of pixels or metres out in full."""
    if 1e3 <= abs(number) < 1e7:
        return f"{number:,.0f}"
    if number == 0:
        return "0"  # and never "-0"
    return f"{number:.4g}"


def degrees(angle: float) -> str:
    """Give an angle to a tenth of a degree, which is all that a picture shows."""
    return f"{short(round(angle, 1))}\N{DEGREE SIGN}"


def scale_and_rotation(alignment: Alignment, options: Options) -> list[str]:
    """State the scale and the angle of an alignment, each if it was searched."""
    stated = []
    if options.scales:
        stated.append(f"scale {short(alignment.scale)}")
    if options.turns:
        stated.append(f"rotation {degrees(alignment.rotation)}")
    return stated


def counted(count: int, singular: str, plural: str) -> str:
    return f"{count:,} {singular if count == 1 else plural}"


def literal_label(name: object) -> str:
    """Return the label of a line that any legend, a later one too, shows as `name` is written."""
    from matplotlib import rcParams

    label = str(name)
    if rcParams["text.parse_math"]:
        label = label.replace("$", r"\$")
    if label.startswith("_") and label != "_nolegend_":
        label = f" {label}"  # a legend leaves out what starts with an underscore
    return label


def write(ax: Axes, text: str, point: Any, offset: tuple[float, float], **changes: Any) -> None:
    """Write a text as it is, so many points right of a place and above it. `changes` restyle it."""
    style: dict[str, Any] = {"ha": "center", "va": "bottom", "size": "small", **changes}
    ax.annotate(text, point, xytext=offset, textcoords="offset points", parse_math=False, **style)


def write_note(ax: Axes, note: str, *, above: bool = False) -> None:
    """Write a note at the lower right corner of the axes, or above the upper right one."""
    if not note:
        return
    corner = (1, 1) if above else (1, 0)
    offset = (-_NOTE_MARGIN, -_TICKS_IN_SPACE if is_3d(ax) else _NOTE_MARGIN)
    write(ax, note, corner, offset, xycoords="axes fraction", ha="right", size="x-small")


def add_legend(ax: Axes, highest: float) -> None:
    """Add a legend, and room for it above `highest`, the greatest y that is drawn.

    matplotlib looks for a free place, but curves that fill the axes leave none.
    """
    _, labels = ax.get_legend_handles_labels()
    # In pixels, before one scale shrinks the box of the axes.
    width, height = ax.get_position(original=True).transformed(ax.figure.transSubfigure).size
    # As few rows as fit. A fixed place spares each measurement the search for the best.
    for n_columns in range(min(len(labels), _MAX_LEGEND_COLUMNS), 0, -1):
        size = ax.legend(loc="upper right", ncols=n_columns, fontsize="small").get_window_extent()
        if size.width <= _MAX_LEGEND_WIDTH * width:
            break
    ax.legend(loc="best", ncols=n_columns, fontsize="small")
    if is_3d(ax):
        return

    pixels = size.height + _LEGEND_CLEARANCE * ax.figure.dpi
    share = min(pixels / height, _MAX_LEGEND_SHARE)
    left, right = ax.get_xbound()
    bottom, top = ax.get_ybound()
    room = (top - bottom) * share / (1 - share)
    if ax.get_aspect() != "auto":
        # Of flat, wide curves it is the width that sets the scale.
        room = max(room, (right - left) * share * height / width)
    ax.update_datalim([(left, highest + room)], updatex=False)
    ax.autoscale_view()


def fitted_model(estimator: BaseEstimator, kinds: tuple[type, ...], in_words: str) -> Any:
    """Return an estimator, or the last step of a pipeline, if it is fitted and of these kinds."""
    model = estimator[-1] if isinstance(estimator, Pipeline) else estimator
    if not isinstance(model, kinds):
        raise TypeError(
            f"estimator must be {in_words}, or a pipeline that ends in one; got "
            f"{type(model).__name__}. Of a parameter search, pass best_estimator_."
        )
    check_is_fitted(model)
    return model


def as_last_step_sees(estimator: BaseEstimator, X: GivenCurves) -> GivenCurves:
    """Pass a collection of curves through the earlier steps, if there are any."""
    if isinstance(estimator, Pipeline) and len(estimator) > 1:
        return estimator[:-1].transform(X)
    return X
