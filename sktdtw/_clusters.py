"""k-means on curves."""

from __future__ import annotations

from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning

from sktdtw._algorithms.averages.fits import KMeans
from sktdtw._algorithms.averages.sample import prepare_sample
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.workspace import Side
from sktdtw._barycenter import TOL
from sktdtw._base import keeps_index
from sktdtw._centers import CentersTDTWBase, check_center_cells, check_path_memory
from sktdtw._docstrings import fill_docstring
from sktdtw._execution.rounds import as_side, open_rounds
from sktdtw._input.curves import Curves, as_collection, check_curves
from sktdtw._input.forms import GivenCurves
from sktdtw._input.options import check_choice, check_integer, check_n_dims, check_real, check_seed
from sktdtw._input.targets import check_sample_weight
from sktdtw._input.warnings import warn
from sktdtw._persistence import NewParams

MAX_ROUNDS = 50
_AUTO_RANDOM_RUNS = 10  # as in scikit-learn


@keeps_index
@fill_docstring
class KMeansTDTW(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, CentersTDTWBase):
    """Cluster curves by shape, with k-means in DTW under translation.

    Each round moves every curve to its nearest centre, and then every centre towards the
    :func:`tdtw_barycenter` of its curves, or to their medoid. When the rounds stall, the least
    useful centre moves to a curve that is far from every centre, if that lowers the sum of
    distances; centres given as `init` never do. Time and memory grow in proportion to the
    number of curves, and their order does not matter.

    An empty cluster restarts from the curve that is farthest from its centre. With fewer
    distinct shapes than clusters some stay empty, and `fit` gives a
    :class:`~sklearn.exceptions.ConvergenceWarning`.

    Parameters
    ----------
    n_clusters : int, default=8
        How many clusters to form.
    center : {"average", "medoid"}, default="average"
        What a centre is. An average has the lower sum of distances, but may zigzag if its curves
        differ widely. A medoid is the one of its curves that is nearest to the others, sought
        among 32 of them in each round.
    n_points : int, default=None
        The length of each average. None keeps that of the curve that it started from, and is the
        only value for medoids.
    init : {"k-means++", "random"} or collection of n_clusters curves, default="k-means++"
        The first centres: curves drawn to lie far apart (greedy k-means++), curves drawn
        at random, or the given ones. A medoid starts as the fitted curve nearest to the given one.
    n_init : int or "auto", default=1
        How many runs to make from drawn centres. The one with the least sum is kept. "auto" is 10
        for ``init="random"``, and otherwise 1.
    max_iter : int, default=50
        The most rounds of a run.
    tol : float, default=1e-3
        Stop once a round lowers the sum of distances by no more than this share of it.
    random_state : int or RandomState, default=None
        Seeds the draw of the first centres.
    $whole_options
    $n_dims
    $execution

    Attributes
    ----------
    cluster_centers_ : list of n_clusters ndarrays of shape (n_points, n_dims)
        Along a coordinate whose shift has no limit, each lies where its start did.
    medoid_indices_ : ndarray of shape (n_clusters,)
        Only with ``center="medoid"``: the position in `X` of the curve that each centre is.
    labels_ : ndarray of shape (n_samples,)
        The nearest centre of each fitted curve, as :meth:`predict` gives it.
    inertia_ : float
        The weighted sum of the distances to those centres. They are not squared. Each is
        computed afresh at the end, to within `eps`, so a larger `max_iter` can give a slightly
        larger `inertia_`.
    n_iter_ : int
        The rounds of the run that was kept.
    $n_samples_fit
    $fitted

    Examples
    --------
    >>> from sktdtw import KMeansTDTW
    >>> X = [[0, 5, 0], [70, 70, 76, 70], [0, 9], [-30, -22, -22]]
    >>> model = KMeansTDTW(2, eps=0, random_state=0).fit(X)
    >>> model.labels_
    array([0, 0, 1, 1])
    >>> model.predict([[500, 504, 504, 500]])
    array([0])
    """

    _CENTERS = "cluster_centers_"
    _NEW_PARAMS: ClassVar[NewParams] = {3: {"center": "average"}}

    n_clusters: int
    center: str
    init: str | GivenCurves
    n_init: int | str
    max_iter: int
    tol: float
    n_dims: int | None

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        center: str = "average",
        n_points: int | None = None,
        init: str | GivenCurves = "k-means++",
        n_init: int | str = 1,
        max_iter: int = MAX_ROUNDS,
        tol: float = TOL,
        random_state: int | np.random.RandomState | None = None,
        p: float = 2,
        eps: float = 0.01,
        window: int | None = None,
        method: str = "auto",
        max_boxes: int | None = None,
        max_shift: ArrayLike | None = None,
        normalize: bool = False,
        n_dims: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self._store_params(locals())

    def fit(self, X: GivenCurves, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Find the centres. The curves themselves are not kept.

        Parameters
        ----------
        $samples
        $no_y
        sample_weight : array-like of shape (n_samples,), default=None
            How much each curve counts. None counts all alike.

        Returns
        -------
        self : KMeansTDTW
            The fitted estimator.
        """
        with self._fitting():
            rng = check_seed(self.random_state)
            options = self._check_params()
            curves = self._read_training_curves(X)
            weights = check_sample_weight(sample_weight, curves.n_curves)
            kmeans = self._plan(curves, options)

            sample = prepare_sample(as_side(curves), weights, options)
            if not kmeans.has_medoids:
                starts = kmeans.init if isinstance(kmeans.init, Side) else sample.curves
                check_path_memory(sample.curves.lengths, self.n_points or starts.lengths.min())
            members = np.arange(len(sample.indices))
            n_pairs = kmeans.count_pairs(len(members))
            with open_rounds(sample, options, n_pairs, self.n_jobs, self.verbose) as rounds:
                fit = kmeans.fit(rounds, members, rng)

            if kmeans.has_medoids:
                self.medoid_indices_ = sample.indices[fit.seeds]
                # The caller's own points, which the centres of the fit equal only within rounding.
                self.cluster_centers_ = [curves.curve(i).copy() for i in self.medoid_indices_]
            else:
                self.cluster_centers_ = fit.centers
            self.n_iter_ = fit.n_iter
            distances, self.labels_ = self._search(curves)
            self.inertia_ = float((weights * distances).sum())

            n_found = len(np.unique(self.labels_))
            if n_found < self.n_clusters:
                warn(
                    f"Number of distinct clusters ({n_found}) found smaller than n_clusters "
                    f"({self.n_clusters}). X may hold too few distinct shapes: moved or paused "
                    "copies of a curve count as one.",
                    ConvergenceWarning,
                )
        return self

    def predict(self, X: GivenCurves) -> NDArray[np.int64]:
        """Find the nearest centre of each curve. A tie goes to the first.

        Parameters
        ----------
        $queries

        Returns
        -------
        labels : ndarray of shape (n_queries,)
            Positions in `cluster_centers_`.
        """
        _, labels = self._search(self._read_curves(X, reset=False))
        return labels

    def transform(self, X: GivenCurves) -> NDArray[np.float64]:
        """Compute the distance from each curve to each centre.

        Parameters
        ----------
        $queries

        Returns
        -------
        distances : ndarray of shape (n_queries, n_clusters)
            As :func:`tdtw_pairwise` gives them.
        """
        return self._measure(self._read_curves(X, reset=False))

    def fit_transform(
        self, X: GivenCurves, y: object = None, sample_weight: ArrayLike | None = None
    ) -> NDArray[np.float64]:
        """Fit, then transform the same curves. If either fails, an earlier fit stays.

        Parameters
        ----------
        $samples
        $no_y
        sample_weight : array-like of shape (n_samples,), default=None
            How much each curve counts. None counts all alike.

        Returns
        -------
        distances : ndarray of shape (n_samples, n_clusters)
            As :meth:`transform` gives them.
        """
        X = as_collection(X, "X")
        with self._fitting():
            return self.fit(X, sample_weight=sample_weight).transform(X)

    def score(
        self, X: GivenCurves, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Sum the distances from curves to their nearest centres, and negate that.

        Parameters
        ----------
        $queries
        $no_y
        sample_weight : array-like of shape (n_queries,), default=None
            How much each curve counts. None counts all alike.

        Returns
        -------
        score : float
            Higher is better. On the fitted curves it is ``-inertia_``.
        """
        curves = self._read_curves(X, reset=False)
        weights = check_sample_weight(sample_weight, curves.n_curves)
        distances, _ = self._search(curves)
        return -float((weights * distances).sum())

    @property
    def _n_features_out(self) -> int:
        return len(self.cluster_centers_)

    def _check_params(self) -> Options:
        check_integer(self.n_clusters, "n_clusters", 1)
        check_choice(self.center, "center", ("average", "medoid"))
        if self.center == "medoid" and self.n_points is not None:
            raise ValueError(
                f"n_points={self.n_points!r} cannot be combined with center='medoid', since a "
                "medoid is one of the curves as it is. Resample the curves instead."
            )
        if not (isinstance(self.n_init, str) and self.n_init == "auto"):
            check_integer(self.n_init, "n_init", 1, "'auto' or ")
        check_integer(self.max_iter, "max_iter", 1)
        check_real(self.tol, "tol", 0)
        if isinstance(self.init, str) or not hasattr(self.init, "__len__"):
            check_choice(self.init, "init", ("k-means++", "random"), "a list of curves or ")
        return super()._check_params()

    def _plan(self, curves: Curves, options: Options) -> KMeans:
        """Check the parameters against the curves."""
        n_clusters = int(self.n_clusters)
        if curves.n_curves < n_clusters:
            raise ValueError(
                f"n_samples={curves.n_curves} should be >= n_clusters={n_clusters}. "
                "Ask for fewer clusters."
            )
        init = self.init
        start_lengths = curves.lengths
        if not isinstance(init, str):
            init = as_side(self._read_init(curves))
            start_lengths = np.append(start_lengths, init.lengths)
        check_center_cells(curves, start_lengths, self.n_points, options)
        return KMeans(
            n_clusters=n_clusters,
            n_points=self.n_points,
            init=init,
            n_runs=self._count_runs(),
            max_iter=int(self.max_iter),
            tol=float(self.tol),
            has_medoids=self.center == "medoid",
        )

    def _read_init(self, curves: Curves) -> Curves:
        """The given first centres, with their coordinates in the order of the curves'."""
        init = check_curves(
            self.init,
            "init",
            check_n_dims(self.n_dims),
            like=(curves.n_dims, "X has"),
            columns=getattr(self, "coordinate_names_in_", None),
        )
        if init.n_curves != self.n_clusters:
            raise ValueError(f"init has {init.n_curves} curves, but n_clusters={self.n_clusters}.")
        return init

    def _count_runs(self) -> int:
        is_drawn = isinstance(self.init, str)
        if isinstance(self.n_init, str):
            return _AUTO_RANDOM_RUNS if is_drawn and self.init == "random" else 1
        if is_drawn:
            return int(self.n_init)
        if self.n_init > 1:
            message = f"init gives the centres, so one run is made, not n_init={self.n_init}."
            warn(message, RuntimeWarning)
        return 1
