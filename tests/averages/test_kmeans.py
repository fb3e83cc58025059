import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from sktdtw import KMeansTDTW, tdtw_pairwise
from sktdtw._algorithms.averages import moves
from sktdtw._algorithms.averages.clusters import Clusters
from sktdtw._algorithms.averages.fits import KMeans
from sktdtw._algorithms.solvers.default import BranchAndBound
from sktdtw._execution import costs
from tests.averages.test_barycenter import OPTIONS, copies, repeat
from tests.common import gestures, peak_memory, seg, walks


@pytest.mark.parametrize("init", ["k-means++", "random"])
def test_shapes_are_found_wherever_they_lie(init):
    X, shapes = gestures(45)
    model = KMeansTDTW(3, init=init, n_init=4, n_points=7, random_state=0).fit(X)
    assert adjusted_rand_score(shapes, model.labels_) == 1
    assert [center.shape for center in model.cluster_centers_] == [(7, 2)] * 3


@pytest.mark.parametrize("options", [*OPTIONS, {"max_shift": 0}], ids=str)
@pytest.mark.usefixtures("scan_or_walk")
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

    for owner, name in (Clusters, "reassign"), (Clusters, "descend"), (moves, "_displace"):
        monkeypatch.setattr(owner, name, watched(getattr(owner, name)))
    # Given centres, as a trial of a relocation may well be worse, and is then dropped.
    KMeansTDTW(4, init=walks(4, seed=1), tol=0, max_iter=5, eps=0.5, **options).fit(walks(40))
    assert len(sums) > 10
    assert (np.diff(sums) <= 1e-11 * sums[0]).all()
    assert sums[-1] < 0.9 * sums[0]


@pytest.mark.parametrize("options", [*OPTIONS, {"center": "medoid"}], ids=str)
def test_every_round_attains_its_objective_and_none_raises_it(options, monkeypatch):
    X = walks(30)
    of_distance = {name: value for name, value in options.items() if name != "center"}
    one_round = KMeans._round
    claimed, measured = [], []

    def checked(self, clusters):
        one_round(self, clusters)
        matrix = tdtw_pairwise(X, clusters.centers.placed(), eps=1e-6, **of_distance)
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


def waves_with_spikes(noise):
    """100 noisy copies each of three waves. One copy of each has a value that is off by 60."""
    rng = np.random.default_rng(0)
    waves = np.sin(np.pi * np.outer([1, 2, 3], np.linspace(0, 1, 16)))
    X = waves.repeat(100, axis=0) + rng.normal(0, noise, (300, 16))
    X[[0, 100, 200], [13, 4, 8]] += 60
    return X[:, :, None]


@pytest.mark.parametrize(
    ("noise", "center"), [(0.05, "average"), (0.1, "average"), (0.05, "medoid")]
)
def test_a_few_odd_values_claim_no_cluster(noise, center):
    X = waves_with_spikes(noise)
    for seed in range(10 if center == "average" else 2):
        labels = KMeansTDTW(3, center=center, random_state=seed).fit_predict(X)
        assert adjusted_rand_score(np.arange(300) // 100, labels) == 1


def test_one_run_from_random_centres_finds_groups_that_it_drew_none_of():
    X = [seg(10 * group + x) for group in range(1, 7) for x in (0, 0.1, 0.2, 0.3)]
    for seed in range(5):
        labels = KMeansTDTW(6, init="random", random_state=seed).fit_predict(X)
        assert adjusted_rand_score(np.arange(24) // 4, labels) == 1


def test_given_centres_keep_their_clusters():
    X = [seg(x) for x in (1, 2, 50, 51, 100, 101)]
    assert KMeansTDTW(3, init=[seg(1), seg(2), seg(75)]).fit_predict(X).tolist() == [
        0,
        1,
        2,
        2,
        2,
        2,
    ]


@pytest.mark.parametrize("options", [{}, {"init": "random"}, {"center": "medoid"}], ids=str)
def test_weights_act_as_repeats(options):
    X = walks(50)
    weights = np.arange(50) % 4
    model = KMeansTDTW(3, random_state=0, **options)
    weighted = np.concatenate(model.fit(X, sample_weight=weights).cluster_centers_)
    repeated = np.concatenate(model.fit(repeat(X, weights)[::-1]).cluster_centers_)
    assert_array_equal(weighted, repeated)


@pytest.mark.parametrize(("init", "n_runs"), [("k-means++", 1), ("random", 10), (walks(3), 1)])
def test_n_init_auto_is_that_of_scikit_learn(init, n_runs):
    next_draws = []
    for n_init in "auto", n_runs:
        rng = np.random.RandomState(0)
        KMeansTDTW(3, init=init, n_init=n_init, random_state=rng).fit(walks(8))
        next_draws.append(rng.uniform())
    assert next_draws[0] == next_draws[1]


@pytest.mark.parametrize(
    "lay_out",
    [
        lambda centers: [np.asfortranarray(center) for center in centers],
        np.asfortranarray,
        lambda centers: centers.astype(np.float32),
        lambda centers: centers.astype(int),
        np.ndarray.tolist,
    ],
)
def test_centres_may_be_set_in_any_layout(lay_out):
    X = walks(12)
    centers = np.round(walks(3, 5, 5, seed=1))
    model = KMeansTDTW(3, random_state=0).fit(X)
    model.cluster_centers_ = lay_out(centers)
    assert_array_equal(model.transform(X), tdtw_pairwise(X, centers))
    assert_array_equal(model.predict(X), tdtw_pairwise(X, centers).argmin(axis=1))


@pytest.mark.parametrize(
    ("centers", "message"),
    [
        (walks(2, dims=3), r"cluster_centers_\[0\] has 3 coordinates per point"),
        ([seg(1), seg(np.inf)], r"cluster_centers_\[1\]"),
        ([], "cluster_centers_ holds no curve"),
    ],
)
def test_bad_centres_are_named(centers, message):
    model = KMeansTDTW(2, random_state=0).fit(walks(4))
    model.cluster_centers_ = centers
    with pytest.raises(ValueError, match=message):
        model.predict(walks(4))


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
        ({"n_init": "all"}, "n_init must be 'auto' or an integer"),
        ({"center": "mean"}, "center must be one of 'average', 'medoid'"),
        ({"center": "medoid", "n_points": 5}, "n_points=5 cannot be combined"),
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


@pytest.mark.parametrize("options", [{}, {"max_shift": 0.5, "normalize": True}], ids=str)
def test_the_sieve_spares_the_solver_and_changes_no_result(monkeypatch, options):
    screened = []

    def count(solver, first, *rest, screen=BranchAndBound.screen):
        n_ruled_out = screen(solver, first, *rest)
        screened[-1] += n_ruled_out
        return n_ruled_out

    monkeypatch.setattr(BranchAndBound, "screen", count)
    models = []
    for seconds in np.inf, 0.0:
        monkeypatch.setattr(costs, "SECONDS_TO_SIFT", seconds)
        screened.append(0)
        models.append(KMeansTDTW(6, random_state=0, **options).fit(walks(100, 8, 50)))
    without, with_sieve = models
    assert with_sieve.labels_.tolist() == without.labels_.tolist()
    assert with_sieve.inertia_ == without.inertia_
    assert screened[1] < screened[0] / 4
