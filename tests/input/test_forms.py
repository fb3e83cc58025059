"""Curves as other libraries and files hand them over: each is read right, or explained."""

import io
import re
from functools import partial

import dask
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from numpy import nan
from numpy.testing import assert_array_equal
from scipy.io import arff
from shapely import LineString, MultiLineString, Point, Polygon

import sktdtw
from sktdtw import (
    KMeansTDTW,
    NearestNeighborsTDTW,
    PairwiseTDTWTransformer,
    TDTWMetric,
    dtw_distance,
    tdtw_barycenter,
    tdtw_distance,
    tdtw_find,
    tdtw_pairwise,
)
from sktdtw.plotting import plot_neighbors
from sktdtw.preprocessing import CurveImputer, CurveScaler
from tests.common import AVERAGERS, ESTIMATORS, PREPROCESSORS, answer, fit, padded, seg, walks
from tests.input.test_curves import every_entry, every_matrix, every_pair_function, objects

XY, YX = ["x", "y"], ["y", "x"]
every_library = pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])


def named(curve, library=pd):
    return library.DataFrame({"x": curve[:, 0], "y": curve[:, 1]})


def nested(curves, library=pd):
    return library.DataFrame(
        {name: [c[:, k].tolist() for c in curves] for k, name in enumerate(XY)}
    )


CURVES = {
    "generator": lambda curve: (point for point in curve),
    "zip": lambda curve: zip(*curve.T, strict=True),
    "values": lambda curve: dict(enumerate(curve)).values(),
    "LineString": LineString,
    "Points": lambda curve: [Point(point) for point in curve],
    "Series of Points": lambda curve: pd.Series([Point(point) for point in curve]),
}
COLLECTIONS = {
    **{f"list of {name}": lambda X, form=form: list(map(form, X)) for name, form in CURVES.items()},
    "generator": iter,
    "generator of zips": lambda X: map(CURVES["zip"], X),
    "values": lambda X: dict(enumerate(X)).values(),
    "Series of zips": lambda X: pd.Series(objects(map(CURVES["zip"], X))),
    "Series of LineStrings": lambda X: pd.Series(list(map(LineString, X))),
    "column of LineStrings": lambda X: pd.DataFrame({"geometry": list(map(LineString, X))}),
    "column of curves": lambda X: pd.DataFrame({"curve": objects(X)}),
    "polars column of curves": lambda X: pl.DataFrame({"curve": [c.tolist() for c in X]}),
    "nested": nested,
    "nested Series": lambda X: nested(X).map(pd.Series),
    "nested polars": lambda X: nested(X, pl),
}


@every_entry
def test_every_form_of_a_curve_gives_one_result(entry):
    a, b = walks(2)
    for name, form in CURVES.items():
        assert entry(form(a), form(b)) == entry(a, b), name


@pytest.mark.parametrize("name", COLLECTIONS)
def test_every_form_of_a_collection_gives_one_result(name):
    form, X, Y = COLLECTIONS[name], walks(3, seed=1), walks(8)
    assert_array_equal(tdtw_pairwise(form(X), form(Y)), tdtw_pairwise(X, Y))
    assert_array_equal(tdtw_barycenter(form(X)), tdtw_barycenter(X))
    for estimator in *ESTIMATORS, *AVERAGERS, *PREPROCESSORS:
        seed = {"random_state": 0} if "random_state" in estimator().get_params() else {}
        model, y = estimator(**seed), np.arange(8) % 2
        expected = answer(model.fit(Y, y), X)
        assert_array_equal(answer(model.fit(form(Y), y), form(X)), expected)
        for method in "fit_transform", "fit_predict":  # which read their input twice
            if hasattr(model, method):
                getattr(model, method)(form(Y))
                assert_array_equal(answer(model, X), expected)


def test_a_search_reads_its_curves_as_any_pair_does():
    (series,) = walks(1, 30, 30)
    query = series[10:16] + 5
    pairs = [(form(query), form(series)) for form in CURVES.values()]
    for pair in *pairs, (named(query), named(series)[YX]), (query, padded([series], 40)[0]):
        (match,) = tdtw_find(*pair)
        assert (match.start, match.stop) == (10, 16)


def test_a_plotted_query_is_matched_by_name():
    search = NearestNeighborsTDTW(1).fit(nested([seg(3)[:, ::-1], seg(3)]))
    ax = plot_neighbors(search, named(seg(3))[YX], ax=Figure().subplots())
    assert ax.texts[1].get_text().startswith("#1")


def test_an_endless_generator_is_refused():
    with pytest.raises(ValueError, match="Curve a yields more than 1,000,000 items"):
        tdtw_distance(iter(int, 1), [0])


@every_matrix
@every_library
def test_a_row_of_a_nested_frame_is_a_curve(matrix, library):
    frame = library.DataFrame({"x": [[0, 1, 2], [10, 11, 12]], "y": [[0, 3, 0], [70, 73, 70]]})
    assert matrix(frame, frame).tolist() == [[0, 0], [0, 0]]
    series = library.DataFrame({"v": [[0, 1, 1], [5, 8, 8]]})
    assert matrix(series, series, eps=0).tolist() == [[0, 2], [2, 0]]


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([[0, 1], [0]], "Curve 1 of X has 1 values in column 'y', but 2 in column 'x'"),
        (["up", "down"], "Curve 0 of X has 'up' in column 'y'.*Pass only the columns"),
        ([[0, 1], None], "Curve 1 of X has nothing in column 'y'"),
        ([[0, 1], [None, 1]], "Curve 1 of X has NaN or a missing value at point 0"),
    ],
)
@every_library
def test_a_bad_cell_of_a_nested_frame_is_named(library, y, message):
    with pytest.raises(ValueError, match=message):
        tdtw_pairwise(library.DataFrame({"x": [[0, 1], [0, 1]], "y": y}))


@every_entry
@every_library
def test_the_columns_of_a_pair_are_matched_by_name(entry, library):
    (a,) = walks(1)
    assert entry(named(a, library), named(a, library)[YX]) == entry(a, a)
    renamed = library.DataFrame({"u": a[:, 1], "v": a[:, 0]})
    assert entry(named(a, library), renamed) == entry(a, a[:, ::-1])


@every_matrix
@every_library
def test_the_columns_of_collections_are_matched_by_name(matrix, library):
    X = walks(4)
    mixed = [named(curve, library)[(XY, YX)[i % 2]] for i, curve in enumerate(X)]
    turned = [frame[YX] for frame in mixed]
    for queries, fitted in (mixed, mixed), (turned, mixed), (nested(X, library)[YX], mixed):
        assert matrix(queries, fitted).diagonal().tolist() == [0] * 4


@every_matrix
@every_library
def test_frames_are_matched_by_name_in_any_container(matrix, library):
    X = walks(4)
    mixed = [named(curve, library)[(XY, YX)[i % 2]] for i, curve in enumerate(X)]
    in_polars = pl.Series(mixed, dtype=pl.Object)
    for frames in in_polars, in_polars.to_frame(), objects(mixed), pd.Series(objects(mixed)):
        assert_array_equal(matrix(frames, frames), tdtw_pairwise(X))
        assert CurveScaler().fit(frames).coordinate_names_in_ == ("x", "y")


def test_distances_to_centres_keep_the_index_of_a_series():
    X = pd.Series(objects(walks(4)), index=[2, 0, 3, 1])
    model = KMeansTDTW(2, random_state=0).set_output(transform="pandas")
    for distances in model.fit_transform(X), model.transform(X):
        assert distances.index.tolist() == [2, 0, 3, 1]


@pytest.mark.parametrize("estimator", [*AVERAGERS, *PREPROCESSORS])
def test_a_model_keeps_the_order_of_columns_that_it_was_fitted_on(estimator):
    X = walks(8)
    model = fit(estimator(), nested(X))
    assert model.coordinate_names_in_ == ("x", "y")
    assert_array_equal(answer(model, [named(curve)[YX] for curve in X]), answer(model, X))
    assert not hasattr(fit(model, X), "coordinate_names_in_")


@every_matrix
@pytest.mark.parametrize("n_dims", [None, 2])
def test_trailing_nan_pads_the_rows_of_a_table(matrix, n_dims):
    curves = walks(3, dims=n_dims or 1)
    table, expected = padded(curves, 14).reshape(3, -1), tdtw_pairwise(curves)
    for form in table, table.tolist(), pd.DataFrame(table, dtype="Float64"), table.astype(object):
        assert_array_equal(matrix(form, form, n_dims=n_dims), expected)
    assert TDTWMetric(n_dims=n_dims)(table[0], table[1]) == expected[0, 1]


MASKED = np.ma.masked_equal([(0, 0), (9, 9), (2, 4), (3, 3)], 9)
LOST_POINTS = {
    "masked rows": list(MASKED),
    "masked numbers": list(zip(*MASKED.T, strict=True)),
    "masked series": list(MASKED[:, 0]),
    "None": [(0, 0), None, (2, 4), (3, 3)],
    "NaN": [(0, 0), nan, (2, 4), (3, 3)],
    "NA": [(0, 0), pd.NA, (2, 4), (3, 3)],
    "pair of NA": [(0, 0), (pd.NA, pd.NA), (2, 4), (3, 3)],
    "Series of points": pd.Series([(0, 0), None, (2, 4), (3, 3)]),
    "polars points": pl.Series([(0, 0), None, (2, 4), (3, 3)]),
    "empty Point": [Point(0, 0), Point(), Point(2, 4), Point(3, 3)],
    "nullable series": pd.array([0, None, 2, 3], dtype="Float64"),
    "series with NA": [0, pd.NA, 2, 3],
}


@pytest.mark.filterwarnings("ignore:Warning. converting a masked element to nan")  # numpy's
@pytest.mark.parametrize("curve", LOST_POINTS.values(), ids=LOST_POINTS.keys())
def test_a_lost_point_is_named_and_can_be_filled(curve):
    message = r"missing value at point 1\..*CurveImputer"
    with pytest.raises(ValueError, match=f"Curve a .*{message}"):
        dtw_distance(curve, curve)
    with pytest.raises(ValueError, match=f"Curve 0 of X .*{message}"):
        tdtw_pairwise([curve])
    (filled,) = CurveImputer().transform([curve])
    assert_array_equal(filled, np.array([(0, 0), (1, 2), (2, 4), (3, 3)])[:, : filled.shape[1]])


@pytest.mark.parametrize("n_dims", [None, 2])
@pytest.mark.parametrize("lost", [None, nan, pd.NA])
def test_a_curve_may_start_with_a_lost_point(lost, n_dims):
    filled = CurveImputer(n_dims=n_dims).transform([[lost, (1, 2), (3, 4)]])
    assert filled.tolist() == [[[1, 2], [1, 2], [3, 4]]]


def test_the_rows_of_a_masked_table_keep_their_masks():
    table = np.ma.masked_equal([[0, 1, 5, 9, 9], [0, 1, 2, 3, 4]], 9)
    for X in list(table), table.astype(object), [list(row) for row in table]:
        assert [len(curve) for curve in CurveScaler().transform(X)] == [3, 5]


STROKES = [[(0, 0), (1, 0)], [(0, 1), (1, 1), (2, 1)]]
MENDS = {
    "strokes": (STROKES, "np.concatenate(curve)"),
    "arrays of strokes": (objects(map(np.array, STROKES)), "np.concatenate(curve)"),
    "skeleton": (np.ones((5, 4, 3)), "np.reshape(curve, (len(curve), -1))"),
    "contour": (np.ones((5, 1, 2)), "np.squeeze(curve)"),
    "fields": ([{"x": 0, "y": 1}] * 5, '[(p["x"], p["y"]) for p in curve]'),
    "other fields": ([{"t": 0, "u": 0, "v": 1}] * 5, '[(p["u"], p["v"]) for p in curve]'),
    "records": (np.zeros(5, [("x", float), ("y", int)]), '[(p["x"], p["y"]) for p in curve]'),
    "columns": ({"x": [0] * 5, "y": [1] * 5}, 'np.column_stack([curve["x"], curve["y"]])'),
}


@pytest.mark.parametrize(("curve", "mend"), MENDS.values(), ids=MENDS.keys())
def test_a_hint_fits_the_input_and_works(curve, mend):
    for call in lambda: tdtw_distance(curve, curve), lambda: tdtw_pairwise([curve, curve]):
        with pytest.raises((ValueError, TypeError)) as error:
            call()
        assert mend in str(error.value)
        assert "transpose" not in str(error.value)
    mended = eval(mend, {"np": np, "curve": curve})
    assert len(mended) == 5
    assert tdtw_distance(mended, mended) == 0


def follow_hint(call, pattern, **names):
    """Evaluate the code that `pattern` finds in the error of a call."""
    with pytest.raises((ValueError, TypeError)) as error:
        call()
    message = str(error.value)
    assert len(message) < 600
    code = re.search(pattern, message)
    assert code, message
    return eval(code[0], {"np": np, "pd": pd, "sktdtw": sktdtw, **vars(sktdtw), **names})


STROKE_FORMS = {
    "rows": lambda xs, ys: [xs, ys],
    "rows with times": lambda xs, ys: [xs, ys, [1e9] * len(xs)],
    "arrays": lambda xs, ys: np.array([xs, ys]),
    "fields": lambda xs, ys: {"x": xs, "y": ys},
    "fields with times": lambda xs, ys: {"t": xs, "Y": ys, "X": xs, "colour": "red"},
}


@pytest.mark.parametrize("form", STROKE_FORMS.values(), ids=STROKE_FORMS.keys())
@pytest.mark.parametrize("ends", [[], [10], [2, 15], [5, 10, 15]], ids=str)
def test_strokes_that_list_their_xs_and_ys(form, ends):
    (points,) = walks(1, 20, 20)
    drawing = [form(*stroke.T.tolist()) for stroke in np.split(points, ends)]
    hint = r"np\.concatenate\(.* for s in curve\]\)(?=.*times)"
    for call in (
        lambda: tdtw_distance(drawing, points),
        lambda: tdtw_find(points, drawing),
        lambda: tdtw_pairwise([drawing, drawing]),
        lambda: CurveScaler().fit([drawing]),
    ):
        assert_array_equal(follow_hint(call, hint, curve=drawing), points)


def load_arff(header, rows):
    text = f"@relation made\n{header}@attribute target {{a,b}}\n@data\n"
    return arff.loadarff(io.StringIO(text + "".join(f"{row},a\n" for row in rows)))[0]


STEPS = "".join(f"@attribute step{k} numeric\n" for k in range(100))


def test_series_from_an_arff_file():
    table = np.arange(300.0).reshape(3, 100)
    X = load_arff(STEPS, [",".join(map(str, row)) for row in table])
    hint = r'pd\.DataFrame.*"number"\)'
    for given in X, list(X):
        assert_array_equal(follow_hint(partial(tdtw_pairwise, given), hint, X=given), table)
    assert_array_equal(follow_hint(lambda: tdtw_distance(X, X), hint, curve=X), table)


def test_curves_from_an_arff_file():
    curves = np.arange(600.0).reshape(3, 100, 2)
    rows = ["\\n".join(",".join(map(str, channel)) for channel in curve.T) for curve in curves]
    X = load_arff(f"@attribute bag relational\n{STEPS}@end bag\n", [f"'{row}'" for row in rows])
    assert_array_equal(follow_hint(lambda: tdtw_pairwise(X), r"\[np.*X\]", X=X), curves)
    for call in lambda: tdtw_pairwise(X["bag"]), lambda: tdtw_distance(X["bag"][0], [0]):
        found = follow_hint(call, r"np\.transpose.*\)", curve=X["bag"][0])
        assert_array_equal(found, curves[0])


def test_records_that_each_hold_a_curve():
    X = np.zeros(3, [("label", int), ("track", float, (5, 2))])
    assert_array_equal(follow_hint(lambda: tdtw_pairwise(X), r"\[r.*X\]", X=X), X["track"])


@pytest.mark.parametrize("dims", [1, 2])
@pytest.mark.parametrize("stop", [16, 19], ids=["equal", "unequal"])
def test_several_templates_as_one_query(dims, stop):
    (series,) = walks(1, 30, 30, dims)
    series = series.squeeze()
    templates = [series[2:8], series[10:stop]]
    forms = [templates, [t.tolist() for t in templates], objects(templates)]
    forms += [[pd.DataFrame(t) for t in templates]]
    if stop == 16:
        forms.append(np.array(templates))
    for query in forms:
        call = partial(tdtw_find, query, series)
        found = follow_hint(call, r"TDTWSpotter.*\(series\)", query=query, series=series)
        assert [(e.template, e.start) for e in found if e.score < 1e-9] == [(0, 2), (1, 10)]


@pytest.mark.parametrize(
    ("query", "series", "message"),
    [
        (np.ones((9, 2)), np.ones(50), "2 coordinates per point, but the series has 1"),
        (np.ones((9, 6)), np.ones(50), "6 coordinates per point, but the series has 1"),
        (np.ones((9, 1, 2)), seg(1), "np.squeeze"),
        ([[[0, 1], [0, 1]], [[0, 1, 2], [0, 1, 2]]], seg(1), "strokes list their xs"),
        ([[STROKES, STROKES]] * 2, seg(1), "The query must be one curve, of shape"),
        ({"long": seg(9), "short": seg(1)}, seg(1), r"\.values\(\) are a collection"),
    ],
)
def test_other_bad_queries_are_not_taken_for_templates(query, series, message):
    with pytest.raises(ValueError, match=message):
        tdtw_find(query, series)


def test_the_hint_for_a_gap_fills_it_along_time():
    whole = np.arange(300.0)[:, None] * [1, 10, 100, 1000]
    gap = whole.copy()
    gap[7, 1] = nan
    flat, table = gap.ravel(), gap.reshape(1, -1)
    hint = r"sktdtw\.preprocessing\.CurveImputer.*(?=, or drop)"
    for call, given in [
        (lambda: tdtw_find(whole[:5], gap), {"curve": gap}),
        (lambda: tdtw_distance(gap, whole), {"curve": gap}),
        (lambda: TDTWMetric(n_dims=4)(flat, flat), {"curve": flat}),
        (lambda: tdtw_pairwise([whole], [gap]), {"Y": [gap]}),
        (lambda: NearestNeighborsTDTW(n_dims=4).fit(table), {"X": table}),
    ]:
        assert_array_equal(follow_hint(call, hint, **given).squeeze(), whole)


def test_frames_of_dask():
    pytest.importorskip("pyarrow")  # which dask.dataframe needs
    from dask.dataframe import from_pandas

    (series,) = walks(1, 30, 30)
    lazy = from_pandas(named(series)[YX], npartitions=3)
    (match,) = tdtw_find(named(series[10:16] + 5), lazy)
    assert (match.start, match.stop) == (10, 16)
    assert tdtw_distance(lazy, named(series)) == 0
    assert tdtw_pairwise([named(series), lazy]).tolist() == [[0, 0], [0, 0]]

    table = pd.DataFrame(series.reshape(3, 20), index=[5, 6, 7])
    lazy = from_pandas(table, npartitions=2)
    assert_array_equal(tdtw_pairwise(lazy), tdtw_pairwise(table))
    assert_array_equal(CurveImputer().transform(lazy), CurveImputer().transform(table))
    for model in CurveScaler(), PairwiseTDTWTransformer():
        found = model.set_output(transform="pandas").fit(lazy).transform(lazy)
        assert found.index.tolist() == [5, 6, 7]


def test_a_length_that_must_be_computed():
    class Lazy:
        """As a Dask DataFrame is, for the machines that lack pyarrow."""

        shape = dask.delayed(4), 2

        def __array__(self, dtype=None, copy=None):
            return np.ones((4, 2))

    assert tdtw_distance(Lazy(), seg(0)) == 0


def test_one_shape_is_no_collection():
    with pytest.raises(TypeError, match=r"Pass \[X\] for one line, or list\(X.geoms\)"):
        tdtw_pairwise(MultiLineString(STROKES))


@every_pair_function
def test_a_shape_that_is_no_line_is_explained(entry):
    for shape, message in [
        (Point(0, 1), "is a Point"),
        (Polygon([(0, 0), (1, 0), (1, 1)]), r"is a Polygon.*\.exterior"),
        (MultiLineString(STROKES), "is a MultiLineString.*get_coordinates"),
        (LineString(), "is empty"),
    ]:
        with pytest.raises(ValueError, match=f"Curve b {message}"):
            entry(seg(1), shape)
