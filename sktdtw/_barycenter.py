"""The average of a collection of curves."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sktdtw._algorithms.averages.fits import Average
from sktdtw._algorithms.averages.sample import prepare_sample
from sktdtw._centers import check_center_cells, check_n_points, check_path_memory
from sktdtw._docstrings import fill_docstring
from sktdtw._execution.rounds import as_side, open_rounds
from sktdtw._input.curves import as_collection, check_curve, check_curves
from sktdtw._input.forms import GivenCurves, coordinate_names, in_order
from sktdtw._input.options import (
    check_dims,
    check_execution,
    check_integer,
    check_n_dims,
    check_options,
    check_real,
)
from sktdtw._input.targets import check_sample_weight

MAX_ITER = 30
TOL = 1e-3


@fill_docstring
def tdtw_barycenter(
    X: GivenCurves,
    *,
    n_points: int | None = None,
    init: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    max_iter: int = MAX_ITER,
    tol: float = TOL,
    p: float = 2,
    eps: float = 0.01,
    window: int | None = None,
    method: str = "auto",
    max_boxes: int | None = None,
    max_shift: ArrayLike | None = None,
    normalize: bool = False,
    n_dims: int | None = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> NDArray[np.float64]:
    """Average curves, wherever they lie and however their pace varies.

    The average is a curve with a locally least ``sum(w[i] * tdtw_distance(average, X[i]))``.
    A round aligns every curve to it and moves each of its points to the median of the points
    matched there, up to three times. The rounds end when the sum stops falling. No round
    raises it, so the result is never worse than the start.

    Parameters
    ----------
    $samples
    n_points : int, default=None
        The length of the average. The start gets it by repeating or dropping points evenly.
        None keeps the length of the start.
    init : array-like of shape (n, n_dims) or (n,), default=None
        The curve to start from. None is the medoid: the curve with the least sum of distances
        to the others. Of more than 32 different curves, it is that of a fixed sample.
    sample_weight : array-like of shape (n_samples,), default=None
        How much each curve counts: 3 is as three copies of it, and 0 leaves it out. None counts
        all alike.
    max_iter : int, default=30
        The most rounds.
    tol : float, default=1e-3
        Stop once a round lowers the sum by no more than this share of it.
    $whole_options
    $n_dims
    $execution

    Returns
    -------
    average : ndarray of shape (n_points, n_dims)
        Along a coordinate whose shift has no limit, it lies where its start did.

    See Also
    --------
    KMeansTDTW : Several averages, each of the curves that are nearest to it.

    Examples
    --------
    Three peaks, far apart, each with one flaw that the other two outvote:

    >>> from sktdtw import tdtw_barycenter
    >>> peaks = [[0, 3, 9, 4, 0], [50, 54, 58, 54, 50], [-20, -16, -11, -15, -20]]
    >>> average = tdtw_barycenter(peaks, eps=0)
    >>> (average - average[0]).ravel()
    array([0., 4., 9., 4., 0.])
    """
    options = check_options(locals())
    n_points = check_n_points(n_points)
    n_dims = check_n_dims(n_dims)
    max_iter = check_integer(max_iter, "max_iter", 1)
    tol = check_real(tol, "tol", 0)
    check_execution(n_jobs, verbose)
    X = as_collection(X, "X")
    curves = check_curves(X, "X", n_dims, free=options.is_free)
    check_dims(options, curves.n_dims)
    weights = check_sample_weight(sample_weight, curves.n_curves)
    start = None
    start_lengths = curves.lengths
    if init is not None:
        start = check_curve(in_order(init, coordinate_names(X)), "init", n_dims)
        start_lengths = np.array([len(start)])
        if start.shape[1] != curves.n_dims:
            raise ValueError(
                f"init has {start.shape[1]} coordinates per point, but X has {curves.n_dims}."
            )
    check_center_cells(curves, start_lengths, n_points, options)

    sample = prepare_sample(as_side(curves), weights, options)
    check_path_memory(sample.curves.lengths, n_points or start_lengths.min())
    members = np.arange(len(sample.indices))
    average = Average(n_points, start, max_iter, tol)
    with open_rounds(sample, options, average.count_pairs(len(members)), n_jobs, verbose) as rounds:
        return average.fit(rounds, members)
