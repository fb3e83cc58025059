"""The boxes that are still open, in a binary heap of fixed size."""

from typing import NamedTuple

import numpy as np

from ..compiler.references import pin, reference_to
from .lanes import MOST_CUTS


class Queue(NamedTuple):
    """Boxes by slot. With `size` of them open, slots[:size] is the heap and the rest is free."""

    slots: np.ndarray
    keys: np.ndarray
    bounds: np.ndarray
    origins: np.ndarray  # [slot, the sweep and the lane that bounded it]
    boxes: np.ndarray  # [slot, low or high, axis]
    corridors: np.ndarray  # [slot, cut, first or last]
    sorted_coordinates: np.ndarray  # for `grid_lines`


def new_queue(points: int, dims: int) -> Queue:
    capacity = 1024 << dims
    queue = Queue(
        np.arange(capacity, dtype=np.int32),
        np.empty(capacity),
        np.empty(capacity),
        np.empty((capacity, 2), np.int64),
        np.empty((capacity, 2, dims)),
        np.empty((capacity, MOST_CUTS, 2), np.int32),
        np.empty((dims, points)),
    )
    return pin(queue)


QUEUE = reference_to(new_queue(1, 1))
