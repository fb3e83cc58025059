"""Size a workspace for the pairs to come, and link the routines that it needs."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..compiler.routines import link
from ..dtw.norms import norm_for
from ..dtw.pair import FACTS, Pair, new_pair
from ..dtw.sizes import Extent
from ..dtw.variant import MOST_DIMS, Variant
from ..options import Options

_NO_WINDOW = 2**62


def tie_share(options: Options) -> float:
    """Partial matches whose costs differ by this share are tied, and the earliest wins."""
    return min(1e-9, options.eps * 1e-4) if options.is_partial else 0.0


def working_eps(options: Options) -> float:
    """What a search aims for, so that a match that is tied with its result is certified too."""
    return options.eps * 0.999 if options.is_partial else options.eps


def open_pair(options: Options, extent: Extent, stop: np.ndarray, *callers: Any) -> Pair:
    """A `Pair` on which the compiled functions `callers` can run."""
    variant, facts, order, limits = _plan(options, extent.dims)
    return new_pair(extent, facts, order, limits, link(variant, *callers), stop)


def relink(pair: Pair, options: Options, *callers: Any) -> Pair:
    """The same memory, for other compiled functions."""
    return pair._replace(addresses=link(_plan(options, len(pair.order))[0], *callers))


@lru_cache(64)
def _plan(options: Options, dims: int) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray]:
    """The variant, the facts that hold for every pair, and the coordinates' order and limits.

    All norms agree on the line, and the maximum norm in the plane is p = 1 on rotated curves.
    """
    limits, moving = np.array(options.limits(dims), np.float64), options.count_moving(dims)
    order = np.argsort(limits == 0, kind="stable").astype(np.int64)
    rotate = options.uses_diagonals(dims)
    p = 1.0 if dims == 1 or rotate else options.p
    facts = np.zeros(1, FACTS)
    for name, value in {
        "p": p,
        "rotate": rotate,
        "window": _NO_WINDOW if options.window is None else options.window,
        "moving": moving,
        "fixed": dims - moving,
        "limited": ((limits > 0) & (limits < np.inf)).any(),
        "normalize": options.normalize,
        "partial": options.is_partial,
        "prefix": options.match == "prefix",
        "tie": tie_share(options),
    }.items():
        facts[name] = value
    unrolled = dims if dims <= MOST_DIMS else 0
    variant = Variant(norm_for(p), unrolled, moving, moving < dims, options.is_partial)
    return variant, facts, order, limits[order]
