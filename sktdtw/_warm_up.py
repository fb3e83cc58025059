"""Compiling ahead of the first real call."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

import numpy as np

from sktdtw._algorithms.options import Options
from sktdtw._distance import tdtw_alignment, tdtw_decide, tdtw_distance
from sktdtw._find import tdtw_find
from sktdtw._input.limits import check_entries
from sktdtw._input.options import check_dims, check_integer, check_options
from sktdtw._neighbors import NearestNeighborsTDTW
from sktdtw._pairwise import tdtw_pairwise

# Large searches run code that small ones do not: the index and the sieve. These sizes are past
# those at which they start, which tests/test_warm_up.py checks.
_N_FITTED = 256
_N_QUERIES = 64
_N_POINTS = 16
#: The paper's methods take long on all but the shortest curves.
_N_PAIR_POINTS = 2


def warm_up(n_dims: int = 2, **options: Any) -> None:
    """Compile now what later calls with such curves and options will need.

    Afterwards distances, alignments, matrices, neighbour searches of any size and
    :func:`tdtw_find` start at once. The result is kept on disk, so call this when a server
    starts, or while a container image is built. Averages and clusters compile a little more.

    Parameters
    ----------
    n_dims : int, default=2
        The number of coordinates per point.
    **options : dict
        Any options of :func:`tdtw_distance`, such as `p`, `max_shift` or `match`. Call again
        for each other set of them. :func:`tdtw_find` is left out if it would refuse them.

    Examples
    --------
    >>> from sktdtw import tdtw_distance, warm_up
    >>> warm_up(n_dims=1)
    >>> tdtw_distance([0, 1, 3], [5, 6, 8])
    0.0
    """
    n_dims = check_integer(n_dims, "n_dims", 1)
    check_entries((_N_FITTED, _N_POINTS, n_dims), "The sample of curves", "Lower n_dims.")
    _check_names(options)
    checked = check_options(options)
    check_dims(checked, n_dims)

    # All the curves are copies, so each pair is solved at once however hard the options are.
    walk = np.random.default_rng(0).normal(size=(_N_POINTS, n_dims)).cumsum(axis=0)
    curves = np.tile(walk, (_N_FITTED, 1, 1))
    _warm_up_pairs(walk[:_N_PAIR_POINTS], options)
    # A search rules curves out with the default method, whichever one solves the rest.
    _warm_up_neighbors(curves, {**options, "method": "auto"})
    if checked.method == "auto" and checked.window is None:
        tdtw_find(walk, np.concatenate(curves), radius=1.0, **{**options, "match": "part"})


def _check_names(options: dict[str, Any]) -> None:
    known = [field.name for field in fields(Options)]
    for name in options:
        if name not in known:
            raise TypeError(
                f"warm_up() got an unexpected keyword argument {name!r}. It takes n_dims and the "
                f"options of tdtw_distance: {', '.join(known)}."
            )


def _warm_up_pairs(curve: np.ndarray, options: dict[str, Any]) -> None:
    # Two curves of one length, with few points and many coordinates, would look transposed.
    paused = np.concatenate([curve, curve[-1:]])
    tdtw_distance(curve, paused, **options)
    tdtw_alignment(curve, paused, **options)
    tdtw_decide(curve, paused, 1.0, **options)
    tdtw_pairwise([curve], [paused], n_dims=curve.shape[1], **options)


def _warm_up_neighbors(curves: np.ndarray, options: dict[str, Any]) -> None:
    model = NearestNeighborsTDTW(n_neighbors=1, n_dims=curves.shape[2], **options)
    model.fit(curves[:2]).kneighbors(curves[:1])
    model.fit(curves).kneighbors(curves[:_N_QUERIES])
