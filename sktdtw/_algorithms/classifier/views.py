"""The views of a curve: what is taken from it, and by which distance two such are compared.

To add a view, write a function of a `Sample` and enter it in `VIEWS`. A saved model names the views
that it uses, so a view that has been released must keep its meaning.

The constants were chosen on dollar1, pendigits_raw, libras, auslan, kinect and hands.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..compiler.jit import entry
from .distances import CHAMFER, DTW, EUCLIDEAN, N_POINTS, Distance

#: How much a change of velocity counts beside the velocity.
_ACCELERATION_WEIGHT = 0.7
#: A curve whose velocity changes less is straight, and its rounding must not be magnified.
_LEAST_ACCELERATION = 0.01
#: The points of a patch, counted from its middle.
_PATCH_OFFSETS = np.array([-3, 0, 3])
#: A channel's mean step times this is about as large as its standard deviation.
_STEP_WEIGHT = 4
#: Sizes are compared by ratio, down to this share of their median in training.
_SIZE_FLOOR = 0.1
#: A channel whose standard deviation is a smaller share of its mean varies only by rounding.
_ROUNDING = 4 * np.finfo(np.float64).eps
#: So many standard deviations are unlike any template, and their squares still fit float32.
_MOST_DEVIATIONS = 1e15
_TINY = np.finfo(np.float64).tiny


class Sample(NamedTuple):
    """Resampled curves, and what several views take from them. Arrays are [curve, point, channel].

    `shape`, `velocity` and `acceleration` depend neither on a curve's place nor on its size.
    """

    points: np.ndarray
    shape: np.ndarray
    velocity: np.ndarray
    acceleration: np.ndarray
    size_floor: float
    joint_dims: int  # 0 unless the curves are landmarks


def path(sample: Sample) -> np.ndarray:
    """Where a curve goes and how, in order. For a track, no other view knows the order."""
    return np.concatenate([sample.shape, sample.velocity], axis=2)


def cloud(sample: Sample) -> np.ndarray:
    """Each place that a curve passes, with how it moves there."""
    return np.concatenate([sample.shape, sample.velocity, sample.acceleration], axis=2)


def patches(sample: Sample) -> np.ndarray:
    """The small pieces that a curve is made of, wherever they lie in it."""
    motion = np.concatenate([sample.velocity, sample.acceleration], axis=2)
    members = np.clip(np.arange(N_POINTS)[:, None] + _PATCH_OFFSETS, 0, N_POINTS - 1)
    return motion[:, members].reshape(len(motion), N_POINTS, -1)


def size(sample: Sample) -> np.ndarray:
    """How widely and how busily each channel moves."""
    return np.log(_sizes(sample.points) + sample.size_floor)


def level(sample: Sample) -> np.ndarray:
    """The values themselves, in order. Of landmarks, the pose, whatever its place and size."""
    if sample.joint_dims == 0:
        return sample.points
    n_curves, _, n_dims = sample.points.shape
    frames = sample.points.reshape(n_curves * N_POINTS, -1, sample.joint_dims)
    poses = _at_unit_length(_centred(frames).reshape(n_curves, -1, sample.joint_dims))
    return poses.reshape(n_curves, N_POINTS, n_dims)


class View(NamedTuple):
    features: Callable[[Sample], np.ndarray]
    distance: Distance
    #: By kind of curve, its weight before any training. A kind that is left out lacks the view.
    priors: dict[str, float]


VIEWS = {
    "path": View(path, DTW, {"track": 0.7, "landmarks": 1, "sensors": 0.3}),
    "cloud": View(cloud, CHAMFER, {"track": 1, "landmarks": 1, "sensors": 1}),
    "patches": View(patches, CHAMFER, {"track": 1, "landmarks": 1, "sensors": 1}),
    "size": View(size, EUCLIDEAN, {"track": 0.15, "landmarks": 0.15, "sensors": 0.15}),
    "level": View(level, DTW, {"landmarks": 1, "sensors": 0.3}),
}


def measure_channels(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation of each channel, with infinity for a constant one."""
    means = points[0] + (points - points[0]).mean(axis=0)  # so that a constant's is exact
    deviations = _root_mean_square(points - means, axis=0)
    return means, np.where(deviations > _ROUNDING * np.abs(means), deviations, np.inf)


def standardize(points: np.ndarray, means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.clip((points - means) / deviations, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)


def damp_travel(points: np.ndarray, joint_dims: int) -> np.ndarray:
    """Let what all joints do together count as much as what one joint does alone.

    Otherwise the drift of a hand would drown the movement of its fingers.
    """
    frames = points.reshape(len(points), -1, joint_dims)
    kept_share = 1 / math.sqrt(frames.shape[1])
    return (frames - (1 - kept_share) * frames.mean(axis=1, keepdims=True)).reshape(points.shape)


def resample(points: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Give each packed curve `N_POINTS` points, spaced half by distance and half by time.

    That is evenly in the running sum of the square roots of the steps' lengths.
    """
    resampled = np.empty((len(offsets) - 1, N_POINTS, points.shape[1]))
    progress = np.empty(np.diff(offsets).max())
    _resample(read_only(points), read_only(offsets), progress, resampled)
    return resampled


@entry
def _resample(
    points: np.ndarray, offsets: np.ndarray, progress: np.ndarray, resampled: np.ndarray
) -> None:
    for number in range(len(resampled)):
        first = offsets[number]
        n_steps = offsets[number + 1] - first - 1
        progress[0] = 0.0
        for i in range(n_steps):
            length = 0.0
            for k in range(points.shape[1]):
                length = math.hypot(length, points[first + i + 1, k] - points[first + i, k])
            progress[i + 1] = progress[i] + math.sqrt(length)

        i = 0
        for j in range(N_POINTS):
            goal = progress[n_steps] * (j / (N_POINTS - 1))
            while i < n_steps and progress[i + 1] <= goal:
                i += 1
            for k in range(points.shape[1]):
                value = points[first + i, k]
                if i < n_steps:
                    share = (goal - progress[i]) / (progress[i + 1] - progress[i])
                    value += share * (points[first + i + 1, k] - value)
                resampled[number, j, k] = value


def describe(points: np.ndarray, size_floor: float, joint_dims: int) -> Sample:
    """Work out what the views share, from resampled curves."""
    shape = shape_of(points)
    velocity = _at_unit_length(np.gradient(shape, axis=1))
    acceleration = _at_unit_length(np.gradient(velocity, axis=1), _LEAST_ACCELERATION)
    return Sample(
        points=points,
        shape=shape.astype(np.float32),
        velocity=_softened(velocity).astype(np.float32),
        acceleration=(_ACCELERATION_WEIGHT * _softened(acceleration)).astype(np.float32),
        size_floor=size_floor,
        joint_dims=joint_dims,
    )


def shape_of(points: np.ndarray) -> np.ndarray:
    """Centre each resampled curve, and give it a root-mean-square radius of 1."""
    return _at_unit_length(_centred(points))


def choose_size_floor(points: np.ndarray) -> float:
    """The size below which a channel of these resampled curves counts as still."""
    sizes = _sizes(points)
    typical = np.median(sizes) or sizes.mean() or 1.0  # most channels, or all, may be still
    return float(_SIZE_FLOOR * typical)


def _sizes(points: np.ndarray) -> np.ndarray:
    deviations = _root_mean_square(_centred(points), axis=1)
    steps = np.abs(np.diff(points, axis=1)).mean(axis=1)
    return np.concatenate([deviations, _STEP_WEIGHT * steps], axis=1)


def _centred(groups: np.ndarray) -> np.ndarray:
    """Move each group of vectors to a mean of 0."""
    # First to the first vector, so that equal vectors give exactly 0, wherever they lie.
    moved = groups - groups[:, :1]
    return moved - moved.mean(axis=1, keepdims=True)


def _at_unit_length(groups: np.ndarray, least: float = _TINY) -> np.ndarray:
    """Divide each group of vectors by their root-mean-square length, or by `least` if more."""
    lengths = _root_mean_square(np.hypot.reduce(groups, axis=2), axis=1)
    return groups / np.maximum(lengths, least)[:, None, None]


def _softened(vectors: np.ndarray) -> np.ndarray:
    """Give each vector the root of its length, so that direction counts more than speed."""
    roots = np.sqrt(np.sqrt(np.square(vectors).sum(axis=2, keepdims=True)))
    return vectors / np.maximum(roots, _TINY)


def _root_mean_square(values: np.ndarray, axis: int) -> np.ndarray:
    """By `hypot`, since the squares of values in the user's units may overflow or vanish."""
    return np.hypot.reduce(values, axis=axis) / math.sqrt(values.shape[axis])
