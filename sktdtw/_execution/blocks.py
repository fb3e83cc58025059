"""Cutting a call into blocks: runs of consecutive items that hold about equal work."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

BLOCKS_PER_WORKER = 32  # the last block idles the other workers for 3% of a call at most
_MIN_BLOCK_SECONDS = 0.001  # a shorter block costs more to hand out than to run
_MAX_BLOCK_SECONDS = 0.25  # keeps progress moving, and a lost worker cheap
_MAX_BLOCKS = 2**16  # bounds the memory of the list of blocks
_OVERHEAD_POINTS = 16  # even the shortest pair costs about what curves of this length do


def work_weights(lengths: NDArray[np.int64]) -> NDArray[np.float64]:
    """Weigh curves by length, so that a pair's work is about the product of its two weights."""
    return lengths.astype(np.float64) + _OVERHEAD_POINTS


def count_blocks(seconds: float, n_workers: int) -> int:
    """Return how many blocks to cut a call into, if it would take one worker so long."""
    wanted = seconds / _MAX_BLOCK_SECONDS
    if n_workers > 1:
        for_balance = min(BLOCKS_PER_WORKER * n_workers, seconds / _MIN_BLOCK_SECONDS)
        wanted = max(wanted, for_balance)
    per_worker = max(1, math.ceil(wanted / n_workers))
    return min(per_worker * n_workers, _MAX_BLOCKS)


def cut_blocks(
    work: NDArray[np.float64], n_blocks: int, max_items: int | None = None
) -> list[range]:
    """Cut items, of which item k takes ``work[k]``, into about so many blocks of equal work.

    No block is empty, and none holds more than `max_items`.
    """
    shares = equal_shares(work.sum(), n_blocks)
    cuts = np.searchsorted(work.cumsum(), shares, side="right")
    return blocks_between(cuts.tolist(), len(work), max_items)


def equal_shares(total_work: float, n_blocks: int) -> NDArray[np.float64]:
    """Return the work that should lie before each cut between two blocks."""
    return np.linspace(0, total_work, n_blocks + 1)[1:-1]


def blocks_between(cuts: Iterable[int], n_items: int, max_items: int | None = None) -> list[range]:
    """Return the blocks that cuts before these items make, cut further to `max_items`."""
    borders = {0, *cuts, n_items}
    if max_items is not None:
        borders.update(range(0, n_items, max_items))
    return [range(start, stop) for start, stop in pairwise(sorted(borders))]
