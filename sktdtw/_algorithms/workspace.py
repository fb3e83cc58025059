"""Size a workspace for the pairs to come, and link the routines that a task needs."""

import math
from typing import Any

import numpy as np

from . import bounds, boxes, corridors, dtw, grid_lines, polish, slabs
from .branch_and_bound import search
from .lanes import MOST_DIMS
from .norms import Variant, norm_for
from .pair import Extent, Pair, load_pair, new_pair
from .routines import link

FOR_DTW = (load_pair, dtw.sweep_strip, dtw.dtw_at)
FOR_PATH = (*FOR_DTW, dtw.trace_path)
FOR_DESCENT = (*FOR_PATH, polish.pull, polish.descend)
FOR_BOUNDS = (bounds.aim, slabs.sweep_slab, corridors.meet, bounds.read_corners, bounds.bound_lanes)
_FOR_BOXES = (boxes.root_box, boxes.split, boxes.trim)
FOR_SEARCH = (*FOR_DESCENT, *FOR_BOUNDS, *_FOR_BOXES, search)
#: What these routines also call when p = 1.
_MANHATTAN_NEEDS = {
    polish.descend: (polish.move_to_corner,),
    search: (grid_lines.sort_coordinates, grid_lines.snap_to_lines),
}
_NO_WINDOW = 2**62


def pair_extent(n: int, m: int, window: int | None) -> Extent:
    n, m = max(n, m), min(n, m)
    return Extent(n, m, m if window is None else min(m, n - m + 2 * window + 1))


def batch_extent(lengths: np.ndarray, others: np.ndarray, window: int | None) -> Extent:
    """The least extent that holds the pairs of curves of these lengths, element by element."""
    n, m = np.maximum(lengths, others), np.minimum(lengths, others)
    width = m if window is None else np.minimum(m, n - m + 2 * window + 1)
    return Extent(int(n.max()), int(m.max()), int(width.max()))


def open_pair(
    extent: Extent,
    dims: int,
    p: float,
    window: int | None,
    routines: tuple[Any, ...],
    stop: np.ndarray,
    rotate: bool = True,
) -> Pair:
    """A `Pair` on which `routines` can run.

    All norms agree on the line, and with `rotate` the maximum norm in the plane becomes p = 1.
    """
    rotate = rotate and dims == 2 and p == math.inf
    p = 1.0 if dims == 1 or rotate else p
    if p == 1:
        routines += tuple(x for r in routines for x in _MANHATTAN_NEEDS.get(r, ()))
    variant: Any = Variant(norm_for(p), dims if dims <= MOST_DIMS else 0)
    pair = new_pair(extent, dims, link(variant, *routines), stop)
    facts = pair.facts
    facts["p"], facts["rotate"] = p, rotate
    facts["window"] = _NO_WINDOW if window is None else window
    return pair


def read_only(array: np.ndarray) -> np.ndarray:
    """numba compiles again for a read-only array, so every curve goes in as one."""
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view
