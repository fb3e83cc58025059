"""Arrays in the forms that compiled code wants."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

#: One element of a structured array. Compiled code reads a field as `record.name`, and Python as
#: `record["name"]`.
Record: TypeAlias = Any
#: Two cache lines, since CPUs fetch them in pairs.
_PADDING_BYTES = 128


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


def new_record(dtype: np.dtype) -> Record:
    """An `unshared` record of zeros."""
    return unshared(1, dtype=dtype)[0]
