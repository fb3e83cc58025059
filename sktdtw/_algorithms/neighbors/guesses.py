"""Guess at distances from sketches, under the scale and the angle that fit each pair best."""

import math

import numpy as np

from ..options import Options
from ..sieve.workspace import count_changed
from .index import Index
from .sketches import LARGEST_SCALED, SKETCH_POINTS

#: Keeps the scale that fits a sketch of no size finite.
_LEAST_SQUARE = 1e-30


class PosedSketches:
    """Some sketches of an index, each to be laid on a query's by least squares."""

    def __init__(self, index: Index, options: Options, sketches: np.ndarray) -> None:
        n_changed = min(count_changed(options, index.points.shape[1]), len(index.coordinates))
        self._options = options
        self._n_numbers = SKETCH_POINTS * n_changed
        # A sketch that is not centred is measured from the frame's origin, but is posed about 0.
        with np.errstate(over="ignore", under="ignore"):
            offsets = np.where(index.centred, 0.0, index.origin * index.scale)[:n_changed]
            offsets = offsets.clip(-LARGEST_SCALED, LARGEST_SCALED).astype(np.float32)
            self._offsets = offsets.repeat(SKETCH_POINTS)
            self._changed = sketches[:, : self._n_numbers] + self._offsets
            self._squares = np.maximum(squared_lengths(self._changed), _LEAST_SQUARE)
        self._fixed = sketches[:, self._n_numbers :]

    def gaps(self, sketch: np.ndarray) -> np.ndarray:
        """The Euclidean distance of each from this sketch, once it is laid on it."""
        with np.errstate(over="ignore", under="ignore"):
            changed = sketch[: self._n_numbers] + self._offsets
            products = self._products(changed)
            most = min(self._options.max_scale, LARGEST_SCALED)
            scales = np.minimum(np.maximum(products / self._squares, 1 / most), most)
            squares = changed.dot(changed) + scales * (scales * self._squares - 2 * products)
            if self._fixed.size:
                squares += squared_lengths(self._fixed - sketch[self._n_numbers :])
        return np.sqrt(np.abs(squares))  # rounding may take a square below 0

    def _products(self, changed: np.ndarray) -> np.ndarray:
        """The greatest dot product that each has with the query's sketch at an allowed angle."""
        if not self._options.turns:
            return self._changed.dot(changed)
        x = changed[:SKETCH_POINTS]
        y = changed[SKETCH_POINTS : 2 * SKETCH_POINTS]
        rest = changed[2 * SKETCH_POINTS :]
        turned = self._changed[:, : 2 * SKETCH_POINTS]
        # At an angle, the product is `along` times its cosine plus `across` times its sine.
        along = turned @ changed[: 2 * SKETCH_POINTS]
        across = np.abs(turned @ np.concatenate([y, -x]))
        limit = math.radians(self._options.max_rotation)
        at_best = np.abs(along + 1j * across)  # several times as fast as `np.hypot`
        at_limit = along * math.cos(limit) + across * math.sin(limit)
        best_is_allowed = along >= at_best * math.cos(limit)
        products = np.where(best_is_allowed, at_best, at_limit)
        if len(rest):
            products += self._changed[:, 2 * SKETCH_POINTS :] @ rest
        return products


def squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)
