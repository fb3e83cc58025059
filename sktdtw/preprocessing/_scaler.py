"""Curves at a common size."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import Curves
from sktdtw._input.options import check_flag
from sktdtw.preprocessing._base import SpatialTransformer


@fill_docstring
class CurveScaler(SpatialTransformer):
    """Centre each curve on its mean, and scale it to a root-mean-square radius of 1.

    All coordinates of a curve share one factor, so its aspect is kept. Every point
    counts towards the radius: put :class:`CurveResampler` first if pauses should not.
    A curve that never moves has no size, and becomes zeros.

    Coordinates past `n_spatial` keep their units, and may then swamp a position of
    size 1. Put :class:`CoordinateScaler` next, with the same `n_spatial`.

    Parameters
    ----------
    with_scale : bool, default=True
        False only centres, so that size still counts.
    $n_spatial
    $n_dims

    Attributes
    ----------
    $fitted

    Examples
    --------
    >>> from sktdtw.preprocessing import CurveScaler
    >>> small, large = [(0, 0), (6, 8)], [(100, 100), (700, 900)]
    >>> [curve.round(6).tolist() for curve in CurveScaler().fit_transform([small, large])]
    [[[-0.6, -0.8], [0.6, 0.8]], [[-0.6, -0.8], [0.6, 0.8]]]
    """

    _NEW_PARAMS: ClassVar = {2: {"with_scale": True, "n_spatial": None}}

    def __init__(
        self, *, with_scale: bool = True, n_spatial: int | None = None, n_dims: int | None = None
    ) -> None:
        super().__init__(n_dims=n_dims)
        self.with_scale = with_scale
        self.n_spatial = n_spatial

    def _transform(self, curves: Curves) -> Curves:
        # A view, so every step below changes `curves` in place.
        position = curves.points[:, : self.n_spatial]
        starts = curves.offsets[:-1]
        lengths = curves.lengths

        def subtract(places: NDArray[np.float64]) -> None:
            position[:] -= places.repeat(lengths, axis=0)

        def divide(sizes: NDArray[np.float64]) -> None:
            divisors = np.where(sizes > 0, sizes, 1)
            position[:] /= divisors.repeat(lengths)[:, None]

        # Measure from the first point, so that a far location puts no rounding into the mean.
        subtract(position[starts])
        if self.with_scale:
            # Measure in units of the extent, so that no square overflows or vanishes.
            extents = np.maximum.reduceat(np.abs(position).max(axis=1), starts)
            divide(extents)
        means = np.add.reduceat(position, starts) / lengths[:, None]
        subtract(means)
        if self.with_scale:
            squared_radii = np.square(position).sum(axis=1)
            mean_squares = np.add.reduceat(squared_radii, starts) / lengths
            divide(np.sqrt(mean_squares))
        return curves

    def _check_params(self) -> None:
        check_flag(self.with_scale, "with_scale")
        super()._check_params()
