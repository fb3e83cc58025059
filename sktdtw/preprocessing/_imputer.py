"""Curves with their missing values filled or dropped."""

from __future__ import annotations

import numpy as np
from sklearn.utils import Tags

from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import Curves, is_table, offsets_of
from sktdtw._input.forms import GivenCurves, Names
from sktdtw._input.options import check_choice
from sktdtw.preprocessing._base import CurveTransformer, as_padded
from sktdtw.preprocessing._projector import doubt_order


@fill_docstring
class CurveImputer(CurveTransformer):
    """Fill the missing values of each curve from their neighbours, or drop those points.

    NaN, None, ``pandas.NA`` and masked values are missing. Wholly missing points at
    the end of a curve are padding, here as everywhere, and are not filled. If X is a
    2-D table, "interpolate" returns a 3-D array that keeps that padding.

    Parameters
    ----------
    strategy : {"interpolate", "drop"}, default="interpolate"
        "interpolate" fills each coordinate linearly between its known values, taking
        the points as evenly spaced in time. Before the first known value and after
        the last, it repeats that value. "drop" removes each point that lacks any.
    $n_dims

    Attributes
    ----------
    $fitted

    Examples
    --------
    >>> from sktdtw.preprocessing import CurveImputer
    >>> stroke = [(0, 0), (1, None), (4, 6)]
    >>> CurveImputer().fit_transform([stroke]).tolist()
    [[[0.0, 0.0], [1.0, 3.0], [4.0, 6.0]]]
    >>> CurveImputer("drop").fit_transform([stroke]).tolist()
    [[[0.0, 0.0], [4.0, 6.0]]]
    """

    def __init__(self, strategy: str = "interpolate", *, n_dims: int | None = None) -> None:
        super().__init__(n_dims=n_dims)
        self.strategy = strategy

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _unpack(self, curves: Curves, X: GivenCurves) -> GivenCurves:
        # scikit-learn expects an array of an imputer that is given a table.
        if self.strategy == "drop" or not is_table(X):
            return super()._unpack(curves, X)
        return as_padded(curves)

    def _transform(self, curves: Curves) -> Curves:
        return _drop(curves) if self.strategy == "drop" else _interpolate(curves)

    def _name_points(self, columns: list[str]) -> list[str] | None:
        return None if self.strategy == "drop" else columns

    def _check_params(self) -> None:
        check_choice(self.strategy, "strategy", ("interpolate", "drop"))
        super()._check_params()

    def _check_names(self, names: Names | None) -> None:
        doubt_order(names)  # here too, since a projector that comes next sees no names


def _drop(curves: Curves) -> Curves:
    is_whole = ~np.isnan(curves.points).any(axis=1)
    lengths = np.add.reduceat(is_whole, curves.offsets[:-1], dtype=np.int64)
    if not lengths.all():
        raise ValueError(
            f"Curve {lengths.argmin()} of X has a missing value at every point, so "
            "strategy='drop' would leave nothing of it. Leave that curve out."
        )
    return Curves(curves.points[is_whole], offsets_of(lengths))


def _interpolate(curves: Curves) -> Curves:
    # One row for each curve, and one column for each coordinate.
    has_gaps = np.logical_or.reduceat(np.isnan(curves.points), curves.offsets[:-1])
    for i, axis in np.argwhere(has_gaps):
        values = curves.curve(i)[:, axis]
        is_missing = np.isnan(values)
        if is_missing.all():
            raise ValueError(
                f"Curve {i} of X has coordinate {axis} missing at every point, so there is "
                "nothing to fill it from. Leave out that curve, or that coordinate."
            )
        known = np.flatnonzero(~is_missing)
        missing = np.flatnonzero(is_missing)
        values[missing] = np.interp(missing, known, values[known])
    return curves
