import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktdtw import tdtw_alignment, tdtw_barycenter, tdtw_pairwise
from tests.common import line, padded, run_python, seg, walks
from tests.oracles import median_in_box, norms

OPTIONS = [{}, {"p": 1}, {"p": np.inf}, {"window": 1}, {"normalize": True}, {"max_shift": 0.5}]


def objective(center, X, **options):
    return tdtw_pairwise([center], X, **options).sum()


def copies(curve, count, seed=0):
    """Moved and paused copies."""
    rng = np.random.default_rng(seed)
    return [
        curve.repeat(rng.integers(1, 4, len(curve)), axis=0) + rng.normal(0, 1e3, curve.shape[1])
        for _ in range(count)
    ]


@pytest.mark.parametrize("n_points", [None, 9, 40])
@pytest.mark.parametrize("count", [1, 5, 50])
def test_the_average_of_moved_and_paused_copies_is_the_curve(count, n_points):
    (curve,) = walks(1, 9, 9)
    average = tdtw_barycenter(copies(curve, count), n_points=n_points)
    assert objective(average, [curve]) < 1e-10
    assert n_points in (None, len(average))


def test_copies_are_found_from_a_rough_start_and_outvote_a_stranger():
    curve = line(0, 3, 7, 12, 20)
    start = curve + np.random.default_rng(0).normal(0, 0.3, curve.shape)
    average = tdtw_barycenter([*copies(curve, 6), *walks(1)], init=start, tol=1e-6)
    assert objective(average, [curve]) < 1e-3 * objective(start, [curve])


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_no_round_raises_the_objective(options):
    X = walks(12)
    averages = [tdtw_barycenter(X, max_iter=k, tol=0, **options) for k in range(1, 7)]
    medoid = tdtw_pairwise(X, **options).sum(axis=1).min()
    sums = np.array([medoid, *(objective(average, X, **options) for average in averages)])
    assert (sums[1:] <= sums[:-1] * (1 + 1e-12)).all()
    assert sums[-1] < 0.98 * medoid


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_at_the_end_each_point_is_the_median_of_its_matches(options):
    X, p, everywhere = walks(9), options.get("p", 2.0), np.full(2, np.inf)
    average = tdtw_barycenter(X, tol=1e-7, eps=1e-6, **options)
    clouds = [[] for _ in average]
    for curve in X:
        match = tdtw_alignment(average, curve, eps=1e-6, **options)
        # The oracle takes no weights, so it gets them as repeats, to within a percent.
        repeats = round(600 / max(len(curve), len(average))) if "normalize" in options else 1
        for j, i in match.path:
            clouds[j] += [curve[i] + match.translation] * repeats
    for point, cloud in zip(average, map(np.array, clouds), strict=True):
        least = median_in_box(cloud, float(p), np.inf, -everywhere, everywhere)[0]
        assert norms(cloud - point, p).sum() == pytest.approx(least, rel=1e-3)


def test_a_coarse_eps_does_not_make_it_worse_than_its_start():
    X = walks(10)
    start = tdtw_barycenter(X, eps=1e-6, tol=1e-6)
    assert objective(tdtw_barycenter(X, init=start, eps=1), X, eps=1) <= objective(start, X, eps=1)


def repeat(X, weights):
    return [curve for curve, weight in zip(X, weights, strict=True) for _ in range(weight)]


# Fewer than the medoid's sample of 32 either way; more only as repeats; and more either way.
@pytest.mark.parametrize("count", [8, 25, 60])
def test_weights_act_as_repeats_in_any_order(count):
    X = walks(count)
    weights = np.resize([3, 0, 1, 2, 1, 0, 7, 1], count)
    weighted = tdtw_barycenter(X, sample_weight=weights)
    assert_array_equal(weighted, tdtw_barycenter(repeat(X, weights)[::-1]))


@pytest.mark.parametrize("weight", [2.0**-1070, 2.0**1023])
def test_the_unit_of_the_weights_does_not_matter(weight):
    X = walks(4) * 3
    assert_array_equal(tdtw_barycenter(X, sample_weight=weight), tdtw_barycenter(X))


def test_normalize_makes_a_long_curve_count_no_more_than_a_short_one():
    X = [np.full(9, 10.0), [0.0], [1.0]]
    assert tdtw_barycenter(X, init=[5], max_shift=0).tolist() == [[10]]
    assert tdtw_barycenter(X, init=[5], max_shift=0, normalize=True).tolist() == [[1]]


def test_under_a_limit_the_average_moves_within_reach_of_its_curves():
    (curve,) = walks(1, 8, 8)
    X = [curve + np.array([x, 40 * x]) for x in (0, 0, 0, 0, 1, 3.9)]
    options = {"max_shift": [2, np.inf], "eps": 1e-6}
    assert objective(curve, X, **options) > 5
    assert objective(tdtw_barycenter(X, init=curve, **options), X, **options) < 1e-3


def test_a_fixed_coordinate_keeps_its_place():
    X = [seg(3) + np.array([100 * y, y]) for y in (1, 2, 7)]
    average = tdtw_barycenter(X, init=seg(3), max_shift=[np.inf, 0])
    assert_allclose(average - [average[0, 0], 0], [(0, 2), (3, 2)], atol=1e-2)


@pytest.mark.parametrize("scale", [2.0**-600, 2.0**600])
def test_size_costs_no_precision(scale):
    X = walks(8)
    assert_array_equal(tdtw_barycenter([scale * x for x in X]), scale * tdtw_barycenter(X))


def test_every_layout_gives_the_same_and_nothing_is_shared():
    X = walks(6, 5, 5)
    expected = tdtw_barycenter(X)
    assert_array_equal(tdtw_barycenter(padded(X, 8)), expected)
    assert_array_equal(tdtw_barycenter(np.reshape(X, (6, 10)), n_dims=2), expected)
    frames = [pd.DataFrame(curve, columns=["x", "y"]) for curve in X]
    found = tdtw_barycenter(iter(frames), init=frames[0][["y", "x"]])
    assert_array_equal(found, tdtw_barycenter(X, init=X[0]))
    assert not np.shares_memory(tdtw_barycenter(X[:1], init=X[0]), X[0])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_an_average_too_long_for_the_memory_is_refused():
    printed = run_python(
        """
        import resource
        import numpy as np
        from sktdtw import KMeansTDTW, NearestCentroidTDTW, tdtw_barycenter

        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
        X = np.random.default_rng(0).normal(size=(100, 16, 2))
        long = np.zeros((10**6, 2))
        for call in [
            lambda: tdtw_barycenter(X, n_points=10**6),
            lambda: tdtw_barycenter(X, init=long),
            lambda: KMeansTDTW(2, n_points=10**6).fit(X),
            lambda: KMeansTDTW(2, init=[long, long]).fit(X),
            lambda: NearestCentroidTDTW(n_points=10**6).fit(X, np.arange(100) > 0),
        ]:
            try:
                call()
            except ValueError as error:
                print(error)
        """
    )
    assert printed.count("into 1,000,000 points takes about 4.2 GB") == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_points": 0}, "n_points must be None or an integer >= 1"),
        ({"n_points": 10**7}, "n_points is 10,000,000; the limit"),
        ({"max_iter": 0}, "max_iter must be"),
        ({"tol": -1}, "tol must be"),
        ({"init": [0, 1]}, "init has 1 coordinates per point, but X has 2"),
        ({"init": [(0, np.inf)]}, "init"),
        ({"sample_weight": [1, 1]}, "each of the 3 curves"),
        ({"sample_weight": [1, -1, 1]}, "curve 1 has -1"),
        ({"sample_weight": [1, 1, np.nan]}, "curve 2 has nan"),
        ({"sample_weight": ["1"] * 3}, "must hold real numbers"),
        ({"sample_weight": 0}, "zero for every curve"),
        ({"max_shift": [1, 1, 1]}, "max_shift has 3 values"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        tdtw_barycenter(walks(3), **options)
