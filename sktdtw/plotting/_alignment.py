"""The picture of two curves and the matching between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sktdtw._distance import tdtw_alignment
from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import check_pair
from sktdtw._input.options import check_options
from sktdtw.plotting._axes import check_axes, count_axes, get_axes
from sktdtw.plotting._drawing import FAINT, around, draw_curve, frame, joined, on_page, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@fill_docstring
def plot_alignment(
    a: ArrayLike,
    b: ArrayLike,
    *,
    labels: Sequence[str] = ("a", "b, translated"),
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
    """Draw one curve, another at its best translation, and the matching between them.

    A ring marks where each curve starts, and the legend states the translation. Of a
    partial match, the matched stretch of `b` is drawn, and faintly as many points again
    on either side. On 3-D axes the curves are drawn in space.

    Parameters
    ----------
    $pair
    labels : pair of str, default=("a", "b, translated")
        The names of the two curves in the legend.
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
    a, b = check_pair(a, b, options)
    check_axes(ax)
    alignment = tdtw_alignment(a, b, **vars(options))

    ax = get_axes(ax)
    moved, n_axes, (i, j) = b + alignment.translation, count_axes(ax), alignment.path.T
    start, stop = alignment.start, alignment.stop
    first, second = on_page(a, start + np.arange(len(a)), n_axes), on_page(moved, None, n_axes)
    draw_curve(ax, first, labels[0], "C0")
    draw_curve(ax, second[start:stop], labels[1], "C1")
    links = joined(np.stack([first[i], second[j]], axis=1))
    ax.plot(*links.T, color=FAINT, linewidth=0.7, zorder=1, label="matching")
    if stop - start < len(b):
        nearby = second[around(alignment, len(b))]
        ax.plot(*nearby.T, color="C1", alpha=0.35, linewidth=1, zorder=1, label="unmatched")
    # An entry with no line, unlike a title of the legend, survives a later call of ax.legend.
    ax.plot([], [], " ", label=f"translation {_spell(alignment.translation)}")
    frame(ax, a.shape[1])
    unit = " per point" if options.normalize else ""
    stretch = f"\non b[{start}:{stop}]" if options.is_partial else ""
    ax.set_title(f"DTW under translation: {short(alignment.distance)}{unit}{stretch}")
    ax.legend(loc="best", fontsize="small")
    return ax


def _spell(translation: NDArray[np.float64]) -> str:
    numbers = [short(x).replace(",", "") for x in translation[:3]]
    numbers += ["..."] * (len(translation) > 3)
    return numbers[0] if len(numbers) == 1 else f"({', '.join(numbers)})"
