"""The sieve on many curves at once, each with a cutoff of its own, against a few centres."""

import numpy as np

from ..compiler.arrays import read_only
from ..compiler.jit import entry
from ..options import Options
from ..sieve.workspace import LONGEST, Sieve, choose_kind, open_sieve
from ..solvers.sides import Side, curve_at
from .index import Index, index_without_tree, pin_index
from .sifting import Sifter, curve_is_far, forget_query, load_query, new_sifter
from .sketches import choose_frame


def sift_rivals(
    centers: Side,
    curves: Side,
    cutoffs: np.ndarray,
    is_rival: np.ndarray,
    options: Options,
    stop: np.ndarray,
) -> None:
    """Clear `is_rival[curve, centre]` wherever the sieve puts the pair past the curve's cutoff.

    The centres must lie end to end. It serves whole matches, with no scale and no rotation.
    """
    dims = centers.points.shape[1]
    offsets = np.append(centers.begins, centers.ends[-1])
    frame = choose_frame(centers.points, offsets, np.array(options.limits(dims)))
    index = index_without_tree(centers.points, offsets, frame)
    kind = choose_kind(options, dims)
    sifter = new_sifter(index, options, kind)
    most_points = min(int(curves.lengths.max()), LONGEST)
    sieve = open_sieve(kind, most_points, min(index.longest, LONGEST), _sift_rivals)
    _sift_rivals(pin_index(index), sifter, sieve, curves, read_only(cutoffs), stop, is_rival)


@entry
def _sift_rivals(
    index: Index,
    sifter: Sifter,
    sieve: Sieve,
    curves: Side,
    cutoffs: np.ndarray,
    stop: np.ndarray,
    is_rival: np.ndarray,
) -> None:
    for k in range(len(cutoffs)):
        forget_query(sifter)
        for center in range(is_rival.shape[1]):
            if is_rival[k, center] and not stop[0]:
                load_query(index, sifter, sieve, curve_at(curves, k), cutoffs[k])  # at most once
                is_rival[k, center] = not curve_is_far(index, sifter, sieve, center)
