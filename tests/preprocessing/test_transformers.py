"""What holds for every transformer from curves to curves."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import estimator_checks_generator

from sktdtw import KNeighborsTDTWClassifier, PairwiseTDTWTransformer
from sktdtw.preprocessing import (
    CoordinateScaler,
    CurveDirections,
    CurveImputer,
    CurveResampler,
    CurveScaler,
    LonLatProjector,
)
from tests.common import (
    PREPROCESSORS,
    STATELESS,
    gestures,
    narrow_tables,
    padded,
    run_python,
    seg,
    walks,
)

each_transformer = pytest.mark.parametrize("transformer", PREPROCESSORS)
each_stateless = pytest.mark.parametrize("transformer", STATELESS)

# These checks fit a table whose rows are series, and a series is no track of (lon, lat). The tests
# further down do their work on tracks.
NEED_A_SERIES_TO_BE_ACCEPTED = {
    "check_array_api_input",
    "check_dict_unchanged",
    "check_dont_overwrite_parameters",
    "check_dtype_object",
    "check_estimators_dtypes",
    "check_estimators_fit_returns_self",
    "check_estimators_nan_inf",
    "check_estimators_overwrite_params",
    "check_estimators_pickle",
    "check_f_contiguous_array_estimator",
    "check_fit2d_1feature",
    "check_fit2d_1sample",
    "check_fit2d_predict1d",
    "check_fit_check_is_fitted",
    "check_fit_idempotent",
    "check_fit_score_takes_y",
    "check_methods_sample_order_invariance",
    "check_methods_subset_invariance",
    "check_n_features_in",
    "check_n_features_in_after_fitting",
    "check_pipeline_consistency",
    "check_positive_only_tag_during_fit",
    "check_readonly_memmap_input",
    "check_transformer_data_not_an_array",
    "check_transformer_general",
    "check_transformer_preserve_dtypes",
    "check_transformers_unfitted_stateless",
}
CHECKS = [
    pytest.param(instance, check, id=f"{transformer.__name__}-{check.func.__name__}")
    for transformer in PREPROCESSORS
    for instance, check in estimator_checks_generator(transformer())
]


@narrow_tables
@pytest.mark.parametrize(("instance", "check"), CHECKS)
def test_estimator_checks(instance, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or the array API check skips itself
    if type(instance) is LonLatProjector and check.func.__name__ in NEED_A_SERIES_TO_BE_ACCEPTED:
        with pytest.raises((ValueError, AssertionError)) as failure:
            check(instance)
        assert "LonLatProjector takes 2" in f"{failure.value} {failure.value.__cause__}"
    else:
        check(instance)


def assert_same_curves(found, expected):
    for one, other in zip(found, expected, strict=True):
        assert_array_equal(one, other, strict=True)


@each_transformer
def test_every_layout_gives_one_result(transformer):
    curves = walks(5)
    model = transformer().fit(padded(curves, 12))
    expected = transformer().fit_transform(curves)
    boxed = np.fromiter(curves, dtype=object)
    for X in (
        tuple(curves),
        boxed,
        pd.Series(boxed, index=[4, 2, 0, 1, 3]),
        [pd.DataFrame(curve) for curve in curves],
        [curve.tolist() for curve in curves],
        padded(curves, 20),
    ):
        assert_same_curves(model.transform(X), expected)


@each_stateless
def test_equally_long_curves_come_back_as_one_array(transformer):
    block = np.array(walks(4, 6, 6))
    expected = np.array(transformer().fit_transform([*block, seg(1)])[:-1])
    table = pd.DataFrame(block.reshape(4, 12)).add_prefix("c")
    model = transformer(n_dims=2).fit(table)
    assert_array_equal(model.transform(table), expected, strict=True)
    assert_array_equal(transformer().fit_transform(block), expected, strict=True)
    assert model.n_features_in_ == 12
    with pytest.raises(ValueError, match="feature names should match"):
        model.transform(table.iloc[:, ::-1])


@each_stateless
def test_a_curve_does_not_depend_on_the_fit_or_on_its_batch(transformer):
    curves = walks(5)
    model = transformer().fit(walks(3, seed=1))
    state = pickle.dumps(model)
    alone = [transformer().transform([curve])[0] for curve in curves]
    assert_same_curves(model.transform(curves[::-1]), alone[::-1])
    assert pickle.dumps(model) == state


@each_transformer
def test_any_memory_layout_works_and_is_left_alone(transformer, tmp_path):
    block = np.random.default_rng(0).integers(0, 60, (3, 5, 2)).astype(float)
    expected = transformer().fit_transform(block.copy())
    np.save(tmp_path / "block.npy", block)
    for X in (
        block.copy(),
        np.load(tmp_path / "block.npy", mmap_mode="r"),
        np.asfortranarray(block),
        block.repeat(2, axis=1)[:, ::2],
        *(block.astype(dtype) for dtype in (np.uint8, np.int16, np.float32, object)),
    ):
        for given in X, list(X):
            result = transformer().fit_transform(given)
            assert_same_curves(result, expected)
            assert not np.shares_memory(result[0], X)
            assert_array_equal(X, block)


@each_transformer
@pytest.mark.parametrize("method", ["fit", "transform"])
@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ([(0, 0), (np.inf, 0)], "inf.* point 1"),
        ([(0, 0), (1j, 0)], "complex.* point 1"),
        ([(0, 0), ("1,5", 0)], "text.* point 1"),
        ([(np.nan, np.nan)], "all NaN"),
        ([], "empty"),
        ([(0, 0, 0)], "3 coordinates per point, but curve 0 has 2"),
    ],
)
def test_a_bad_curve_is_named(transformer, method, curve, message):
    with pytest.raises(ValueError, match=f"Curve 1 of X .*{message}"):
        getattr(transformer().fit([seg(1)]), method)([seg(1), curve])


@pytest.mark.parametrize(
    "transformer", [t for t in PREPROCESSORS if t not in (CurveImputer, CoordinateScaler)]
)
@pytest.mark.parametrize("method", ["fit", "transform"])
def test_a_missing_value_is_left_to_the_imputer(transformer, method):
    with pytest.raises(ValueError, match=r"Curve 1 of X has NaN.* point 1.*CurveImputer"):
        getattr(transformer().fit([seg(1)]), method)([seg(1), [(0, 0), (np.nan, 0), (1, 1)]])


@each_transformer
def test_a_recording_may_be_longer_than_a_curve(transformer):
    recording = np.linspace((0, 0), (1, 1), 1_000_001)
    assert np.isfinite(transformer().fit_transform([recording])).all()
    with pytest.raises(ValueError, match="the limit is 50,000,000"):
        transformer().fit([np.broadcast_to(0.0, (50_000_001, 2))])


@pytest.mark.parametrize(
    "transformer", [CoordinateScaler, CurveDirections, CurveResampler, CurveScaler]
)
@pytest.mark.parametrize("n_spatial", [0, 1.0, 3])
def test_n_spatial_must_count_some_of_the_coordinates(transformer, n_spatial):
    with pytest.raises(ValueError, match=r"^n_spatial"):
        transformer(n_spatial=n_spatial).fit(walks(2))


@each_transformer
def test_wrong_dimensions_and_swapped_axes(transformer):
    with pytest.raises(ValueError, match=r"3 coordinates per point, but .* fitted on 2"):
        transformer().fit(walks(2)).transform(walks(2, dims=3))
    with pytest.raises(ValueError, match=r"axis order.*transpose\(0, 2, 1\)"):
        transformer().fit(np.zeros((10, 2, 50)))


@each_transformer
def test_a_failed_fit_keeps_the_last_one(transformer):
    model = transformer().fit(walks(2))
    with pytest.raises(ValueError, match="inf"):
        model.fit([[0, np.inf]])
    assert model.n_dims_ == 2


@each_transformer
def test_a_pipeline_can_ask_for_frames_and_names(transformer):
    curves = walks(3)
    pipeline = make_pipeline(transformer(), PairwiseTDTWTransformer())
    names = ["x0", "x1", "x2", "x3"] if transformer is CurveDirections else ["x0", "x1"]
    with pytest.raises(NotFittedError):
        pipeline[0].get_feature_names_out()
    expected = pipeline.fit_transform(curves)
    with config_context(transform_output="polars"):
        assert_array_equal(pipeline.fit_transform(curves).to_numpy(), expected)
    frame = pipeline.set_output(transform="pandas").fit_transform(curves)
    assert_array_equal(frame, expected)
    assert frame.columns.tolist() == pipeline.get_feature_names_out().tolist()
    assert pipeline[0].get_feature_names_out().tolist() == names
    with pytest.raises(ValueError, match="transform must be"):
        pipeline[0].set_output(transform="numpy")


@narrow_tables
@pytest.mark.parametrize("transformer", [t for t in PREPROCESSORS if t is not LonLatProjector])
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
    ],
)
def test_the_names_after_a_table_of_series(transformer, check):
    check(transformer.__name__, transformer())


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (CoordinateScaler(), "u v w"),
        (CurveImputer(), "u v w"),
        (CurveResampler(), "u v w"),
        (CurveScaler(), "u v w"),
        (CurveDirections(n_spatial=2), "u v w u_direction v_direction"),
        (CurveDirections(n_spatial=2, keep_points=False), "u_direction v_direction w"),
        (LonLatProjector(), "east north w"),
    ],
)
def test_coordinates_are_named_after_those_of_the_input(model, names):
    curves, given = walks(3, dims=3), ["u", "v", "w"]
    assert model.fit(curves).get_feature_names_out(given).tolist() == names.split()
    assert model.get_feature_names_out(["curve"])[0] == "x0"
    frames = [pd.DataFrame(curve, columns=given) for curve in curves]
    assert model.fit(frames).get_feature_names_out().tolist() == names.split()


@each_transformer
def test_names_must_agree_with_a_table_of_flattened_points(transformer):
    table = pd.DataFrame(np.reshape(walks(3, 3, 3), (3, 6)), columns=list("abcdef"))
    model = transformer(n_dims=2).fit(table)
    assert model.get_feature_names_out(table.columns)[:2].tolist() == ["x0", "x1"]
    with pytest.raises(ValueError, match="not equal to feature_names_in_"):
        model.get_feature_names_out(list("uvwxyz"))


def test_names_pass_through_a_pipeline_that_starts_from_a_table():
    table = pd.DataFrame(np.eye(2, 5), columns=list("abcde"))
    steps = CurveImputer(), CurveResampler(), CurveScaler(), PairwiseTDTWTransformer()
    pipeline = make_pipeline(*steps).fit(table)
    assert pipeline[:1].get_feature_names_out().tolist() == list("abcde")
    assert len(pipeline.get_feature_names_out()) == 2


@each_transformer
@pytest.mark.parametrize("column", ["curve", ["curve"]])
def test_rows_stay_together_under_any_index(transformer, column):
    frame = pd.DataFrame({"curve": walks(4), "age": [10.0, 20, 30, 40]}, index=[2, 0, 3, 1])
    distances = make_pipeline(transformer(), CurveResampler(), PairwiseTDTWTransformer())
    model = ColumnTransformer([("shape", distances, column), ("rest", "passthrough", ["age"])])
    expected = model.fit_transform(frame)
    with config_context(transform_output="pandas"):
        assert_array_equal(model.fit_transform(frame), expected)
    model.set_output(transform="pandas")
    for found in model.fit_transform(frame), model.transform(frame):
        assert found.index.tolist() == [2, 0, 3, 1]
        assert_array_equal(found, expected)


@each_transformer
def test_pandas_output_is_a_series_of_curves(transformer):
    table = pd.DataFrame(np.reshape(walks(3, 4, 4), (3, 8)), index=list("cab"))
    found = transformer(n_dims=2).set_output(transform="pandas").fit_transform(table)
    assert found.index.tolist() == list("cab")
    assert_same_curves(found, transformer(n_dims=2).fit_transform(table))


def test_a_pipeline_is_tuned_on_a_ragged_list():
    curves, labels = gestures(18)
    sizes = np.random.default_rng(0).uniform(1e-4, 1e-2, 18)
    tracks = [curve * size + (179, 50) for curve, size in zip(curves, sizes, strict=True)]
    steps = LonLatProjector(), CurveResampler(), CurveScaler(), KNeighborsTDTWClassifier()
    search = GridSearchCV(make_pipeline(*steps), {"curveresampler__n_points": [2, 12]}, cv=3)
    # Two points cannot tell an arch from a stroke.
    assert search.fit(tracks, labels).best_params_ == {"curveresampler__n_points": 12}
    assert cross_val_score(search.best_estimator_, tracks, labels, cv=3).tolist() == [1, 1, 1]


def test_optional_libraries_are_neither_needed_nor_imported():
    printed = run_python(
        """
        import sys
        sys.modules["pandas"] = None  # scikit-learn imports it if it can
        import sktdtw, sktdtw.plotting, sktdtw.preprocessing
        print(sorted(name for name in ("matplotlib", "polars", "pyproj") if name in sys.modules))

        import polars
        frame = polars.DataFrame({"id": ["a"] * 2, "t": ["2021-02-01", "2021-01-01"], "x": [1, 2]})
        curves, _ = sktdtw.preprocessing.curves_from_frame(frame, id="id", coords="x", time="t")
        print(curves[0].tolist())
        """
    )
    assert printed.splitlines() == ["[]", "[[2.0], [1.0]]"]
