"""Coordinates in different units, brought to a common spread."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Tags

from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import Curves, is_table
from sktdtw._input.forms import GivenCurves
from sktdtw.preprocessing._base import SpatialTransformer, as_padded

#: A spread of up to this share of a coordinate's size is rounding, and must not be enlarged.
_ROUNDING = 4 * np.finfo(np.float64).eps


@fill_docstring
class CoordinateScaler(SpatialTransformer):
    """Divide each coordinate by its standard deviation, so that no unit dominates.

    The deviations are those over all points of all curves seen in `fit`. Every curve
    is divided by the same numbers and nothing is subtracted, so curves still differ
    in size and place. A constant coordinate is left alone. Missing values are ignored
    in `fit`, and stay missing.

    Parameters
    ----------
    n_spatial : int, default=None
        How many of the first coordinates are a position. To keep shapes, they share one
        factor: the root mean square of their deviations. With None, each has its own.
    $n_dims

    Attributes
    ----------
    scale_ : ndarray of shape (n_dims,)
        What each coordinate is divided by.
    $fitted

    See Also
    --------
    CurveScaler : Brings each curve to one size.

    Examples
    --------
    >>> from sktdtw.preprocessing import CoordinateScaler
    >>> stroke = [(0, 0, 100), (2, 14, 900)]
    >>> CoordinateScaler().fit([stroke]).scale_.tolist()
    [1.0, 7.0, 400.0]
    >>> CoordinateScaler(n_spatial=2).fit_transform([stroke]).round(6).tolist()
    [[[0.0, 0.0, 0.25], [0.4, 2.8, 2.25]]]
    """

    def __init__(self, n_spatial: int | None = None, *, n_dims: int | None = None) -> None:
        super().__init__(n_dims=n_dims)
        self.n_spatial = n_spatial

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = True
        tags.input_tags.allow_nan = True
        return tags

    def inverse_transform(self, X: GivenCurves) -> GivenCurves:
        """Bring curves, such as the centres of clusters, back to the original units.

        Parameters
        ----------
        $samples

        Returns
        -------
        curves : collection of n_samples curves
            In the form that :meth:`transform` gives.
        """
        return self._apply(self._unscale, X)

    def _learn(self, curves: Curves) -> None:
        spreads = np.array([_spread(values) for values in curves.points.T])
        if self.n_spatial is not None:
            spatial = spreads[: self.n_spatial]
            spatial[:] = math.hypot(*spatial) / math.sqrt(self.n_spatial)
        self.scale_ = np.where(spreads > 0, spreads, 1.0)

    def _transform(self, curves: Curves) -> Curves:
        curves.points[:] /= self.scale_
        return curves

    def _unpack(self, curves: Curves, X: GivenCurves) -> GivenCurves:
        # scikit-learn expects an array for a table with gaps, although some may be at a row's end.
        if is_table(X) and np.isnan(curves.points).any():
            return as_padded(curves)
        return super()._unpack(curves, X)

    def _unscale(self, curves: Curves) -> Curves:
        curves.points[:] *= self.scale_
        return curves


def _spread(values: NDArray[np.float64]) -> float:
    """Return the standard deviation, or 0 if the values differ by no more than rounding."""
    values = values[~np.isnan(values)]
    if len(values) == 0:
        return 0.0
    # Measure from the first value, so that a far level puts no rounding into the mean.
    offsets = values - values[0]
    extent = np.abs(offsets).max()
    if extent <= _ROUNDING * abs(values[0]):
        return 0.0
    # Measure in units of the extent, so that no square overflows or vanishes.
    return float(extent * np.std(offsets / extent))
