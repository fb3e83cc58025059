"""Curves of shape (frames, joints, coordinates), in the forms that trackers give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sktdtw import KNeighborsTDTWClassifier, tdtw_distance
from sktdtw._input.landmarks import flatten_collection, flatten_joints

HANDS = np.arange(2 * 4 * 5 * 3.0).reshape(2, 4, 5, 3)


@pytest.mark.parametrize(
    "form",
    [np.asarray, list, tuple, iter, np.ndarray.tolist, lambda X: pd.Series(list(X), index=[7, 3])],
)
@pytest.mark.parametrize("joint_dims", [2, 3])
def test_each_frame_becomes_one_point(form, joint_dims):
    hands = HANDS[..., :joint_dims]
    curves, frame_shape = flatten_collection(form(hands), "X")
    assert frame_shape == (5, joint_dims)
    assert_array_equal(curves, hands.reshape(2, 4, 5 * joint_dims))


@pytest.mark.parametrize("X", [HANDS[0], HANDS[0, 0], HANDS[0].tolist(), [[1, 2], [3, 4, 5]]])
def test_other_collections_pass_as_they_are(X):
    curves, frame_shape = flatten_collection(X, "X")
    assert curves is X
    assert frame_shape is None


@pytest.mark.parametrize("lost", [None, [], [None] * 5, np.nan, np.full((5, 3), np.nan)])
def test_a_lost_frame_becomes_a_missing_point(lost):
    points = flatten_joints([lost, HANDS[0, 1], lost], "The curve")
    assert_array_equal(points, [[np.nan] * 15, HANDS[0, 1].ravel(), [np.nan] * 15])


def test_a_lost_or_masked_joint_is_missing():
    assert_array_equal(flatten_joints([[None, (1, 2)]], "The curve"), [[np.nan, np.nan, 1, 2]])
    masked = np.ma.masked_equal([[(0, 0), (1, 2)]], 0)
    assert_array_equal(flatten_joints(masked, "The curve"), [[np.nan, np.nan, 1, 2]])


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.zeros((2, 9, 33, 4)), r"Each curve of X has 33 joints of 4 .*\[\.\.\., :3\]"),
        ([np.zeros((9, 33, 4))], r"Curve 0 of X has 33 joints of 4 .*\[\.\.\., :3\]"),
        ([np.zeros((9, 3, 2)), np.zeros((9, 2, 3))], r"Curve 1 .*\(2, 3\), but curve 0 has \(3, 2"),
        ([[np.zeros((3, 2)), np.zeros((4, 2))]], r"Curve 0 .*\(4, 2\) in frame 1.*concatenate"),
        ([[[(0, 0)], [(0, "far")]]], "Curve 0 of X, in frame 1, has text"),
    ],
)
def test_bad_landmarks_are_refused(X, message):
    with pytest.raises(ValueError, match=message):
        flatten_collection(X, "X")


def test_the_others_refuse_landmarks_and_say_who_takes_them():
    hint = "reshape.*CurveClassifier and TDTWSpotter"
    for X in HANDS, list(HANDS):
        with pytest.raises(ValueError, match=hint):
            KNeighborsTDTWClassifier().fit(X, [0, 1])
    with pytest.raises(ValueError, match=hint):
        tdtw_distance(*HANDS)
