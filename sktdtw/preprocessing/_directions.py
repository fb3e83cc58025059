"""The direction of travel as further coordinates."""

from __future__ import annotations

import numpy as np

from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import Curves
from sktdtw._input.limits import allocate
from sktdtw._input.options import check_flag, check_real
from sktdtw.preprocessing._base import SpatialTransformer, norms


@fill_docstring
class CurveDirections(SpatialTransformer):
    """Append to each point the unit vector along which the curve travels there.

    The direction at a point is that from the point before to the point after; an end
    uses its one step. It is 0 where those two points are equal, as in a pause.

    Moving a curve does not change its directions, so hold them still: for curves in
    the plane, give the next step ``max_shift=[np.inf, np.inf, 0, 0]``. They then do not
    turn either, so they do not go with `max_rotation`.

    Parameters
    ----------
    weight : float, default=1.0
        The length of each vector, in the units of the coordinates. 1 suits curves
        that :class:`CurveScaler` has scaled.
    keep_points : bool, default=True
        False puts the directions in place of the position, ahead of any coordinates
        past `n_spatial`. They ignore size and place, so compare with ``max_shift=0``.
    $n_spatial
    $n_dims

    Attributes
    ----------
    $fitted

    Examples
    --------
    >>> from sktdtw.preprocessing import CurveDirections
    >>> corner = [(0, 0), (3, 0), (3, 4)]
    >>> CurveDirections().fit_transform([corner]).tolist()
    [[[0.0, 0.0, 1.0, 0.0], [3.0, 0.0, 0.6, 0.8], [3.0, 4.0, 0.0, 1.0]]]
    >>> CurveDirections(5, keep_points=False).fit_transform([corner]).tolist()
    [[[5.0, 0.0], [3.0, 4.0], [0.0, 5.0]]]
    """

    def __init__(
        self,
        weight: float = 1.0,
        *,
        keep_points: bool = True,
        n_spatial: int | None = None,
        n_dims: int | None = None,
    ) -> None:
        super().__init__(n_dims=n_dims)
        self.weight = weight
        self.keep_points = keep_points
        self.n_spatial = n_spatial

    def _transform(self, curves: Curves) -> Curves:
        position = curves.points[:, : self.n_spatial]
        n_spatial = position.shape[1]
        if self.keep_points:
            width = curves.n_dims + n_spatial
            direction_columns = slice(curves.n_dims, width)
        else:
            width = curves.n_dims
            direction_columns = slice(0, n_spatial)
        points = allocate(
            (len(position), width),
            "The curves with directions",
            "Transform fewer curves at a time.",
        )
        points[:, : curves.n_dims] = curves.points

        # From the point before to the one after. In place, as a recording may be large.
        directions = points[:, direction_columns]
        np.subtract(position[2:], position[:-2], out=directions[1:-1])
        # That ran across the joins between curves. An end takes its one step, if its curve has any.
        firsts = curves.offsets[:-1]
        lasts = curves.offsets[1:] - 1
        seconds = np.minimum(firsts + 1, lasts)
        last_but_ones = np.maximum(lasts - 1, firsts)
        directions[firsts] = position[seconds] - position[firsts]
        directions[lasts] = position[lasts] - position[last_but_ones]

        lengths = norms(directions)[:, None]
        np.divide(directions, lengths, out=directions, where=lengths > 0)
        directions *= float(self.weight)
        return Curves(points, curves.offsets)

    @property
    def _n_dims_out(self) -> int:
        if not self.keep_points:
            return self.n_dims_
        return self.n_dims_ + (self.n_spatial or self.n_dims_)

    def _name_coordinates(self, names: list[str]) -> list[str]:
        directions = [f"{name}_direction" for name in names[: self.n_spatial]]
        if self.keep_points:
            return [*names, *directions]
        return [*directions, *names[len(directions) :]]

    def _check_params(self) -> None:
        check_real(self.weight, "weight", 0)
        check_flag(self.keep_points, "keep_points")
        super()._check_params()
