"""From recorded points to compared points, and the way back.

Short gaps are bridged, rough points are smoothed, the result is resampled for each template, and
its points, steps or directions are compared. A point that holds NaN is a gap throughout. Each stage
gives the same bits whether it has a whole recording or one part after another.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.arrays import read_only
from ..compiler.jit import entry
from ..series import find_runs

#: A longer step than so many template lengths is a gap. No match could span it, and it would
#: take any number of points to resample one that leads to a fill value.
_LONGEST_STEP = 2.0
#: A spacing is shortened by this share, so that rounding cannot lose a template its last point.
_SPARE = 1e-12
#: A step under this share of the spacing turned back on itself, and has no direction.
_NO_STEP = 1e-9
#: A stream seldom adds more resampled points than this at once.
_USUAL_ROOM = 64


class Spacing(NamedTuple):
    """How a recording is resampled for one template."""

    distance: float  # travelled from one point to the next
    longest_step: float


class Resampled(NamedTuple):
    """The latest points at one template's spacing, and all that is needed to go on from them.

    With no spacing they are the recorded points.

    The *mark* of a resampled point is the first recorded point past half of the way to it. Events
    begin and end at marks, so that a pause just before or after one is no part of it.
    """

    points: np.ndarray
    marks: np.ndarray  # [point]: with no spacing, its own position
    # The rest is for resampling. Distance is counted in *halves* of the spacing.
    last_recorded: np.ndarray  # [1, coordinate]
    halves: float | None = None  # travelled since the last gap; None if no step has followed that
    last_half_at: int = 0  # the recorded point that completed the last whole half

    @property
    def next_mark(self) -> int | None:
        """The mark of the point to come, if the recording has passed it."""
        if self.halves is None or math.floor(self.halves) % 2 == 0:
            return None
        return self.last_half_at

    def since(self, first: int) -> "Resampled":
        return self._replace(points=self.points[first:], marks=self.marks[first:])

    def index_at(self, position: int) -> int:
        """That of the last point whose mark is at this position or before, or else 0."""
        return max(int(self.marks.searchsorted(position, side="right")) - 1, 0)

    def between(self, start: int, stop: int) -> np.ndarray:
        return self.points[self.index_at(start) : self.index_at(stop - 1) + 1]


class Compared(NamedTuple):
    """A match from point i to point j covers the recording from `starts[i]` to `stops[j]`."""

    points: np.ndarray
    starts: np.ndarray  # in order
    stops: np.ndarray  # in order
    places: np.ndarray  # the resampled point that each is, or leads to

    def since(self, start: int) -> "Compared":
        """The part in which matches begin at `start` or later."""
        first = self.starts.searchsorted(start)
        return Compared(*(values[first:] for values in self))

    def locate(self, start: int, stop: int) -> tuple[int, int]:
        """Which points to cut out, so that no match has a recorded point in this range."""
        first = self.stops.searchsorted(start, side="right")
        end = self.starts.searchsorted(stop)
        return int(first), int(end)


def bridge_gaps(points: np.ndarray, max_gap: int) -> np.ndarray:
    """Put each run of up to `max_gap` missing points on the line between its two neighbours."""
    if max_gap == 0:
        return points
    begins, ends = find_runs(np.isnan(points).any(axis=1))
    is_bridged = (ends - begins <= max_gap) & (begins > 0) & (ends < len(points))
    if not is_bridged.any():
        return points
    lengths = (ends - begins)[is_bridged]
    # From here on, each array has an entry for each point to be filled.
    before = (begins[is_bridged] - 1).repeat(lengths)
    after = ends[is_bridged].repeat(lengths)
    ranks = np.arange(len(before)) - (lengths.cumsum() - lengths).repeat(lengths) + 1
    shares = ranks / (after - before)
    bridged = points.copy()
    bridged[before + ranks] = points[before] + shares[:, None] * (points[after] - points[before])
    return bridged


def count_open_gap(points: np.ndarray, max_gap: int) -> int:
    """How many of the last points are missing, but may yet be bridged."""
    is_missing = np.isnan(points[-max_gap - 1 :]).any(axis=1)
    return 0 if is_missing.all() else int(is_missing[::-1].argmin())


def smooth(points: np.ndarray, reach: int) -> np.ndarray:
    """The mean of each point and of `reach` more on either side. A run repeats its end points."""
    if reach == 0:
        return points
    smoothed = points.copy()
    for begin, end in zip(*find_runs(~np.isnan(points).any(axis=1)), strict=True):
        padded = points[np.arange(begin - reach, end + reach).clip(begin, end - 1)]
        # A running sum would carry its rounding along, which depends on where the run begins.
        total = np.zeros_like(points[begin:end])
        for offset in range(2 * reach + 1):
            total += padded[offset : offset + end - begin]
        smoothed[begin:end] = total / (2 * reach + 1)
    return smoothed


def step_lengths(points: np.ndarray) -> np.ndarray:
    return np.hypot.reduce(np.diff(points, axis=0), axis=1, initial=0.0)  # which cannot overflow


def spacing_for(template: np.ndarray, n_points: int) -> Spacing | None:
    """The spacing that gives a template so many points, or None if it stands still."""
    length = float(step_lengths(template).sum())
    distance = length / (n_points - 1) * (1 - _SPARE)
    if distance < np.finfo(float).tiny:
        return None
    return Spacing(distance, _LONGEST_STEP * length)


def no_points(n_dims: int) -> Resampled:
    return Resampled(np.empty((0, n_dims)), np.empty(0, np.int64), np.full((1, n_dims), np.nan))


def extend(
    resampled: Resampled, recorded: np.ndarray, first: int, spacing: Spacing | None
) -> Resampled:
    """Add recorded points, of which the first has this position."""
    if spacing is None:
        points = np.concatenate([resampled.points, recorded])
        marks = np.concatenate([resampled.marks, first + np.arange(len(recorded))])
        return resampled._replace(points=points, marks=marks)

    recorded = read_only(np.concatenate([resampled.last_recorded, recorded]))
    halves = math.nan if resampled.halves is None else resampled.halves
    before = recorded, first - 1, *spacing, halves, resampled.last_half_at
    room = _USUAL_ROOM
    while True:  # twice at most
        points = np.empty((room, recorded.shape[1]))
        marks = np.empty(room, np.int64)
        n_new, halves, last_half_at = _resample(*before, points, marks)
        if n_new <= room:
            break
        room = n_new
    points = np.concatenate([resampled.points, points[:n_new]])
    marks = np.concatenate([resampled.marks, marks[:n_new]])
    last = recorded[-1:].copy()
    return Resampled(points, marks, last, None if math.isnan(halves) else halves, last_half_at)


@entry
def _resample(
    recorded: np.ndarray,
    first: int,
    distance: float,
    longest_step: float,
    halves: float,
    last_half_at: int,
    points: np.ndarray,
    marks: np.ndarray,
) -> tuple[int, float, int]:
    """Write the new points that fit. Return their number, `halves` and `last_half_at`.

    `halves` is NaN for None. A stream does this for each template, too often for numpy.
    """
    n_dims = recorded.shape[1]
    count = 0
    for i in range(len(recorded) - 1):
        length = 0.0
        for axis in range(n_dims):
            length = math.hypot(length, recorded[i + 1, axis] - recorded[i, axis])
        if not length <= longest_step:  # which NaN is not
            halves = math.nan
            continue

        if math.isnan(halves):  # a run opens with a gap, and then its first point
            halves = 0.0
            last_half_at = first + i
            if count + 2 <= len(marks):
                for axis in range(n_dims):
                    points[count, axis] = math.nan
                    points[count + 1, axis] = recorded[i, axis]
                marks[count] = last_half_at
                marks[count + 1] = last_half_at
            count += 2

        reached = halves + length / distance * 2
        for target in range(np.int64(halves) + 1, np.int64(reached) + 1):
            if target % 2 == 0:
                if count < len(marks):
                    share = (target - halves) / (reached - halves)
                    for axis in range(n_dims):
                        step = recorded[i + 1, axis] - recorded[i, axis]
                        points[count, axis] = recorded[i, axis] + share * step
                    marks[count] = last_half_at
                count += 1
            last_half_at = first + i + 1
        halves = reached
    return count, halves, last_half_at


def compared_of(resampled: Resampled, spacing: Spacing | None, compare: str) -> Compared:
    points = resampled.points
    marks = resampled.marks
    if compare == "points" and spacing is None:
        return Compared(points, marks, marks + 1, points)
    if compare == "points":
        # A match has two points at least, so none starts at the last.
        return Compared(points, np.append(marks[1:] - 1, marks[-1:]), marks + 1, points)
    steps = points[1:] - points[:-1]
    if compare == "directions" and spacing is not None:
        steps /= spacing.distance  # so that no square overflows or vanishes
        lengths = np.sqrt(np.square(steps).sum(axis=1))
        lengths[lengths < _NO_STEP] = np.inf
        steps /= lengths[:, None]
    return Compared(steps, marks[1:] - 1, marks[1:] + 1, points[1:])


def compare_whole(recording: np.ndarray, spacing: Spacing | None, compare: str) -> Compared:
    resampled = extend(no_points(recording.shape[1]), recording, 0, spacing)
    return compared_of(resampled, spacing, compare)
