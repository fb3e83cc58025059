"""The pair's norm, for compiled code that is not itself a kernel."""

from numba.types import float64, void

from ..compiler.routines import kernel
from ..compiler.vectors import Buffer, Code
from ..dtw.pair import PAIR, VECTOR, PairView
from ..dtw.variant import Variant


@kernel(void, PAIR, float64[:, ::1], VECTOR, by="norm dims")
def measure_vectors(
    code: Code, variant: Variant, pair: PairView, vectors: Buffer, lengths: Buffer
) -> None:
    """Write the lengths of 16 vectors, which are given as [axis, lane]."""
    norm = variant.norm(pair.facts.p)
    dims = variant.dims or vectors.shape[0]
    lengths[0] = norm.length(vectors.lanes, dims)
