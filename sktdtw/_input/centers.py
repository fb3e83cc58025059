"""Checks on the size of an average, and of the work of finding it."""

import numpy as np
from numpy.typing import NDArray

from sktdtw._algorithms.options import Options
from sktdtw._input.curves import Curves
from sktdtw._input.limits import MAX_POINTS, check_all_cells
from sktdtw._input.options import check_integer

# The memory of a round, measured on long centres.
_BYTES_A_CELL = 40  # its paths are kept, and sorted by the centre's points
_BYTES_A_POINT = 200  # of the centre, for the solver's tables


def check_n_points(n_points: object) -> int | None:
    if n_points is None:
        return None
    checked = check_integer(n_points, "n_points", 1, "None or ")
    if checked > MAX_POINTS:
        raise ValueError(f"n_points is {checked:,}; the limit is {MAX_POINTS:,} for one curve.")
    return checked


def check_center_cells(
    X: Curves, start_lengths: NDArray[np.int64], n_points: int | None, options: Options
) -> None:
    """Refuse curves that are too long to pair with a start, or with a centre of `n_points`."""
    center_lengths = start_lengths if n_points is None else np.append(start_lengths, n_points)
    check_all_cells(X.lengths, center_lengths, options)


def check_path_memory(lengths: NDArray[np.int64], center_length: int) -> None:
    """Refuse to average curves of these lengths if their paths to a centre would not fit."""
    n_cells = int((lengths + center_length).sum())
    n_bytes = _BYTES_A_CELL * n_cells + _BYTES_A_POINT * int(center_length)
    try:
        np.empty(n_bytes, np.uint8)  # never touched, so it takes no time
    except MemoryError:
        raise ValueError(
            f"Averaging {len(lengths):,} curves into {center_length:,} points takes about "
            f"{n_bytes / 1e9:,.1f} GB, which is more memory than is available. Lower n_points, "
            "or use fewer or shorter curves."
        ) from None
