"""The matrix of distances."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sktdtw._docstrings import fill_docstring
from sktdtw._execution.matrix import allocate_matrix, fill_matrix
from sktdtw._input.curves import as_collection, check_curves
from sktdtw._input.forms import GivenCurves, coordinate_names
from sktdtw._input.options import check_execution, check_n_dims, check_options


@fill_docstring
def tdtw_pairwise(
    X: GivenCurves,
    Y: GivenCurves | None = None,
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
    n_dims: int | None = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> NDArray[np.float64]:
    """Compute the matrix of DTW distances under translation.

    Parameters
    ----------
    X : collection of n_x curves
    $collection
    Y : collection of n_y curves, default=None
        None compares X with itself, solving each pair once if the distance is symmetric.
    $options
    $n_dims
    $execution

    Returns
    -------
    distances : ndarray of shape (n_x, n_y)
        Entry (i, j) is ``tdtw_distance(X[i], Y[j])``, bit for bit. For a whole match with no
        `max_scale` the matrix of X with itself is exactly symmetric and has a zero diagonal,
        as many estimators with ``metric="precomputed"`` require.

    See Also
    --------
    NearestNeighborsTDTW : The nearest curves only, much faster and without the matrix.

    Examples
    --------
    >>> from sktdtw import tdtw_pairwise
    >>> tdtw_pairwise([[0, 1], [50, 50, 51], [0, 3]], eps=0)
    array([[0., 0., 2.],
           [0., 0., 2.],
           [2., 2., 0.]])
    """
    options = check_options(locals())
    n_dims = check_n_dims(n_dims)
    check_execution(n_jobs, verbose)
    with_itself = Y is None or Y is X
    X = as_collection(X, "X")
    Y = X if with_itself else as_collection(Y, "Y")
    matrix = allocate_matrix(len(X), len(Y))
    names = coordinate_names(X) or coordinate_names(Y)
    read = partial(check_curves, n_dims=n_dims, columns=names, free=options.is_free)
    if with_itself:
        rows = read(X, "X")
        columns = rows  # the same object, which tells fill_matrix to solve each pair once
    else:
        columns = read(Y, "Y")
        rows = read(X, "X", like=(columns.n_dims, "Y has"))
    fill_matrix(matrix, rows, columns, options, n_jobs, verbose)
    return matrix
