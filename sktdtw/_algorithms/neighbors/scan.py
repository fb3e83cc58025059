"""The candidates of a small search: all curves, in the order that their sketches suggest."""

import math

import numpy as np

from ..options import Options
from ..sieve.workspace import count_changed
from .index import LARGEST_SCALED, NO_LABEL, SKETCH_POINTS, Index, Query

#: Many candidates share a call of the solver, but each survivor has the rest listed again.
_BATCH = 256

#: Keeps the scale that fits a sketch of no size finite.
_LEAST_SQUARE = 1e-30


class Scan:
    """Hands out the curves of one part of a collection, query after query, as `Walk` does."""

    def __init__(
        self, index: Index, options: Options, part: range, labels: np.ndarray | None = None
    ) -> None:
        some = slice(part.start, None, part.step)
        self._curves = np.arange(len(index.sketches))[some]
        self._sketches = index.sketches[some]
        self._lengths = np.diff(index.offsets)[some]
        self._grows_with_length = not (options.normalize or options.is_partial)
        self._labels = labels
        is_posed = options.scales or options.turns
        self._posed = PosedSketches(index, options, self._sketches) if is_posed else None

    def begin(self, query: Query) -> None:
        if self._posed is not None:
            guesses = self._posed.gaps(query.sketch)
        else:
            with np.errstate(under="ignore"):
                guesses = np.sqrt(_squared_lengths(self._sketches - query.sketch))
        if self._grows_with_length:
            guesses = guesses * np.maximum(self._lengths, len(query.points))
        self._waiting = self._curves[guesses.argsort(kind="stable")]
        self._aside = self._waiting[:0]
        self._label_aside = NO_LABEL

    def set_aside(self, label: int) -> None:
        """Hold back the curves of this label, and no longer those of any other."""
        if label == self._label_aside or self._labels is None:
            return
        left = np.concatenate([self._aside, self._waiting])
        is_aside = self._labels[left, 0] == label
        self._aside = left[is_aside]
        self._waiting = left[~is_aside]
        self._label_aside = label

    def take(self, count: int, cutoff: float) -> np.ndarray:
        """Up to `count` more curves. None is ruled out, whatever the cutoff."""
        taken = self._waiting[:count]
        self._waiting = self._waiting[count:]
        return taken

    def take_more(self, cutoff: float) -> np.ndarray:
        """The next batch of curves. It is empty only if none is left."""
        return self.take(_BATCH, cutoff)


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
            self._squares = np.maximum(_squared_lengths(self._changed), _LEAST_SQUARE)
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
                squares += _squared_lengths(self._fixed - sketch[self._n_numbers :])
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


def _squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)
