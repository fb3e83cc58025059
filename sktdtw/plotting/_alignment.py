"""The picture of two curves and the matching between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sktdtw._algorithms.options import Options
from sktdtw._distance import tdtw_alignment
from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import check_pair
from sktdtw._input.forms import column_names
from sktdtw._input.options import check_options
from sktdtw.plotting._drawing import (
    FAINT,
    Coords,
    add_legend,
    around,
    check_axes,
    choose_view,
    draw_curve,
    frame,
    highest,
    joined,
    new_axes,
    scale_and_rotation,
    short,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_SPELLED = 3  # coordinates of the translation; more would make the legend too wide


@fill_docstring
def plot_alignment(
    a: ArrayLike,
    b: ArrayLike,
    *,
    labels: Sequence[str] = ("a", "b, translated"),
    coords: Coords = None,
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
    """Draw one curve, another laid on it, and the matching between them.

    A ring marks where each curve starts. The legend states the translation of `b`, and
    its scale and rotation if those are searched. Of a partial match, the matched stretch
    of `b` is drawn, and faintly as many points again on either side.

    Parameters
    ----------
    $pair
    labels : pair of str, default=("a", "b, translated")
        The names of the two curves in the legend, shown as they are written.
    $coords
    $ax
    $options

    Returns
    -------
    ax : matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sktdtw.plotting import plot_alignment
    >>> a, b = [(0, 0), (1, 0)], [(7, 7), (10, 7)]
    >>> plot_alignment(a, b, ax=Figure().subplots()).get_title()
    'DTW under translation: 2'
    """
    options = check_options(locals())
    if isinstance(labels, str) or np.shape(labels) != (2,):
        raise ValueError(f"labels must be two names, one for each curve; got {labels!r}.")
    names = column_names(a) or column_names(b)
    a, b = check_pair(a, b, options)
    check_axes(ax)
    view = choose_view(coords, a.shape[1], ax, names)
    alignment = tdtw_alignment(a, b, **vars(options))

    if ax is None:
        ax = new_axes(in_space=view.in_space)
    title = f"DTW under {_name_search(options)}: {short(alignment.distance)}"
    if options.normalize:
        title += " per point"
    if options.is_partial:
        title += f"\non b[{alignment.start}:{alignment.stop}]"
    ax.set_title(title)

    a_label, b_label = labels
    # Against the index, `a` starts where its match does.
    a_placed = view.place(a, alignment.start + np.arange(len(a)))
    b_placed = view.place(alignment.apply(b))
    matched = b_placed[alignment.start : alignment.stop]
    nearby = b_placed[around(alignment.start, alignment.stop, len(b))]
    draw_curve(ax, a_placed, a_label, "C0")
    draw_curve(ax, matched, b_label, "C1")

    a_indices, b_indices = alignment.path.T
    links = np.stack([a_placed[a_indices], b_placed[b_indices]], axis=1)
    ax.plot(*joined(links).T, color=FAINT, linewidth=0.7, zorder=1, label="matching")
    if len(matched) < len(b):
        ax.plot(*nearby.T, color="C1", alpha=0.35, linewidth=1, zorder=1, label="unmatched")
    # An entry with no line, unlike a title of the legend, survives a later call of ax.legend.
    for statement in scale_and_rotation(alignment, options):
        ax.plot([], [], " ", label=statement)
    ax.plot([], [], " ", label=f"translation {_spell(alignment.translation)}")
    frame(ax, view)
    add_legend(ax, highest(a_placed, nearby))
    return ax


def _name_search(options: Options) -> str:
    if options.scales and options.turns:
        return "translation, scale and rotation"
    if options.scales:
        return "translation and scale"
    if options.turns:
        return "translation and rotation"
    return "translation"


def _spell(translation: NDArray[np.float64]) -> str:
    # Commas part the coordinates, so they cannot part thousands too.
    numbers = [short(shift).replace(",", "") for shift in translation[:_MAX_SPELLED]]
    if len(translation) == 1:
        return numbers[0]
    if len(translation) > _MAX_SPELLED:
        numbers.append("...")
    return f"({', '.join(numbers)})"
