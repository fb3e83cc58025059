import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.base import clone
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import KNeighborsClassifier

from sktdtw import KNeighborsTDTWClassifier, TDTWMetric, tdtw_pairwise
from tests.common import walks

CURVES = np.array(walks(10, 6, 6))
TABLE = CURVES.reshape(10, 12)


def test_in_scipy_and_scikit_learn():
    metric = TDTWMetric(n_dims=2, p=1, window=1)
    expected = tdtw_pairwise(CURVES, p=1, window=1)
    assert_array_equal(metric.pairwise(TABLE), expected)
    assert_array_equal(squareform(pdist(TABLE, metric)), expected)
    assert_array_equal(cdist(TABLE[:3], TABLE, metric), expected[:3])
    assert_array_equal(pairwise_distances(TABLE, metric=metric, n_jobs=2), expected)
    assert metric(CURVES[0], TABLE[1]) == expected[0, 1]


def test_as_the_metric_of_a_classifier():
    y = np.arange(7) % 3
    theirs = clone(KNeighborsClassifier(3, algorithm="brute", metric=TDTWMetric(n_dims=2)))
    ours = KNeighborsTDTWClassifier(3).fit(CURVES[:7], y)
    assert_array_equal(theirs.fit(TABLE[:7], y).predict(TABLE[7:]), ours.predict(CURVES[7:]))


def test_is_a_frozen_value():
    metric = TDTWMetric(p=np.inf, window=3)
    copy = pickle.loads(pickle.dumps(metric))
    assert {copy, metric} == {metric}
    assert copy != TDTWMetric()
    assert copy(*CURVES[:2]) == metric(*CURVES[:2])
    with pytest.raises(dataclasses.FrozenInstanceError):
        metric.p = 0
