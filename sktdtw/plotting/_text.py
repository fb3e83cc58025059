"""The words of a picture: numbers, names, notes and the legend."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sktdtw._algorithms.options import Options
from sktdtw._execution.alignment import Alignment
from sktdtw.plotting._axes import is_3d

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NOTE_MARGIN = 3  # points
_TICKS_IN_SPACE = 26  # points: the numbers of 3-D axes hang below them, and a note goes lower yet
_LEGEND_CLEARANCE = 20 / 72  # inches: its own padding, and a ring or a number over a curve
_MAX_LEGEND_SHARE = 0.45  # of the height of the axes; tiny ones keep the rest for the curves
_MAX_LEGEND_WIDTH = 0.95  # of the width of the axes, which leaves it a margin
_MAX_LEGEND_COLUMNS = 5  # bounds the trials when many pictures are drawn on one axes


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


def write_note(ax: Axes, note: str, *, above: bool = False) -> None:
    """Write a note at the lower right corner of the axes, or above the upper right one."""
    if not note:
        return
    corner = (1, 1) if above else (1, 0)
    rise = -_TICKS_IN_SPACE if is_3d(ax) else _NOTE_MARGIN
    ax.annotate(
        note,
        corner,
        xycoords="axes fraction",
        xytext=(-_NOTE_MARGIN, rise),
        textcoords="offset points",
        ha="right",
        va="bottom",
        size="x-small",
        parse_math=False,
    )


def add_legend(ax: Axes, highest: float) -> None:
    """Add a legend, and room for it above `highest`, the greatest y that is drawn.

    matplotlib looks for a free place, but curves that fill the axes leave none.
    """
    _, labels = ax.get_legend_handles_labels()
    width, _ = _full_size(ax)
    # As few rows as fit. A fixed place spares each measurement the search for the best.
    for n_columns in range(min(len(labels), _MAX_LEGEND_COLUMNS), 0, -1):
        size = ax.legend(loc="upper right", ncols=n_columns, fontsize="small").get_window_extent()
        if size.width <= _MAX_LEGEND_WIDTH * width:
            break
    ax.legend(loc="best", ncols=n_columns, fontsize="small")
    if not is_3d(ax):
        _make_room(ax, highest, size.height + _LEGEND_CLEARANCE * ax.figure.dpi)


def _make_room(ax: Axes, highest: float, pixels: float) -> None:
    """Let the view reach so many pixels above `highest`."""
    width, height = _full_size(ax)
    left, right = ax.get_xbound()
    bottom, top = ax.get_ybound()
    share = min(pixels / height, _MAX_LEGEND_SHARE)
    room = (top - bottom) * share / (1 - share)
    if ax.get_aspect() != "auto":
        # Of flat, wide curves it is the width that sets the scale.
        room = max(room, (right - left) * share * height / width)
    ax.update_datalim([(left, highest + room)], updatex=False)
    ax.autoscale_view()


def _full_size(ax: Axes) -> tuple[float, float]:
    """Return the width and height of the axes in pixels, before one scale shrinks their box."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return box.width, box.height
