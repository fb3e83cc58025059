"""A cheap first look: can a curve or a tube be within the cutoff of the query at any translation?

In a box of translations, a cell costs at least the distance from the query's point, spread over
the box, to the region. The sieve sums that in 16-bit integers, for 16 boxes at once, at a fraction
of the price of the solver's own bound. docs/default-solver.md has the proof.
"""

import numpy as np

from ..compiler.jit import inner
from ..compiler.vectors import LANES
from .gaps import sum_gaps
from .units import Sieve


@inner
def rules_out(
    sieve: Sieve, n: int, m: int, is_tube: int, width: int, cutoff: int, fine: float, budget: int
) -> tuple[bool, int]:
    """Whether all of `boxes[0]` costs over `cutoff`, and the sweeps that it took to tell.

    It gives up after `budget` sweeps, or when a box of sides up to `fine` survives. Then it leaves
    in `boxes[0]` a box round all that is still open.
    """
    boxes, bounds, lanes, axes = sieve.boxes, sieve.bounds, sieve.lanes, range(sieve.boxes.shape[2])
    size, sweeps, finest = 1, 0, np.inf
    while size > 0 and sweeps < budget and finest > fine and size + LANES <= len(boxes):
        count = min(size, LANES // 4)
        for lane in range(count):  # the lowest bounds are at the end
            size -= 1
            for k in axes:
                lanes[0, k, lane], lanes[1, k, lane] = boxes[size, 0, k], boxes[size, 1, k]
        _split(lanes, count)
        alive, first = sum_gaps(sieve, n, m, is_tube, width, cutoff), size
        sweeps += 1
        for lane in range(LANES if alive else 0):
            bound = int(sieve.sums[0, lane])
            if bound > cutoff:
                continue
            at = size
            size += 1
            while at > first and bounds[at - 1] < bound:
                at -= 1
                bounds[at + 1] = bounds[at]
                for k in axes:
                    boxes[at + 1, 0, k], boxes[at + 1, 1, k] = boxes[at, 0, k], boxes[at, 1, k]
            bounds[at], side = bound, 0
            for k in axes:
                boxes[at, 0, k], boxes[at, 1, k] = lanes[0, k, lane], lanes[1, k, lane]
                side = max(side, lanes[1, k, lane] - lanes[0, k, lane])
            finest = min(finest, side)
    for at in range(1, size):
        for k in axes:
            boxes[0, 0, k] = min(boxes[0, 0, k], boxes[at, 0, k])
            boxes[0, 1, k] = max(boxes[0, 1, k], boxes[at, 1, k])
    return size == 0, sweeps


@inner
def _split(lanes: np.ndarray, count: int) -> None:
    """Halve the first `count` boxes across their widest sides until all lanes are full."""
    lane, round_size = 0, count
    for new in range(count, LANES):
        widest, side = 0, -1
        for k in range(lanes.shape[1]):
            low, high = lanes[0, k, lane], lanes[1, k, lane]
            lanes[0, k, new], lanes[1, k, new] = low, high
            if high - low > side:
                widest, side = k, high - low
        lanes[1, widest, lane] = lanes[0, widest, new] = lanes[0, widest, lane] + side // 2
        lane += 1
        if lane == round_size:
            lane, round_size = 0, new + 1
