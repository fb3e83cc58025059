"""Input whose axes may not mean what they are read as, and what to tell its owner.

Where the reading could be meant, it stands, with a warning that `n_dims` silences.
"""

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.aliases import GivenCurves
from sktdtw._input.limits import TRANSPOSE_HINT
from sktdtw._input.warnings import warn

#: A position has at most so many coordinates.
SPACE_DIMS = 3
#: Most sensors have at most so many channels: so many "points" may be channels, and more than so
#: many "coordinates" may be samples.
FEW_CHANNELS = 12
#: Even a curve of one point may well have so many coordinates: a position and one more.
_USUAL_DIMS = 4
#: A curve is wide if it has over so many coordinates for each of its points.
_WIDE = 4
#: A wide curve of fewer points than this is refused: hardly any real curve is so short.
_FEWEST_REAL_POINTS = 8
#: With so many rows for each column, a table of few columns is more likely one recording.
_TALL = 50
#: The same for any table. Real sets of series come to a few hundred rows for each column.
_VERY_TALL = 1_000


def looks_swapped(n_points: int, n_dims: int) -> bool:
    """Tell whether a shape has few enough points to be channels, and far more coordinates."""
    if n_points > FEW_CHANNELS or n_dims <= 2 * n_points:
        return False
    usual_dims = _USUAL_DIMS if n_points <= SPACE_DIMS else FEW_CHANNELS
    return n_dims > usual_dims


def doubt_pair(a: NDArray[np.float64]) -> None:
    """Warn about two curves that both have the shape of `a`."""
    if _seems_swapped(a):
        warn(
            f"Both curves were read as {_describe(*a.shape)}. {TRANSPOSE_HINT} If the axes are "
            f"right, TDTWMetric(n_dims={a.shape[1]}) measures such curves without this warning.",
            UserWarning,
        )


def doubt_curves(first: NDArray[np.float64], count: int, name: str, free: bool) -> None:
    """Warn about curves that all have the shape of the first; refuse only the plainest case."""
    n_points, n_dims = first.shape
    if free and n_points == 1 and count > 1:
        doubt = (
            "and a translation takes any point to any other, so all their distances are 0. If it "
            f"is one curve, such as a contour, pass [np.squeeze({name})]."
        )
    elif _seems_swapped(first):
        doubt = "so its axes look swapped."
    else:
        return
    message = (
        f"{name} reads as curves of {_describe(n_points, n_dims)}, {doubt} {TRANSPOSE_HINT} If the "
        f"axes are right, pass n_dims={n_dims}."
    )
    is_wide = n_dims > _WIDE * n_points
    if is_wide and n_dims > FEW_CHANNELS and n_points < _FEWEST_REAL_POINTS:
        raise ValueError(message)
    warn(message, UserWarning)


def doubt_rows(
    count: int, width: int | None, name: str, n_dims: int | None, free: bool, *, is_query: bool
) -> None:
    """Warn about flat curves that may be the points of a single curve.

    There are `count` of them, with `width` values in each. That is None if they are no table.
    """
    if not width or count == 1:
        return
    if n_dims is None and _looks_like_points(count, width, is_query):
        reading = f"series of only {_counted(width, 'value')}"
        confirm = "If each row is a series, pass n_dims=1."
    elif width == n_dims and width > 1 and free:
        reading = f"curves of {_describe(1, width)}"
        confirm = f"If each row is a curve, give it the axes (n_curves, 1, {n_dims})."
    else:
        return
    warn(
        f"{name} reads as {count} {reading}. If it is one curve of {count} points, pass [curve]. "
        + confirm,
        UserWarning,
    )


def doubt_index(table: GivenCurves, name: str) -> None:
    """Warn about a table whose index may be (instance, time)."""
    index = getattr(table, "index", None)
    if getattr(index, "nlevels", 1) > 1:
        warn(
            f"{name} has a MultiIndex, but each of its rows is read as one series. If a row is a "
            "point, use sktdtw.preprocessing.curves_from_frame, whose id and time may name levels "
            "of the index. If each row is a series, pass n_dims=1.",
            UserWarning,
        )


def _looks_like_points(n_rows: int, width: int, is_query: bool) -> bool:
    """Tell whether the rows of a table are more likely points than series."""
    if is_query:  # the fitted curves are series, so only a single column is in doubt
        return width == 1
    if width <= SPACE_DIMS:
        return n_rows > width
    tallness = _TALL if width <= FEW_CHANNELS else _VERY_TALL
    return n_rows >= tallness * width


def _seems_swapped(curve: NDArray[np.float64]) -> bool:
    """Judge by the shape or, where that leaves it open, by the values."""
    n_points, n_dims = curve.shape
    if n_points <= FEW_CHANNELS:
        return looks_swapped(n_points, n_dims)
    if n_dims <= _WIDE * n_points:
        return False
    # 32 poses of 150 coordinates have the shape of 32 channels of 150 samples. Only the values
    # tell them apart: they change smoothly along time.
    step_between_points = np.abs(np.diff(curve, axis=0)).mean()
    step_between_coordinates = np.abs(np.diff(curve, axis=1)).mean()
    return bool(2 * step_between_coordinates < step_between_points)


def _describe(n_points: int, n_dims: int) -> str:
    return f"only {_counted(n_points, 'point')} in {_counted(n_dims, 'dimension')}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
