"""The classifiers that `CurveClassifier` is measured against.

Each function gives several variants of one rival for a kind of curve: the usual one, and what an
expert would try. A benchmark reports the best of them on the test curves, which favours the rival.
"""

import numpy as np
from dtaidistance import dtw_ndim
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sktdtw import KNeighborsTDTWClassifier
from sktdtw.preprocessing import CurveDirections, CurveResampler, CurveScaler


class ChannelsInDeviations(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        deviations = np.concatenate(X).std(axis=0)
        self.deviations_ = np.where(deviations > 0, deviations, 1)
        return self

    def transform(self, X):
        return [curve / self.deviations_ for curve in X]


def poses_and_path(curves):
    """Each frame's joints about their centre, and then that centre about its own mean."""
    result = []
    for curve in curves:
        joints = curve.reshape(len(curve), -1, 3)
        centres = joints.mean(axis=1)
        poses = (joints - centres[:, None]).reshape(len(curve), -1)
        result.append(np.hstack([poses, centres - centres.mean(axis=0)]))
    return result


def inputs(kind):
    """The curves as they were recorded, and as an expert would pass them."""
    experts = {
        "track": CurveScaler(),
        "landmarks": FunctionTransformer(poses_and_path),
        "sensors": ChannelsInDeviations(),
    }
    return "passthrough", experts[kind]


def prepared(*steps):
    return make_pipeline(CurveResampler(), CurveScaler(), *steps)


def with_directions(kind, n_dims, seed):
    """The best setting of the certified classifier. Only a track has few enough axes to shift."""
    max_shift = [np.inf] * n_dims + [0] * n_dims if kind == "track" else 0
    for first in inputs(kind):
        classifier = KNeighborsTDTWClassifier(max_shift=max_shift)
        yield make_pipeline(first, prepared(CurveDirections(), classifier))


def plain_dtw(kind, n_dims, seed):
    for first in inputs(kind):
        yield make_pipeline(first, KNeighborsTDTWClassifier(max_shift=0, normalize=True))


def points_last(curves):
    return np.ascontiguousarray(np.transpose(curves, (0, 2, 1)))


def bare_minirocket(seed):
    from aeon.classification.convolution_based import MiniRocketClassifier

    return make_pipeline(FunctionTransformer(points_last), MiniRocketClassifier(random_state=seed))


def minirocket(kind, n_dims, seed):
    yield prepared(bare_minirocket(seed))
    yield prepared(CurveDirections(), bare_minirocket(seed))
    for first in inputs(kind):  # with their timing and their level
        yield make_pipeline(first, CurveResampler(by="index"), bare_minirocket(seed))


class Jackknife(ClassifierMixin, BaseEstimator):
    """The method of Taranta and others (CHI 2017), written from its description.

    It is DTW in a radius of 2 on the unit steps between 16 points, at a cost of one minus their
    inner product. That is divided by how alike the curves share out their travel, and their
    bounding box, among the coordinates.
    """

    LEAST_LIKENESS = 0.01

    def fit(self, X, y):
        self.steps_, self.travel_, self.boxes_ = self._features(X)
        self.labels_ = np.asarray(y)
        return self

    def predict(self, X):
        steps, travel, boxes = self._features(X)
        block = (0, len(steps)), (len(steps), len(steps) + len(self.steps_))
        both = np.concatenate([steps, self.steps_])
        # Half the squared distance of two unit vectors is one minus their inner product.
        roots = dtw_ndim.distance_matrix_fast(
            both, window=3, block=block, compact=True, parallel=False
        )
        costs = np.reshape(roots, (len(steps), -1)) ** 2 / 2
        costs /= np.maximum(travel @ self.travel_.T, self.LEAST_LIKENESS)
        costs /= np.maximum(boxes @ self.boxes_.T, self.LEAST_LIKENESS)
        return self.labels_[costs.argmin(axis=1)]

    def _features(self, X):
        points = np.asarray(CurveResampler(16).transform(X))
        steps = np.diff(points, axis=1)
        return map(unit_vectors, (steps, np.abs(steps).sum(axis=1), np.ptp(points, axis=1)))


def unit_vectors(vectors):
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def jackknife(kind, n_dims, seed):
    for first in inputs(kind):
        yield make_pipeline(first, Jackknife())


RIVALS = {
    "kNN with directions": with_directions,
    "Plain DTW": plain_dtw,
    "MiniRocket": minirocket,
    "Jackknife": jackknife,
}
