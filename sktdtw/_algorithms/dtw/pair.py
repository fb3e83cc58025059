"""One pair of curves in normal form, with the memory that plain DTW on it needs."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..compiler.arrays import unshared
from ..compiler.references import pin, reference_to
from ..compiler.vectors import LANES
from .sizes import Extent

#: Half a unit in the last place of a float64.
ROUNDING = 2.0**-53
#: The recorded steps of a path may fill this many words before it is traced in blocks.
MOVES_AT_ONCE = 2**20

FACTS = np.dtype(
    [
        ("n", np.int64),  # points of `a`, the rows: the longer curve, or the query
        ("m", np.int64),  # points of `b`, the columns
        ("steps", np.float64),  # no path has more cells
        ("window", np.int64),
        ("below", np.int64),  # the band is -below <= j - i <= above
        ("above", np.int64),
        ("partial", np.bool_),
        ("prefix", np.bool_),
        ("starts", np.int64),  # a partial path starts in one of so many first columns; else 0
        ("end", np.int64),  # the column in which the last partial path ended
        ("tie", np.float64),  # partial paths whose costs differ by this share count as tied
        ("p", np.float64),
        ("moving", np.int64),  # so many first coordinates may move
        ("fixed", np.float64),  # the number of the others
        ("limited", np.bool_),  # whether one of those has a limit
        ("normalize", np.bool_),
        ("divisor", np.float64),  # of the caller's distances
        ("rotate", np.bool_),  # the maximum norm in the plane, solved as p = 1
        ("rough", np.bool_),  # whole paths are sought in float32, as only a descent may
        ("swapped", np.bool_),  # `a` is the caller's second curve
        ("unit", np.float64),  # a length of 1 here, in the caller's units
        ("reach", np.float64),  # no 1-norm of a point of `a` plus that of one of `b` is larger
        ("best", np.float64),  # the least cost found so far, at `Pair.best_shift`
        ("path_start", np.int64),  # the last path traced is Pair.path[path_start:]
    ],
    align=True,
)


class Pair(NamedTuple):
    """Room for any pair within an `Extent`; `load_pair` fills it."""

    facts: Any
    addresses: np.ndarray  # of the routines, as `link` gives them
    stop: np.ndarray  # stop[0] != 0 asks every long loop to end
    order: np.ndarray  # [coordinate]: which of the caller's it is
    limits: np.ndarray  # [coordinate]: its `max_shift`, in the caller's units
    a: np.ndarray
    b: np.ndarray
    origin: np.ndarray  # the caller's translation for which a shift of 0 stands
    allowed: np.ndarray  # [low or high, coordinate]: the box of allowed shifts, which holds 0
    ranges: np.ndarray  # [curve, (least, greatest, mean), coordinate]
    best_shift: np.ndarray
    path: np.ndarray
    scratch: np.ndarray  # [k, coordinate], for the upper bounds
    transposed: np.ndarray  # [coordinate, point]: the curve `b` or a path, laid out for lanes
    block: np.ndarray  # the same for one strip or slab of `a`
    row: np.ndarray  # the last row of the table
    lengths: np.ndarray  # of the cells of a path
    saved_rows: np.ndarray
    moves: np.ndarray


def strips_at_once(rows: int, width: int) -> int:
    """How many strips of rows have their moves recorded together. Memory grows as sqrt(rows)."""
    strips = -(-rows // LANES)
    return min(strips, max(math.isqrt(2 * strips), MOVES_AT_ONCE // (width + 2 * LANES)))


def new_pair(
    extent: Extent,
    facts: np.ndarray,
    order: np.ndarray,
    limits: np.ndarray,
    addresses: np.ndarray,
    stop: np.ndarray,
) -> Pair:
    rows, columns, width, dims = extent
    block, partial = strips_at_once(rows, width), facts["partial"][0]
    pair = Pair(
        np.ndarray(1, FACTS, bytearray(facts.tobytes() + bytes(128)))[0],  # as `unshared`
        addresses,
        stop,
        order,
        limits,
        np.empty((rows, dims)),
        np.empty((columns, dims)),
        unshared(dims),
        unshared(2, dims),
        unshared(2, 3, dims),
        unshared(dims),
        np.empty((rows + columns - 1, 2), np.int64),
        unshared(4, dims),
        np.zeros((dims, rows + columns + 2 * LANES)),
        unshared(dims, 2 * LANES),
        np.empty(2 * (columns + 2 * LANES)),
        np.empty(rows + columns + 2 * LANES),
        np.empty((-(-rows // (block * LANES)), width + 2 * LANES)),
        np.empty((rows, width // LANES + 1) if partial else (block, width + 2 * LANES), np.int32),
    )
    return pin(pair)


_KINDS: list[Any] = [FACTS, np.int64, np.float64, np.int64, np.uint8]
PAIR = reference_to(new_pair(Extent(1, 1, 1, 1), *(np.zeros(1, kind) for kind in _KINDS)))
CURVE = types.Array(types.float64, 2, "C", readonly=True)
