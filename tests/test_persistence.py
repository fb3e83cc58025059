"""Saved models: plain state, a format number, and files of every format that must keep loading.

``python -m tests.test_persistence`` writes the files of a new format. Run it on the oldest
supported numpy, whose pickles every later one reads. It overwrites no file: delete those of a
format that is not yet released to write them again, and never those of a released one.
"""

import io
import pickle
from pathlib import Path
from typing import ClassVar

import joblib
import numpy as np
import pandas as pd
import pytest
import skops.io
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

from sktdtw import (
    CurveClassifier,
    Event,
    KMeansTDTW,
    KNeighborsTDTWClassifier,
    KNeighborsTDTWRegressor,
    KNeighborsTDTWTransformer,
    NearestCentroidTDTW,
    NearestNeighborsTDTW,
    PairwiseTDTWTransformer,
    TDTWMetric,
    TDTWSpotter,
    _persistence,
    tdtw_alignment,
)
from sktdtw.preprocessing import (
    CoordinateScaler,
    CurveDirections,
    CurveImputer,
    CurveResampler,
    CurveScaler,
    LonLatProjector,
)
from tests.common import (
    AVERAGERS,
    ESTIMATORS,
    PREPROCESSORS,
    STATELESS,
    answer,
    fit,
    run_python,
    seg,
    walks,
)

SAVED = [*ESTIMATORS, *AVERAGERS, *PREPROCESSORS, CurveClassifier]
STORED = Path(__file__).parent / "saved_models"
EXACT = {"p": 1, "eps": 0, "window": 3}
QUERIES = [seg(2) + 50, seg(7)]
METRIC = TDTWMetric(n_dims=2, **EXACT)


def stored_models(number):
    """The model in each stored file, with its answer to QUERIES: |L - M| from seg(L) to seg(M)."""
    X = [seg(1), seg(4), seg(8)]
    table = pd.DataFrame([curve.ravel() for curve in X], columns=["x1", "y1", "x2", "y2"])
    center = "medoid" if number >= 3 else "average"
    averagers = [
        (KMeansTDTW(2, center=center, random_state=0, **EXACT).fit(X), [0, 1]),
        (NearestCentroidTDTW(**EXACT).fit(X, ["a", "a", "b"]), ["a", "b"]),
    ]
    return [
        *(averagers if number >= 2 else []),
        (KNeighborsTDTWClassifier(n_dims=2, **EXACT).fit(table, ["a", "b", "c"]), ["a", "c"]),
        (KNeighborsTDTWRegressor(2, **EXACT).fit(X, [10, 20, 40]), [15, 30]),
        (NearestNeighborsTDTW(1, **EXACT).fit(X), [[1, 0], [1, 2]]),
        (KNeighborsTDTWTransformer(1, **EXACT).fit(X), [[1, 2, 0], [0, 3, 1]]),
        (PairwiseTDTWTransformer(**EXACT).fit(X), [[1, 2, 6], [6, 3, 1]]),
    ]


def stored_preprocessors(number):
    """The same for the transformers of curves in one format, with a query of their own."""
    if number >= 3:
        # The deviations of QUERIES are the root of 570.6875, and 25.
        scaler = CoordinateScaler(), [(570.6875**0.5, 50)], [(1, 2)]
        return [scaler, *stored_preprocessors(2)]
    if number == 2:
        return [
            (CurveDirections(5, keep_points=False), [(0, 0), (6, 8)], [(3, 4), (3, 4)]),
            (CurveImputer("drop"), [(0, None), (6, 8)], [(6, 8)]),
            (CurveResampler(spacing=2, n_spatial=1), [(0, 0), (3, 6)], [(0, 0), (2, 4)]),
            (CurveScaler(with_scale=False, n_spatial=1), [(0, 0), (6, 8)], [(-3, 0), (3, 8)]),
            (LonLatProjector(origin=(0, 0)), [(0, 0), (1, 0)], [(0, 0), (111319.49, 0)]),
        ]
    return [
        (CurveResampler(3, by="index"), [(0, 0), (2, 0)], [(0, 0), (1, 0), (2, 0)]),
        (CurveScaler(), [(0, 0), (6, 8)], [(-0.6, -0.8), (0.6, 0.8)]),
        # A degree of the equator is 111,319.49 m.
        (LonLatProjector(n_dims=2), [(179, 0), (-179, 0)], [(-111319.49, 0), (111319.49, 0)]),
    ]


def stored_stream():
    """A stream that holds one event, and has seen half of the next."""
    spotter = TDTWSpotter(0.01, n_points=5, overlap=1).fit([[0, 1, 2, 1, 0]], ["peak"])
    stream = spotter.stream(delay=4)
    assert stream.push([5, 6, 7, 6, 5, 6, 7]) == []
    return spotter, stream


def stored_classifier():
    """It has sensors, which need the most state, and classmates, from which it learns weights."""
    X = [np.c_[np.arange(5), np.sin(np.arange(5) * k)] for k in (0.9, 1, 2, 2.1)]
    return CurveClassifier("sensors").fit(X, ["slow", "slow", "fast", "fast"])


def stored_path(model, number):
    return STORED / f"{type(model).__name__}-{number}.pickle"


@pytest.mark.parametrize("number", range(1, _persistence.FORMAT + 1))
def test_stored_files_load(number):
    latest = stored_models(_persistence.FORMAT)
    assert {type(model) for model, _ in latest} == {*ESTIMATORS, *AVERAGERS}
    for fresh, expected in stored_models(number):
        loaded = pickle.loads(stored_path(fresh, number).read_bytes())
        assert answer(loaded, QUERIES).tolist() == expected
        assert loaded.get_params() == fresh.get_params()
        assert vars(loaded).keys() == vars(fresh).keys()


@pytest.mark.parametrize("number", range(1, _persistence.FORMAT + 1))
def test_stored_preprocessors_load(number):
    latest = stored_preprocessors(_persistence.FORMAT)
    assert {type(model) for model, _, _ in latest} == set(PREPROCESSORS)
    for fresh, query, expected in stored_preprocessors(number):
        loaded = pickle.loads(stored_path(fresh, number).read_bytes())
        assert_allclose(loaded.transform([query])[0], expected, rtol=1e-7, atol=1e-9)
        assert_equal(vars(loaded), vars(fresh.fit(QUERIES)))


@pytest.mark.parametrize("number", range(1, _persistence.FORMAT + 1))
def test_stored_metrics_load(number):
    loaded = pickle.loads(stored_path(METRIC, number).read_bytes())
    assert vars(loaded) == vars(METRIC)
    assert loaded(seg(1).ravel(), seg(4).ravel() + 9) == 3


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_stored_alignments_load(release):
    """Each file is that release's ``tdtw_alignment(seg(1), [(5, 7), (5, 7), (8, 7)], **EXACT)``."""
    loaded = pickle.loads((STORED / f"Alignment-{release}.pickle").read_bytes())
    b = [(5, 7), (5, 7), (8, 7)]
    assert vars(loaded).keys() == vars(tdtw_alignment(seg(1), b, **EXACT)).keys()
    assert loaded.path.tolist() == [[0, 0], [0, 1], [1, 2]]
    assert (loaded.start, loaded.stop) == (0, 3)
    assert loaded.certified
    assert loaded.lower_bound == pytest.approx(2)
    assert (loaded.distance, loaded.scale, loaded.rotation) == (2, 1, 0)
    assert loaded.apply(b).tolist() == [[0, 0], [0, 0], [3, 0]]


def test_a_stored_event_loads():
    """The file is what 0.3.0 found of the template [0, 4, 0] in [9, 9, 9, 14, 9, 9]."""
    loaded = pickle.loads((STORED / "Event-0.3.0.pickle").read_bytes())
    assert type(loaded) is Event
    assert loaded == Event(label="spike", template=0, start=2, stop=5, score=0.25)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_scale_and_a_rotation_are_saved(estimator):
    model = fit(estimator(max_scale=2, max_rotation=20), walks(8))
    assert pickle.loads(pickle.dumps(model)).get_params() == model.get_params()


@pytest.mark.parametrize("number", range(3, _persistence.FORMAT + 1))
def test_stored_spotters_load_and_their_streams_go_on(number):
    fresh = stored_stream()
    spotter, stream = (pickle.loads(stored_path(each, number).read_bytes()) for each in fresh)
    assert_equal(vars(spotter), vars(fresh[0]))
    for events in spotter.find([5, 6, 7, 6, 5, 6, 7, 6, 5]), stream.push([6, 5]) + stream.close():
        assert [event[:4] for event in events] == [("peak", 0, 0, 5), ("peak", 0, 4, 9)]


@pytest.mark.parametrize("number", range(4, _persistence.FORMAT + 1))
def test_stored_curve_classifiers_load(number):
    fresh = stored_classifier()
    loaded = pickle.loads(stored_path(fresh, number).read_bytes())
    assert vars(loaded).keys() == vars(fresh).keys()
    assert_allclose(loaded.predict_proba(walks(3)), fresh.predict_proba(walks(3)), rtol=1e-3)
    assert_allclose(loaded.score_samples(walks(3)), fresh.score_samples(walks(3)), rtol=1e-3)


def test_a_spotter_loads_as_a_memory_map(tmp_path):
    spotter, _ = stored_stream()
    joblib.dump(spotter, tmp_path / "spotter.joblib")
    mapped = joblib.load(tmp_path / "spotter.joblib", mmap_mode="r")
    recording = [5, 6, 7, 6, 5]
    assert mapped.find(recording) == mapped.stream(0).push(recording) == spotter.find(recording)


def test_k_means_of_format_2_has_averages_and_fits_again():
    loaded = pickle.loads((STORED / "KMeansTDTW-2.pickle").read_bytes())
    assert loaded.center == "average"
    assert not hasattr(loaded.fit(QUERIES), "medoid_indices_")


def test_k_means_of_format_3_keeps_its_medoids():
    loaded = pickle.loads((STORED / "KMeansTDTW-3.pickle").read_bytes())
    X = np.array([seg(1), seg(4), seg(8)])
    assert_array_equal(loaded.cluster_centers_, X[loaded.medoid_indices_])


def test_a_class_and_its_base_may_both_add_parameters_in_one_format():
    class Base(_persistence.SavedStateMixin):
        _NEW_PARAMS: ClassVar = {2: {"old": 2}, 3: {"shared": 3}}

    class Child(Base):
        _NEW_PARAMS: ClassVar = {3: {"own": 3}}

    child = Child()
    child.__setstate__({"old": "kept", "_sktdtw_format": 2})
    assert vars(child) == {"old": "kept", "shared": 3, "own": 3}


@pytest.mark.parametrize("estimator", SAVED)
def test_a_file_names_only_the_estimator_and_numpy(estimator):
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            named.add("numpy" if module.startswith("numpy") else name)
            return super().find_class(module, name)

    model = fit(estimator(), walks(8))
    answer(model, walks(2))
    Recorder(io.BytesIO(pickle.dumps(model))).load()
    assert named == {estimator.__name__} | (set() if estimator in STATELESS else {"numpy"})


def through_skops(model):
    """Save and open without pickle, trusting only the model's own class."""
    return skops.io.loads(skops.io.dumps(model), trusted=[type(model)])


@pytest.mark.parametrize("estimator", SAVED)
def test_skops_saves_every_estimator(estimator):
    frames = [pd.DataFrame(curve, columns=["x", "y"]) for curve in walks(12)]
    model = fit(estimator(), frames)
    loaded = through_skops(model)
    assert_equal(loaded.__getstate__(), model.__getstate__())
    assert_array_equal(answer(loaded, walks(5, seed=1)), answer(model, walks(5, seed=1)))


def test_skops_saves_a_metric_a_spotter_and_its_stream():
    assert through_skops(METRIC)(seg(1).ravel(), seg(4).ravel() + 9) == 3
    spotter, stream = stored_stream()
    assert through_skops(spotter).find([5, 6, 7, 6, 5]) == spotter.find([5, 6, 7, 6, 5]) != []
    loaded = skops.io.loads(skops.io.dumps(stream), trusted=[type(stream), type(spotter)])
    assert loaded.push([6, 5]) + loaded.close() == stream.push([6, 5]) + stream.close() != []


@pytest.mark.parametrize("estimator", SAVED)
def test_a_newer_format_is_refused(estimator, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_persistence, "FORMAT", 99)
        saved = pickle.dumps(fit(estimator(), walks(8)))
    with pytest.raises(ValueError, match=r"format 99 by a newer release.*Upgrade"):
        pickle.loads(saved)


def test_models_load_in_a_new_process(tmp_path):
    models = [fit(estimator(), walks(12)) for estimator in SAVED]
    expected = [answer(model, walks(5, seed=1)) for model in models]
    joblib.dump(models, tmp_path / "models.joblib")
    (tmp_path / "models.pickle").write_bytes(pickle.dumps(models))
    run_python(
        """
        import pathlib, pickle
        import joblib
        from tests.common import answer, walks

        loaded = [
            pickle.loads(pathlib.Path("models.pickle").read_bytes()),
            joblib.load("models.joblib"),
            joblib.load("models.joblib", mmap_mode="r"),
        ]
        joblib.dump([[answer(m, walks(5, seed=1)) for m in ms] for ms in loaded], "answers.joblib")
        """,
        cwd=tmp_path,
    )
    pickled, dumped, mapped = joblib.load(tmp_path / "answers.joblib")
    for answers in pickled, dumped, mapped:
        for found, wanted in zip(answers, expected, strict=True):
            assert type(found) is np.ndarray
            assert_array_equal(found, wanted)


if __name__ == "__main__":
    models = [METRIC, *(model for model, _ in stored_models(_persistence.FORMAT))]
    models += [model.fit(QUERIES) for model, _, _ in stored_preprocessors(_persistence.FORMAT)]
    for model in [*models, *stored_stream(), stored_classifier()]:
        with stored_path(model, _persistence.FORMAT).open("xb") as file:
            pickle.dump(model, file, protocol=4)
