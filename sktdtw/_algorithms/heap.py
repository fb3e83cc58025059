"""A binary heap of numbered items, for compiled code.

`items[:size]` is the heap, with the item of least `keys[item]` first. The caller keeps the size.
"""

import numpy as np

from .compiler.jit import inner


@inner
def push(items: np.ndarray, keys: np.ndarray, size: int, key: float) -> None:
    """Add the item that stands just behind the heap, `items[size]`, under this key."""
    item = items[size]
    keys[item] = key
    at = size
    while at > 0:
        parent = (at - 1) >> 1
        if not key < keys[items[parent]]:
            break
        items[at] = items[parent]
        at = parent
    items[at] = item


@inner
def pop(items: np.ndarray, keys: np.ndarray, size: int) -> int:
    """Remove and return the item of least key. It is left just behind the smaller heap."""
    least = items[0]
    size -= 1
    sinking = items[size]
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and keys[items[child + 1]] < keys[items[child]]:
            child += 1
        if keys[sinking] <= keys[items[child]]:
            break
        items[at] = items[child]
        at = child
    items[at] = sinking
    items[size] = least
    return least
