"""Every form in which curves come, good and bad, at every public entry point."""

from collections import deque
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse import csr_array

from sktdtw import dtw_distance, tdtw_decide, tdtw_distance, tdtw_pairwise
from sktdtw._execution import dispatch
from sktdtw._input.curves import check_curve, check_curves
from tests.common import (
    DISTANCE_ENTRIES,
    ESTIMATORS,
    MATRIX_ENTRIES,
    OTHER_ENTRIES,
    PAIR_ENTRIES,
    answer,
    count_compiled,
    fit,
    line,
    padded,
    seg,
    walks,
)


def over(name, cases):
    return pytest.mark.parametrize(name, cases.values(), ids=cases.keys())


every_matrix = over("matrix", MATRIX_ENTRIES)
every_distance = over("distance", DISTANCE_ENTRIES)
every_entry = over("entry", DISTANCE_ENTRIES | OTHER_ENTRIES)
every_pair_function = over("entry", PAIR_ENTRIES | OTHER_ENTRIES)


@pytest.fixture
def no_solving(monkeypatch):
    """Fail the test if any distance is computed."""
    for name in "align", "measure", "decide", "prepare_work":
        monkeypatch.setattr(dispatch, name, lambda *_: pytest.fail("a distance was computed"))


def near(value):
    """From the minimum to what the default eps allows."""
    return pytest.approx(1.005 * value, rel=0.005, abs=0)


def objects(items):
    return np.fromiter(items, dtype=object)


COLLECTIONS = {
    "tuple": tuple,
    "deque": deque,
    "nested lists": lambda X: [curve.tolist() for curve in X],
    "object array": objects,
    "object arrays of points": lambda X: objects(objects(curve) for curve in X),
    "Series": lambda X: pd.Series(objects(X), index=range(len(X), 0, -1)),
    "polars Series": lambda X: pl.Series([curve.tolist() for curve in X]),
    "frames": lambda X: [pd.DataFrame(curve, columns=["x", "y"]) for curve in X],
    "nullable frames": lambda X: [pd.DataFrame(curve, dtype="Float64") for curve in X],
    "polars frames": lambda X: [pl.DataFrame(curve, orient="row") for curve in X],
    "padded": lambda X: padded(X, max(map(len, X))),
    "padded wider": lambda X: padded(X, 40 + len(X)),
    "padded objects": lambda X: padded(X, 30).astype(object),
    "padded slices": lambda X: list(padded(X, 30)),
    "masked": lambda X: np.ma.array(np.nan_to_num(padded(X, 30)), mask=np.isnan(padded(X, 30))),
}


@every_matrix
def test_every_collection_gives_one_result(matrix):
    queries, fitted = walks(3, 15, 20, seed=1), walks(4)
    expected = [[tdtw_distance(a, b) for b in fitted] for a in queries]
    for name, form in COLLECTIONS.items():
        assert_array_equal(matrix(form(queries), form(fitted)), expected, err_msg=name)


@every_matrix
@pytest.mark.parametrize("n_dims", [None, 1, 2, 3])
def test_a_table_holds_one_curve_a_row(matrix, n_dims):
    table = np.random.default_rng(0).normal(size=(3, 6))
    curves = list(table.reshape(3, -1, n_dims or 1))
    expected = tdtw_pairwise(curves)
    frames = pd.DataFrame(table), pl.DataFrame(table, orient="row")
    for form in table, table.tolist(), np.asfortranarray(table), *frames:
        assert_array_equal(matrix(form, form, n_dims=n_dims), expected)


@every_matrix
def test_flat_curves_may_differ_in_length(matrix):
    curves = walks(3)
    mixed = [curves[0].ravel(), curves[1], curves[2].ravel().tolist()]
    assert_array_equal(matrix(mixed, mixed, n_dims=2), tdtw_pairwise(curves))
    assert matrix([[0, 1, 5]], [[7, 8], [1, 2]], eps=0).tolist() == [[4, 4]]


@every_matrix
def test_n_dims_must_fit_the_curves(matrix):
    with pytest.raises(ValueError, match=r"5 values.*n_dims=2"):
        matrix(np.ones((2, 5)), np.ones((2, 5)), n_dims=2)
    with pytest.raises(ValueError, match="3 coordinates per point, but n_dims=2"):
        matrix(walks(2, dims=3), walks(2, dims=3), n_dims=2)


BAD_CURVES = {
    "NaN": ([[0, 0], [1, 1], [np.nan, 2], [3, 3]], "NaN.* point 2"),
    "NaN point": ([[0, 0], [np.nan, np.nan], [3, 3]], "NaN.* point 1"),
    "half a last point": ([[0, 0], [np.nan, 1]], "NaN.* point 1"),
    "inf": (np.array([[0, 0], [1, -np.inf]]), "inf.* point 1"),
    "None": ([[0, 0], [None, 1], [2, 2]], "missing.* point 1"),
    "NA": (pd.DataFrame({"x": [0, pd.NA, 2], "y": [0, 1, 2]}, dtype="Int64"), "missing.* point 1"),
    "masked": (np.ma.masked_equal([[0, 0], [9, 1], [2, 2]], 9), "missing.* point 1"),
    "empty": (np.empty((0, 2)), "empty"),
    "empty list": ([], "empty"),
    "all NaN": (np.full((3, 2), np.nan), "all NaN"),
    "complex": ([[0, 0], [1, 1j]], "complex number at point 1"),
    "complex object": (np.array([[0, 0], [1, 1j]], dtype=object), "complex number at point 1"),
    "text": ([[0, 0], [1, 1], [2, "3"]], "text, '3', at point 2"),
    "dates": (np.zeros((2, 2), "datetime64[s]"), "datetime64"),
    "uneven points": ([[0, 0], [1, 1], [2]], "point 2 differs"),
    "huge": ([[0, 0], [1e291, 1]], r"1e\+291 at point 1.*Scale"),
    "huge integer": ([[0, 0], [10**400, 1]], "inf.* point 1"),
    "number": (3.0, "shape|sequence"),
    "word": ("curve", "sequence or array"),
    "collection": (np.ones((3, 4, 2)), "one curve"),
}


@pytest.mark.usefixtures("no_solving")
@every_pair_function
def test_a_bad_curve_of_a_pair_is_named(entry):
    for curve, fault in BAD_CURVES.values():
        with pytest.raises(ValueError, match=f"Curve a .*({fault})"):
            entry(curve, seg(1))
        with pytest.raises(ValueError, match=f"Curve b .*({fault})"):
            entry(seg(1), curve)


@pytest.mark.usefixtures("no_solving")
@every_matrix
def test_a_bad_curve_of_a_collection_is_named(matrix):
    good = walks(3)
    for curve, fault in BAD_CURVES.values():
        with pytest.raises(ValueError, match=f"Curve 3 of X .*({fault})"):
            matrix([*good, curve], good)
        with pytest.raises(ValueError, match=f"Curve 1 of [XY] .*({fault})"):
            matrix(good, [good[0], curve, good[1]])


@pytest.mark.usefixtures("no_solving")
@every_matrix
def test_a_bad_value_in_an_array_is_named(matrix):
    good = walks(3, 5, 8)
    block = padded(good, 9)
    block[2, 3] = np.nan
    with pytest.raises(ValueError, match=r"Curve 2 of X has NaN.* point 3"):
        matrix(block, good)
    block[1] = np.nan
    with pytest.raises(ValueError, match="Curve 1 of X is all NaN"):
        matrix(block, good)
    table = np.ones((2, 6))
    table[1, 5] = np.nan  # half a point is no padding
    with pytest.raises(ValueError, match=r"Curve 1 of X has NaN.* point 2"):
        matrix(table, good, n_dims=2)


@pytest.mark.usefixtures("no_solving")
@every_matrix
@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        ([], ValueError, "0 curves"),
        ([1.0, 2.0], ValueError, "Reshape your data"),
        (np.ones((2, 2, 2, 2)), ValueError, r"shape \(2, 2, 2, 2\)"),
        (np.ones((2, 0, 2)), ValueError, "empty"),
        (csr_array(np.ones((2, 2))), TypeError, "sparse"),
        ({"a": seg(1)}, TypeError, "got dict"),
        ({(0, 1)}, TypeError, "list, tuple"),
        ("curves.csv", TypeError, "got str"),
        ([[[0, {}]]], TypeError, "Curve 0 of X has {} at point 0"),
    ],
)
def test_what_is_no_collection_is_refused(matrix, X, error, message):
    with pytest.raises(error, match=message):
        matrix(X, walks(2))


@every_entry
def test_number_types_neither_wrap_around_nor_compile_again(entry):
    a, b = line(0, 200), line(200, 0)
    expected = entry(a, b)
    assert expected in (False, near(400))
    compiled = count_compiled()
    for dtype in np.uint8, np.int16, np.float16, np.float32, np.longdouble, ">f8", object:
        assert entry(a.astype(dtype), b.astype(dtype)) == expected
    assert entry(a.tolist(), [[Decimal(200), 0], [0, False]]) == expected
    assert count_compiled() == compiled


def memory_layouts(array, path):
    frozen = array.copy()
    frozen.flags.writeable = False
    np.save(path, array)
    unaligned = np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)
    strided = np.repeat(array, 2, axis=-2)[..., ::2, :]
    backwards = array[::-1].copy()[::-1]
    mapped = np.load(path, mmap_mode="r")
    return array.copy(), frozen, mapped, np.asfortranarray(array), strided, backwards, unaligned


@every_entry
def test_any_memory_layout_of_a_curve_works_and_is_left_alone(entry, tmp_path):
    a, b = walks(2)
    expected = entry(a.tolist(), b.tolist())
    for form in memory_layouts(a, tmp_path / "a.npy"):
        writeable = form.flags.writeable
        assert entry(form, b) == expected
        assert_array_equal(form, a)
        assert form.flags.writeable == writeable


@every_matrix
def test_any_memory_layout_of_a_collection_works_and_is_left_alone(matrix, tmp_path):
    block = padded(walks(3), 12)
    for form in memory_layouts(block, tmp_path / "X.npy"):
        assert_array_equal(matrix(form, form), tdtw_pairwise(walks(3)))
        assert_array_equal(form, block)


@pytest.mark.usefixtures("no_solving")
@every_entry
def test_two_coordinates_against_three(entry):
    plane, space = np.ones((4, 2)), np.ones((5, 3))
    with pytest.raises(ValueError, match=r"2 coordinates per point, but .* 3"):
        entry(plane, space)
    with pytest.raises(ValueError, match=r"3 coordinates per point, but .* 2"):
        entry(space, plane)


@every_matrix
def test_dimensions_must_agree_inside_a_collection(matrix):
    with pytest.raises(ValueError, match=r"Curve 1 of X has 3 coordinates .* curve 0 has 2"):
        matrix([np.ones((4, 2)), np.ones((5, 3))], walks(2))


@every_matrix
def test_a_lone_curve_given_as_a_collection_is_explained(matrix):
    with pytest.raises(ValueError, match=r"pass \[curve\].*n_dims=2"):
        matrix(seg(1), walks(2))


AXIS_ORDER = r"axis order is \(n_curves, n_points, n_dims\).*transpose\(0, 2, 1\)"


@pytest.mark.usefixtures("no_solving")
@every_matrix
def test_the_layout_of_aeon_is_recognised(matrix):
    swapped = np.random.default_rng(0).normal(size=(10, 2, 50))
    right = swapped.transpose(0, 2, 1)
    ragged = [curve.T for curve in walks(5)]
    for X, Y in (swapped, swapped), (swapped, right), (right, swapped), (right, list(swapped)):
        with pytest.raises(ValueError, match=AXIS_ORDER):
            matrix(X, Y)
    with pytest.raises(ValueError, match=AXIS_ORDER):
        matrix(ragged, ragged)
    with pytest.raises(ValueError, match=AXIS_ORDER):
        matrix(swapped, swapped, n_dims=2)


@pytest.mark.usefixtures("no_solving")
@every_pair_function
def test_the_layout_of_aeon_is_recognised_in_a_pair(entry):
    for a, b in [(10, 2, 50), (10, 2, 50)], [(2, 50), (2, 60)], [(2, 50), (50, 2)]:
        with pytest.raises(ValueError, match=AXIS_ORDER):
            entry(np.ones(a), np.ones(b))


def test_a_pair_that_looks_transposed_is_solved_with_a_warning():
    with pytest.warns(UserWarning, match=AXIS_ORDER):
        assert dtw_distance(np.zeros((2, 50)), np.ones((2, 50)), p=1) == 100


@pytest.mark.parametrize(
    ("X", "n_dims"),
    [
        (walks(20, 7, 29, dims=12), None),
        (np.ones((3, 2, 5)), 5),
        (np.ones((3, 1, 12)), 12),
        (np.ones((3, 20, 39)), None),
        (walks(5, 2, 4, dims=50), None),
        (np.ones((10, 2, 50)), 50),
    ],
)
def test_honest_curves_in_many_dimensions_pass(X, n_dims):
    assert check_curves(X, n_dims=n_dims).n_dims == X[0].shape[1]


def test_a_short_query_in_the_fitted_dimension_passes():
    assert check_curves(np.ones((1, 2, 50)), like=(50, "Y has")).n_dims == 50


@every_distance
def test_curves_that_hardly_move(distance):
    assert distance([(3, 4)], seg(2)) == near(2)
    assert distance([(3, 4)] * 2, seg(2)) == near(2)
    assert distance([(3, 4)], [(-1, 9)] * 5) == 0
    assert distance(line(0, 0, 2, 2, 2), seg(2) + 7) == 0


@every_distance
def test_place_and_scale(distance):
    assert distance(seg(1), seg(1.01) + 5e6) == near(0.01)
    for scale in 1e-150, 1e150:
        assert distance(scale * seg(1), scale * (seg(3) + 5)) == near(2 * scale)


@every_distance
def test_a_window_spans_unequal_lengths(distance):
    a, b = seg(3), line(0, 0, 0, 3, 3, 3)
    assert distance(a, b, window=1) == distance(b, a, window=1) == 0


def test_the_decider_and_plain_dtw_on_the_same_edge_cases():
    for a, b, value in [
        ([(3, 4)], seg(2), 2),
        (seg(1), seg(1.01) + 5e6, 0.01),
        (1e-150 * seg(1), 1e-150 * seg(3), 2e-150),
        (1e150 * seg(1), 1e150 * seg(3), 2e150),
    ]:
        assert tdtw_decide(a, b, 1.001 * value) is True
        assert tdtw_decide(a, b, 0.98 * value) is False
    assert tdtw_decide(seg(3), line(0, 0, 0, 3, 3, 3), 0, window=1)
    assert dtw_distance(seg(3), line(0, 0, 0, 3, 3, 3), window=1) == 0
    assert dtw_distance([(3, 4)], [(0, 0), (0, 0)]) == 10
    for scale in 1e-150, 1e150:
        assert dtw_distance([(3 * scale, 4 * scale)], [(0, 0)]) / scale == pytest.approx(5)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_only_a_table_must_keep_its_width(estimator):
    table = np.random.default_rng(0).normal(size=(8, 6))
    model = fit(estimator(n_dims=2), pd.DataFrame(table, columns=list("abcdef")))
    assert model.n_features_in_ == 6
    assert len(answer(model, walks(3, 10, 12))) == 3
    model = fit(model, table)
    with pytest.raises(ValueError, match=r"X has 4 features, but .* expecting 6"):
        answer(model, table[:, :4])
    model = fit(model, table.reshape(8, 3, 2))
    assert not hasattr(model, "n_features_in_")
    assert not hasattr(model, "feature_names_in_")
    assert len(answer(model, table[:, :4])) == 8


def test_packed_curves():
    given = walks(5)
    curves = check_curves(given)
    assert (curves.n_curves, curves.n_dims) == (5, 2)
    assert (curves.points.dtype, curves.offsets.dtype) == (np.float64, np.int64)
    assert curves.points.flags.c_contiguous
    assert curves.lengths.tolist() == [len(curve) for curve in given]
    taken = curves.take([4, 0, 4, -2])
    for position, i in enumerate([4, 0, 4, -2]):
        assert_array_equal(taken.curve(position), given[i])
    assert curves.take([]).n_curves == 0


def test_a_curve_in_the_right_form_is_not_copied():
    for curve in seg(1), 1e200 * seg(1), np.ones((10_000, 2)):
        assert check_curve(curve, "Curve") is curve
