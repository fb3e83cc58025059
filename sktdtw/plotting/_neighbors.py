"""The picture of a query beside its nearest fitted curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator

from sktdtw._algorithms.classifier.views import shape_of
from sktdtw._centroids import NearestCentroidTDTW
from sktdtw._classifier import CurveClassifier
from sktdtw._distance import tdtw_alignment
from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import check_curve
from sktdtw._input.forms import in_order, listed
from sktdtw._input.options import check_integer
from sktdtw._neighbors import KNeighborsTDTWBase
from sktdtw._pairwise import tdtw_pairwise
from sktdtw.plotting._drawing import (
    Coords,
    View,
    as_last_step_sees,
    check_axes,
    choose_view,
    draw_curve,
    fitted_model,
    frame,
    is_3d,
    new_axes,
    scale_and_rotation,
    set_equal_scale,
    short,
    write,
    write_note,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEFAULT_COUNT = 5  # the winner and its closest rivals, in a row that fits across a page

# The size of a new figure for a row of curves, in inches.
_SLOT_WIDTH = 1.8
_MAX_ROW_WIDTH = 18
_ROW_HEIGHT = 2.8
_FIGURE_IN_SPACE = (9, 4.8)  # inches; wide, as the legend stands beside the axes

_SLOT_PITCH = 1.2  # from one curve of the row to the next, in widths of the curves
_MIN_SLOT_SHAPE = 0.8  # width over height: tall, narrow curves still need room for a caption
_CAPTION_ROOM = 0.2  # under the curves, as a share of their height


@fill_docstring
def plot_neighbors(
    estimator: BaseEstimator,
    query: ArrayLike,
    *,
    n_neighbors: int | None = None,
    labels: ArrayLike | None = None,
    coords: Coords = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a query and, beside it, its nearest fitted curves or centroids.

    Each neighbour is laid over a faint copy of the query, and captioned with its position
    among the fitted curves, its distance, and any scale and rotation that it was given. Of a
    partial match only the matched stretch is drawn, and the caption gives its indices.
    In space all lie over the query itself, and the captions make a legend.

    A :class:`~sktdtw.CurveClassifier` has no shift to search, so its curves are drawn as it
    compares their shapes: resampled, centred and at one size. Its captions give similarities.

    Parameters
    ----------
    estimator : fitted estimator
        One of this package with a ``kneighbors`` method, a
        :class:`~sktdtw.NearestCentroidTDTW`, or a pipeline that ends in one. Curves are
        drawn as that last step sees them, and aligned by its options.
    query : array-like of shape (n_points, n_dims) or (n_points,)
        One curve.
    n_neighbors : int, default=None
        How many neighbours to draw. None takes the estimator's own number or, if it has
        none, up to five.
    labels : array-like of shape (n_samples_fit,) or (n_centroids,), default=None
        A name for each fitted curve or centroid, such as its class, to add to the captions.
        None names centroids and the templates of a :class:`~sktdtw.CurveClassifier` by their
        classes, and other fitted curves not at all.
    $coords
    $ax

    Returns
    -------
    ax : matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sktdtw import NearestNeighborsTDTW
    >>> from sktdtw.plotting import plot_neighbors
    >>> search = NearestNeighborsTDTW(1).fit([[(0, 0), (9, 0)], [(0, 0), (3, 0)]])
    >>> ax = plot_neighbors(search, [(7, 7), (8, 7)], labels=["long", "short"],
    ...                     ax=Figure().subplots())
    >>> [caption.get_text().splitlines() for caption in ax.texts]
    [['query'], ['#1: short', 'distance 2']]
    """
    model = fitted_model(
        estimator,
        (KNeighborsTDTWBase, NearestCentroidTDTW, CurveClassifier),
        "a neighbours estimator of sktdtw, a CurveClassifier or a NearestCentroidTDTW",
    )
    check_axes(ax)
    names = _check_labels(labels, model)
    columns = getattr(model, "coordinate_names_in_", None)
    view = choose_view(coords, model.n_dims_, ax, columns)
    (query,) = as_last_step_sees(estimator, [query])
    if isinstance(model, CurveClassifier):
        drawn = _shapes_of_templates(model, query, n_neighbors, names)
    else:
        query = check_curve(in_order(query, columns), "The query", model.n_dims)
        drawn = _neighbors_over_query(model, query, n_neighbors, names)
    placed = [view.place(curve) for curve, _ in drawn]
    captions = [caption for _, caption in drawn]

    if ax is None and view.in_space:
        ax = new_axes(_FIGURE_IN_SPACE, in_space=True)
    elif ax is None:
        ax = new_axes((min(_SLOT_WIDTH * len(placed), _MAX_ROW_WIDTH), _ROW_HEIGHT))
    if is_3d(ax):
        # Over each other, as in a row they would hide each other when the view is turned.
        for number, (curve, caption) in enumerate(zip(placed, captions, strict=True)):
            draw_curve(ax, curve, caption, f"C{number}")
        frame(ax, view)
        # 3-D axes keep to a square, which leaves the left of a figure free.
        ax.legend(loc="upper right", bbox_to_anchor=(0.05, 1), fontsize="small")
    else:
        _draw_row(ax, view, placed, captions)
    return ax


def _check_labels(
    labels: ArrayLike | None, model: KNeighborsTDTWBase | NearestCentroidTDTW | CurveClassifier
) -> np.ndarray | None:
    if isinstance(model, NearestCentroidTDTW):
        if labels is None:
            return model.centroid_labels_
        count = len(model.centroids_)
        what = "centroids, or be None to name them by their classes"
    else:
        if labels is None:
            return None
        count = model.n_samples_fit_
        what = "fitted curves"
    names = np.asarray(labels)
    if names.shape != (count,):
        raise ValueError(
            f"labels must have one name for each of the {count} {what}; got shape {names.shape}."
        )
    return names


def _shapes_of_templates(
    model: CurveClassifier, query: ArrayLike, n_neighbors: int | None, names: np.ndarray | None
) -> list[tuple[NDArray[np.float64], str]]:
    """Return the query and its nearest templates, each with a caption."""
    if n_neighbors is None:
        n_neighbors = min(_DEFAULT_COUNT, len(model.template_indices_))
    X = [listed(query, "The query")]  # it is read twice
    (distances,), (positions,) = model.kneighbors(X, n_neighbors)
    drawn = [(shape_of(model._read_queries(X))[0], "query")]
    shapes = shape_of(model._template_points)
    for position, distance in zip(positions, distances, strict=True):
        template = np.searchsorted(model.template_indices_, position)
        label = model.classes_[model._template_labels[template]]
        name = label if names is None else names[position]
        drawn.append((shapes[template], f"#{position}: {name}\nsimilarity {1 - distance:.2f}"))
    return drawn


def _neighbors_over_query(
    model: KNeighborsTDTWBase | NearestCentroidTDTW,
    query: NDArray[np.float64],
    n_neighbors: int | None,
    names: np.ndarray | None,
) -> list[tuple[NDArray[np.float64], str]]:
    """Return the query, and what matches it of each neighbour, laid on it, each with a caption."""
    options = model._check_params()
    if isinstance(model, NearestCentroidTDTW):
        centroids = model._centers
        if n_neighbors is None:
            n_neighbors = _DEFAULT_COUNT
        elif check_integer(n_neighbors, "n_neighbors", 1) > len(centroids):
            raise ValueError(
                f"n_neighbors is {n_neighbors}, but the model has only {len(centroids)} centroids."
            )
        model._read_curves([query], reset=False)  # refuses what `predict` would, in its words
        (to_all,) = tdtw_pairwise([query], centroids, **vars(options))
        positions = to_all.argsort(kind="stable")[:n_neighbors]  # a tie goes as in `predict`
        distances = to_all[positions]
        curves = [centroids[position] for position in positions]
    else:
        (distances,), (positions,) = model.kneighbors([query], n_neighbors)
        curves = [model._kept.curve(position) for position in positions]

    drawn = [(query, "query")]
    for position, distance, curve in zip(positions, distances, curves, strict=True):
        name = "" if names is None else f": {names[position]}"
        lines = [f"#{position}{name}", f"distance {short(distance)}"]
        if distance == np.inf:
            # It can hold no partial match, so it has no best translation. Let the starts agree.
            moved = curve - curve[0] + query[0]
            lines.append("too short")
        else:
            match = tdtw_alignment(query, curve, **vars(options))
            moved = match.apply(curve[match.start : match.stop])
            if options.is_partial:
                lines.append(f"on [{match.start}:{match.stop}]")
            lines += scale_and_rotation(match, options)
        drawn.append((moved, "\n".join(lines)))
    return drawn


def _draw_row(ax: Axes, view: View, placed: list[NDArray[np.float64]], captions: list[str]) -> None:
    """Draw curves side by side at one scale, each of the later ones over the first."""
    everything = np.concatenate(placed)
    left, bottom = everything.min(axis=0)
    right, top = everything.max(axis=0)
    height = top - bottom
    width = right - left
    if not view.against_index:
        width = max(width, _MIN_SLOT_SHAPE * height)
    if width == 0:
        width = 1  # single points
    pitch = _SLOT_PITCH * width

    query = placed[0]
    for slot, (curve, caption) in enumerate(zip(placed, captions, strict=True)):
        shift = np.array([slot * pitch, 0])
        if slot == 0:
            draw_curve(ax, query, caption, "C0")
        else:
            ax.plot(*(query + shift).T, color="C0", alpha=0.3, linewidth=1.4)
            draw_curve(ax, curve + shift, caption, "C1")
        foot = ((left + right) / 2 + slot * pitch, bottom)
        write(ax, caption, foot, (0, -10), va="top", annotation_clip=False)

    far_right = right + (len(placed) - 1) * pitch
    ax.update_datalim([(far_right, bottom - _CAPTION_ROOM * height)])
    ax.autoscale_view()  # now, or the layout would measure the captions in the old view
    if view.against_index:
        ax.set_aspect("auto")
    else:
        set_equal_scale(ax, "box")
    ax.set_axis_off()
    write_note(ax, view.note, above=True)  # the captions have the space below
