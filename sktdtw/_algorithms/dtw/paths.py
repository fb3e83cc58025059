"""DTW at one pose, on whichever family of paths the pair has.

Of a family the solver assumes that it does not depend on the pose, that every path meets every
row, and that none has over `facts.steps` cells.
"""

import numpy as np
from numba.types import float64, void

from ..compiler.jit import inner
from ..compiler.routines import Routine, chosen
from .motion import place
from .pair import PAIR, Pair
from .partial import partial_dtw, trace_partial
from .variant import Variant
from .whole import trace_whole, whole_dtw


@inner
def dtw_at(pair: Pair, pose: np.ndarray) -> float:
    """The DTW of `a` and of `b` in this pose. It leaves behind what `trace_path` needs."""
    place(pair, pose)
    return fill_table(pair)


@chosen(float64, PAIR)
def fill_table(variant: Variant) -> Routine:
    return partial_dtw if variant.partial else whole_dtw


@chosen(void, PAIR)
def trace_path(variant: Variant) -> Routine:
    """`trace_path(pair)` writes the path behind the last `dtw_at` to the end of `pair.path`."""
    return trace_partial if variant.partial else trace_whole
