"""The stated limits on size. Each check is cheap, and runs before the memory it guards is used."""

import math

import numpy as np
from numpy.typing import DTypeLike, NDArray

from sktdtw._algorithms.options import Options

MAX_POINTS = 1_000_000  # in one curve
MAX_SERIES_POINTS = 50_000_000  # in a recording that is only preprocessed, or searched
MAX_DIMS = 4_096  # MediaPipe Holistic has 543 joints
MAX_CELLS = 10**10  # of one pair of whole curves, inside the window
MAX_ENTRIES = 2**31  # in one array: a packed collection, or a dense result
MAX_MAGNITUDE = 1e290  # leaves room to sum the longest path in the most dimensions

TRANSPOSE_HINT = (
    "The axis order is (n_curves, n_points, n_dims), and (n_points, n_dims) for one curve. aeon "
    "and sktime put n_points last, as (xs, ys) does: mend that with X.transpose(0, 2, 1) for a 3-D "
    "array, or np.transpose(curve) for each curve."
)


def check_curve_size(n_points: int, n_dims: int, name: str, most_points: int = MAX_POINTS) -> None:
    """Refuse a curve with too many points or coordinates."""
    if n_points > most_points:
        raise ValueError(
            f"{name} has {n_points:,} points; the limit is {most_points:,} for one curve. "
            "Resample it to fewer points with a slice such as curve[::10], or split it."
        )
    if n_dims > MAX_DIMS:
        raise ValueError(
            f"{name} has {n_dims:,} coordinates per point; the limit is {MAX_DIMS:,} dimensions. "
            f"Reduce them, with PCA for instance, or check the axes. {TRANSPOSE_HINT}"
        )


def count_cells(n: int, m: int, window: int | None) -> int:
    """Count the cells of an n by m table that lie inside the window."""
    if window is None:
        return n * m
    # The window cuts two equal triangles off the table, each with so many cells along a side.
    side = max(0, min(n, m) - 1 - window)
    return n * m - side * (side + 1)


def check_cells(n: int, m: int, options: Options) -> None:
    """Refuse a pair of curves whose table is too large."""
    if options.is_partial:
        # Its tables are at most about three times as wide as the query is long, however long the
        # other curve is, and the query has a limit of its own.
        return
    cells = count_cells(n, m, options.window)
    if cells > MAX_CELLS:
        raise ValueError(
            f"Curves of {n:,} and {m:,} points give {cells:,} cells with window={options.window}; "
            f"the limit is {MAX_CELLS:,} for one pair. Set a narrower window, or resample the "
            "curves to fewer points (a window always spans the difference in length)."
        )


def check_all_cells(
    lengths: NDArray[np.int64], other_lengths: NDArray[np.int64] | None, options: Options
) -> None:
    """Refuse two collections if any pair across them has too large a table.

    With no `other_lengths` the pairs are those within one collection, and no curve meets itself.
    """
    # For speed, since only very long curves come near the limit.
    others = lengths if other_lengths is None else other_lengths
    if int(lengths.max(initial=0)) * int(others.max(initial=0)) <= MAX_CELLS:
        return
    # Cells grow with the longer curve, but in a window not always with the shorter one. So the
    # largest pair is a longest curve with any other.
    if other_lengths is None:
        ascending = np.sort(lengths)
        lengths = ascending[:-1]
        other_lengths = ascending[-1:]
    for these, those in (lengths, other_lengths), (other_lengths, lengths):
        longest = int(those.max(initial=0))
        suspects = these[these * longest > MAX_CELLS]
        for length in np.unique(suspects).tolist():
            check_cells(length, longest, options)


def check_entries(shape: tuple[int, ...], what: str, way_out: str) -> None:
    """Refuse an array with too many entries."""
    if math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"{_describe(shape, what)}; the limit is {MAX_ENTRIES:,}. {way_out}")


def allocate(
    shape: tuple[int, ...], what: str, way_out: str, dtype: DTypeLike = np.float64
) -> np.ndarray:
    """Return an uninitialised array, or refuse it if the limit or the memory at hand forbids."""
    check_entries(shape, what, way_out)
    try:
        return np.empty(shape, dtype)
    except MemoryError:
        raise ValueError(
            f"{_describe(shape, what)}, which is more memory than is available. {way_out}"
        ) from None


def _describe(shape: tuple[int, ...], what: str) -> str:
    entries = math.prod(shape)
    size = " x ".join(f"{side:,}" for side in shape)
    if len(shape) > 1:
        size += f" = {entries:,}"
    gigabytes = entries * np.dtype(np.float64).itemsize / 1e9
    return f"{what} would hold {size} entries ({gigabytes:,.1f} GB)"
