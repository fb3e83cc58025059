"""Neighbour queries and graphs, by scikit-learn's conventions."""

from __future__ import annotations

import weakref
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array, csr_matrix
from sklearn import get_config

from sktdtw._algorithms.neighbors.nearest import Ballot
from sktdtw._algorithms.neighbors.walk import IndexCache
from sktdtw._algorithms.options import Options
from sktdtw._base import TDTWEstimator
from sktdtw._docstrings import fill_docstring
from sktdtw._execution.neighbor_search import Neighbors, NeighborSearch, allocate_neighbors
from sktdtw._input.curves import as_collection, offsets_of
from sktdtw._input.options import check_choice, check_integer, check_real
from sktdtw._persistence import NEW_OPTIONS

GRAPH_MODES = ("connectivity", "distance")
# Each model's points, and the cache for them. The key is its id, as a subclass may have no hash.
_INDEXES: dict[int, tuple[np.ndarray, IndexCache]] = {}


@fill_docstring
class KNeighborsTDTWBase(TDTWEstimator):
    """An estimator that finds the `n_neighbors` nearest of its fitted curves."""

    _NEW_PARAMS = NEW_OPTIONS

    n_neighbors: int

    def fit(self, X: Any, y: Any = None) -> Self:
        """Keep a copy of the curves to search among.

        Parameters
        ----------
        $samples
        $no_y

        Returns
        -------
        self : object
            The fitted estimator.
        """
        with self._fitting():
            self._keep(self._read_training_curves(X))
        return self

    def kneighbors(
        self, X: Any = None, n_neighbors: int | None = None, return_distance: bool = True
    ) -> Any:
        """Find the nearest fitted curves of each query.

        The result equals a stable sort of the rows of :func:`tdtw_pairwise`, so a tie
        goes to the curve fitted first. Most distances need not be computed.

        Parameters
        ----------
        $queries_or_fitted
        n_neighbors : int, default=None
            How many to find. None takes the estimator's own.
        return_distance : bool, default=True
            Whether to return the distances too.

        Returns
        -------
        distances : ndarray of shape (n_queries, n_neighbors)
            Ascending along each row. Present only if `return_distance` is true.
        indices : ndarray of shape (n_queries, n_neighbors)
            Positions among the fitted curves.
        """
        self._check_fitted()
        if n_neighbors is None:
            n_neighbors = self.n_neighbors
        distances, indices = self._find_nearest(X, check_integer(n_neighbors, "n_neighbors", 1))
        return (distances, indices) if return_distance else indices

    def _find_nearest(
        self, X: Any, k: int, ballot: Ballot | None = None
    ) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        if X is None:
            n_candidates = self.n_samples_fit_ - 1  # a curve is not its own neighbour
            relation = "<"
        else:
            n_candidates = self.n_samples_fit_
            relation = "<="
        if k > n_candidates:
            raise ValueError(
                f"Expected n_neighbors {relation} n_samples_fit, but "
                f"n_neighbors = {k}, n_samples_fit = {self.n_samples_fit_}. Ask for fewer "
                "neighbours, or fit more curves."
            )
        if X is None:
            n_queries = self.n_samples_fit_
        else:
            X = as_collection(X, "X")
            n_queries = len(X)
        distances, indices = allocate_neighbors(n_queries, k)
        self._search(X).fill_nearest(distances, indices, ballot)
        return distances, indices

    def kneighbors_graph(
        self, X: Any = None, n_neighbors: int | None = None, mode: str = "connectivity"
    ) -> csr_matrix:
        """Compute the graph from each query to its nearest fitted curves.

        Parameters
        ----------
        $queries_or_fitted
        n_neighbors : int, default=None
            Entries in each row. None takes the estimator's own.
        mode : {"connectivity", "distance"}, default="connectivity"
            Whether an entry is 1 or the distance.

        Returns
        -------
        graph : sparse matrix of shape (n_queries, n_samples_fit)
            In CSR format, each row sorted by distance, with distances of 0 stored.
        """
        check_choice(mode, "mode", GRAPH_MODES)
        distances, indices = self.kneighbors(X, n_neighbors)
        counts = np.full(len(indices), indices.shape[1])
        return self._graph(Neighbors(counts, indices.ravel(), distances.ravel()), mode)

    def _check_params(self) -> Options:
        check_integer(self.n_neighbors, "n_neighbors", 1)
        return super()._check_params()

    def _search(self, X: Any) -> NeighborSearch:
        options = self._check_params()
        queries = None if X is None else self._read_curves(X, reset=False)
        return NeighborSearch(
            queries, self._kept, options, self.n_jobs, self.verbose, _indexes_of(self)
        )

    def _graph(self, found: Neighbors, mode: str) -> csr_matrix:
        values = found.distances if mode == "distance" else np.ones(len(found.indices))
        graph = csr_matrix(
            (values, found.indices, offsets_of(found.counts)),
            shape=(len(found.counts), self.n_samples_fit_),
        )
        if get_config().get("sparse_interface") == "sparray":
            return csr_array(graph)
        return graph


@fill_docstring
class NearestNeighborsTDTW(KNeighborsTDTWBase):
    """Search for the nearest curves by DTW under translation.

    Parameters
    ----------
    n_neighbors : int, default=5
        The default for :meth:`kneighbors`.
    radius : float, default=1.0
        The default for :meth:`radius_neighbors`.
    $options
    $n_dims
    $execution

    Attributes
    ----------
    $n_samples_fit
    $fitted

    Examples
    --------
    >>> from sktdtw import NearestNeighborsTDTW
    >>> search = NearestNeighborsTDTW(2, eps=0).fit([[0, 1], [0, 2, 4], [0, 9]])
    >>> search.kneighbors([[70, 72, 74, 74]])
    (array([[0., 4.]]), array([[1, 0]]))
    >>> search.radius_neighbors([[70, 78]], return_distance=False)[0]
    array([2])
    """

    radius: float

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        radius: float = 1.0,
        p: float = 2,
        eps: float = 0.01,
        window: int | None = None,
        method: str = "auto",
        max_boxes: int | None = None,
        max_shift: ArrayLike | None = None,
        normalize: bool = False,
        match: str = "whole",
        max_scale: float = 1.0,
        max_rotation: float = 0.0,
        n_dims: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self._store_params(locals())

    def radius_neighbors(
        self,
        X: Any = None,
        radius: float | None = None,
        return_distance: bool = True,
        sort_results: bool = False,
    ) -> Any:
        """Find the fitted curves within a radius of each query, the boundary included.

        A distance that only the rounding of the points puts past the radius is within it.

        Parameters
        ----------
        $queries_or_fitted
        radius : float, default=None
            The greatest distance. None takes the estimator's own.
        return_distance : bool, default=True
            Whether to return the distances too.
        sort_results : bool, default=False
            Accepted as in scikit-learn. Results are sorted either way.

        Returns
        -------
        distances : object ndarray of shape (n_queries,)
            An ascending array for each query. Present only if `return_distance` is true.
        indices : object ndarray of shape (n_queries,)
            An array of positions among the fitted curves for each query.
        """
        found = self._within(X, radius)
        indices = _split(found.indices, found.counts)
        if not return_distance:
            return indices
        return _split(found.distances, found.counts), indices

    def radius_neighbors_graph(
        self,
        X: Any = None,
        radius: float | None = None,
        mode: str = "connectivity",
        sort_results: bool = False,
    ) -> csr_matrix:
        """Compute the graph from each query to the fitted curves within a radius.

        Parameters
        ----------
        $queries_or_fitted
        radius : float, default=None
            The greatest distance. None takes the estimator's own.
        mode : {"connectivity", "distance"}, default="connectivity"
            Whether an entry is 1 or the distance.
        sort_results : bool, default=False
            Accepted as in scikit-learn. Rows are sorted either way.

        Returns
        -------
        graph : sparse matrix of shape (n_queries, n_samples_fit)
            In CSR format, each row sorted by distance, with distances of 0 stored.
        """
        check_choice(mode, "mode", GRAPH_MODES)
        return self._graph(self._within(X, radius), mode)

    def _check_params(self) -> Options:
        _check_radius(self.radius)
        return super()._check_params()

    def _within(self, X: Any, radius: float | None) -> Neighbors:
        self._check_fitted()
        radius = _check_radius(self.radius if radius is None else radius)
        return self._search(X).within(radius)


def _indexes_of(model: KNeighborsTDTWBase) -> IndexCache:
    """The cache for the curves that a model holds now. It is no part of the model's state."""
    key = id(model)
    if key in _INDEXES:
        points, cache = _INDEXES[key]
        if points is model._points:  # and so it has not been fitted again
            return cache
    else:
        weakref.finalize(model, _INDEXES.pop, key, None)
    cache = IndexCache()
    _INDEXES[key] = (model._points, cache)
    return cache


def _check_radius(radius: Any) -> float:
    return check_real(radius, "radius", 0, allow_inf=True)


def _split(values: np.ndarray, counts: NDArray[np.int64]) -> NDArray[np.object_]:
    """An array of arrays, one for each query. `np.array` would stack those of equal length."""
    rows = np.split(values, counts.cumsum()[:-1])
    return np.fromiter(rows, dtype=object, count=len(rows))
