"""Classification by a few average curves a class."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags

from sktdtw._algorithms.averages.fits import Average, KMeans
from sktdtw._algorithms.averages.sample import Sample, prepare_sample
from sktdtw._algorithms.options import Options
from sktdtw._barycenter import MAX_ITER, TOL
from sktdtw._centers import CentersTDTWBase, check_center_cells, check_path_memory
from sktdtw._clusters import MAX_ROUNDS
from sktdtw._docstrings import fill_docstring
from sktdtw._execution.rounds import as_side, open_rounds
from sktdtw._input.forms import GivenCurves
from sktdtw._input.options import check_integer, check_seed
from sktdtw._input.targets import check_labels, check_sample_weight


@fill_docstring
class NearestCentroidTDTW(ClassifierMixin, CentersTDTWBase):
    """Classify curves by the nearest of a few average curves of each class.

    The model keeps only those averages, so its size and the time of a query do not grow with
    the training set. A tie goes to the first class of `classes_`.

    Parameters
    ----------
    n_centroids : int, default=1
        How many averages a class gets. One is its :func:`tdtw_barycenter`. More are its
        :class:`KMeansTDTW` centres, which suits a class that is drawn in several ways. A class
        with fewer distinct shapes gets one for each.
    n_points : int, default=None
        The length of each average. None keeps that of the curve that it started from.
    random_state : int or RandomState, default=None
        Seeds k-means. With one average a class, nothing is random.
    $whole_options
    $n_dims
    $execution

    Attributes
    ----------
    centroids_ : list of n_averages ndarrays of shape (n_points, n_dims)
        The averages, class by class.
    centroid_labels_ : ndarray of shape (n_averages,)
        The class of each.
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    $n_samples_fit
    $fitted

    Examples
    --------
    >>> from sktdtw import NearestCentroidTDTW
    >>> X = [[0, 5, 0], [70, 70, 76, 70], [0, 9], [-30, -22, -22]]
    >>> model = NearestCentroidTDTW().fit(X, ["peak", "peak", "rise", "rise"])
    >>> len(model.centroids_), model.predict([[500, 504, 504, 500]]).tolist()
    (2, ['peak'])
    """

    _CENTERS = "centroids_"

    n_centroids: int

    def __init__(
        self,
        n_centroids: int = 1,
        *,
        n_points: int | None = None,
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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # scikit-learn scores on rows of two numbers. As curves that move, only their gap is left.
        tags.classifier_tags.poor_score = True
        return tags

    def fit(self, X: GivenCurves, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Average the curves of each class.

        Parameters
        ----------
        $samples
        y : array-like of shape (n_samples,)
            Their classes.
        sample_weight : array-like of shape (n_samples,), default=None
            How much each curve counts within its class. 0 leaves it out, and a class whose
            weights are all 0 is left out too. None counts all alike.

        Returns
        -------
        self : NearestCentroidTDTW
            The fitted classifier.
        """
        with self._fitting():
            rng = check_seed(self.random_state)
            options = self._check_params()
            curves, targets = self._read_curves_and_targets(X, y, "labels")
            check_labels(targets)
            weights = check_sample_weight(sample_weight, curves.n_curves)
            check_center_cells(curves, curves.lengths, self.n_points, options)

            _, classes = np.unique(targets, return_inverse=True)
            sample = prepare_sample(as_side(curves), weights, options, classes)
            self.classes_, labels = np.unique(targets[sample.indices], return_inverse=True)
            by_class = self._average_classes(sample, labels, options, rng)
            self.centroids_ = [centroid for centroids in by_class for centroid in centroids]
            self.centroid_labels_ = self.classes_.repeat([len(centroids) for centroids in by_class])
        return self

    def predict(self, X: GivenCurves) -> np.ndarray:
        """Predict the class of each curve: that of its nearest centroid.

        Parameters
        ----------
        $queries

        Returns
        -------
        y : ndarray of shape (n_queries,)
            Labels, of the type given to `fit`.
        """
        _, nearest = self._search(self._read_curves(X, reset=False))
        return self.centroid_labels_[nearest]

    def decision_function(self, X: GivenCurves) -> NDArray[np.float64]:
        """Score each class by the distance to its nearest centroid, negated.

        Parameters
        ----------
        $queries

        Returns
        -------
        scores : ndarray of shape (n_queries, n_classes), or (n_queries,) for two classes
            The highest is that of the predicted class. For two classes it is the score of the
            second less that of the first, so a positive one predicts ``classes_[1]``.
        """
        distances = self._measure(self._read_curves(X, reset=False))
        scores = np.empty((len(distances), len(self.classes_)))
        for k, label in enumerate(self.classes_):
            scores[:, k] = -distances[:, self.centroid_labels_ == label].min(axis=1)
        if len(self.classes_) == 2:
            return scores[:, 1] - scores[:, 0]
        return scores

    def _check_params(self) -> Options:
        check_integer(self.n_centroids, "n_centroids", 1)
        return super()._check_params()

    def _average_classes(
        self,
        sample: Sample,
        labels: NDArray[np.int64],
        options: Options,
        rng: np.random.RandomState,
    ) -> list[list[NDArray[np.float64]]]:
        """The centroids of each class. `labels` are those of the sample's members."""
        class_ends = np.bincount(labels).cumsum()
        groups = np.split(labels.argsort(kind="stable"), class_ends[:-1])
        for members in groups:
            lengths = sample.curves.take(members).lengths
            check_path_memory(lengths, self.n_points or lengths.min())
        plans = [(self._plan(len(members)), members) for members in groups]
        n_pairs = sum(plan.count_pairs(len(members)) for plan, members in plans)
        by_class = []
        with open_rounds(sample, options, n_pairs, self.n_jobs, self.verbose) as rounds:
            for plan, members in plans:
                if isinstance(plan, Average):
                    by_class.append([plan.fit(rounds, members)])
                else:
                    by_class.append(plan.fit(rounds, members, rng).used_centers())
        return by_class

    def _plan(self, n_members: int) -> Average | KMeans:
        n_centroids = min(int(self.n_centroids), n_members)
        if n_centroids == 1:
            return Average(self.n_points, start=None, max_iter=MAX_ITER, tol=TOL)
        return KMeans(
            n_centroids, self.n_points, init="k-means++", n_runs=1, max_iter=MAX_ROUNDS, tol=TOL
        )
