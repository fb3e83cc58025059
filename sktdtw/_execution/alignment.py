"""The result for one pair of curves."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sktdtw._algorithms.dtw.results import (
    CERTIFIED,
    DISTANCE,
    LOWER_BOUND,
    ROTATION,
    SCALE,
    TRANSLATION,
    scale_and_turn,
)
from sktdtw._algorithms.options import Options
from sktdtw._input.curves import copy_as_floats
from sktdtw._input.forms import computed, in_order, is_flat
from sktdtw._input.limits import MAX_SERIES_POINTS, TRANSPOSE_HINT
from sktdtw._input.points import find_bad_value, read_points, refuse_value


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """The best way found to lay one curve on another, its warping path, and how good they are.

    :func:`tdtw_alignment` returns it. The second curve is scaled and turned about the
    origin, and then translated, as :meth:`apply` does. The arrays are read-only.

    Attributes
    ----------
    distance : float
        The cost of `path` between ``a`` and ``apply(b)``. No path is cheaper there, except
        by up to `eps` in another part of a series that :func:`tdtw_find` searched.
    lower_bound : float
        The true minimum lies between this and `distance`.
    translation : ndarray of shape (n_dims,)
        What is added to the second curve, after any scale and rotation.
    path : ndarray of shape (n_steps, 2)
        The matched indices (i, j), from (0, start) to (n - 1, stop - 1).
    certified : bool
        Whether ``distance <= (1 + eps) * lower_bound``, up to float64 rounding.
    scale : float
        The factor on the second curve: 1, unless `max_scale` allows another.
    rotation : float
        The degrees by which it is turned, anticlockwise: 0, unless `max_rotation`
        allows more.
    scaled_coords : tuple of int or None
        The coordinates that `scale` acts on, of which `rotation` turns the first two.
        None is all of them.
    coord_names : tuple of str or None
        The names of the coordinates in order, if the curves were frames.
    start : int
        The first point of the second curve that was matched: 0, unless the match is partial.
    stop : int
        One past the last point that was matched, so the stretch is ``b[start:stop]``.
        Both are always read from `path`.
    """

    distance: float
    lower_bound: float
    translation: NDArray[np.float64]
    path: NDArray[np.int64]
    certified: bool
    scale: float = 1.0
    rotation: float = 0.0
    scaled_coords: tuple[int, ...] | None = field(default=None, kw_only=True)
    coord_names: tuple[str, ...] | None = field(default=None, kw_only=True)
    # These are fields, so that a frame of alignments has them. The constructor takes them only so
    # that a row of such a frame can be turned back into an alignment.
    start: int = field(default=0, kw_only=True)
    stop: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        if len(self.path):
            vars(self).update(start=int(self.path[0][1]), stop=int(self.path[-1][1]) + 1)

    def apply(self, b: ArrayLike) -> NDArray[np.float64]:
        """Lay the second curve on the first: scale it, turn it and translate it.

        Parameters
        ----------
        b : array-like of shape (m, n_dims) or (m,)
            The second curve, or any points in its coordinates, such as a stretch of it.
            Missing points stay missing.

        Returns
        -------
        laid : ndarray of shape (m, n_dims) or (m,)
            A new array, flat if `b` is.

        Examples
        --------
        >>> from sktdtw import tdtw_alignment
        >>> b = [50, 50, 53]
        >>> tdtw_alignment([0, 3], b).apply(b)
        array([0., 0., 3.])
        """
        b = computed(b)
        points = self._read(b)
        scaled = self.scaled_coords or range(points.shape[1])
        points = scale_and_turn(points, self.scale, self.rotation, scaled)
        points += self.translation
        return points.ravel() if is_flat(b) else points

    def _read(self, b: ArrayLike) -> NDArray[np.float64]:
        """Return a checked copy of the points."""
        b = in_order(b, self.coord_names)
        points = read_points(b, "Curve b", None, MAX_SERIES_POINTS, has_gaps=True)
        n_points, width = points.shape
        n_dims = len(self.translation)
        if width != n_dims:
            hint = TRANSPOSE_HINT if n_points == n_dims else "Pass the curve that was aligned."
            raise ValueError(
                f"Curve b has {width} coordinates per point, but the alignment has {n_dims}. {hint}"
            )
        points = copy_as_floats(points, "Curve b")
        bad = find_bad_value(points, allow_missing=True)
        if bad is not None:
            refuse_value("Curve b", bad, points[bad], "CurveImputer().transform([b])[0]")
        return points

    def __repr__(self) -> str:
        pose = f"translation={self.translation!r}"
        if self.scale != 1:
            pose += f", scale={self.scale:.6g}"
        if self.rotation != 0:
            pose += f", rotation={self.rotation:.6g}"
        return (
            f"Alignment(distance={self.distance:.6g}, lower_bound={self.lower_bound:.6g}, "
            f"start={self.start}, stop={self.stop}, {pose}, "
            f"path=<{len(self.path):,} steps>, certified={self.certified})"
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # What an earlier release saved lacks the fields that have defaults.
        defaults = {f.name: f.default for f in fields(self) if f.default is not MISSING}
        vars(self).update(defaults | state)
        self.__post_init__()


def as_alignment(row: np.ndarray, path: np.ndarray, options: Options) -> Alignment:
    """Wrap a solver's row of results and its path."""
    translation = np.array(row[TRANSLATION:])
    translation.flags.writeable = False
    path = np.array(path, dtype=np.int64)
    path.flags.writeable = False
    return Alignment(
        distance=float(row[DISTANCE]),
        lower_bound=float(row[LOWER_BOUND]),
        translation=translation,
        path=path,
        certified=bool(row[CERTIFIED]),
        scale=float(row[SCALE]),
        rotation=float(row[ROTATION]),
        scaled_coords=_scaled_coords(options, len(translation)),
    )


def _scaled_coords(options: Options, n_dims: int) -> tuple[int, ...] | None:
    scaled = options.scaled_coordinates(n_dims)
    return None if len(scaled) == n_dims else tuple(scaled)
