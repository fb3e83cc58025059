"""`Alignment` as a record: how it lays a curve, what it refuses, and how it prints."""

import pickle
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktdtw import Alignment, tdtw_alignment, tdtw_find


def alignment(translation, **pose):
    return Alignment(1.0, 1.0, np.array(translation, float), np.zeros((1, 2), int), True, **pose)


def test_the_five_first_fields_make_a_translation():
    moved = alignment([1, 2])
    assert (moved.scale, moved.rotation) == (1, 0)
    assert moved.apply([(0.1, 0.2)]).tolist() == [[0.1 + 1, 0.2 + 2]]
    assert "scale" not in repr(moved)
    assert "rotation" not in repr(moved)


def test_a_frame_of_matches_has_their_starts_and_stops():
    matches = tdtw_find([0, 2, 1], [9, 5, 7, 6, 0, 20, 22, 21], n_matches=2)
    assert pd.DataFrame(matches)[["start", "stop"]].to_numpy().tolist() == [[1, 4], [5, 8]]


def test_start_and_stop_follow_the_path_of_a_copy():
    (match,) = tdtw_find([0, 2, 1], [9, 5, 7, 6])
    as_in_json = asdict(match) | {"path": match.path.tolist()}
    assert (Alignment(**as_in_json).start, Alignment(**as_in_json).stop) == (1, 4)
    later = replace(match, path=match.path + np.array([0, 10]))
    assert (later.start, later.stop) == (11, 14)


def test_a_curve_is_scaled_and_turned_anticlockwise_before_it_is_translated():
    posed = alignment([10, 20, 30], scale=2.0, rotation=90.0)
    assert_allclose(posed.apply([(1, 0, 1), (0, 1, 0)]), [(10, 22, 32), (8, 20, 30)])
    assert "scale=2, rotation=90," in repr(posed)


def test_fixed_coordinates_are_left_alone_also_after_pickling():
    posed = alignment([0, 10, 0, 20], scale=2.0, rotation=90.0, scaled_coords=(1, 3))
    for copy in posed, pickle.loads(pickle.dumps(posed)):
        assert_allclose(copy.apply([(7, 1, 8, 0)]), [(7, 10, 8, 22)])


def test_the_result_is_new_and_as_flat_as_the_curve():
    posed = alignment([1], scale=2.0)
    b = np.array([1.0, 2.0])
    for flat in b, b.tolist(), pd.Series(b):
        assert posed.apply(flat).tolist() == [3, 5]
    assert posed.apply(b[:, None]).tolist() == [[3], [5]]
    assert b.tolist() == [1, 2]


def test_a_gap_stays_a_gap():
    gap = (np.nan, np.nan)
    laid = alignment([1, 1], scale=2.0).apply([(0, 0), gap, (1, 1), gap])
    assert_array_equal(laid, [(1, 1), gap, (3, 3), gap])


def test_the_columns_of_a_frame_are_taken_in_the_order_of_the_first_curve():
    a = pd.DataFrame({"x": [0, 1, 2], "y": [0, 5, 0]})
    b = (a + np.array([10, 20]))[["y", "x"]]
    assert_allclose(tdtw_alignment(a, b).apply(b), a, atol=1e-12)


@pytest.mark.parametrize(
    ("b", "message"),
    [
        ([1, 2, 3, 4], "1 coordinates per point, but the alignment has 2"),
        (np.zeros((2, 5)), "5 coordinates per point, but the alignment has 2. The axis order"),
        ([(0, 0), (np.inf, 0)], "infinite value .* at point 1"),
        ([(0, "a")], "text"),
        (np.zeros((3, 4, 2)), "must be one curve"),
        (None, "must be a curve"),
        ([], "empty"),
    ],
)
def test_a_bad_curve_is_refused(b, message):
    with pytest.raises(ValueError, match=f"^Curve b .*{message}"):
        alignment([0, 0]).apply(b)
