"""Curves at a common number of points, or at a common spacing."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import Curves, offsets_of
from sktdtw._input.limits import MAX_POINTS, MAX_SERIES_POINTS, allocate
from sktdtw._input.options import check_choice, check_integer, is_real
from sktdtw._input.warnings import warn
from sktdtw.preprocessing._base import SpatialTransformer, norms

_Array = NDArray[np.float64]
_ROUNDING = 1e-12  # so that a length of 0.3 holds three steps of 0.1
_USEFUL_STEPS = 30  # so many keep the shape of a query


@fill_docstring
class CurveResampler(SpatialTransformer):
    """Resample each curve to evenly spaced points, by their number or their spacing.

    The new points lie on the straight segments between the old ones, and the first
    and last points stay. DTW is a sum over points, so a common length makes distances
    comparable between curves; a short one also makes them quick. A curve that never
    moves becomes copies of its position, or with `spacing` one point.

    Parameters
    ----------
    n_points : int, default=32
        The length of each new curve, at least 2.
    spacing : float, default=None
        If given, `n_points` is ignored, and a point is put every `spacing` from the
        first. What is left at the end, less than `spacing`, is dropped. This gives a
        query and a long recording the same pace. A shorter curve becomes one point,
        with a warning if all curves do, or one of just two.
    by : {"arc_length", "index"}, default="arc_length"
        What is evenly spaced. "arc_length" is the Euclidean distance travelled, which
        removes speed and pauses. "index" is the position in the sequence, which keeps
        them, and usually suits a series with one coordinate better.
    $n_spatial
    $n_dims

    Attributes
    ----------
    $fitted

    Examples
    --------
    >>> from sktdtw.preprocessing import CurveResampler
    >>> hesitant = [(0, 0), (0, 0), (0, 0), (2, 0), (2, 2)]
    >>> CurveResampler(3).fit_transform([hesitant]).tolist()
    [[[0.0, 0.0], [2.0, 0.0], [2.0, 2.0]]]
    >>> CurveResampler(3, by="index").fit_transform([hesitant]).tolist()
    [[[0.0, 0.0], [0.0, 0.0], [2.0, 2.0]]]
    >>> CurveResampler(spacing=1.5).fit_transform([hesitant]).tolist()
    [[[0.0, 0.0], [1.5, 0.0], [2.0, 1.0]]]
    """

    _NEW_PARAMS: ClassVar = {2: {"spacing": None, "n_spatial": None}}

    def __init__(
        self,
        n_points: int = 32,
        *,
        spacing: float | None = None,
        by: str = "arc_length",
        n_spatial: int | None = None,
        n_dims: int | None = None,
    ) -> None:
        super().__init__(n_dims=n_dims)
        self.n_points = n_points
        self.spacing = spacing
        self.by = by
        self.n_spatial = n_spatial

    def _transform(self, curves: Curves) -> Curves:
        counts = self._count_points(curves)
        remedy = "Lower n_points" if self.spacing is None else "Raise spacing"
        points = allocate(
            (int(counts.sum()), curves.n_dims),
            "The resampled curves",
            f"{remedy}, or transform fewer curves at a time.",
        )
        self._doubt_spacing(curves, counts)
        resampled = Curves(points, offsets_of(counts))
        shares = np.linspace(0, 1, self.n_points)
        for i in range(curves.n_curves):
            curve = curves.curve(i)
            out = resampled.curve(i)
            travelled = self._travelled(curve)
            length = travelled[-1]
            if self.spacing is not None:
                targets = np.arange(len(out), dtype=float) * self.spacing
                _interpolate(curve, travelled, targets, out)
            elif length > 0:
                _interpolate(curve, travelled / length, shares, out)
            else:  # it stands still, but its other coordinates may change
                _interpolate(curve, np.linspace(0, 1, len(curve)), shares, out)
        return resampled

    def _travelled(self, curve: _Array) -> _Array:
        """Return how far along the curve each of its points is."""
        if self.by == "index":
            return np.arange(len(curve), dtype=np.float64)
        steps = norms(np.diff(curve[:, : self.n_spatial], axis=0))
        travelled = np.zeros(len(curve))
        steps.cumsum(out=travelled[1:])
        return travelled

    def _count_points(self, curves: Curves) -> NDArray[np.int64]:
        if self.spacing is None:
            return np.full(curves.n_curves, self.n_points, dtype=np.int64)
        counts = np.empty(curves.n_curves, dtype=np.int64)
        for i in range(curves.n_curves):
            length = float(self._travelled(curves.curve(i))[-1])
            n_steps = length / float(self.spacing) * (1 + _ROUNDING)
            if n_steps >= MAX_SERIES_POINTS:
                raise ValueError(
                    f"Curve {i} of X has length {length:.6g}, so spacing={self.spacing} would give "
                    f"it more than the limit of {MAX_SERIES_POINTS:,} points. Raise spacing."
                )
            counts[i] = int(n_steps) + 1
        return counts

    def _doubt_spacing(self, curves: Curves, counts: NDArray[np.int64]) -> None:
        """Warn if curves shrink to one point, and so leave nothing to compare."""
        shrunk = np.flatnonzero(counts == 1)
        # Two curves are as a rule a query and its series. Among more, some may just stand still.
        if len(shrunk) == 0 or (curves.n_curves > 2 and len(shrunk) < curves.n_curves):
            return
        lengths = np.array([self._travelled(curves.curve(i))[-1] for i in shrunk.tolist()])
        length = lengths.max()
        if length == 0:  # they were single points already, and no spacing would change that
            return
        which = f"Curve {shrunk[lengths.argmax()]} of X has length"
        if len(shrunk) > 1:
            which = "Every curve of X has a length of at most"
        message = (
            f"{which} {length:.3g}, less than spacing={self.spacing}, and becomes one point, which "
            f"matches anywhere at distance 0. Try spacing={length / _USEFUL_STEPS:.2g}."
        )
        if self.by == "arc_length" and curves.n_dims > 1:
            message += " If the points are degrees, turn them into metres with LonLatProjector."
        warn(message, UserWarning)

    def _name_points(self, columns: list[str]) -> list[str] | None:
        if self.spacing is not None:
            return None
        return [f"curveresampler{point}" for point in range(self.n_points)]

    def _check_params(self) -> None:
        if check_integer(self.n_points, "n_points", 2) > MAX_POINTS:
            raise ValueError(
                f"n_points must be at most {MAX_POINTS:,}, the limit for one curve; "
                f"got {self.n_points:,}."
            )
        if self.spacing is not None and not (is_real(self.spacing) and 0 < self.spacing < np.inf):
            raise ValueError(f"spacing must be None or a finite number > 0; got {self.spacing!r}.")
        check_choice(self.by, "by", ("arc_length", "index"))
        super()._check_params()


def _interpolate(curve: _Array, knots: _Array, targets: _Array, out: _Array) -> None:
    """Write the points at ascending `targets`, from 0, of a curve whose points are at `knots`."""
    inside = targets[: targets.searchsorted(knots[-1])]
    before = knots.searchsorted(inside, side="right") - 1  # never a step of length 0
    after = before + 1
    share = (inside - knots[before]) / (knots[after] - knots[before])
    out[: len(inside)] = curve[before] + share[:, None] * (curve[after] - curve[before])
    out[len(inside) :] = curve[-1]
    out[0] = curve[0]  # and not the end of a first pause, whose other coordinates may differ
