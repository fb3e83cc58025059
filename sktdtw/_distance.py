"""The functions of one pair of curves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sktdtw._algorithms.dtw.pair import fewest_points
from sktdtw._algorithms.options import Options
from sktdtw._docstrings import fill_docstring
from sktdtw._execution import dispatch

# Saved results of earlier releases look for `Alignment` in this module.
from sktdtw._execution.alignment import Alignment
from sktdtw._input.curves import check_pair
from sktdtw._input.forms import column_names
from sktdtw._input.options import (
    DECIDER_METHODS,
    check_dims,
    check_options,
    check_query_length,
    check_real,
    check_seed,
)


@fill_docstring
def tdtw_distance(
    a: ArrayLike,
    b: ArrayLike,
    *,
    p: float = 2,
    eps: float = 0.01,
    window: int | None = None,
    method: str = "auto",
    max_boxes: int | None = None,
    max_shift: ArrayLike | None = None,
    normalize: bool = False,
    match: str = "whole",
    max_scale: float = 1.0,
    max_rotation: float = 0.0,
) -> float:
    """Compute the DTW distance of two curves under translation.

    This is the least sum of ``norm(a[i] - (b[j] + t), p)`` over all translations t
    and all warping paths with steps (1, 0), (0, 1) and (1, 1). Nothing is squared,
    and no root is taken of the sum. With `max_scale` or `max_rotation` it is also the
    least over those scales and rotations of b.

    Parameters
    ----------
    $pair
    $options

    Returns
    -------
    distance : float
        Between the minimum and ``1 + eps`` times it. For a whole match with no
        `max_scale` it is the same, bit for bit, with the arguments swapped.

    See Also
    --------
    tdtw_alignment : The same, with the translation, the path and a lower bound.
    tdtw_pairwise : The distances between many curves.

    Examples
    --------
    Where a curve lies, and where it pauses, do not count:

    >>> from sktdtw import tdtw_distance
    >>> tdtw_distance([0, 0, 0, 9], [50, 59, 59, 59])
    0.0
    >>> tdtw_distance([(0, 0), (1, 0)], [(7, 7), (10, 7)], p=1, eps=0)
    2.0
    """
    return distance_of(a, b, check_options(locals()))


@fill_docstring
def tdtw_alignment(
    a: ArrayLike,
    b: ArrayLike,
    *,
    p: float = 2,
    eps: float = 0.01,
    window: int | None = None,
    method: str = "auto",
    max_boxes: int | None = None,
    max_shift: ArrayLike | None = None,
    normalize: bool = False,
    match: str = "whole",
    max_scale: float = 1.0,
    max_rotation: float = 0.0,
) -> Alignment:
    """Find the translation and warping path that bring two curves closest.

    With `max_scale` or `max_rotation` it finds the scale and the angle too.

    Parameters
    ----------
    $pair
    $options

    Returns
    -------
    alignment : Alignment
        The distance of :func:`tdtw_distance`, what attains it, and a lower bound.

    Examples
    --------
    >>> from sktdtw import tdtw_alignment
    >>> alignment = tdtw_alignment([(0, 0), (2, 1)], [(5, 5), (5, 5), (7, 6)], p=1, eps=0)
    >>> alignment.distance, alignment.certified
    (0.0, True)
    >>> alignment.translation
    array([-5., -5.])
    >>> alignment.path.tolist()
    [[0, 0], [0, 1], [1, 2]]
    """
    options = check_options(locals())
    names = column_names(a) or column_names(b)
    a, b = _read_pair(a, b, options)
    if options.is_partial and len(b) < fewest_points(len(a)):
        raise ValueError(
            f"Curve b has {len(b):,} points, too few to hold a match of the {len(a):,} points of "
            f"curve a: at half pace that takes {fewest_points(len(a)):,}. Swap the curves, or "
            "resample them to a like pace."
        )
    alignment = dispatch.align(a, b, options)
    if not alignment.certified:
        dispatch.warn_uncertified(1, 1, a.shape[1], options)
    if names is not None:
        alignment = replace(alignment, coord_names=names)
    return alignment


@fill_docstring
def tdtw_decide(
    a: ArrayLike,
    b: ArrayLike,
    delta: float,
    *,
    p: float = 2,
    eps: float = 0.01,
    window: int | None = None,
    method: str = "auto",
    max_boxes: int | None = None,
    max_shift: ArrayLike | None = None,
    normalize: bool = False,
    match: str = "whole",
    max_scale: float = 1.0,
    max_rotation: float = 0.0,
    random_state: int | np.random.RandomState | None = None,
) -> bool:
    """Decide whether two curves are within `delta` of each other under translation.

    Besides the usual methods this takes two simpler ones. ``method="grid"`` tries
    a full grid of translations. ``method="sampled"`` tries random ones: its True is
    certain, and its False is wrong with probability at most 1e-6.

    Parameters
    ----------
    $pair
    delta : float
        The threshold, at least 0.
    $options
    random_state : int or RandomState, default=None
        Seeds ``method="sampled"``. The other methods draw nothing.

    Returns
    -------
    close : bool
        True proves that the minimum is at most ``(1 + eps) * delta``, and False that
        it exceeds `delta`. In between, either answer may come. A distance that only
        the rounding of the points puts past `delta` is within it.

    Examples
    --------
    >>> from sktdtw import tdtw_decide
    >>> a, b = [(0, 0), (1, 0)], [(7, 7), (10, 7)]
    >>> tdtw_decide(a, b, 2.5), tdtw_decide(a, b, 1.5)
    (True, False)
    """
    options = check_options(locals(), DECIDER_METHODS)
    delta = check_real(delta, "delta", 0)
    rng = check_seed(random_state)
    a, b = _read_pair(a, b, options)
    verdict, proven = dispatch.decide(a, b, delta, options, rng)
    if not proven:
        dispatch.warn_undecided(a.shape[1], options)
    return bool(verdict)


@fill_docstring
def dtw_distance(
    a: ArrayLike, b: ArrayLike, *, p: float = 2, window: int | None = None, normalize: bool = False
) -> float:
    """Compute the plain DTW distance of two curves, where they lie.

    This is the least sum of ``norm(a[i] - b[j], p)`` over all warping paths with
    steps (1, 0), (0, 1) and (1, 1). Nothing is squared, and no root is taken of the
    sum.

    Parameters
    ----------
    $pair
    $p
    $window
    $normalize

    Returns
    -------
    distance : float
        The cost of the cheapest path.

    Examples
    --------
    >>> from sktdtw import dtw_distance
    >>> dtw_distance([(0, 0), (1, 0)], [(3, 4), (4, 4)])
    10.0
    """
    return distance_of(a, b, check_options({**locals(), "max_shift": 0.0, "eps": 0.0}))


def distance_of(a: ArrayLike, b: ArrayLike, options: Options, n_dims: int | None = None) -> float:
    """Compute `tdtw_distance` for options that are checked already."""
    a, b = _read_pair(a, b, options, n_dims)
    distance, certified = dispatch.measure(a, b, options)
    if not certified:
        dispatch.warn_uncertified(1, 1, a.shape[1], options)
    return distance


def _read_pair(
    a: ArrayLike, b: ArrayLike, options: Options, n_dims: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    a, b = check_pair(a, b, options, n_dims)
    check_dims(options, a.shape[1])
    check_query_length(options, len(a))
    return a, b
