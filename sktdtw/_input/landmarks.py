"""Curves of shape (frames, joints, 2 or 3), as trackers give them, with each frame made one point.

Anything else passes through as it is, for the usual checks to read or refuse.
"""

from collections.abc import Iterator

import numpy as np

from sktdtw._input.curves import as_collection
from sktdtw._input.forms import (
    GivenCurve,
    GivenCurves,
    count_axes,
    dense_array,
    is_missing,
    is_run,
    listed,
)
from sktdtw._input.limits import check_entries
from sktdtw._input.points import nested_shape, read_points

#: The joints of a frame, and the coordinates of each.
FrameShape = tuple[int, int]

_JOINT_DIMS = (2, 3)
_WITH_VISIBILITY = 4  # MediaPipe's pose adds that to x, y and z


def flatten_collection(X: GivenCurves, name: str) -> tuple[GivenCurves, FrameShape | None]:
    """Do as `as_collection` does, and also return the shape of a frame if any curve had joints."""
    if count_axes(X) == 4 and (shape := _check_frame_shape(X.shape[2:], f"Each curve of {name}")):
        return _join_last_axes(X, name), shape
    X = as_collection(X, name)
    if count_axes(X) > 1:
        return X, None

    shapes = [_frame_shape(curve, f"Curve {i} of {name}") for i, curve in enumerate(X)]
    first = next(filter(None, shapes), None)
    if first is None:
        return X, None
    curves = []
    for i, (curve, shape) in enumerate(zip(X, shapes, strict=True)):
        if shape not in (None, first):
            raise ValueError(
                f"Curve {i} of {name} has frames of shape {shape}, but curve "
                f"{shapes.index(first)} has {first}. All curves need the same joints."
            )
        curves.append(flatten_joints(curve, f"Curve {i} of {name}"))
    return curves, first


def flatten_joints(curve: GivenCurve, name: str) -> GivenCurve:
    """Return a curve of landmarks with shape (frames, joints * coordinates).

    In a list of frames, a lost one may be None or empty. It becomes a point of NaN.
    """
    curve = listed(curve, name)
    shape = _frame_shape(curve, name)
    if shape is None:
        return curve
    if count_axes(curve) == 3:
        return _join_last_axes(curve, name)

    check_entries((len(curve), *shape), name, "Split it.")
    frames = np.full((len(curve), *shape), np.nan)
    for i, frame in enumerate(curve):
        if _is_lost(frame):
            continue
        joints = read_points(frame, f"{name}, in frame {i},", None, has_gaps=True)
        if joints.shape != shape:
            raise ValueError(
                f"{name} has shape {joints.shape} in frame {i}, but {shape} in its first frame. "
                "Every frame needs the same joints, with NaN for those that are lost. If it is a "
                "drawing of several strokes, join them with np.concatenate(curve)."
            )
        frames[i] = joints
    return _join_last_axes(frames, name)


def _frame_shape(curve: GivenCurve, name: str) -> FrameShape | None:
    """Judge by the first frame that is not lost."""
    if count_axes(curve) > 1:
        return _check_frame_shape(curve.shape[1:], name)
    if isinstance(curve, Iterator) or not is_run(curve):
        return None
    first = next((frame for frame in curve if not _is_lost(frame)), None)
    return _check_frame_shape(nested_shape(first), name)


def _check_frame_shape(shape: tuple[int, ...], name: str) -> FrameShape | None:
    if len(shape) != 2:
        return None
    n_joints, joint_dims = shape
    if joint_dims == _WITH_VISIBILITY:
        raise ValueError(
            f"{name} has {n_joints} joints of {joint_dims} values, but a joint has 2 or 3 "
            "coordinates. If the last is a visibility, drop it with np.asarray(curve)[..., :3]."
        )
    return (n_joints, joint_dims) if joint_dims in _JOINT_DIMS else None


def _is_lost(frame: GivenCurve) -> bool:
    return all(map(is_missing, frame)) if is_run(frame) else is_missing(frame)


def _join_last_axes(array: np.ndarray, name: str) -> np.ndarray:
    check_entries(array.shape, name, "Split it.")
    *others, n_joints, joint_dims = array.shape
    return dense_array(array).reshape(*others, n_joints * joint_dims)
