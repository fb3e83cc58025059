"""From the distances of several views to one similarity, and from that to scores for the classes.

The constants were chosen on dollar1, pendigits_raw, libras and auslan.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve
from scipy.optimize import minimize
from scipy.special import softmax

from ..compiler.vectors import LANES
from .views import VIEWS, describe

#: Of a pair, in all views.
_SECONDS_A_COORDINATE = 3e-7

#: A view's similarity is exp(-_DECAY * distance / its typical distance).
_DECAY = 2.0
#: Features are of size 1 or so, in float32. A smaller distance is rounding.
_LEAST_DISTANCE = 1e-5

#: The templates whose classmates are sought when the weights are learnt.
_MOST_LEARNERS = 400
#: A weight may end up to e to this power above or below its prior.
_MOST_LOG_CHANGE = 6.0
#: The logarithm of how sharply the nearest template wins: where it starts, and its limits.
_LOG_SHARPNESS = 3.0
_LOG_SHARPNESS_LIMITS = (0.0, 6.0)
#: Added to each share, so that a mislabelled curve cannot outweigh the rest.
_LEAST_SHARE = 0.001

_RIDGE_PENALTY = 0.0025
#: Scores are divided by the top one, or by this if it is more, and then multiplied by
#: _CONFIDENCE plus the logarithm of the number of classes.
_LEAST_TOP_SCORE = 0.02
_CONFIDENCE = 5.0


def take_turns(labels: np.ndarray, count: int) -> np.ndarray:
    """Choose up to `count` curves, with the classes taking turns, and return them in order.

    A class gives its curves in a fixed shuffled order, as data is often sorted by person.
    """
    shuffled = np.random.RandomState(0).permutation(len(labels))
    by_class = shuffled[labels[shuffled].argsort(kind="stable")]
    class_starts = np.searchsorted(labels[by_class], labels[by_class])
    turns = np.arange(len(labels)) - class_starts
    return np.sort(by_class[turns.argsort(kind="stable")[:count]])


class Templates:
    """Resampled curves that others are compared with, laid out for the named views."""

    def __init__(
        self, points: np.ndarray, size_floor: float, joint_dims: int, names: Iterable[str]
    ) -> None:
        self._count = len(points)
        self._size_floor = size_floor
        self._joint_dims = joint_dims
        #: A rough guess. A curve's own features cost about as much as a vector of templates.
        self.seconds_a_curve = (len(points) + LANES) * points.shape[2] * _SECONDS_A_COORDINATE
        sample = describe(points, size_floor, joint_dims)
        self._features = {
            name: VIEWS[name].distance.lay_out(VIEWS[name].features(sample)) for name in names
        }

    def distances(self, points: np.ndarray) -> np.ndarray:
        """From resampled curves to the templates, as [curve, view, template]."""
        sample = describe(points, self._size_floor, self._joint_dims)
        distances = np.empty((len(points), len(self._features), self._count), np.float32)
        for place, (name, of_templates) in enumerate(self._features.items()):
            view = VIEWS[name]
            measured = view.distance.measure(view.features(sample), of_templates)
            distances[:, place] = measured[:, : self._count]
        return distances


class Blend(NamedTuple):
    """For each view, its typical distance and its weight. The weights sum to 1."""

    scales: np.ndarray
    weights: np.ndarray

    def similarities(self, distances: np.ndarray) -> np.ndarray:
        """From [curve, view, template] to [curve, template], between 0 and 1."""
        total = np.zeros_like(distances[:, 0], np.float64)
        for view, (scale, weight) in enumerate(zip(self.scales, self.weights, strict=True)):
            total += weight * np.exp(distances[:, view].astype(np.float64) * (-_DECAY / scale))
        return np.minimum(total, 1.0)


def priors_for(kind: str) -> dict[str, float]:
    """The views of a kind of curve, by name, with their weights before any training."""
    return {name: view.priors[kind] for name, view in VIEWS.items() if kind in view.priors}


def learn_blend(distances: np.ndarray, labels: np.ndarray, priors: np.ndarray) -> Blend:
    """Scale and weigh the views, from the distances among the templates."""
    is_pair = ~np.eye(len(labels), dtype=bool)
    scales = np.array([_typical(view[is_pair]) for view in distances.swapaxes(0, 1)])
    varies = scales > 0
    scales[~varies] = 1.0
    if not varies.any():  # one template, or copies of it
        return Blend(scales, priors / priors.sum())

    priors = np.where(varies, priors, 0.0)
    weights = _learn_weights(distances, scales, labels, priors / priors.sum())
    return Blend(scales, weights / weights.sum())


def _typical(distances: np.ndarray) -> float:
    """The median, or else the mean, or else 0 if both are only rounding."""
    if len(distances) > 0:
        for average in np.median(distances), distances.mean():
            if average > _LEAST_DISTANCE:
                return float(average)
    return 0.0


def _learn_weights(
    distances: np.ndarray, scales: np.ndarray, labels: np.ndarray, priors: np.ndarray
) -> np.ndarray:
    """Move the weights from the priors so that a template's nearest others are its classmates.

    This is neighbourhood components analysis, with one weight for each view.
    """
    with_classmates = np.flatnonzero(np.bincount(labels)[labels] > 1)
    if len(with_classmates) == 0:
        return priors
    learners = with_classmates[take_turns(labels[with_classmates], _MOST_LEARNERS)]
    scaled = distances[learners] / scales[:, None]  # [learner, view, template]
    is_classmate = labels[learners, None] == labels

    def loss_and_gradient(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        changes = parameters[:-1]
        log_sharpness = parameters[-1]
        factors = priors * np.exp(changes + log_sharpness)
        closeness = -(factors @ scaled)
        closeness[np.arange(len(learners)), learners] = -np.inf  # none is its own neighbour
        shares = softmax(closeness, axis=1)
        won = (shares * is_classmate).sum(axis=1, keepdims=True)
        offset = log_sharpness - _LOG_SHARPNESS
        loss = -np.log(won + _LEAST_SHARE).sum() + changes @ changes + offset**2 / 2

        by_closeness = shares * (won - is_classmate) / (won + _LEAST_SHARE)
        by_log_factor = -factors * np.einsum("lt,lvt->v", by_closeness, scaled)
        return loss, np.append(by_log_factor + 2 * changes, by_log_factor.sum() + offset)

    start = np.append(np.zeros(len(priors)), _LOG_SHARPNESS)
    limits = [(-_MOST_LOG_CHANGE, _MOST_LOG_CHANGE)] * len(priors) + [_LOG_SHARPNESS_LIMITS]
    best = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", bounds=limits)
    return priors * np.exp(best.x[:-1])


class Ridge:
    """A ridge regression from similarities to one-hot labels, which takes its rows in parts.

    The similarities are its features. Kernel ridge would need them to be positive definite.
    """

    def __init__(self, n_templates: int, n_classes: int) -> None:
        self._products = _RIDGE_PENALTY * np.eye(n_templates)
        self._class_sums = np.zeros((n_classes, n_templates))

    def add(self, similarities: np.ndarray, labels: np.ndarray) -> None:
        self._products += similarities.T @ similarities
        np.add.at(self._class_sums, labels, similarities)

    def coefficients(self) -> np.ndarray:
        """As [class, template]."""
        return np.ascontiguousarray(solve(self._products, self._class_sums.T, assume_a="pos").T)


def probabilities(similarities: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    # Not a matrix product, whose rounding would depend on how many curves come together.
    scores = np.einsum("qt,ct->qc", similarities, coefficients)
    top = np.maximum(scores.max(axis=1, keepdims=True), _LEAST_TOP_SCORE)
    return softmax((_CONFIDENCE + np.log(len(coefficients))) * scores / top, axis=1)
