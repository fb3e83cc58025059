"""The result for one pair of curves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sktdtw._algorithms.dtw.results import CERTIFIED, DISTANCE, LOWER_BOUND, TRANSLATION


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """The best translation and warping path found for two curves, and how good they are.

    :func:`tdtw_alignment` returns it. Its arrays are read-only.

    Attributes
    ----------
    distance : float
        The cost of `path` at `translation`. No path is cheaper there.
    lower_bound : float
        The true minimum lies between this and `distance`.
    translation : ndarray of shape (n_dims,)
        Add it to the second curve.
    path : ndarray of shape (n_steps, 2)
        The matched indices (i, j), from (0, start) to (n - 1, stop - 1).
    certified : bool
        Whether ``distance <= (1 + eps) * lower_bound``, up to float64 rounding.
    """

    distance: float
    lower_bound: float
    translation: NDArray[np.float64]
    path: NDArray[np.int64]
    certified: bool

    @property
    def start(self) -> int:
        """The first point of the second curve that was matched: 0, unless the match is partial."""
        return int(self.path[0, 1])

    @property
    def stop(self) -> int:
        """One past the last point that was matched, so the stretch is ``b[start:stop]``."""
        return int(self.path[-1, 1]) + 1

    def __repr__(self) -> str:
        return (
            f"Alignment(distance={self.distance:.6g}, lower_bound={self.lower_bound:.6g}, "
            f"start={self.start}, stop={self.stop}, translation={self.translation!r}, "
            f"path=<{len(self.path):,} steps>, certified={self.certified})"
        )


def as_alignment(row: np.ndarray, path: np.ndarray) -> Alignment:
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
    )
