"""Small pairs whose true distances are written down, for the solver and the oracle alike.

Each is what the oracle finds by trying every warping path at its own best translation, given
exactly or to eleven digits. Plane geometry gives the first few too, which checks the oracle.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np
import pytest

from sktdtw import tdtw_alignment
from tests import oracles

TOLERANCE = 1e-10  # relative: the last of those digits


class Known(NamedTuple):
    a: list
    b: list
    distance: float
    p: float = 2
    window: int | None = None


HOOK = [(0, 0), (0, 4), (1, 5), (3, 4)]
ZIGZAG = [(6, 1), (8, 2), (5, 4), (9, 6), (7, 7)]
EARLY_STEP = [(0, 0), (6, 1), (6, 2), (7, 2), (6, 3)]
LATE_STEP = [(1, 0), (0, 1), (1, 1), (0, 2), (7, 3)]
STAIR = [(0, 0, 0), (2, 0, 0), (2, 3, 0), (2, 3, 1)]
RAMP = [(5, 5, 5), (6, 6, 7), (8, 7, 6)]
LOOP = [(0, 0), (3, 0), (1, 2), (0, 0)]

KNOWN = {
    "pauses at opposite ends": Known(
        [(2, 1), (2, 1), (2, 1), (3, 5)], [(-38, 71), (-37, 75), (-37, 75)], 0
    ),
    # One point meets all of the other curve, so its best place is their geometric median.
    "Fermat's point": Known([(4, -2)], [(0, 0), (4, 0), (0, 3)], sqrt(25 + 12 * sqrt(3))),
    "a median on an obtuse corner": Known([(1, 1)], [(-12, 5), (0, 0), (4, 3)], 13 + 5),
    "the middle of a square": Known([(9, 9)], [(0, 0), (2, 0), (2, 2), (0, 2)], 4 * sqrt(2)),
    "segments at a right angle": Known([(0, 0), (5, 0)], [(1, 1), (1, 13)], 13),
    "a loop and its reverse": Known(LOOP, LOOP[::-1], 2 * sqrt(5)),
    "a stray point": Known(
        [(0, 0), (1, 0), (2, 0), (3, 0)], [(5, 5), (6, 5), (7, 45), (7, 5), (8, 5)], 40
    ),
    "the plane, p=1": Known(HOOK, ZIGZAG, 11, p=1),
    "the plane, p=1.5": Known(HOOK, ZIGZAG, 9.2094639707, p=1.5),
    "the plane, p=2": Known(HOOK, ZIGZAG, 8.4787086646),
    "the plane, p=inf": Known(HOOK, ZIGZAG, 7, p=inf),
    "steps, window=0": Known(EARLY_STEP, LATE_STEP, 15.708446403, window=0),
    "steps, window=1": Known(EARLY_STEP, LATE_STEP, 14.010209169, window=1),
    "steps, no window": Known(EARLY_STEP, LATE_STEP, 6.3383289330),
    "a window on unequal lengths": Known(
        [(0, 0), (4, 4), (4, 5)], [(0, 1), (1, 0), (0, 0), (1, 1), (5, 4)], 7.6542322473, window=0
    ),
    "the line": Known([[0], [7], [1], [2]], [[20], [21], [24], [19], [23]], 7),
    "space, p=1": Known(STAIR, RAMP, 9, p=1),
    "space, p=2": Known(STAIR, RAMP, 3 * sqrt(3)),
    "space, p=3": Known(STAIR, RAMP, 4.3267487109, p=3),
    "four coordinates": Known(
        [(0, 1, 0, 2), (3, 1, 1, 0), (2, 4, 0, 1)],
        [(1, 1, 1, 1), (2, 0, 3, 1), (5, 2, 2, 0), (3, 3, 1, 2)],
        5.9755423304,
    ),
}
each_pair = pytest.mark.parametrize("known", KNOWN.values(), ids=KNOWN)


@each_pair
def test_every_path_gives_the_known_distance(known):
    a = np.array(known.a, dtype=float)
    b = np.array(known.b, dtype=float)
    found = oracles.opt_by_paths(a, b, known.p, known.window)
    assert found == pytest.approx(known.distance, rel=TOLERANCE)


@each_pair
@pytest.mark.parametrize("eps", [0.01, 1e-6])
def test_the_solver_brackets_the_known_distance(known, eps):
    found = tdtw_alignment(known.a, known.b, p=known.p, window=known.window, eps=eps)
    least = known.distance * (1 - TOLERANCE)
    most = known.distance * (1 + TOLERANCE)
    assert found.certified
    assert found.lower_bound <= most
    assert least <= found.distance <= (1 + eps) * most
