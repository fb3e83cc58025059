"""The candidates of a small search: all curves, the likeliest first. It needs no sieve."""

import numpy as np

from ..options import Options
from .guesses import PosedSketches, squared_lengths
from .index import Index
from .sketches import Query
from .votes import NO_LABEL

#: Many candidates share a call of the solver, but each survivor has the rest listed again.
_BATCH = 256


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
                guesses = np.sqrt(squared_lengths(self._sketches - query.sketch))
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
