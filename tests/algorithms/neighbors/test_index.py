"""The index and its sieve: what they keep, that they rule much out, and when they are built."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sktdtw import NearestNeighborsTDTW, tdtw_pairwise
from sktdtw._algorithms.neighbors import walk as walks
from sktdtw._algorithms.neighbors.index import NO_LABEL, Query, describe
from sktdtw._algorithms.neighbors.nearest import Scan
from sktdtw._algorithms.neighbors.walk import IndexCache, Walk
from sktdtw._algorithms.options import Options
from sktdtw._execution import costs
from sktdtw._input.curves import check_curves
from tests.oracles import walk
from tests.oracles_with_options import Problem


def strokes(count, dims=2, seed=0):
    """Noisy copies of ten shapes, of unequal length and pace."""
    rng, shapes = np.random.default_rng(seed), walk(np.random.default_rng(0), 80, dims)
    curves = []
    for k in rng.integers(10, size=count):
        along = np.sort(rng.uniform(8 * k, 8 * k + 7, rng.integers(12, 40)))
        curve = np.column_stack([np.interp(along, np.arange(80), x) for x in shapes.T])
        curves.append(curve + rng.normal(0, 0.05, curve.shape) + rng.normal(0, 0.2, dims))
    return curves


def build(curves, options, queries=10**6):
    return IndexCache().get(*check_curves(curves), options, queries)


def new_walk(index, options):
    source = Walk(index, options)
    source.assign(range(1), np.zeros(1, np.uint8))
    return source


def in_turn(source, index, query, cutoff=np.inf):
    _, (sketch,) = describe(index.frame, query, np.array([0, len(query)]))
    source.begin(Query(query, sketch))
    return source.take(len(index.order), cutoff).tolist()


def handed_out(index, options, query, cutoff):
    return set(in_turn(new_walk(index, options), index, query, cutoff))


@pytest.mark.parametrize(
    ("dims", "given"),
    [
        (1, {}),
        (2, {}),
        (2, {"p": 1.0, "window": 2}),
        (2, {"p": np.inf, "normalize": True}),
        (2, {"p": 3.0, "max_shift": 0.0}),
        (2, {"max_shift": (np.inf, 0.1)}),
        (3, {"max_shift": (0.0, 50.0, np.inf)}),
    ],
)
def test_the_walk_keeps_every_curve_that_attains_the_cutoff_and_few_others(dims, given):
    options, (query, *curves) = Options(**given), strokes(161, dims)
    judged = (Problem(query, c, options.p, options.window, options.max_shift) for c in curves)
    attained = np.array([problem.from_above(starts=3) for problem in judged])
    if options.normalize:
        attained /= [max(len(query), len(curve)) for curve in curves]
    for index in build(curves, options), build(curves, options, queries=1):
        for cutoff in np.sort(attained)[[0, 1, 3, 10, 40, 159]]:
            assert handed_out(index, options, query, cutoff) >= {
                *np.flatnonzero(attained <= cutoff)
            }
        assert len(handed_out(index, options, query, attained.min())) < len(curves) / 3


@pytest.mark.parametrize("fill", [-9999.0, 1e20, 9.97e36, -1e290])
@pytest.mark.parametrize("place", [0, 5, slice(None)], ids=["first", "inside", "all"])
@pytest.mark.parametrize("max_shift", [None, 0.0])
def test_fill_values_in_some_curves_spoil_neither_the_order_nor_the_pruning(fill, place, max_shift):
    options, curves = Options(max_shift=max_shift), strokes(200)
    queries = [curve + 0.01 for curve in curves[100:110]]
    spoiled = [curve.copy() for curve in curves]
    for i in 0, 14, 50, 51, 199:
        spoiled[i][place] = fill
    clean, index = build(curves, options), build(spoiled, options)
    for source in new_walk(index, options), Scan(index, options, range(200)):
        ranks = [in_turn(source, index, query).index(100 + i) for i, query in enumerate(queries)]
        assert np.mean(ranks) < 5
    for query in queries:
        assert len(handed_out(index, options, query, 1.0)) < 10
    widths = [np.median(one.envelopes[:, 1] - one.envelopes[:, 0]) for one in (clean, index)]
    assert widths[1] < 1.5 * widths[0]


def test_sketches_are_evenly_spaced_along_each_curve_in_any_batch():
    ramp, point = np.array([0.0, 1, 1, 24]), np.array([5.0])
    index = build([ramp, point, ramp[::-1] + 1e9] * 4000, Options(), queries=0)
    along = np.arange(1, 24, 2) - ramp.mean()
    expected = np.tile([along, np.zeros(12), along[::-1]], (4000, 1))
    np.testing.assert_allclose(index.sketches / index.scale, expected, atol=1e-5)


def test_every_curve_lies_in_the_envelope_of_each_of_its_groups():
    curves = strokes(300) + [np.zeros((1, 2))] * 40
    index = build(curves, Options())
    assert sorted(index.order) == list(range(len(curves)))
    assert len(index.envelopes) > 40
    for node in index.nodes[index.nodes["envelope"] >= 0]:
        low, high = (
            index.envelopes[node["envelope"], end::2][: node["n_regions"]] for end in range(2)
        )
        for i in index.order[node["begin"] : node["end"]]:
            reached = np.arange(len(low) + 1) == 0  # [k]: the points so far can fill k regions
            for point in curves[i] - curves[i].mean(axis=0):
                inside = ((low - 1e-12 <= point) & (point <= high + 1e-12)).all(axis=1)
                reached = np.r_[False, inside & (reached[1:] | reached[:-1])]
            assert reached[-1]


def test_the_tree_is_grown_once_queries_pay_for_it_and_is_never_saved(monkeypatch):
    grown, grow = [], walks.with_tree
    monkeypatch.setattr(walks, "with_tree", lambda x: grown.append(1) or grow(x))
    monkeypatch.setattr(costs, "SECONDS_TO_SIFT", 0.0)
    curves, queries = strokes(150), strokes(30, seed=1)
    model = NearestNeighborsTDTW(2).fit(curves)
    saved = pickle.dumps(model)
    one_by_one = [model.kneighbors([query])[1][0] for query in queries[:5]]
    assert not grown
    assert_array_equal(model.kneighbors(queries)[1][:5], one_by_one)
    model.kneighbors(queries)
    assert len(grown) == 1
    assert pickle.dumps(model) == saved


def test_a_walk_serves_later_searches_of_the_same_index_and_options(monkeypatch):
    made, make = [], Walk.__init__
    monkeypatch.setattr(Walk, "__init__", lambda *given: made.append(given[1:]) or make(*given))
    monkeypatch.setattr(costs, "SECONDS_TO_SIFT", 0.0)
    curves = strokes(9)
    model = NearestNeighborsTDTW(1).fit(curves)

    def count_walks():
        assert model.kneighbors(curves[3:5])[1].tolist() == [[3], [4]]
        return sum(len(index.order) == 9 for index, _ in made)

    assert [count_walks(), count_walks()] == [1, 1]
    model.set_params(window=1)
    assert count_walks() == 2
    model.set_params(max_shift=9.0)
    assert count_walks() == 3


def test_a_walk_can_be_given_another_part_after_it_was_stopped():
    options, stop, curves = Options(), np.zeros(1, np.uint8), strokes(9)
    index = build(curves, options)
    source = Walk(index, options)
    source.assign(range(9), stop)
    in_turn(source, index, curves[0])
    stop[0] = 1
    source.assign(range(1, 9, 2), np.zeros(1, np.uint8))
    assert sorted(in_turn(source, index, curves[0])) == [1, 3, 5, 7]


def test_new_options_new_curves_and_threads_get_the_right_index(monkeypatch):
    monkeypatch.setattr(costs, "SECONDS_TO_SIFT", 0.0)
    curves, queries = strokes(120), strokes(24, seed=1)
    model = NearestNeighborsTDTW(1).fit(curves)

    def check(fitted, **options):
        with ThreadPoolExecutor(3) as pool:
            for _, indices in pool.map(model.set_params(**options).kneighbors, [queries] * 3):
                expected = tdtw_pairwise(queries, fitted, **options).argmin(axis=1)
                assert_array_equal(indices[:, 0], expected)

    for max_shift in None, 0, 0.1, None:
        check(curves, max_shift=max_shift)
    model.fit(curves[::-1])
    check(curves[::-1])


def test_a_walk_sets_aside_just_the_curves_of_one_label_until_that_changes():
    options = Options()
    query, *curves = strokes(161)
    labels = np.random.default_rng(0).choice(3, (len(curves), 1), p=[0.05, 0.9, 0.05])
    index = build(curves, options)
    source = Walk(index, options)
    source.assign(range(1), np.zeros(1, np.uint8), labels)
    for label in range(3):
        source.begin(Query(query, index.sketches[0]))
        source.set_aside(label)
        assert_array_equal(np.sort(source.take(200, np.inf)), np.flatnonzero(labels != label))
        source.set_aside(NO_LABEL)
        assert_array_equal(np.sort(source.take(200, np.inf)), np.flatnonzero(labels == label))
