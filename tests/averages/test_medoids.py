"""k-means whose centres are members."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sktdtw import KMeansTDTW, tdtw_pairwise
from tests.averages.test_barycenter import OPTIONS
from tests.common import seg, walks


@pytest.mark.parametrize("options", [*OPTIONS, {"max_shift": 0}], ids=str)
def test_each_centre_is_the_member_nearest_to_the_others(options):
    X = [curve + 1e3 / 3 for curve in walks(40)]
    weights = np.arange(40) % 4
    model = KMeansTDTW(3, center="medoid", tol=0, random_state=0, **options)
    model.fit(X, sample_weight=weights)
    matrix = tdtw_pairwise(X, **options)
    for label, index in enumerate(model.medoid_indices_):
        assert_array_equal(model.cluster_centers_[label], X[index])
        assert model.labels_[index] == label
        assert weights[index] > 0
        own = (model.labels_ == label) & (weights > 0)
        sums = matrix[:, own] @ weights[own]
        assert sums[index] <= 1.01 * sums[own].min()


def test_a_large_cluster_finds_its_middle_from_its_edge():
    X = [seg(length) for length in range(1, 302)]
    model = KMeansTDTW(1, center="medoid", init=[seg(0)], tol=0, eps=1e-6).fit(X)
    assert model.medoid_indices_.tolist() == [150]


def test_the_centre_of_straight_segments_is_straight():
    first, last = np.random.default_rng(0).normal(size=(2, 100, 2))
    X = np.linspace(first, last, 32, axis=1)
    detours = {}
    for center in "average", "medoid":
        (found,) = KMeansTDTW(1, center=center, max_shift=0, random_state=0).fit(X).cluster_centers_
        length = np.linalg.norm(np.diff(found, axis=0), axis=1).sum()
        detours[center] = length / np.linalg.norm(found[-1] - found[0])
    assert detours["average"] > 1.5
    assert detours["medoid"] == pytest.approx(1)


def test_given_centres_become_different_members():
    X = [seg(1), seg(2), seg(3), seg(20), seg(21), seg(22)]
    model = KMeansTDTW(2, center="medoid", init=[seg(900), seg(800)]).fit(X)
    assert model.medoid_indices_.tolist() == [4, 1]


def test_fewer_distinct_shapes_than_clusters():
    X = [seg(1), seg(1) + 5, seg(7), seg(7)]
    with pytest.warns(ConvergenceWarning):
        model = KMeansTDTW(3, center="medoid", random_state=0).fit(X)
    assert_array_equal(model.cluster_centers_, np.array(X)[model.medoid_indices_])
    assert model.inertia_ == 0


def test_averages_have_no_indices():
    model = KMeansTDTW(2, center="medoid", random_state=0).fit(walks(6))
    assert not hasattr(model.set_params(center="average").fit(walks(6)), "medoid_indices_")
