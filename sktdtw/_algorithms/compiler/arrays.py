"""Arrays in the forms that compiled code wants."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

#: One element of a structured array. Compiled code reads a field as `record.name`, and Python as
#: `record["name"]`.
Record: TypeAlias = Any
CACHE_LINE_BYTES = 64
#: CPUs fetch cache lines in pairs.
_PADDING_BYTES = 2 * CACHE_LINE_BYTES


def read_only(array: np.ndarray) -> np.ndarray:
    """numba compiles again for a read-only array, so every curve goes in as one."""
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


def unshared(*shape: int, dtype: DTypeLike = np.float64) -> np.ndarray:
    """A small array of zeros that ends well before the next allocation begins.

    numpy packs the small arrays of all threads side by side, and two threads that write to one
    cache line slow each other by a fifth.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    return np.ndarray(shape, dtype, bytearray(size + _PADDING_BYTES))


def on_cache_lines(*shape: int, dtype: DTypeLike) -> np.ndarray:
    """An `unshared` array that starts on a cache line. A vector that straddles two costs double."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = unshared(size + CACHE_LINE_BYTES, dtype=np.uint8)
    skipped = -room.ctypes.data % CACHE_LINE_BYTES
    return np.ndarray(shape, dtype, room, offset=skipped)


def new_record(dtype: np.dtype) -> Record:
    """An `unshared` record of zeros."""
    return unshared(1, dtype=dtype)[0]
