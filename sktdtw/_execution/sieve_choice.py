"""Whether a search is worth the sieve, which is twice as fast as the solver alone."""

import math
from collections import defaultdict

from sktdtw._algorithms.options import Options
from sktdtw._algorithms.sieve.workspace import LARGEST_SCALE, SieveKind, choose_kind

#: The sieve and the walk take over 2 s to compile. So a process does without them until its
#: searches add up to this, counted as the time to solve every pair in full. That is some 32,000
#: pairs of 32 points in the plane, which the solver screens in about 0.1 s.
SECONDS_TO_SIFT = 1.0
#: That sum so far, for each kind that the sieve is compiled for. It is kept for the process and
#: not for a model, so that cross-validation gets to the sieve too.
_seconds_searched: defaultdict[SieveKind, float] = defaultdict(float)


def can_sift(options: Options) -> bool:
    """Tubes and centring bound only whole matches."""
    return not options.is_partial and options.max_scale <= LARGEST_SCALE


def sieve_pays(options: Options, n_dims: int, seconds: float) -> bool:
    """Count a search in, and tell whether the process has now searched enough to sift."""
    if not can_sift(options):
        return False
    kind = choose_kind(options, n_dims)
    _seconds_searched[kind] += seconds
    return _seconds_searched[kind] > SECONDS_TO_SIFT


def sift_from_now_on(options: Options, n_dims: int) -> None:
    _seconds_searched[choose_kind(options, n_dims)] = math.inf
