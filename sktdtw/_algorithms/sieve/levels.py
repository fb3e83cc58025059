"""The coarse look: the same bound on blocks of points, which has far fewer cells.

At level l, both curves are cut into *blocks* of w = 2^l points, and the last block takes what is
left over too. A block is the range of its points along each coordinate. Every w-th cell of a path,
from any of its first w, gives a path through the blocks. Those w samples share no cell, so a path
costs at least w times the DTW of the blocks.
"""

from numba.types import int64, uint16, void

from ..compiler.jit import inner
from ..compiler.routines import kernel
from ..compiler.vectors import Buffer, Code, Value
from .boxes import CURVE_REGIONS, close_boxes
from .gaps import greatest, least
from .workspace import N_LEVELS, SIEVE, Sieve, SieveKind, SieveView

#: On shorter curves, such as the usual 32 points, a coarse look costs more than it saves.
_FEWEST_POINTS = 36
#: Fewer blocks are too wide to rule much out.
_FEWEST_BLOCKS = 12


@inner
def rules_out(
    sieve: Sieve, n: int, m: int, width: int, cutoff: int, fine: float, budget: int
) -> tuple[bool, float]:
    """`close_boxes` for a curve of m points, at one level after another, the coarsest first.

    The query must have had `merge_query`. The work that is returned is in sweeps of level 0.
    """
    coarsest = _coarsest_level(min(n, m))
    _merge_blocks(sieve, sieve.regions, m, coarsest)
    # A coarse level gets a sweep for each axis, which makes boxes about as fine as its blocks. The
    # next level starts from what they leave open.
    coarse_sweeps = len(sieve.densities)
    work = 0.0
    for level in range(coarsest, -1, -1):
        most_sweeps = coarse_sweeps if level > 0 else budget
        is_far, sweeps = close_boxes(
            sieve, n, m, level, CURVE_REGIONS, width, cutoff >> level, fine, most_sweeps
        )
        work += sweeps / (1 << level)  # a quarter of the cells, but the same fixed costs
        if is_far:
            return True, work
    return False, work


@inner
def merge_query(sieve: Sieve, n: int) -> None:
    """Make the blocks of the query, whose n points are loaded."""
    _merge_blocks(sieve, sieve.query, n, _coarsest_level(n))


@inner
def _coarsest_level(n_points: int) -> int:
    if n_points < _FEWEST_POINTS:
        return 0
    level = 0
    while level + 1 < N_LEVELS and n_points >> (level + 1) >= _FEWEST_BLOCKS:
        level += 1
    return level


@kernel(void, SIEVE, uint16[:, :, ::1], int64, int64, by="n_coordinates")
def _merge_blocks(
    code: Code, kind: SieveKind, sieve: SieveView, rows: Buffer, n_points: Value, coarsest: Value
) -> None:
    """From the points at level 0, write each further level from the one before."""

    def merge(level: Value, block: Value, finer_blocks: list[Value]) -> None:
        has_ends = (level - 1).min(1)  # 0 for points, which have one row each
        lows = [rows.lanes(level - 1, j << has_ends) for j in finer_blocks]
        highs = [rows.lanes(level - 1, (j << has_ends) + has_ends) for j in finer_blocks]
        rows[level, 2 * block] = least(*lows)
        rows[level, 2 * block + 1] = greatest(*highs)

    with code.vectors_of(kind.n_coordinates), code.loop(1, coarsest + 1) as level:
        last = (n_points >> level) - 1
        last_finer = (n_points >> (level - 1)) - 1
        with code.loop(0, last) as block:
            merge(level, block, [2 * block, 2 * block + 1])
        # The last is written twice, since a partial match has a column for what is left over.
        for block in last, last + 1:
            merge(level, block, [2 * last, 2 * last + 1, last_finer])
