"""An array that can be asked for its small values without being read through."""

import math

import numpy as np

#: The children of a node. numpy reads so many values in about the time that a call takes.
_FAN_OUT = 512


class Minima:
    """So many values, at first all infinite, under a tree whose nodes hold their children's least.

    A call takes time in proportion to the places that it is given or returns.
    """

    def __init__(self, size: int) -> None:
        # Row k of a layer holds the children of place k in the next. The last layer has one row.
        self._layers: list[np.ndarray] = []
        while size > 1 or not self._layers:
            size = max(math.ceil(size / _FAN_OUT), 1)
            self._layers.append(np.full((size, _FAN_OUT), np.inf))

    def least(self) -> float:
        return float(self._layers[-1].min())

    def set(self, places: np.ndarray, values: np.ndarray) -> None:
        """Write the values at these places, which are in order."""
        for layer in self._layers[:-1]:
            layer.ravel()[places] = values
            parents = places // _FAN_OUT
            is_new = parents[1:] != parents[:-1]
            places = np.concatenate([parents[:1], parents[1:][is_new]])
            values = layer[places].min(axis=1)
        self._layers[-1].ravel()[places] = values

    def at_most(self, limit: float, count: int | None = None) -> np.ndarray:
        """The places of the finite values up to `limit`, in order: all, or the first `count`."""
        limit = min(limit, np.finfo(float).max)
        places = np.zeros(1, np.int64)
        for layer in reversed(self._layers):
            parents, children = np.nonzero(layer[places] <= limit)
            # Each node that is kept has such a value below it, so `count` nodes are enough.
            places = (places[parents] * _FAN_OUT + children)[:count]
        return places
