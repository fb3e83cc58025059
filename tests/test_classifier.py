"""`CurveClassifier`, as its users see it."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn.calibration import CalibratedClassifierCV
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from sktdtw import CurveClassifier, _classifier
from sktdtw.preprocessing import CurveImputer
from tests import oracles_for_views as oracles
from tests.common import gestures, padded, peak_memory, run_python, walks
from tests.execution.test_runner import assert_stops_on_ctrl_c, needs_signals

KINDS = [("track", 2), ("track", 3), ("sensors", 1), ("sensors", 5), ("landmarks", 9)]


def answers(model, X):
    return np.c_[model.predict_proba(X), model.score_samples(X), *model.kneighbors(X)]


def hands(count, seed=0):
    """Generated hands of five joints that wander, each open or closed; and which."""
    rng = np.random.default_rng(seed)
    poses = np.random.default_rng(99).normal(size=(2, 5, 3))
    labels = np.arange(count) % 2
    curves = []
    for label in labels:
        centre = rng.normal(0, 0.3, (rng.integers(15, 25), 1, 3)).cumsum(axis=0)
        noise = rng.normal(0, 0.02, (len(centre), 5, 3))
        curves.append(rng.normal(0, 50, 3) + centre + poses[label] + noise)
    return curves, labels


@pytest.mark.parametrize(("kind", "dims"), KINDS)
@pytest.mark.parametrize("max_templates", [5, 1000])
def test_it_agrees_with_the_oracle(kind, dims, max_templates):
    units = np.geomspace(1, 30, dims)
    train = [curve * units + 5 for curve in walks(8, 10, 50, dims)]
    queries = [curve * units for curve in walks(2, 10, 50, dims, seed=1)]
    labels = np.arange(8) % 3
    model = CurveClassifier(kind, max_templates=max_templates).fit(train, labels)
    chosen = model.template_indices_
    assert len(chosen) == min(max_templates, 8)

    both = oracles.similarities(queries + train, train, chosen, kind, model.view_weights_)
    similarities = both[:2]
    probabilities = oracles.probabilities(similarities, both[2:], labels)
    assert_allclose(model.predict_proba(queries), probabilities, rtol=1e-3)
    assert_array_equal(model.predict(queries), probabilities.argmax(axis=1))
    is_of_winner = labels[chosen] == probabilities.argmax(axis=1)[:, None]
    assert_allclose(model.score_samples(queries), (similarities * is_of_winner).max(1), rtol=1e-4)
    distances, indices = model.kneighbors(queries, len(chosen))
    assert_allclose(distances, np.sort(1 - similarities), rtol=1e-4)
    assert_array_equal(indices, chosen[np.argsort(-similarities)])


def test_a_track_is_labelled_wherever_it_lies():
    X, y = gestures(30)
    homes = {"stroke": (0, 0), "corner": (1e3, 0), "arch": (0, 1e3)}
    at_home = [curve - curve[0] + homes[label] for curve, label in zip(X, y, strict=True)]
    model = CurveClassifier().fit(at_home[:9], y[:9])
    assert model.score(at_home[9:], y[9:]) == 1
    for place in [*homes.values(), (-1e7, 1e7)]:
        moved = [curve - curve[0] + place for curve in X[9:]]
        assert_allclose(answers(model, moved), answers(model, at_home[9:]), atol=1e-5)


def test_rounding_does_not_bend_a_straight_line():
    line = np.linspace((0, 0), (1, 0.3), 17)
    model = CurveClassifier().fit([line, *walks(3)], range(4))
    assert_allclose(model.score_samples([line + 1e3 / 3, line[[0, -1]] - 7.7]), 1, atol=1e-4)


@pytest.mark.parametrize("n_examples", [1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_order_counts(n_examples, seed):
    rng = np.random.default_rng(seed)
    turns = np.resize([1, 2, -1], 60)
    X = []
    for count in turns:
        angles = 2 * np.pi * count * np.linspace(0, 1, rng.integers(30, 80)) + rng.normal(0, 0.15)
        circle = np.c_[np.cos(angles), np.sin(angles)] * rng.uniform(0.8, 1.25, 2)
        X.append(rng.uniform(1, 3) * (circle + rng.normal(0, 0.02, circle.shape)))
    model = CurveClassifier().fit(X[: 3 * n_examples], turns[: 3 * n_examples])
    assert model.score(X[9:], turns[9:]) == 1


def test_size_counts_where_the_classes_differ_in_it():
    X = [curve / curve.std(axis=0) for curve in walks(60, 30, 30)]
    y = np.resize([1, 3], 60)
    X = [size * curve for size, curve in zip(y, X, strict=True)]
    model = CurveClassifier().fit(X[:30], y[:30])
    on_other_labels = CurveClassifier().fit(X[:30], np.arange(30) // 15)
    assert model.view_weights_["size"] > 2 * on_other_labels.view_weights_["size"]
    assert sum(model.view_weights_.values()) == pytest.approx(1)
    assert model.score(X[30:], y[30:]) == 1


def test_the_pose_of_landmarks_counts_and_their_place_does_not():
    X, y = hands(26)
    model = CurveClassifier().fit(X[:6], y[:6])
    assert (model.kind_, model.n_dims_) == ("landmarks", 15)
    assert model.score(X[6:], y[6:]) == 1
    moved = [curve + np.array([900, 0, -40]) for curve in X]
    assert_allclose(answers(model, moved), answers(model, X), atol=1e-5)


def test_the_level_of_sensors_counts_and_their_units_do_not():
    y = np.arange(30) % 2
    X = [0.1 * curve for curve in walks(30, 20, 30, dims=4)]
    X = [curve - curve.mean(axis=0) + (label, 0, 0, 0) for curve, label in zip(X, y, strict=True)]
    model = CurveClassifier().fit(X[:10], y[:10])
    assert model.kind_ == "sensors"
    assert model.score(X[10:], y[10:]) == 1
    converted = [curve * (1e-6, 1, 1e200, -3) + (1, 1e6, 0, 0) for curve in X]
    other = CurveClassifier().fit(converted[:10], y[:10])
    assert_allclose(answers(other, converted), answers(model, X), atol=1e-4)


def test_a_sensor_that_never_varied_in_training_is_ignored():
    X = walks(12, 20, 30, dims=4)
    stuck = [np.c_[curve, np.resize([0.3, 0.1 + 0.2], len(curve))] for curve in X]
    model = CurveClassifier().fit(stuck, np.arange(12) % 2)
    loose = [np.c_[curve, 1e6 * curve[:, 0]] for curve in X]
    assert_array_equal(answers(model, loose), answers(model, stuck))


@pytest.mark.parametrize(
    ("dims", "kind"), [(1, "sensors"), (2, "track"), (3, "track"), (6, "sensors")]
)
def test_the_kind_follows_the_coordinates(dims, kind):
    model = CurveClassifier().fit(walks(4, dims=dims), [0, 0, 1, 1])
    assert model.kind_ == kind
    assert ("level" in model.view_weights_) == (kind != "track")


def test_flat_and_jointed_landmarks_are_interchangeable():
    X, y = hands(6)
    X = np.array([curve[:15] for curve in X])
    flat = X.reshape(6, 15, 15)
    expected = answers(CurveClassifier().fit(X, y), X)
    assert_array_equal(answers(CurveClassifier().fit(X.tolist(), y), flat), expected)
    assert_array_equal(answers(CurveClassifier("landmarks").fit(flat, y), list(X)), expected)
    in_the_plane = CurveClassifier().fit(X[..., :2], y)
    assert_array_equal(in_the_plane.predict(X[..., :2].reshape(6, 15, 10)), y)


def test_containers_give_the_same_answers():
    X, y = gestures(6)
    expected = answers(CurveClassifier().fit(X, y), X)
    frames = [pd.DataFrame(curve, columns=["x", "y"]) for curve in X]
    for form in padded(X, 20), padded(X, 20).reshape(6, 40), pd.Series(X), frames:
        assert_array_equal(answers(CurveClassifier(n_dims=2).fit(form, y), form), expected)
    model = CurveClassifier().fit(iter(frames), pd.Series(y))
    assert_array_equal(answers(model, [frame[["y", "x"]] for frame in frames]), expected)


def test_lost_frames_are_skipped():
    X, y = hands(6)
    half_lost = X[0][0].copy()
    half_lost[2, 1] = np.nan
    lossy = [[None, *curve[:4], half_lost, [], *curve[4:], None] for curve in X]
    expected = answers(CurveClassifier().fit(X, y), X)
    assert_array_equal(answers(CurveClassifier().fit(lossy, y), lossy), expected)


@pytest.mark.parametrize(("kind", "dims"), [*KINDS, ("landmarks", 3)])
@pytest.mark.parametrize("size", [1e-300, 1, 1e280])
def test_the_barest_input_gives_finite_answers(kind, dims, size):
    point = np.ones((1, dims))
    still = np.full((9, dims), 0.1)
    a, b = walks(2, 2, 2, dims)
    curves = [point, still, a, b, *walks(2, dims=dims)]
    queries = [scale * curve for curve in curves for scale in (1e-300, 1, 1e280)]
    for X, y in [
        ([point], [0]),
        ([a], [0]),
        ([point, still], [0, 1]),
        ([a, a, a], [0, 0, 1]),
        ([a, b, -b], [0, 0, 0]),
        (curves, [0, 0, 1, 1, 2, 3]),
    ]:
        X = [size * curve for curve in X]
        model = CurveClassifier(kind, n_dims=dims).fit(X, y)
        assert_allclose(model.predict_proba(queries).sum(axis=1), 1)
        assert ((model.score_samples(queries) >= 0) & (model.score_samples(queries) <= 1)).all()
        assert_allclose(model.kneighbors(X[:1])[0], 0, atol=1e-12)
        assert sum(model.view_weights_.values()) == pytest.approx(1)


@pytest.mark.parametrize("size", [1e-250, 1e-3, 1e250])
def test_a_tracks_unit_changes_nothing(size):
    X, y = gestures(12)
    scaled = [size * curve for curve in X]
    expected = answers(CurveClassifier().fit(X[:6], y[:6]), X[6:])
    assert_allclose(answers(CurveClassifier().fit(scaled[:6], y[:6]), scaled[6:]), expected, 1e-4)


def test_single_points_are_told_apart_by_their_level():
    X = [[(1, 2)], [(3, 4)]]
    assert CurveClassifier("sensors").fit(X, ["a", "b"]).predict([[(3, 5)]]).tolist() == ["b"]
    assert_allclose(CurveClassifier().fit(X, ["a", "b"]).predict_proba(X), 0.5)


def test_one_template_still_tells_like_from_unlike():
    (stroke, corner, _, other_stroke), _ = gestures(4)
    like, unlike = CurveClassifier().fit([stroke], ["s"]).score_samples([other_stroke, corner])
    assert like > 1.5 * unlike


@pytest.mark.parametrize(("kind", "dims"), KINDS)
def test_a_curve_gets_the_same_bits_alone_as_in_a_batch(kind, dims):
    model = CurveClassifier(kind, n_dims=dims).fit(walks(37, dims=dims), np.arange(37) % 5)
    queries = walks(300, 1, 40, dims, seed=1)
    together = answers(model, queries)
    for i in 0, 7, 255, 256, 299:
        assert_array_equal(answers(model, [queries[i]])[0], together[i])


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_change_no_bit(backend):
    X = walks(900)
    y = np.arange(900) % 7
    expected = answers(CurveClassifier(max_templates=60).fit(X, y), X)
    with joblib.parallel_config(backend, max_nbytes=100):
        model = CurveClassifier(max_templates=60, n_jobs=2).fit(X, y)
        assert_array_equal(answers(model, X), expected)


def test_every_class_keeps_a_template_and_all_curves_train():
    X, y = gestures(30)
    model = CurveClassifier(max_templates=1).fit(X, y)
    assert sorted(y[model.template_indices_]) == ["arch", "corner", "stroke"]
    chosen = model.template_indices_
    alone = CurveClassifier().fit([X[i] for i in chosen], y[chosen])
    assert_array_equal(model.kneighbors(X)[0], alone.kneighbors(X)[0])
    assert not np.allclose(model.predict_proba(X), alone.predict_proba(X))


def test_memory_does_not_hold_a_table_of_curves_by_templates():
    X = list(np.random.default_rng(0).normal(size=(8000, 4, 2)))
    y = np.arange(8000) % 200
    model = CurveClassifier(max_templates=200).fit(X[:200], y[:200])
    table = 8000 * 200 * 8
    assert peak_memory(model.fit, X, y) < table
    assert peak_memory(model.predict, X) < table


@pytest.mark.parametrize(
    ("classes", "outlier_label", "kind"),
    [
        (["a", "b", "c"], "none of these", "U"),
        (np.uint8([0, 1, 2]), -1, "i"),
        ([0, 1, 2], "none", "O"),
        (["a", "b", "c"], -1, "O"),
        (pd.Series(["a", "b", "c"], dtype=object), "none", "O"),
    ],
)
def test_none_of_these(classes, outlier_label, kind):
    X, _ = gestures(6)
    model = CurveClassifier().fit(X[:3], classes)
    scribble = np.random.default_rng(0).normal(size=(30, 2))
    queries = [*X[3:], scribble, [(5, 5)]]
    before = answers(model, queries)
    least = model.score_samples(X[3:]).min()
    predicted = model.set_params(min_similarity=least, outlier_label=outlier_label).predict(queries)
    assert predicted.tolist() == [*classes, outlier_label, outlier_label]
    assert predicted.dtype.kind == kind
    assert model.classes_.tolist() == list(classes)
    assert_array_equal(answers(model, queries), before)


def test_a_tie_goes_to_the_curve_fitted_first():
    a, b = walks(2)
    assert CurveClassifier().fit([b, a, a], [0, 2, 1]).kneighbors([a], 3)[1].tolist() == [[1, 2, 0]]


@pytest.mark.parametrize("make", [gestures, hands])
def test_model_selection_and_calibration(make):
    X, y = make(24)
    assert cross_val_score(CurveClassifier(), X, y, cv=3).tolist() == [1, 1, 1]
    assert CalibratedClassifierCV(CurveClassifier(), cv=2).fit(X, y).score(X, y) == 1
    search = GridSearchCV(CurveClassifier(), {"max_templates": [4, 20]}, cv=2)
    assert search.fit(X, y).best_score_ == 1


def test_in_a_pipeline():
    X, y = gestures(12)
    X[0][1:, 0] = np.nan
    X[0][0, 1] = np.nan
    assert make_pipeline(CurveImputer(), CurveClassifier()).fit(X, y).score(X[1:], y[1:]) == 1


def without(curve, *places):
    curve = curve.copy()
    for place in places:
        curve[place] = np.nan
    return curve


HANDS, HAND_LABELS = hands(2)
ONE_HAND = without(HANDS[1], np.s_[:, 3:])
BAD_CURVES = [
    ([HANDS[0], ONE_HAND], "Curve 1 of X .* joints are always missing: 3, 4"),
    ([HANDS[0], without(HANDS[1], np.s_[:9, 0], np.s_[9:, 1])], "Curve 1 of X .*CurveImputer"),
    ([HANDS[0], HANDS[1] * np.nan], "Curve 1 of X"),
    ([HANDS[0], HANDS[1] * np.inf], "Curve 1 of X .*infinit"),
    ([HANDS[0], HANDS[1][:0]], "Curve 1 of X .*empty"),
    ([HANDS[0], HANDS[1][:, :4]], "same joints"),
    (np.zeros((2, 9, 33, 4)), r"\[\.\.\., :3\]"),
    ([], "X is empty"),
]


@pytest.mark.parametrize(
    ("params", "X", "y", "message"),
    [
        *(({}, X, HAND_LABELS, message) for X, message in BAD_CURVES),
        ({}, [np.c_[np.ones(9), np.full(9, np.nan)]], [0], "coordinates are always missing: 1"),
        ({}, HANDS, [0, 1, 2], "2 curves, but y has 3 labels"),
        ({}, HANDS, [0.5, 1.5], "continuous"),
        ({}, HANDS, [0, np.nan], "NaN"),
        ({}, HANDS, None, "requires y"),
        ({"kind": "landmarks"}, walks(2, dims=4), [0, 1], "joints of 3 .* 4 values"),
        ({"kind": "hands"}, HANDS, [0, 1], "kind must be one of"),
        ({"max_templates": 0}, HANDS, [0, 1], "max_templates must be"),
        ({"min_similarity": 0.3}, HANDS, [0, 1], "needs an outlier_label"),
        ({"min_similarity": 30, "outlier_label": -1}, HANDS, [0, 1], "from 0 to 1"),
        ({"min_similarity": np.nan}, HANDS, [0, 1], "min_similarity must be"),
        ({"outlier_label": [-1]}, HANDS, [0, 1], "one label"),
        ({"n_jobs": 0}, HANDS, [0, 1], "n_jobs"),
    ],
)
def test_a_bad_fit_is_refused_before_any_work_and_changes_nothing(
    params, X, y, message, monkeypatch
):
    model = CurveClassifier().fit(*gestures(6)).set_params(**params)
    before = dict(vars(model))
    monkeypatch.delattr(_classifier.views, "resample")
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)
    assert vars(model).keys() == before.keys()
    assert all(value is before[name] for name, value in vars(model).items())


@pytest.mark.parametrize(
    ("X", "message"),
    [
        *BAD_CURVES,
        (walks(2), "2 coordinates per point, but CurveClassifier was fitted on 15"),
        ([HANDS[0][..., :2]], "joints of 2 coordinates, but .* joints of 3"),
        (HANDS[0], r"pass \[curve\]|coordinates per point"),
    ],
)
def test_bad_queries_are_refused(X, message):
    model = CurveClassifier().fit(HANDS, HAND_LABELS)
    for method in model.predict, model.predict_proba, model.score_samples, model.kneighbors:
        with pytest.raises(ValueError, match=message):
            method(X)


def test_bad_requests_are_refused():
    with pytest.raises(NotFittedError):
        CurveClassifier().kneighbors(HANDS)
    model = CurveClassifier().fit(HANDS, HAND_LABELS)
    with pytest.raises(ValueError, match="only 2 templates"):
        model.kneighbors(HANDS, 3)
    with pytest.raises(ValueError, match="needs an outlier_label"):
        model.set_params(min_similarity=0.5).predict(HANDS)


def test_the_model_keeps_no_hold_on_its_input():
    X = np.array(walks(4, 9, 9))
    given = X.copy()
    model = CurveClassifier().fit(given, [0, 0, 1, 1])
    before = answers(model, given)
    assert_array_equal(given, X)
    given[:] = 0
    assert_array_equal(answers(model, X), before)


@pytest.mark.parametrize(("kind", "dims"), KINDS)
def test_a_saved_model_gives_the_same_bits(kind, dims, tmp_path):
    X = walks(20, dims=dims)
    model = CurveClassifier(kind).fit(X[:10], np.arange(10) % 3)
    joblib.dump(model, tmp_path / "model")
    for loaded in pickle.loads(pickle.dumps(model)), joblib.load(tmp_path / "model", mmap_mode="r"):
        assert_equal(loaded.__getstate__(), model.__getstate__())
        assert_array_equal(answers(loaded, X), answers(model, X))


def test_progress_counts_curves(capsys):
    X, y = gestures(9)
    model = CurveClassifier(max_templates=3, verbose=True).fit(X, y)
    assert "9/9" in capsys.readouterr().err
    model.predict(X[:4])
    assert "4/4" in capsys.readouterr().err


@needs_signals
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_leaves_the_model_as_it_was(n_jobs):
    X, y = gestures(6)
    model = CurveClassifier(n_jobs=n_jobs).fit(X, y)
    before = answers(model, X)
    many = np.random.default_rng(0).normal(size=(50_000, 4, 2))
    assert_stops_on_ctrl_c(model.fit, many, np.arange(len(many)) % 2)
    assert_array_equal(answers(model, X), before)


def test_it_compiles_nothing_of_the_solver():
    code = """
        import sktdtw
        from sktdtw._algorithms.compiler import jit
        from tests.common import count_compiled, gestures
        jit._state.check = None  # on an untested numba, that check runs the solver
        X, y = gestures(6)
        sktdtw.CurveClassifier().fit(X, y).predict(X)
        print(count_compiled())
    """
    assert int(run_python(code)) == 4  # resampling, the loop over the templates, and its kernels
