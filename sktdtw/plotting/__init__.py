"""Pictures that explain a match. They need matplotlib, which the ``plot`` extra installs.

Curves in the plane are drawn as they are, and curves with one coordinate against their
index. In more dimensions the match uses every coordinate, and `coords` says which are drawn.
Each function draws on the axes that it is given, or on new ones, and returns them.
"""

from sktdtw.plotting._alignment import plot_alignment
from sktdtw.plotting._clusters import plot_clusters
from sktdtw.plotting._landscape import plot_landscape
from sktdtw.plotting._neighbors import plot_neighbors
from sktdtw.plotting._series import plot_events, plot_matches

__all__ = [
    "plot_alignment",
    "plot_clusters",
    "plot_events",
    "plot_landscape",
    "plot_matches",
    "plot_neighbors",
]
