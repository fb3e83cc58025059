import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from sktdtw import KMeansTDTW, tdtw_pairwise
from sktdtw._algorithms.averages import averaging
from sktdtw._algorithms.averages.clusters import Clusters
from sktdtw._algorithms.averages.fits import KMeans
from sktdtw._algorithms.solvers.certified import BranchAndBound
from tests.averages.test_barycenter import OPTIONS, copies
from tests.common import gestures, peak_memory, seg, walks


@pytest.mark.parametrize("init", ["k-means++", "random"])
def test_shapes_are_found_wherever_they_lie(init):
    X, shapes = gestures(45)
    model = KMeansTDTW(3, init=init, n_init=4, n_points=7, random_state=0).fit(X)
    assert adjusted_rand_score(shapes, model.labels_) == 1
    assert [center.shape for center in model.cluster_centers_] == [(7, 2)] * 3


@pytest.mark.parametrize("options", [*OPTIONS, {"max_shift": 0}], ids=str)
def test_every_answer_agrees_with_the_matrix(options):
    X, weights = walks(30), np.arange(30) % 4
    model = KMeansTDTW(4, random_state=0, **options).fit(X, sample_weight=weights)
    matrix = tdtw_pairwise(X, model.cluster_centers_, **options)
    assert_array_equal(model.transform(X), matrix)
    assert_array_equal(model.labels_, matrix.argmin(axis=1))
    assert_array_equal(model.predict(X), model.labels_)
    assert model.inertia_ == pytest.approx(weights @ matrix.min(axis=1), rel=1e-14)
    assert model.score(X, sample_weight=weights) == -model.inertia_


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_no_step_raises_the_objective_even_at_a_coarse_eps(options, monkeypatch):
    sums = []

    def watched(step):
        def run(clusters, *arguments):
            result = step(clusters, *arguments)
            sums.append(clusters.objective)
            return result

        return run

    for owner, name in (Clusters, "reassign"), (Clusters, "descend"), (averaging, "_displace"):
        monkeypatch.setattr(owner, name, watched(getattr(owner, name)))
    KMeansTDTW(4, tol=0, max_iter=5, eps=0.5, random_state=0, **options).fit(walks(40))
    assert len(sums) > 10
    assert (np.diff(sums) <= 1e-11 * sums[0]).all()
    assert sums[-1] < 0.9 * sums[0]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_every_round_attains_its_objective_and_none_raises_it(options, monkeypatch):
    X = walks(30)
    one_round = KMeans._round
    claimed, measured = [], []

    def checked(self, clusters):
        one_round(self, clusters)
        matrix = tdtw_pairwise(X, clusters.centers.placed(), eps=1e-6, **options)
        claimed.append(clusters.objective)
        measured.append(matrix.min(axis=1).sum())

    monkeypatch.setattr(KMeans, "_round", checked)
    KMeansTDTW(4, tol=0, max_iter=6, random_state=0, **options).fit(X)
    assert len(claimed) > 2
    assert (np.diff(claimed) <= 1e-11 * claimed[0]).all()
    assert (np.array(measured) <= np.array(claimed) * (1 + 2e-6)).all()


def test_every_round_gives_each_curve_its_nearest_centre(monkeypatch):
    X = walks(40)
    reassign = Clusters.reassign
    excesses = []

    def checked(self):
        reassign(self)
        curves = [X[i] for i in self.rounds.sample.indices]
        matrix = tdtw_pairwise(curves, self.centers.placed())
        own = matrix[np.arange(40), self.labels]
        excesses.append((own / matrix.min(axis=1).clip(1e-9)).max())

    monkeypatch.setattr(Clusters, "reassign", checked)
    KMeansTDTW(5, random_state=0, tol=0, max_iter=8).fit(X)
    assert len(excesses) > 3
    assert max(excesses) <= 1.011


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("window", [None, 2])
def test_neither_place_nor_order_changes_a_label(seed, window):
    X, rng = walks(40, 6, 20, seed=seed), np.random.default_rng(seed)
    order = rng.permutation(40)
    model = KMeansTDTW(5, n_init=2, window=window, random_state=seed)
    expected = model.fit_predict(X)
    moved = [X[i] + rng.normal(0, 1e4, 2) for i in order]
    assert_array_equal(model.fit_predict(moved), expected[order])


def test_place_counts_under_a_limit():
    X = [seg(1) + x for x in (0, 1, 2, 50, 51, 52)]
    model = KMeansTDTW(2, max_shift=1.5, random_state=0).fit(X)
    assert adjusted_rand_score([0, 0, 0, 1, 1, 1], model.labels_) == 1
    assert model.inertia_ < 1e-9


def test_an_empty_cluster_restarts_from_the_farthest_curve():
    X = [seg(1), seg(2), seg(3), seg(20), seg(50)]
    model = KMeansTDTW(3, init=[seg(2), seg(2), seg(900)]).fit(X)
    assert model.labels_.tolist() == [0, 0, 0, 2, 1]
    assert model.inertia_ == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("options", [{}, {"init": "random"}, {"n_points": 3}], ids=str)
def test_fewer_distinct_shapes_than_clusters(options):
    X = [curve + 1e3 / k for curve in walks(2) for k in range(1, 8)]
    X = X if "n_points" in options else [*copies(X[0], 7), *copies(X[-1], 7)]
    with pytest.warns(ConvergenceWarning, match=r"distinct clusters \(2\).*n_clusters \(4\)"):
        model = KMeansTDTW(4, random_state=0, **options).fit(X)
    assert adjusted_rand_score(np.arange(14) // 7, model.labels_) == 1
    assert len(model.cluster_centers_) == 4


def test_as_many_clusters_as_curves():
    model = KMeansTDTW(6, random_state=0).fit(walks(6))
    assert sorted(model.labels_) == list(range(6))
    assert model.inertia_ < 1e-12


def test_more_runs_find_a_lower_sum():
    one, many = (KMeansTDTW(5, n_init=n, random_state=0).fit(walks(40)) for n in (1, 6))
    assert many.inertia_ < one.inertia_


def test_given_centres_are_left_alone_and_run_once():
    init = [seg(1), seg(9)]
    with pytest.warns(RuntimeWarning, match="one run is made"):
        KMeansTDTW(2, init=init, n_init=3).fit([seg(2), seg(7)])
    assert_allclose(init, [seg(1), seg(9)])


def test_a_generator_of_frames_whose_columns_the_given_centres_have_in_another_order():
    X = walks(9)
    frames = [pd.DataFrame(curve, columns=["x", "y"]) for curve in X]
    model = KMeansTDTW(2, init=[frame[["y", "x"]] for frame in frames[:2]])
    expected = KMeansTDTW(2, init=X[:2]).fit_transform(X)
    assert_array_equal(model.fit_transform(iter(frames)), expected)


def test_few_pairs_are_solved_and_memory_is_linear(monkeypatch):
    solve, solved = BranchAndBound.solve, []
    model = KMeansTDTW(3, random_state=0).fit(gestures(9)[0])
    small, large = (peak_memory(model.fit, gestures(count)[0]) for count in (150, 600))
    assert large < 4.5 * small
    monkeypatch.setattr(
        BranchAndBound, "solve", lambda *given: solved.append(given[1].n_curves) or solve(*given)
    )
    model.fit(gestures(150)[0])
    assert sum(solved) < 1.5 * 150  # one for each final label, and hardly any in the rounds


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"n_clusters": 0}, "n_clusters must be an integer >= 1"),
        ({"n_clusters": 7}, "n_samples=6 should be >= n_clusters=7"),
        ({"n_init": 0}, "n_init must be"),
        ({"max_iter": 1.5}, "max_iter must be"),
        ({"tol": np.nan}, "tol must be"),
        ({"n_points": -1}, "n_points must be"),
        ({"random_state": "x"}, "random_state must be"),
        ({"init": "kmeans++"}, r"init must be a list of curves or one of 'k-means\+\+'"),
        ({"init": None}, "init must be"),
        ({"init": walks(3)}, "init has 3 curves, but n_clusters=2"),
        ({"init": walks(2, dims=3)}, "init has 3 coordinates per point, but X has 2"),
    ],
)
def test_a_bad_parameter_is_named_and_the_earlier_fit_stays(parameters, message):
    model = KMeansTDTW(2, random_state=0).fit(walks(5))
    centers = model.cluster_centers_
    with pytest.raises(ValueError, match=message):
        model.set_params(**parameters).fit(walks(6))
    assert model.cluster_centers_ is centers
    assert model.n_samples_fit_ == 5
