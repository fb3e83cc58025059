"""What the estimators that keep average curves share."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sktdtw._algorithms.averages.sample import pack
from sktdtw._algorithms.options import Options
from sktdtw._base import TDTWEstimator
from sktdtw._execution.matrix import allocate_matrix, fill_matrix
from sktdtw._execution.neighbor_search import NeighborSearch, allocate_neighbors
from sktdtw._execution.rounds import as_curves
from sktdtw._input.centers import check_n_points
from sktdtw._input.curves import Curves, check_curve


class CentersTDTWBase(TDTWEstimator):
    """An estimator that answers by the nearest of its centres."""

    n_points: int | None
    random_state: int | np.random.RandomState | None

    @property
    def _centers(self) -> list[NDArray[np.float64]]:
        raise NotImplementedError

    def _read_centers(self, attribute: str) -> list[NDArray[np.float64]]:
        """Check the centres as any curves, since a user may have set them, in any layout."""
        centers = []
        for k, given in enumerate(getattr(self, attribute)):
            name = f"{attribute}[{k}]"
            center = check_curve(given, name)
            if center.shape[1] != self.n_dims_:
                raise ValueError(
                    f"{name} has {center.shape[1]} coordinates per point, but "
                    f"{type(self).__name__} was fitted on {self.n_dims_}."
                )
            centers.append(center)
        if not centers:
            raise ValueError(f"{attribute} holds no curve.")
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
