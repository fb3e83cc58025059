"""What all that finds average curves shares: the checks of their size, and an estimator's base."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sktdtw._algorithms.averages.sample import pack
from sktdtw._algorithms.options import Options
from sktdtw._base import TDTWEstimator
from sktdtw._execution.matrix import allocate_matrix, fill_matrix
from sktdtw._execution.neighbor_search import NeighborSearch, allocate_neighbors
from sktdtw._execution.rounds import as_curves
from sktdtw._input.curves import Curves, check_curve
from sktdtw._input.limits import MAX_POINTS, check_all_cells
from sktdtw._input.options import check_count

# The memory of a round, measured on long centres.
_BYTES_A_CELL = 40  # its paths are kept, and sorted by the centre's points
_BYTES_A_POINT = 200  # of the centre, for the solver's tables


def check_n_points(n_points: object) -> int | None:
    checked = check_count(n_points, "n_points")
    if checked is not None and checked > MAX_POINTS:
        raise ValueError(f"n_points is {checked:,}; the limit is {MAX_POINTS:,} for one curve.")
    return checked


def check_center_cells(
    X: Curves, start_lengths: NDArray[np.int64], n_points: int | None, options: Options
) -> None:
    """Refuse curves that are too long to pair with a start, or with a centre of `n_points`."""
    center_lengths = start_lengths if n_points is None else np.append(start_lengths, n_points)
    check_all_cells(X.lengths, center_lengths, options)


def check_path_memory(lengths: NDArray[np.int64], center_length: int) -> None:
    """Refuse to average curves of these lengths if their paths to a centre would not fit."""
    n_cells = int((lengths + center_length).sum())
    n_bytes = _BYTES_A_CELL * n_cells + _BYTES_A_POINT * int(center_length)
    try:
        np.empty(n_bytes, np.uint8)  # never touched, so it takes no time
    except MemoryError:
        raise ValueError(
            f"Averaging {len(lengths):,} curves into {center_length:,} points takes about "
            f"{n_bytes / 1e9:,.1f} GB, which is more memory than is available. Lower n_points, "
            "or use fewer or shorter curves."
        ) from None


class CentersTDTWBase(TDTWEstimator):
    """An estimator that answers by the nearest of its centres."""

    #: The name of the fitted attribute that holds them.
    _CENTERS: ClassVar[str]

    n_points: int | None
    random_state: int | np.random.RandomState | None

    @property
    def _centers(self) -> list[NDArray[np.float64]]:
        """Check the centres as any curves, since a user may have set them, in any layout."""
        centers = []
        for k, given in enumerate(getattr(self, self._CENTERS)):
            name = f"{self._CENTERS}[{k}]"
            center = check_curve(given, name)
            if center.shape[1] != self.n_dims_:
                raise ValueError(
                    f"{name} has {center.shape[1]} coordinates per point, but "
                    f"{type(self).__name__} was fitted on {self.n_dims_}."
                )
            centers.append(center)
        if not centers:
            raise ValueError(f"{self._CENTERS} holds no curve.")
        return centers

    def _check_params(self) -> Options:
        check_n_points(self.n_points)
        return super()._check_params()

    def _search(self, curves: Curves) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """Each curve's distance to its nearest centre, and the first centre at that distance."""
        options = self._check_params()
        centers = as_curves(pack(self._centers))
        distances, indices = allocate_neighbors(curves.n_curves, 1)
        search = NeighborSearch(curves, centers, options, self.n_jobs, self.verbose)
        search.fill_nearest(distances, indices)
        return distances.ravel(), indices.ravel()

    def _measure(self, curves: Curves) -> NDArray[np.float64]:
        """The distance from each curve to each centre."""
        options = self._check_params()
        centers = as_curves(pack(self._centers))
        matrix = allocate_matrix(curves.n_curves, centers.n_curves)
        fill_matrix(matrix, curves, centers, options, self.n_jobs, self.verbose)
        return matrix
