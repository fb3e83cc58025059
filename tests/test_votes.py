"""A vote equals that of the sorted matrix, although it leaves most distances unsolved."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sktdtw import KNeighborsTDTWClassifier, NearestNeighborsTDTW, tdtw_pairwise
from sktdtw._algorithms.solvers.default import BranchAndBound
from tests import stress_votes
from tests.common import gestures, seg, walks


@pytest.mark.parametrize("space", stress_votes.SPACES[1:], ids=str)
def test_votes_equal_those_of_the_sorted_matrix(space):
    for seed in range(5):
        stress_votes.run(seed, [space])


@pytest.mark.usefixtures("scan_or_walk")
@pytest.mark.parametrize("k", [1, 3, 5])
def test_votes_hold_under_loose_upper_bounds(monkeypatch, k):
    """Real ones are nearly the distances, so they seldom put two curves in the wrong order."""
    rng = np.random.default_rng(0)

    def loosen(solver, first, second, find=BranchAndBound.find_upper_bounds):
        return find(solver, first, second) * rng.choice([1, 1.2, 3], first.n_curves)

    monkeypatch.setattr(BranchAndBound, "find_upper_bounds", loosen)
    curves, queries = walks(120, 8, 12), walks(60, 8, 12, seed=1)  # enough for a tree
    labels = rng.integers(2, size=len(curves))
    shares = stress_votes.shares_by_sorting(tdtw_pairwise(queries, curves), labels, k, "uniform")
    model = KNeighborsTDTWClassifier(k).fit(curves, labels)
    assert_array_equal(model.predict(queries), shares.argmax(axis=1))
    assert_array_equal(model.predict_proba(queries), shares)


@pytest.fixture
def solved(monkeypatch):
    """One entry for each pair that is solved in full, apart from those that only compile."""
    pairs = []

    def record(solver, first, second, *rest, solve=BranchAndBound.solve):
        pairs.extend(length for length in first.lengths if length > 1)
        return solve(solver, first, second, *rest)

    monkeypatch.setattr(BranchAndBound, "solve", record)
    return pairs


@pytest.mark.usefixtures("scan_or_walk")
@pytest.mark.parametrize("weights", ["uniform", "distance"])
@pytest.mark.parametrize("k", [1, 4])
def test_a_clear_vote_solves_no_pair(solved, k, weights):
    model = KNeighborsTDTWClassifier(k, weights=weights).fit(*gestures(120))
    queries, truth = gestures(30, seed=1)
    assert_array_equal(model.predict(queries), truth)
    assert_array_equal(model.predict_proba(queries), truth[:, None] == model.classes_)
    assert solved == []


@pytest.mark.usefixtures("scan_or_walk")
def test_a_majority_gives_the_label_but_not_the_probabilities(solved):
    model = KNeighborsTDTWClassifier(3).fit([seg(2), seg(3), seg(9), seg(50)], list("aabb"))
    assert model.predict([seg(1)]) == ["a"]
    assert solved == []
    assert model.predict_proba([seg(1)]).tolist() == [[2 / 3, 1 / 3]]
    assert len(solved) == 3


@pytest.mark.usefixtures("scan_or_walk")
def test_few_pairs_are_solved_besides_the_winners(solved):
    NearestNeighborsTDTW(2).fit(walks(400, 8, 12)).kneighbors(walks(30, 8, 12, seed=1))
    assert 2 * 30 <= len(solved) < 2.6 * 30


@pytest.mark.usefixtures("small_blocks", "scan_or_walk")
@pytest.mark.parametrize("n_jobs", [None, 2, 5])
def test_votes_do_not_depend_on_the_workers(n_jobs):
    curves, labels = gestures(30)
    labels[::4] = "arch"
    matrix = tdtw_pairwise(curves)
    model = KNeighborsTDTWClassifier(n_jobs=n_jobs).fit(curves, labels)
    for batch in slice(1), slice(4, 6), slice(None):
        assert_array_equal(model.predict(curves[batch]), labels[batch])
    np.fill_diagonal(matrix, np.inf)
    assert_array_equal(model.predict(None), labels[matrix.argmin(axis=1)])


def test_a_subclass_still_votes_through_its_own_methods():
    class Contrary(KNeighborsTDTWClassifier):
        def predict_proba(self, X):
            return 1 - super().predict_proba(X)

    class Loyal(KNeighborsTDTWClassifier):
        def kneighbors(self, X):
            return np.ones((len(X), 1)), np.ones((len(X), 1), int)

    for subclass in Contrary, Loyal:
        assert subclass().fit([seg(1), seg(9)], ["near", "far"]).predict([seg(2)]) == ["far"]


def test_bad_weights_that_are_set_after_the_fit_are_refused_by_name():
    model = KNeighborsTDTWClassifier().fit([seg(1), seg(9)], ["near", "far"])
    with pytest.raises(ValueError, match="weights"):
        model.set_params(weights=np.ones(2)).predict([seg(2)])
