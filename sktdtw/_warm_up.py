"""What runs ahead of the first real call: compiling, and the check of an untested numba."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

import numpy as np

from sktdtw._algorithms.compiler.jit import distrust_untested_numba, unfit_numba
from sktdtw._algorithms.options import Options
from sktdtw._classifier import CurveClassifier
from sktdtw._distance import tdtw_alignment, tdtw_decide, tdtw_distance
from sktdtw._execution.matrix import compile_side_by_side
from sktdtw._execution.neighbor_search import compile_index
from sktdtw._find import tdtw_find
from sktdtw._input.limits import check_entries
from sktdtw._input.options import check_dims, check_integer, check_options
from sktdtw._neighbors import NearestNeighborsTDTW
from sktdtw._pairwise import tdtw_pairwise
from sktdtw._spotter import TDTWSpotter

#: Length changes nothing that is compiled, and the paper's methods take long on more.
_N_POINTS = 2
#: Descent alone stops a seventh above the distance of this pair, so it needs the whole search.
_KNOWN_PAIR = [(9, 5), (2, 7), (9, 2), (8, 7), (7, 5)], [(9, 1), (0, 9), (4, 4), (7, 2)]
#: From trying every warping path, to within `_KNOWN_ERROR`.
_KNOWN_DISTANCE = 14.22678406
_KNOWN_ERROR = 1e-7
#: Solvers are kept for later calls with equal options. Nobody else has this eps, so no call gets
#: a solver that has failed the check.
_CHECK_EPS = 1.0123456789e-6


def warm_up(n_dims: int = 2, **options: Any) -> None:
    """Compile now what later calls with such curves and options will need.

    Afterwards distances, alignments, matrices, neighbour searches of any size,
    :func:`tdtw_find`, :class:`CurveClassifier` and :class:`TDTWSpotter` start at once. A
    spotter that compares steps or directions needs ``max_shift=0``. The result is kept on disk,
    so call this when a server starts, or while a container image is built. Averages and clusters
    compile a little more.

    Parameters
    ----------
    n_dims : int, default=2
        The number of coordinates per point.
    **options : dict
        Any options of :func:`tdtw_distance`, such as `p`, `max_scale` or `match`. Call again
        for each other set of them. :func:`tdtw_find` is left out if it would refuse them.

    Examples
    --------
    >>> from sktdtw import tdtw_distance, warm_up
    >>> warm_up(n_dims=1)
    >>> tdtw_distance([0, 1, 3], [5, 6, 8])
    0.0
    """
    n_dims = check_integer(n_dims, "n_dims", 1)
    check_entries((_N_POINTS, n_dims), "The sample curve", "Lower n_dims.")
    known = [field.name for field in fields(Options)]
    for name in options:
        if name not in known:
            raise TypeError(
                f"warm_up() got an unexpected keyword argument {name!r}. It takes n_dims and the "
                f"options of tdtw_distance: {', '.join(known)}."
            )
    checked = check_options(options)
    check_dims(checked, n_dims)

    # A curve and its copy are solved at once, however hard the options are. The copy pauses, as
    # two curves of one length with so few points might look transposed, and draw a warning.
    curve = np.random.default_rng(0).normal(size=(_N_POINTS, n_dims))
    copy = np.concatenate([curve, curve[-1:]])

    tdtw_distance(curve, copy, **options)
    tdtw_alignment(curve, copy, **options)
    tdtw_decide(curve, copy, 1.0, **options)
    tdtw_pairwise([curve], [copy], n_dims=n_dims, **options)
    NearestNeighborsTDTW(1, n_dims=n_dims, **options).fit([copy]).kneighbors([curve])
    compile_index(checked, n_dims)  # only a large search would get to that
    if checked.count_axes(n_dims) == 0:
        compile_side_by_side()  # the same for a matrix
    CurveClassifier(n_dims=n_dims).fit([curve], [0])
    if checked.method == "auto" and checked.window is None:
        tdtw_find(curve, copy, **{**options, "match": "part"})
        # This resamples, and finds a median.
        TDTWSpotter(n_points=3, p=checked.p, n_dims=n_dims).fit([curve])


def _check_known_pair() -> None:
    """A new numba may compile our code without an error, and yet wrongly."""
    found = tdtw_alignment(*_KNOWN_PAIR, eps=_CHECK_EPS)
    least = _KNOWN_DISTANCE - _KNOWN_ERROR
    most = _KNOWN_DISTANCE + _KNOWN_ERROR
    is_right = least <= found.distance <= (1 + _CHECK_EPS) * most and found.lower_bound <= most
    if not (is_right and found.certified):
        raise unfit_numba(f"a pair at the distance {_KNOWN_DISTANCE} came out as {found}.")


distrust_untested_numba(_check_known_pair)
