import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktdtw import NearestCentroidTDTW, tdtw_barycenter, tdtw_pairwise
from tests.averages.test_barycenter import repeat
from tests.common import seg, walks


@pytest.mark.usefixtures("scan_or_walk")
def test_a_centroid_is_the_barycenter_of_its_class_and_the_nearest_wins():
    X, y, options = walks(24), np.resize(["b", "c", "a"], 24), {"n_points": 6, "normalize": True}
    model = NearestCentroidTDTW(**options).fit(X, y)
    assert model.centroid_labels_.tolist() == model.classes_.tolist() == ["a", "b", "c"]
    for centroid, label in zip(model.centroids_, "abc", strict=True):
        members = [X[i] for i in np.flatnonzero(y == label)]
        assert_array_equal(centroid, tdtw_barycenter(members, **options))
    matrix = tdtw_pairwise(walks(20, seed=1), model.centroids_, normalize=True)
    assert_array_equal(model.predict(walks(20, seed=1)), model.classes_[matrix.argmin(axis=1)])


def test_a_class_of_two_shapes_needs_two_centroids():
    X, y = [seg(x) for x in (1, 1.5, 2, 9, 10, 11, 20, 21)], [0, 0, 0, 1, 1, 1, 0, 0]
    assert NearestCentroidTDTW().fit(X, y).score(X, y) == 0.75
    assert NearestCentroidTDTW(2, random_state=0).fit(X, y).score(X, y) == 1


def test_a_class_gets_no_more_centroids_than_it_has_shapes():
    X = [seg(1), seg(5), seg(5) + 0.1, seg(5) + 7, seg(20), seg(30)]
    model = NearestCentroidTDTW(3, random_state=0).fit(X, [0, 1, 1, 1, 2, 2])
    assert model.centroid_labels_.tolist() == [0, 1, 2, 2]


def test_a_class_scores_the_distance_to_its_nearest_centroid():
    X = [seg(1), seg(20), seg(10), seg(40)]
    model = NearestCentroidTDTW(2, eps=1e-9, random_state=0)
    queries = [seg(2), seg(12), seg(19)]
    scores = model.fit(X, ["a", "a", "b", "c"]).decision_function(queries)
    assert_allclose(scores, -np.array([[1, 8, 38], [8, 2, 28], [1, 9, 21]]))
    assert_allclose(model.fit(X[:3], ["a", "a", "b"]).decision_function(queries), [-7, 6, -8])
    assert model.predict(queries).tolist() == ["a", "b", "a"]


@pytest.mark.parametrize("n_centroids", [1, 2])
def test_weights_act_as_repeats_and_may_leave_a_class_out(n_centroids):
    X = walks(24)
    y = np.arange(24) % 3
    weights = np.where(y == 1, 0, np.arange(24) % 5)
    weighted = NearestCentroidTDTW(n_centroids, random_state=0).fit(X, y, weights)
    repeated = NearestCentroidTDTW(n_centroids, random_state=0)
    repeated.fit(repeat(X, weights), y.repeat(weights))
    assert weighted.classes_.tolist() == [0, 2]
    assert_array_equal(np.concatenate(weighted.centroids_), np.concatenate(repeated.centroids_))


def test_a_curve_in_two_classes_counts_in_both():
    model = NearestCentroidTDTW().fit([seg(1), seg(1), seg(5)], ["a", "b", "c"])
    assert_array_equal(model.centroids_, [seg(1), seg(1), seg(5)])


@pytest.mark.filterwarnings("error")
def test_one_template_a_class_is_not_taken_for_regression():
    X = [seg(length) for length in range(1, 31)]
    assert NearestCentroidTDTW().fit(X, range(30)).predict(X).tolist() == list(range(30))


@pytest.mark.parametrize(
    ("n_centroids", "y", "message"),
    [
        (0, [0, 1, 1], "n_centroids must be"),
        (1, [0, 1], "X has 3 curves, but y has 2"),
        (1, [0.5, 0.1, 0.2], "continuous"),
    ],
)
def test_bad_input_is_named(n_centroids, y, message):
    with pytest.raises(ValueError, match=message):
        NearestCentroidTDTW(n_centroids).fit(walks(3), y)
