"""Classification from a few examples, with nothing to prepare or tune."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags

from sktdtw._algorithms.classifier import views
from sktdtw._algorithms.classifier.blend import (
    Blend,
    Ridge,
    Templates,
    learn_blend,
    priors_for,
    probabilities,
    take_turns,
)
from sktdtw._algorithms.classifier.distances import compile_kernels
from sktdtw._base import CurveEstimator
from sktdtw._docstrings import fill_docstring
from sktdtw._execution.runner import Runner, blocks_between
from sktdtw._input.curves import Curves, offsets_of
from sktdtw._input.forms import GivenCurves
from sktdtw._input.hints import SPACE_DIMS
from sktdtw._input.landmarks import FrameShape, flatten_collection
from sktdtw._input.options import check_choice, check_execution, check_integer, check_real
from sktdtw._input.targets import check_labels

_KINDS = ("auto", "track", "landmarks", "sensors")
_BLOCK_SECONDS = 0.05  # so short that Ctrl-C need not stop a block
_MOST_BLOCK_CURVES = 256
_MOST_WAITING = 8  # blocks of distances, for each worker
_MOST_LISTED = 10  # joints in a message


@fill_docstring
class CurveClassifier(ClassifierMixin, CurveEstimator):
    """Classify whole curves from a few examples, with nothing to prepare or tune.

    It resamples each curve, compares it with the training curves in several *views*, and
    learns from them how much each view counts. It is made for strokes, gestures and other
    trajectories, and is poor on long signals that oscillate.

    It centres curves and does not search for a shift, so it has no certificate. For a
    proven distance, in your own units, use :class:`KNeighborsTDTWClassifier`.

    It is deterministic, and a curve gets the same answer alone as in a batch.

    Parameters
    ----------
    kind : {"auto", "track", "landmarks", "sensors"}, default="auto"
        What a curve is. A "track" is a path whose place means nothing. "landmarks" are
        joints in one unit, whose pose counts and whose place does not; a flat point is
        read as joints of three coordinates. "sensors" are channels in any units, whose
        level counts. "auto" takes curves of shape (n_points, n_joints, 2 or 3) for
        landmarks, two or three coordinates for a track, and all else for sensors.
    min_similarity : float, default=0.0
        `predict` gives `outlier_label` to a curve whose :meth:`score_samples` is less.
        No one value suits all data, so look at the scores of some right and wrong curves.
    outlier_label : label, default=None
        The answer "none of these". It must be given if `min_similarity` is above 0. It is
        not added to `classes_`, and leaves `predict_proba` alone. scikit-learn's metrics
        need it to be text if the classes are, and else a number.
    max_templates : int, default=1000
        How many training curves a query is compared with. Every class keeps at least
        one, and all training curves are still learnt from. Time grows in step with it,
        and the memory of `fit` with its square.
    $n_dims
    $execution

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    kind_ : str
        What the curves were taken for.
    template_indices_ : ndarray of shape (n_templates,)
        The positions of the templates among the training curves, in order.
    view_weights_ : dict
        The weight of each view, by name. They sum to 1, and show what the classes differ
        in: the "path" in its order, the "cloud" of places passed, small "patches" of
        the curve, its "size" or, except for a track, its "level" or pose.
    n_samples_fit_ : int
        The number of training curves.
    $fitted

    Examples
    --------
    >>> from sktdtw import CurveClassifier
    >>> corner, stroke = [(0, 0), (1, 0), (1, 1)], [(0, 0), (2, 0)]
    >>> model = CurveClassifier().fit([corner, stroke], ["corner", "stroke"])
    >>> model.predict([[(50, 7), (52, 7), (53, 7), (53, 11)]]).tolist()
    ['corner']
    """

    def __init__(
        self,
        kind: str = "auto",
        *,
        min_similarity: float = 0.0,
        outlier_label: Any = None,
        max_templates: int = 1000,
        n_dims: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.kind = kind
        self.min_similarity = min_similarity
        self.outlier_label = outlier_label
        self.max_templates = max_templates
        self.n_dims = n_dims
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("_templates", None)  # five times as large as the points that it comes from
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "view_weights_" in state:
            self._lay_out_templates(self.view_weights_)

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Choose the templates, weigh the views, and learn the classes.

        Parameters
        ----------
        X : collection of n_samples curves
        $collection
        $landmarks
        y : array-like of shape (n_samples,)
            The labels.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        with self._fitting():
            self._check_params()
            curves, targets = self._read_curves_and_targets(X, y, "labels")
            check_labels(targets)
            self.classes_, labels = np.unique(targets, return_inverse=True)
            self.n_samples_fit_ = curves.n_curves

            self._channels = None
            if self.kind_ == "sensors":
                self._channels = views.measure_channels(curves.points)
            points = self._resample(curves)

            n_templates = max(self.max_templates, len(self.classes_))
            self.template_indices_ = take_turns(labels, n_templates)
            self._template_points = points[self.template_indices_]
            self._template_labels = labels[self.template_indices_]
            self._size_floor = views.choose_size_floor(self._template_points)
            self._learn(points, labels)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Give each curve its most probable class, or else `outlier_label`.

        Parameters
        ----------
        X : collection of n_queries curves
        $collection
        $landmarks

        Returns
        -------
        y : ndarray of shape (n_queries,)
            The labels.
        """
        winners, similarities = self._find_winners(X)
        if self.min_similarity == 0:
            return self.classes_[winners]
        winners[similarities < self.min_similarity] = len(self.classes_)
        return _append_label(self.classes_, self.outlier_label)[winners]

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Estimate how probable each class is, supposing that the curve is of one of them.

        From one example of classes that are much alike, the estimates are too sure.

        Parameters
        ----------
        X : collection of n_queries curves
            As for :meth:`predict`.

        Returns
        -------
        probabilities : ndarray of shape (n_queries, n_classes)
            Columns follow `classes_`.
        """
        points = self._read_queries(X)
        result = np.empty((len(points), len(self.classes_)))
        with self._similarities(points) as blocks:
            for rows, similarities in blocks:
                result[rows] = probabilities(similarities, self._coefficients)
        return result

    def score_samples(self, X: Any) -> NDArray[np.float64]:
        """Measure how like each curve is to the nearest template of its most probable class.

        Parameters
        ----------
        X : collection of n_queries curves
            As for :meth:`predict`.

        Returns
        -------
        similarities : ndarray of shape (n_queries,)
            From 0 to 1. A copy of a template has 1, and two templates of different classes
            typically have 0.14.
        """
        _, similarities = self._find_winners(X)
        return similarities

    def kneighbors(
        self, X: Any, n_neighbors: int = 1
    ) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """Find the templates that are most like each curve, of whatever class.

        Parameters
        ----------
        X : collection of n_queries curves
            As for :meth:`predict`.
        n_neighbors : int, default=1
            How many to find.

        Returns
        -------
        distances : ndarray of shape (n_queries, n_neighbors)
            One minus the similarity, nearest first. A tie goes to the curve fitted first.
        indices : ndarray of shape (n_queries, n_neighbors)
            The positions of those templates among the training curves.
        """
        self._check_fitted()
        n_templates = len(self.template_indices_)
        if check_integer(n_neighbors, "n_neighbors", 1) > n_templates:
            raise ValueError(
                f"n_neighbors is {n_neighbors}, but the model has only {n_templates} templates."
            )
        points = self._read_queries(X)
        distances = np.empty((len(points), n_neighbors))
        indices = np.empty((len(points), n_neighbors), np.intp)
        with self._similarities(points) as blocks:
            for rows, similarities in blocks:
                nearest = np.argsort(-similarities, axis=1, kind="stable")[:, :n_neighbors]
                distances[rows] = 1 - np.take_along_axis(similarities, nearest, axis=1)
                indices[rows] = self.template_indices_[nearest]
        return distances, indices

    def _check_params(self) -> None:
        check_choice(self.kind, "kind", _KINDS)
        check_integer(self.max_templates, "max_templates", 1)
        check_execution(self.n_jobs, self.verbose)
        least = check_real(self.min_similarity, "min_similarity", 0)
        if least > 1:
            raise ValueError(f"min_similarity must be from 0 to 1; got {self.min_similarity!r}.")
        if least > 0 and self.outlier_label is None:
            raise ValueError(
                f"min_similarity={self.min_similarity!r} needs an outlier_label, such as "
                '"none" or -1, to give to the curves that it refuses.'
            )
        if self.outlier_label is not None and not np.isscalar(self.outlier_label):
            raise ValueError(f"outlier_label must be one label; got {self.outlier_label!r}.")

    def _shifts_freely(self) -> bool:
        return False

    def _read_training_curves(self, X: GivenCurves) -> Curves:
        X, frame_shape = flatten_collection(X, "X")
        curves = self._read_curves(X, reset=True, allow_missing=True, frame_shape=frame_shape)
        self.kind_ = _choose_kind(self.kind, curves.n_dims, frame_shape)
        self._joint_dims = 0
        if self.kind_ == "landmarks":
            self._joint_dims = SPACE_DIMS if frame_shape is None else frame_shape[1]
        return self._without_missing_points(curves)

    def _read_queries(self, X: GivenCurves) -> NDArray[np.float64]:
        """Check the curves, and resample them."""
        self._check_fitted()
        self._check_params()
        X, frame_shape = flatten_collection(X, "X")
        if frame_shape is not None and self._joint_dims not in (0, frame_shape[1]):
            raise ValueError(
                f"X has joints of {frame_shape[1]} coordinates, but {type(self).__name__} was "
                f"fitted on joints of {self._joint_dims}."
            )
        curves = self._read_curves(X, reset=False, allow_missing=True, frame_shape=frame_shape)
        return self._resample(self._without_missing_points(curves))

    def _without_missing_points(self, curves: Curves) -> Curves:
        is_whole = ~np.isnan(curves.points).any(axis=1)
        if is_whole.all():
            return curves
        lengths = np.add.reduceat(is_whole, curves.offsets[:-1], dtype=np.int64)
        if not lengths.all():
            i = int(lengths.argmin())
            cause = self._say_what_is_missing(curves.curve(i))
            raise ValueError(f"Curve {i} of X has no point without a missing value{cause}")
        return Curves(curves.points[is_whole], offsets_of(lengths))

    def _say_what_is_missing(self, curve: NDArray[np.float64]) -> str:
        noun = "joints" if self._joint_dims else "coordinates"
        parts = curve.reshape(len(curve), -1, self._joint_dims or 1)
        always = np.flatnonzero(np.isnan(parts).any(axis=2).all(axis=0)).tolist()
        if not always:
            return ". CurveImputer can fill the gaps of each coordinate."
        listed = ", ".join(map(str, always[:_MOST_LISTED]))
        if len(always) > _MOST_LISTED:
            listed += f", ..., {always[-1]}"
        return (
            f": these {noun} are always missing: {listed}. Leave them out of all curves, or give "
            "them a fixed value where they are missing."
        )

    def _resample(self, curves: Curves) -> NDArray[np.float64]:
        points = curves.points
        if self._channels is not None:
            points = views.standardize(points, *self._channels)
        if self._joint_dims:
            points = views.damp_travel(points, self._joint_dims)
        return views.resample(points, curves.offsets)

    def _lay_out_templates(self, names: dict[str, float]) -> None:
        points = np.asarray(self._template_points)  # it may be a memory map
        self._templates = Templates(points, self._size_floor, self._joint_dims, names)

    def _learn(self, points: NDArray[np.float64], labels: NDArray[np.intp]) -> None:
        """Weigh the views on the templates, and then fit the ridge to all training curves."""
        priors = priors_for(self.kind_)
        self._lay_out_templates(priors)
        chosen = self.template_indices_
        others = np.delete(np.arange(len(points)), chosen)
        ridge = Ridge(len(chosen), len(self.classes_))
        with self._runner(points) as runner:
            among_templates = np.concatenate([each for _, each in self._measure(runner, chosen)])
            blend = learn_blend(among_templates, labels[chosen], np.array([*priors.values()]))
            ridge.add(blend.similarities(among_templates), labels[chosen])
            for rows, distances in self._measure(runner, others):
                ridge.add(blend.similarities(distances), labels[rows])
        self._coefficients = ridge.coefficients()
        self._view_scales = blend.scales
        self.view_weights_ = dict(zip(priors, blend.weights.tolist(), strict=True))

    def _find_winners(self, X: GivenCurves) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The most probable class of each curve, and its similarity to that class."""
        points = self._read_queries(X)
        winners = np.empty(len(points), np.intp)
        best = np.empty(len(points))
        with self._similarities(points) as blocks:
            for rows, similarities in blocks:
                winners[rows] = probabilities(similarities, self._coefficients).argmax(axis=1)
                is_of_winner = self._template_labels == winners[rows, None]
                best[rows] = similarities.max(axis=1, where=is_of_winner, initial=0.0)
        return winners, best

    @contextmanager
    def _similarities(self, points: np.ndarray) -> Iterator[Iterator[tuple[np.ndarray, Any]]]:
        """Give blocks of resampled curves: their positions, and their similarities."""
        blend = Blend(self._view_scales, np.array([*self.view_weights_.values()]))
        with self._runner(points) as runner:
            measured = self._measure(runner, np.arange(len(points)))
            yield ((rows, blend.similarities(distances)) for rows, distances in measured)

    def _runner(self, points: np.ndarray) -> Runner[np.ndarray, np.ndarray]:
        compile_kernels()
        work = partial(_measure_block, self._templates, points)
        return Runner(work, self.n_jobs, self.verbose, total=len(points), unit="curve")

    def _measure(
        self, runner: Runner[np.ndarray, np.ndarray], rows: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Give blocks of these rows, each with its distances to the templates."""
        # The cut does not depend on `n_jobs`, or the rounding of the ridge's sums would.
        seconds_each = self._templates.seconds_a_curve
        size = min(math.ceil(_BLOCK_SECONDS / seconds_each), _MOST_BLOCK_CURVES)
        blocks = [rows[span.start : span.stop] for span in blocks_between([], len(rows), size)]
        seconds = seconds_each * len(rows)
        results = runner.run(
            blocks, seconds, map(len, blocks), is_brief=True, most_waiting=_MOST_WAITING
        )
        return zip(blocks, results, strict=True)


def _measure_block(
    templates: Templates, points: np.ndarray, rows: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    return templates.distances(points[rows])


def _choose_kind(kind: str, n_dims: int, frame_shape: FrameShape | None) -> str:
    if kind == "landmarks" and frame_shape is None and n_dims % SPACE_DIMS != 0:
        raise ValueError(
            f'kind="landmarks" reads a flat point as joints of {SPACE_DIMS} coordinates, but the '
            f"points of X have {n_dims} values. Give each curve the shape (n_points, n_joints, 2 "
            "or 3), or set n_dims for a table with one curve a row."
        )
    if kind != "auto":
        return kind
    if frame_shape is not None:
        return "landmarks"
    return "track" if 2 <= n_dims <= SPACE_DIMS else "sensors"


def _append_label(classes: np.ndarray, label: Any) -> np.ndarray:
    """numpy alone would turn numbers into text to join the two."""
    kinds = {classes.dtype.kind, np.asarray(label).dtype.kind}
    if len(kinds) == 1 or kinds <= set("iuf"):
        return np.append(classes, label)
    return np.array([*classes.tolist(), label], object)
