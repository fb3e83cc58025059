"""The picture of each cluster's curves over their centre."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator

from sktdtw._algorithms.options import Options
from sktdtw._centers import CentersTDTWBase
from sktdtw._centroids import NearestCentroidTDTW
from sktdtw._distance import tdtw_alignment
from sktdtw._docstrings import fill_docstring
from sktdtw._input.forms import GivenCurves
from sktdtw._input.options import check_integer
from sktdtw.plotting._drawing import (
    Coords,
    View,
    as_last_step_sees,
    choose_view,
    counted,
    draw_curve,
    fitted_model,
    frame,
    require_matplotlib,
)

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes

_PANEL_INCHES = 2.7
_ROW_PANELS = 4  # so many fit across a page; past 16 panels the grid grows as a square


@fill_docstring
def plot_clusters(
    estimator: BaseEstimator,
    X: GivenCurves,
    *,
    max_curves: int = 100,
    coords: Coords = None,
    axes: Sequence[Axes] | np.ndarray | None = None,
) -> np.ndarray:
    """Draw a panel for each centre, with the curves that are nearest to it.

    Each curve is drawn at its best translation over the centre, whose start is ringed. If one
    coordinate is drawn, each point stands at the index of the centre's point that it matches.

    Parameters
    ----------
    estimator : fitted estimator
        A :class:`~sktdtw.KMeansTDTW` or :class:`~sktdtw.NearestCentroidTDTW`, or a pipeline
        that ends in one. Curves are drawn as that last step sees them.
    $samples
    max_curves : int, default=100
        The most curves to draw in a panel. Of a larger cluster they are picked evenly from the
        nearest to the farthest, and the title still counts all.
    $coords
    axes : sequence or array of matplotlib.axes.Axes, default=None
        Where to draw: at least one for each centre. None makes a new figure. Each centre is
        drawn where it lies, so axes that share their limits suit curves that have been centred.

    Returns
    -------
    axes : ndarray of shape (n_centers,)
        The axes drawn on, in the order of the centres.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sktdtw import KMeansTDTW
    >>> from sktdtw.plotting import plot_clusters
    >>> X = [[0, 5, 0], [70, 70, 76, 70], [0, 9]]
    >>> model = KMeansTDTW(2, init=[[0, 4, 0], [0, 8]]).fit(X)
    >>> [ax.get_title() for ax in plot_clusters(model, X, axes=Figure().subplots(2))]
    ['cluster 0: 2 curves', 'cluster 1: 1 curve']
    """
    model = fitted_model(estimator, (CentersTDTWBase,), "a KMeansTDTW or NearestCentroidTDTW")
    max_curves = check_integer(max_curves, "max_curves", 1)
    centers = model._centers
    panels = _check_panels(axes, len(centers))
    names = getattr(model, "coordinate_names_in_", None)
    given = [None] * len(centers) if panels is None else panels
    views = [choose_view(coords, model.n_dims_, ax, names) for ax in given]
    curves = model._read_curves(as_last_step_sees(estimator, X), reset=False)
    options = model._check_params()

    # Everything is computed first, so that an error or Ctrl-C leaves no figure half drawn.
    distances, labels = model._search(curves)
    groups = []
    for label, center in enumerate(centers):
        shown = _pick_evenly(np.flatnonzero(labels == label), distances, max_curves)
        groups.append([_lay_over(center, curves.curve(i), options, views[label]) for i in shown])

    if panels is None:
        panels = _new_panels(len(centers), views[0].in_space)
    sizes = np.bincount(labels, minlength=len(centers))
    for label, ax in enumerate(panels):
        # The more curves, the fainter each, so that a crowd still shows where it is densest.
        alpha = min(0.7, 2 / math.sqrt(len(groups[label]) + 1))
        for placed in groups[label]:  # a line each, as only then do overlaps darken
            marker = "." if len(placed) == 1 else ""  # a line through one point would not show
            ax.plot(*placed.T, color="C0", marker=marker, linewidth=0.8, alpha=alpha)
        draw_curve(ax, views[label].place(centers[label]), "centre", "C1")
        is_class = isinstance(model, NearestCentroidTDTW)
        name = f"class {model.centroid_labels_[label]}" if is_class else f"cluster {label}"
        title = f"{name}: {counted(sizes[label], 'curve', 'curves')}"
        ax.set_title(title, size="medium", parse_math=False)
    # Only now, since panels that share their limits know them once all are drawn.
    for ax, view in zip(panels, views, strict=True):
        frame(ax, view)
    return panels


def _pick_evenly(
    members: NDArray[np.intp], distances: NDArray[np.float64], most: int
) -> NDArray[np.intp]:
    """Pick at most so many members, at even steps from the nearest to the farthest."""
    by_distance = members[distances[members].argsort(kind="stable")]
    ranks = np.linspace(0, len(members) - 1, min(len(members), most))
    return by_distance[ranks.round().astype(int)]


def _lay_over(
    center: NDArray[np.float64], curve: NDArray[np.float64], options: Options, view: View
) -> NDArray[np.float64]:
    """Return where a curve is drawn, at its best translation over the centre."""
    match = tdtw_alignment(center, curve, **vars(options))
    moved = curve + match.translation
    if not view.against_index:
        return view.place(moved)
    center_indices, curve_indices = match.path.T
    return view.place(moved[curve_indices], center_indices)


def _check_panels(axes: object, count: int) -> np.ndarray | None:
    require_matplotlib()
    if axes is None:
        return None
    from matplotlib.axes import Axes

    panels = np.array(axes, dtype=object).ravel()
    if not all(isinstance(ax, Axes) for ax in panels):
        raise TypeError("axes must be None, or a sequence or array of matplotlib Axes.")
    if len(panels) < count:
        raise ValueError(f"axes must have one for each of the {count} centres; got {len(panels)}.")
    return panels[:count]


def _new_panels(count: int, in_space: bool) -> np.ndarray:
    from matplotlib import pyplot

    most_columns = max(_ROW_PANELS, math.ceil(math.sqrt(count)))
    n_rows = math.ceil(count / most_columns)
    n_columns = math.ceil(count / n_rows)  # fills the rows evenly
    size = (_PANEL_INCHES * n_columns, _PANEL_INCHES * n_rows)
    figure = pyplot.figure(figsize=size, layout="constrained")
    projection = "3d" if in_space else None
    panels = [
        figure.add_subplot(n_rows, n_columns, number, projection=projection)
        for number in range(1, count + 1)
    ]
    return np.array(panels)
