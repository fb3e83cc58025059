"""The distance as a callable object, for ``metric=`` parameters."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sktdtw._algorithms.options import Options
from sktdtw._distance import distance_of
from sktdtw._docstrings import fill_docstring
from sktdtw._input.forms import GivenCurves
from sktdtw._input.options import check_dims, check_n_dims, check_options
from sktdtw._pairwise import tdtw_pairwise
from sktdtw._persistence import NEW_OPTIONS, SavedStateMixin


@fill_docstring
@dataclass(frozen=True, kw_only=True)
class TDTWMetric(SavedStateMixin):
    """DTW under translation as a callable, for ``metric=`` in scikit-learn and SciPy.

    Those libraries pass the rows of a table, so set `n_dims` unless the curves are
    series. The triangle inequality does not hold: use ``algorithm="brute"``, since a
    ball tree would miss neighbours. The estimators of this package need no table, and
    are much faster because they skip most pairs. The callable can be pickled.

    Parameters
    ----------
    $options
    $n_dims

    Examples
    --------
    >>> from scipy.spatial.distance import pdist
    >>> from sktdtw import TDTWMetric
    >>> metric = TDTWMetric(p=1, eps=0, n_dims=2)
    >>> pdist([[0, 0, 1, 0], [5, 5, 6, 5], [0, 0, 3, 0]], metric)
    array([0., 2., 2.])
    """

    _NEW_PARAMS: ClassVar = NEW_OPTIONS

    p: float = 2
    eps: float = 0.01
    window: int | None = None
    method: str = "auto"
    max_boxes: int | None = None
    max_shift: ArrayLike | None = None
    normalize: bool = False
    match: str = "whole"
    max_scale: float = 1.0
    max_rotation: float = 0.0
    n_dims: int | None = None

    def __post_init__(self) -> None:
        options = self._options()
        n_dims = check_n_dims(self.n_dims)
        # A tuple keeps the metric hashable, and safe from later changes to the caller's list.
        if isinstance(options.max_shift, tuple):
            object.__setattr__(self, "max_shift", options.max_shift)
        if n_dims is not None:
            check_dims(options, n_dims)

    def __call__(self, a: ArrayLike, b: ArrayLike) -> float:
        """Compute the distance of two curves, flat or not.

        Parameters
        ----------
        $pair

        Returns
        -------
        distance : float
            As :func:`tdtw_distance` gives it.
        """
        return distance_of(a, b, self._options(), check_n_dims(self.n_dims))

    def pairwise(self, X: GivenCurves, Y: GivenCurves | None = None) -> NDArray[np.float64]:
        """Compute the matrix of distances, on the workers of :class:`joblib.parallel_config`.

        Parameters
        ----------
        X : collection of n_x curves
        $collection
        Y : collection of n_y curves, default=None
            None compares X with itself.

        Returns
        -------
        distances : ndarray of shape (n_x, n_y)
            As :func:`tdtw_pairwise` gives it.
        """
        return tdtw_pairwise(X, Y, **asdict(self))

    def _options(self) -> Options:
        return check_options(vars(self))
