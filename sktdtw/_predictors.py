"""Classification and regression by the nearest curves."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.exceptions import DataConversionWarning
from sklearn.utils import Tags

from sktdtw._algorithms.neighbors.nearest import Ballot
from sktdtw._algorithms.options import Options
from sktdtw._docstrings import fill_docstring
from sktdtw._input.options import check_choice, check_integer
from sktdtw._input.targets import check_labels
from sktdtw._input.warnings import warn
from sktdtw._neighbors import KNeighborsTDTWBase

#: `predict` holds the shares of so many queries times classes at a time.
_MOST_SHARES = 2**15


@fill_docstring
class _KNeighborsTDTWPredictor(KNeighborsTDTWBase):
    """An estimator that weighs the targets of a query's neighbours."""

    weights: str | Callable[[np.ndarray], np.ndarray] | None

    def __init__(
        self,
        n_neighbors: int = 1,
        *,
        weights: str | Callable[[np.ndarray], np.ndarray] | None = "uniform",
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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def fit(self, X: Any, y: ArrayLike) -> Self:  # type: ignore[override]
        """Keep a copy of the training curves and their targets.

        Parameters
        ----------
        $samples
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
            The targets.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        with self._fitting():
            curves, targets = self._read_curves_and_targets(X, y, "targets", multi_output=True)
            self._keep_targets(targets)
            self._keep(curves)
        return self

    def _keep_targets(self, y: np.ndarray) -> None:
        raise NotImplementedError

    def _check_params(self) -> Options:
        if not (self.weights is None or callable(self.weights)):
            check_choice(self.weights, "weights", ("uniform", "distance"), "a callable or ")
        return super()._check_params()

    def _weigh(self, distances: NDArray[np.float64]) -> NDArray[np.float64]:
        matched = distances < np.inf  # a curve too short for a partial match gets no vote
        if callable(self.weights):
            with np.errstate(divide="ignore"):  # as 1 / d does at an exact match
                return _check_weights(self.weights(distances), matched)
        if self.weights == "distance":
            return _inverse_distances(distances)
        return matched.astype(np.float64)


@fill_docstring
class KNeighborsTDTWClassifier(ClassifierMixin, _KNeighborsTDTWPredictor):
    """Classify curves by a vote of their nearest neighbours in DTW under translation.

    A tie in distance goes to the curve fitted first, and a tie in votes to the first
    class of `classes_`.

    Parameters
    ----------
    n_neighbors : int, default=1
        How many neighbours vote.
    $weights
    $options
    $n_dims
    $execution

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,), or a list of them for several outputs
        The labels, sorted.
    outputs_2d_ : bool
        Whether y had several columns.
    $n_samples_fit
    $fitted

    Examples
    --------
    >>> from sktdtw import KNeighborsTDTWClassifier
    >>> corner, stroke = [(0, 0), (1, 0), (1, 1)], [(0, 0), (2, 0)]
    >>> model = KNeighborsTDTWClassifier().fit([corner, stroke], ["corner", "stroke"])
    >>> model.predict([[(50, 7), (50, 7), (51, 7), (51, 8.2)]]).tolist()
    ['corner']
    """

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags

    def predict(self, X: Any) -> np.ndarray:
        """Predict the class of each curve: the most probable by :meth:`predict_proba`.

        Parameters
        ----------
        $queries_to_predict

        Returns
        -------
        y : ndarray of shape (n_queries,) or (n_queries, n_outputs)
            Labels, of the type given to `fit`.
        """
        if type(self).predict_proba is KNeighborsTDTWClassifier.predict_proba:
            winners = self._count_votes(X, _find_winners)
        else:  # a subclass has its own
            probabilities = self.predict_proba(X)
            by_output = probabilities if self.outputs_2d_ else [probabilities]
            winners = [shares.argmax(axis=1) for shares in by_output]
        if not self.outputs_2d_:
            return self.classes_[winners[0]]
        outputs = zip(self.classes_, winners, strict=True)
        return np.column_stack([classes[labels] for classes, labels in outputs])

    def predict_proba(self, X: Any) -> Any:
        """Give each class its share of the neighbours' votes.

        Parameters
        ----------
        $queries_to_predict

        Returns
        -------
        probabilities : ndarray of shape (n_queries, n_classes), or a list of them
            Columns follow `classes_`. Several outputs give one array each.
        """
        probabilities = self._count_votes(X, _find_shares)
        return probabilities if self.outputs_2d_ else probabilities[0]

    def _find_voters(self, X: Any, only_winner: bool) -> tuple[np.ndarray, np.ndarray]:
        """What `kneighbors` gives, or for a clear vote, stand-ins that are quicker to find."""
        self._check_fitted()
        has_own_search = type(self).kneighbors is not KNeighborsTDTWBase.kneighbors
        has_own_weights = not isinstance(self.weights, str | None)
        if self.outputs_2d_ or has_own_weights or has_own_search:
            return self.kneighbors(X)
        k = check_integer(self.n_neighbors, "n_neighbors", 1)
        majority_wins = only_winner and self.weights in ("uniform", None)
        quorum = k // 2 + 1 if majority_wins else k
        return self._find_nearest(X, k, Ballot(self._labels, quorum))

    def _count_votes(self, X: Any, count: Callable[..., np.ndarray]) -> list[np.ndarray]:
        """What `_find_shares` or `_find_winners` gives, for each output."""
        distances, indices = self._find_voters(X, only_winner=count is _find_winners)
        weights = self._weigh(distances)
        classes_by_output = self.classes_ if self.outputs_2d_ else [self.classes_]
        return [
            count(self._labels[indices, output], weights, len(classes))
            for output, classes in enumerate(classes_by_output)
        ]

    def _keep_targets(self, y: np.ndarray) -> None:
        if y.shape[1:] == (1,):
            warn(
                "A column-vector y was passed when a 1d array was expected. Pass y.ravel().",
                DataConversionWarning,
            )
            y = y.ravel()
        check_labels(y)
        classes_by_output = []
        labels_by_output = []
        for column in y.reshape(len(y), -1).T:
            classes, labels = np.unique(column, return_inverse=True)
            classes_by_output.append(classes)
            labels_by_output.append(labels)
        self.outputs_2d_ = y.ndim == 2
        self.classes_: Any = classes_by_output if self.outputs_2d_ else classes_by_output[0]
        self._labels = np.column_stack(labels_by_output)


@fill_docstring
class KNeighborsTDTWRegressor(RegressorMixin, _KNeighborsTDTWPredictor):
    """Predict the mean target of a curve's nearest neighbours in DTW under translation.

    Parameters
    ----------
    n_neighbors : int, default=1
        How many neighbours to average.
    $weights
    $options
    $n_dims
    $execution

    Attributes
    ----------
    $n_samples_fit
    $fitted

    Examples
    --------
    >>> from sktdtw import KNeighborsTDTWRegressor
    >>> model = KNeighborsTDTWRegressor(2).fit([[0, 1], [0, 0, 2], [0, 9]], [10, 20, 90])
    >>> model.predict([[40, 41.5]])
    array([15.])
    """

    def predict(self, X: Any) -> NDArray[np.float64]:
        """Predict the targets of each curve.

        Parameters
        ----------
        $queries_to_predict

        Returns
        -------
        y : ndarray of shape (n_queries,) or (n_queries, n_outputs)
            The weighted mean of the neighbours' targets.
        """
        distances, indices = self.kneighbors(X)
        weights = self._weigh(distances)
        targets = np.asarray(self._targets)[indices]
        if targets.ndim == 3:
            weights = weights[:, :, None]
        return (weights * targets).sum(axis=1) / weights.sum(axis=1)

    def _keep_targets(self, y: np.ndarray) -> None:
        try:
            self._targets = y.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(f"y must hold numbers for a regression: {error}.") from None
        if not np.isfinite(self._targets).all():
            raise ValueError("y holds NaN, infinity or a missing value.")


def _find_shares(labels: np.ndarray, weights: np.ndarray, n_classes: int) -> NDArray[np.float64]:
    """[query, class], from the label and the weight of each [query, neighbour]."""
    votes = np.zeros((len(labels), n_classes))
    np.add.at(votes, (np.arange(len(labels))[:, None], labels), weights)
    votes /= votes.sum(axis=1, keepdims=True)
    return votes


def _find_winners(labels: np.ndarray, weights: np.ndarray, n_classes: int) -> NDArray[np.int64]:
    """For each query, the first class with the largest share, without a table of them all."""
    winners = np.empty(len(labels), np.int64)
    step = max(1, _MOST_SHARES // n_classes)
    for first in range(0, len(labels), step):
        some = slice(first, first + step)
        winners[some] = _find_shares(labels[some], weights[some], n_classes).argmax(axis=1)
    return winners


def _inverse_distances(distances: NDArray[np.float64]) -> NDArray[np.float64]:
    """Weigh by 1 / distance; where some neighbours are at 0, they share all the weight."""
    nearest = distances[:, :1]
    with np.errstate(divide="ignore", over="ignore"):
        # Scaling a row by a power of two changes no ratio, and keeps its sum finite.
        _, exponents = np.frexp(nearest)
        inverses = 1 / np.ldexp(distances, -exponents)
    return np.where(nearest == 0, distances == 0, inverses)


def _check_weights(returned: ArrayLike, matched: np.ndarray) -> NDArray[np.float64]:
    """Return the weights that a user's function gave, with 0 for a neighbour with no match."""
    weights = np.asarray(returned, dtype=np.float64)
    if weights.shape != matched.shape:
        raise ValueError(
            f"The weights function must return the shape of the distances, {matched.shape}; "
            f"got {weights.shape}."
        )
    weights = np.where(matched, weights, 0.0)
    # Where some weights are infinite, those neighbours share the vote equally.
    infinite = weights == np.inf
    weights = np.where(infinite.any(axis=1, keepdims=True), infinite, weights)
    totals = weights.sum(axis=1)
    unusable = ~np.isfinite(totals) | (totals == 0)
    if unusable.any():
        query = unusable.argmax()
        raise ValueError(
            f"The weights function gave the neighbours of query {query} weights that sum to "
            f"{totals[query]}; the sum must be finite and not zero."
        )
    return weights
