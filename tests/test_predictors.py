import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from sklearn.base import clone
from sklearn.exceptions import DataConversionWarning
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor

from sktdtw import KNeighborsTDTWClassifier, KNeighborsTDTWRegressor, tdtw_pairwise
from tests.common import PREDICTORS, fit, line, peak_memory, seg, walks

TRAIN, TEST = walks(18), walks(9, seed=1)
every_weighting = pytest.mark.parametrize(
    "weights", ["uniform", None, "distance", lambda d: np.exp(-d / 10)]
)


def both(ours, theirs, y, **parameters):
    """Our estimator, and scikit-learn's on our matrix."""
    reference = theirs(metric="precomputed", **parameters).fit(tdtw_pairwise(TRAIN), y)
    return ours(**parameters).fit(TRAIN, y), reference


def test_the_window_decides_also_after_clone_and_set_params():
    X, y, query = (
        [line(0, 0, 0, 4, 0), line(0, 0, 0, 0, 0)],
        ["peak", "flat"],
        [line(0, 4, 0, 0, 0)],
    )
    narrow = KNeighborsTDTWClassifier(window=1).fit(X, y)
    assert narrow.predict(query) == ["flat"]
    assert clone(narrow).fit(X, y).predict(query) == ["flat"]
    assert clone(narrow).set_params(window=2).fit(X, y).predict(query) == ["peak"]
    assert narrow.set_params(window=2).predict(query) == ["peak"]


@pytest.mark.filterwarnings("ignore:The number of unique classes")
@pytest.mark.parametrize(("k", "n_outputs"), [(1, 1), (3, 2)])
def test_many_classes_need_no_table_of_queries_by_classes(k, n_outputs):
    curves = np.random.default_rng(0).normal(size=(2_000, 4, 2))
    y = np.column_stack([np.arange(2_000), np.arange(2_000)[::-1]])[:, :n_outputs].squeeze()
    model = KNeighborsTDTWClassifier(k, weights="distance", max_shift=0).fit(curves, y)
    assert_array_equal(model.predict(curves), y)
    assert peak_memory(model.predict, curves) < 3e6  # such a table has 32 MB


def test_a_neighbour_at_zero_takes_all_the_weight():
    X, query = [seg(1), seg(2), seg(3)], [seg(1) + 50]
    classifier = KNeighborsTDTWClassifier(3, weights="distance").fit(X, ["a", "b", "b"])
    assert classifier.predict_proba(query).tolist() == [[1, 0]]
    regressor = KNeighborsTDTWRegressor(4, weights="distance").fit([*X, seg(1)], [1, 50, 90, 2])
    assert regressor.predict(query) == [1.5]


def test_a_weights_function_may_divide_by_an_exact_match():
    X, queries = [seg(1), seg(2), seg(4)], [seg(1), seg(3)]
    weighted = {"weights": lambda d: 1 / d, "p": 1, "eps": 0}
    classifier = KNeighborsTDTWClassifier(3, **weighted).fit(X, ["a", "b", "b"])
    assert_allclose(classifier.predict_proba(queries), [[1, 0], [0.2, 0.8]])
    regressor = KNeighborsTDTWRegressor(3, **weighted).fit(X, [10, 20, 40])
    assert_allclose(regressor.predict(queries), [10, 26])


@pytest.mark.parametrize("scale", [1e-300, 1, 1e280])
def test_distance_weights_at_any_scale(scale):
    model = KNeighborsTDTWRegressor(2, weights="distance", p=1, eps=0)
    model.fit([seg(2 * scale), seg(4 * scale)], [0, 4e30])
    assert_allclose(model.predict([seg(scale)]), [1e30])


def test_ties():
    X, y = [seg(3), seg(1), seg(9)], ["z", "a", "m"]
    model = KNeighborsTDTWClassifier(p=1, eps=0).fit(X, y)
    assert model.predict([seg(2)]) == ["z"]
    model.set_params(n_neighbors=2)
    assert model.predict_proba([seg(2)]).tolist() == [[0.5, 0, 0.5]]
    assert model.predict([seg(2)]) == ["a"]


@pytest.mark.parametrize(
    "y",
    [
        ["up", "down", "left"] * 6,
        np.array(["up", "down"] * 9, dtype=object),
        [True, False] * 9,
        [-5, 100] * 9,
        np.array([2.0, 7.0] * 9, dtype=np.float32),
        pd.Series(["b", "a"] * 9, index=range(18, 0, -1)),
        pd.Series(pd.Categorical(["b", "a"] * 9, categories=["c", "b", "a"])),
        pd.Categorical([3, 1] * 9),
    ],
)
def test_labels_come_back_as_from_scikit_learn(y):
    ours, theirs = both(KNeighborsTDTWClassifier, KNeighborsClassifier, y, n_neighbors=2)
    assert_array_equal(ours.classes_, theirs.classes_, strict=True)
    assert_array_equal(ours.predict(TEST), theirs.predict(tdtw_pairwise(TEST, TRAIN)), strict=True)


@every_weighting
@pytest.mark.parametrize("shape", [(18,), (18, 2)])
@pytest.mark.usefixtures("scan_or_walk")
def test_votes_equal_those_of_scikit_learn(weights, shape):
    y = np.random.default_rng(0).integers(0, 3, shape)
    ours, theirs = both(
        KNeighborsTDTWClassifier, KNeighborsClassifier, y, n_neighbors=4, weights=weights
    )
    for X, matrix in (TEST, tdtw_pairwise(TEST, TRAIN)), (None, None):
        assert_array_equal(ours.predict(X), theirs.predict(matrix), strict=True)
        assert_allclose(ours.predict_proba(X), theirs.predict_proba(matrix), rtol=1e-14)
    assert_array_equal(ours.predict(TEST).T, np.argmax(ours.predict_proba(TEST), axis=-1))


@every_weighting
@pytest.mark.parametrize("shape", [(18,), (18, 1), (18, 3)])
@pytest.mark.usefixtures("scan_or_walk")
def test_means_equal_those_of_scikit_learn(weights, shape):
    y = np.random.default_rng(0).integers(0, 100, shape)
    ours, theirs = both(
        KNeighborsTDTWRegressor, KNeighborsRegressor, y, n_neighbors=4, weights=weights
    )
    for X, matrix in (TEST, tdtw_pairwise(TEST, TRAIN)), (None, None):
        assert_allclose(ours.predict(X), theirs.predict(matrix), rtol=1e-14)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("y", [np.arange(30), np.arange(60).reshape(30, 2)])
def test_one_curve_a_class_is_not_taken_for_regression(y):
    X = [seg(length) for length in range(1, 31)]
    assert_array_equal(KNeighborsTDTWClassifier(1).fit(X, y).predict(X), y)


def test_a_column_of_labels_is_flattened_with_a_warning():
    with pytest.warns(DataConversionWarning, match="column-vector"):
        model = KNeighborsTDTWClassifier().fit(TRAIN, np.arange(18).reshape(-1, 1) % 2)
    assert model.predict(TEST).shape == (9,)


@pytest.mark.parametrize("estimator", PREDICTORS)
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.zeros_like, "sum to 0"),
        (lambda d: d + np.nan, "sum to nan"),
        (lambda d: d[0], "shape"),
    ],
)
def test_useless_weights_are_refused(estimator, weights, message):
    with pytest.raises(ValueError, match=message):
        fit(estimator(2, weights=weights), TRAIN).predict(TEST)


@pytest.mark.parametrize(
    ("estimator", "y", "error", "message"),
    [
        (KNeighborsTDTWClassifier, [0, 1], ValueError, "3 curves, but y has 2"),
        (KNeighborsTDTWClassifier, [0.5, 1.5, 2.5], ValueError, "Unknown label type"),
        (KNeighborsTDTWClassifier, csr_array(np.eye(3)), TypeError, "y is sparse"),
        (KNeighborsTDTWRegressor, ["a", "b", "c"], ValueError, "y must hold numbers"),
        (KNeighborsTDTWRegressor, [1, None, 2], ValueError, "NaN"),
    ],
)
def test_bad_targets_are_refused(estimator, y, error, message):
    with pytest.raises(error, match=message):
        estimator().fit(walks(3), y)
