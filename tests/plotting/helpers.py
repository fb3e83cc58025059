"""Draw pictures, and read back what they hold."""

import io

import numpy as np
from matplotlib.figure import Figure

from sktdtw import KMeansTDTW, NearestNeighborsTDTW, tdtw_find
from sktdtw.plotting import plot_clusters, plot_matches, plot_neighbors

OPTIONS = {"p": 1, "eps": 0, "window": 1}


def drawn(ax):
    """The points of each named line."""
    return {line.get_label(): line.get_xydata() for line in ax.lines if line.get_label()[0] != "_"}


def pieces(points):
    """The parts of a line that has a gap after each."""
    return [part[:-1] for part in np.split(points, np.flatnonzero(np.isnan(points[:, 0])) + 1)[:-1]]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def render(ax):
    ax.figure.savefig(io.BytesIO(), format="raw")


def space():
    return Figure().add_subplot(projection="3d")


def drawn_in_space(ax):
    """The points of each named line on 3-D axes."""
    named = [line for line in ax.lines if line.get_label()[0] != "_"]
    return {line.get_label(): np.column_stack(line.get_data_3d()) for line in named}


def lines_under_legend(ax):
    """The lines of a rendered picture that pass under its legend."""
    box = ax.get_legend().get_window_extent()
    on_screen = {line: line.get_transform().transform_path(line.get_path()) for line in ax.lines}
    return [
        line.get_label()
        for line, path in on_screen.items()
        if len(path) and (box.count_contains(path.vertices) or path.intersects_bbox(box, False))
    ]


# The plots of estimators and of matches, called as `plot_alignment` is.


def nearest_of_one(a, b, ax=None, coords=None, **options):
    return plot_neighbors(NearestNeighborsTDTW(1, **options).fit([b]), a, coords=coords, ax=ax)


def best_match(a, b, ax=None, coords=None, **options):
    return plot_matches(a, b, tdtw_find(a, b, **options), coords=coords, ax=ax)


def one_cluster(a, b, ax=None, coords=None):
    (panel,) = plot_clusters(KMeansTDTW(1).fit([a]), [b], coords=coords, axes=ax)
    return panel
