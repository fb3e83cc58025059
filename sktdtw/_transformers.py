"""Distances to the fitted curves as features: all of them, or the nearest as a sparse graph."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix
from sklearn.base import ClassNamePrefixFeaturesOutMixin

from sktdtw._algorithms.options import Options
from sktdtw._base import FitTransformMixin, TDTWEstimator, keeps_index
from sktdtw._docstrings import fill_docstring
from sktdtw._execution.matrix import allocate_matrix, fill_matrix
from sktdtw._input.curves import as_collection
from sktdtw._input.forms import GivenCurves
from sktdtw._input.options import check_choice, check_count, check_seed
from sktdtw._neighbors import GRAPH_MODES, KNeighborsTDTWBase
from sktdtw._persistence import NEW_OPTIONS


@keeps_index
@fill_docstring
class PairwiseTDTWTransformer(ClassNamePrefixFeaturesOutMixin, FitTransformMixin, TDTWEstimator):
    """Turn each curve into its DTW distances under translation to reference curves.

    With all the fitted curves as references, the output suits any estimator with
    ``metric="precomputed"``. With a sample of them, it is a table of features.

    Parameters
    ----------
    n_references : int, default=None
        How many of the fitted curves to draw, without replacement. None keeps all.
    random_state : int or RandomState, default=None
        Seeds that draw.
    $options
    $n_dims
    $execution

    Attributes
    ----------
    reference_indices_ : ndarray of shape (n_references,)
        For each output column, the position of its curve among those given to `fit`;
        ascending.
    n_samples_fit_ : int
        The number of curves given to `fit`.
    $fitted

    Examples
    --------
    >>> from sktdtw import PairwiseTDTWTransformer
    >>> transformer = PairwiseTDTWTransformer(eps=0).fit([[0, 1], [0, 0, 5]])
    >>> transformer.transform([[20, 23]])
    array([[2., 2.]])
    """

    _NEW_PARAMS = NEW_OPTIONS

    n_references: int | None
    random_state: int | np.random.RandomState | None

    def __init__(
        self,
        *,
        n_references: int | None = None,
        random_state: int | np.random.RandomState | None = None,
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

    def fit(self, X: GivenCurves, y: object = None) -> Self:
        """Choose the reference curves, and keep a copy of them.

        Parameters
        ----------
        $samples
        $no_y

        Returns
        -------
        self : PairwiseTDTWTransformer
            The fitted transformer.
        """
        with self._fitting():
            rng = check_seed(self.random_state)
            curves = self._read_training_curves(X)
            chosen = np.arange(curves.n_curves)
            if self.n_references is not None:
                if self.n_references > curves.n_curves:
                    raise ValueError(
                        f"n_references={self.n_references} is more than the curves given, "
                        f"n_samples={curves.n_curves}. Lower it, or pass None to keep them all."
                    )
                chosen = np.sort(rng.choice(chosen, self.n_references, replace=False))
                curves = curves.take(chosen)
            self.reference_indices_ = chosen
            self._keep(curves)
        return self

    def transform(self, X: GivenCurves) -> NDArray[np.float64]:
        """Compute the distance from each curve to each reference.

        Parameters
        ----------
        $queries

        Returns
        -------
        distances : ndarray of shape (n_queries, n_references)
            As :func:`tdtw_pairwise` gives them. For the fitted curves they are symmetric with
            a zero diagonal, if every curve is a reference and the match is whole, with no
            `max_scale`.
        """
        self._check_fitted()
        options = self._check_params()
        X = as_collection(X, "X")
        matrix = allocate_matrix(len(X), self._n_features_out)
        curves = self._read_curves(X, reset=False)
        references = self._kept
        same_lengths = np.array_equal(curves.offsets, references.offsets)
        if same_lengths and np.array_equal(curves.points, references.points):
            curves = references  # so that a symmetric pair is solved once
        fill_matrix(matrix, curves, references, options, self.n_jobs, self.verbose)
        return matrix

    @property
    def _n_features_out(self) -> int:
        return len(self.reference_indices_)

    def _check_params(self) -> Options:
        check_count(self.n_references, "n_references")
        return super()._check_params()


@fill_docstring
class KNeighborsTDTWTransformer(
    ClassNamePrefixFeaturesOutMixin, FitTransformMixin, KNeighborsTDTWBase
):
    """Turn curves into the sparse graph of their nearest fitted curves.

    The graph follows :class:`~sklearn.neighbors.KNeighborsTransformer`, so it suits
    estimators with ``metric="precomputed"``. A fitted curve is a neighbour of itself,
    and to make up for that a row has ``n_neighbors + 1`` entries in distance mode.

    Parameters
    ----------
    n_neighbors : int, default=5
        How many neighbours each curve gets.
    mode : {"distance", "connectivity"}, default="distance"
        Whether an entry is the distance or 1.
    $options
    $n_dims
    $execution

    Attributes
    ----------
    $n_samples_fit
    $fitted

    Examples
    --------
    >>> from sktdtw import KNeighborsTDTWTransformer
    >>> graph = KNeighborsTDTWTransformer(1, eps=0).fit_transform([[0, 1], [5, 5, 7], [0, 9]])
    >>> graph.toarray()
    array([[0., 1., 0.],
           [1., 0., 0.],
           [0., 7., 0.]])
    """

    mode: str

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        mode: str = "distance",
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

    def transform(self, X: GivenCurves) -> csr_matrix:
        """Compute the graph from each curve to its nearest fitted curves.

        Parameters
        ----------
        $queries

        Returns
        -------
        graph : sparse matrix of shape (n_queries, n_samples_fit)
            In CSR format, each row sorted by distance, with distances of 0 stored.
        """
        self._check_fitted()
        self._check_params()
        n_neighbors = self.n_neighbors
        if self.mode == "distance":
            n_neighbors += 1  # a fitted curve is a neighbour of itself
        return self.kneighbors_graph(X, n_neighbors, self.mode)

    @property
    def _n_features_out(self) -> int:
        return self.n_samples_fit_

    def _check_params(self) -> Options:
        check_choice(self.mode, "mode", GRAPH_MODES)
        return super()._check_params()
