"""Keep an index from search to search, and grow its tree when that pays."""

from dataclasses import dataclass

import numpy as np

from ..options import Options
from ..spares import Spares
from .index import Index, index_without_tree
from .outlines import fixed_columns, outline_all
from .sketches import choose_frame
from .tree import with_tree
from .walk import Walk

#: Growing the tree costs about as much as it saves on so many queries, among so many curves.
QUERIES_TO_PAY = 24
CURVES_TO_PAY = 100


@dataclass(frozen=True)
class _Kept:
    limits: tuple[float, ...]  # the only option that an index depends on
    index: Index
    n_walks: int  # so far


class IndexCache:
    """Keeps the index of one collection of curves, and the walks of earlier searches.

    Threads may share it. Two that build at once build the same, and either result is kept.
    """

    def __init__(self) -> None:
        self._kept: _Kept | None = None
        self.spare_walks = Spares(Walk)

    def get(self, points: np.ndarray, offsets: np.ndarray, options: Options, n_walks: int) -> Index:
        """The index of the curves, for a search in which so many queries will walk it."""
        limits = options.limits(points.shape[1])
        kept = self._kept
        if kept is not None and kept.limits == limits:
            index = kept.index
            n_walks += kept.n_walks
        else:
            frame = choose_frame(points, offsets, np.array(limits))
            index = index_without_tree(points, offsets, frame)
        tree_pays = n_walks >= QUERIES_TO_PAY and len(index.order) >= CURVES_TO_PAY
        if tree_pays and not index.has_tree:
            index = with_tree(index)
        columns = fixed_columns(options, points.shape[1])
        if n_walks > 0 and columns and not index.has_outlines:
            index = index._replace(outlines=outline_all(points, offsets, columns))
        self._kept = _Kept(limits, index, n_walks)
        return index
