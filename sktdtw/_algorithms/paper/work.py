"""Refuse a call that would take hours, before it starts.

No clock is read, so the same call is refused on every machine. `estimates` prices one pair.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..options import Options
from .bisection import smallest_eps
from .estimates import estimate

#: The limits that docs/inputs.md states: the time of a call, and the memory for one pair.
MOST_SECONDS = 3600.0
MOST_BYTES = 4e9
#: The work of a matrix or a search is estimated from this many of its pairs. Each costs a pilot.
SAMPLES = 5
#: Screening leaves a search about this many pairs to solve for each neighbour that it finds.
SOLVES_PER_NEIGHBOR = 3

Sample = tuple[np.ndarray, np.ndarray]


def count_solves(rows: int, columns: int, symmetric: bool, k: int | None) -> float:
    """The pairs solved for a matrix or, given `k`, to find so many neighbours for each row."""
    if k is not None:
        return rows * min(SOLVES_PER_NEIGHBOR * k, columns)
    if symmetric:
        return rows * (columns - 1) / 2
    return rows * columns


def sample_pairs(lengths: np.ndarray, others: np.ndarray, same: bool) -> list[tuple[int, int]]:
    """The longest pair across two collections, and then a few that are spread over both."""
    longest_row = np.argsort(lengths)[-1]
    # Within one collection, the longest curve meets the second longest.
    from_the_end = 2 if same and len(others) > 1 else 1
    longest_column = np.argsort(others)[-from_the_end]

    rows = np.linspace(0, len(lengths) - 1, SAMPLES).astype(np.int64)
    # Cubes reach both near and far columns. No offset comes round to the row's own curve.
    offsets = 1 + np.arange(SAMPLES) ** 3 % max(len(others) - 1, 1)
    columns = (rows + offsets) % len(others)
    return [(longest_row, longest_column), *zip(rows, columns, strict=True)]


def refuse_excess(
    options: Options, samples: Sequence[Sample], n_pairs: float = 1, delta: float | None = None
) -> None:
    """Raise a ValueError if `n_pairs` pairs like the samples are too much for the method.

    With a `delta` the work is one decision, and otherwise a whole search.
    """
    for a, b in samples:
        _refuse_tiny_eps(options, a, b)
    works = [estimate(options, a, b, delta, enough_seconds=MOST_SECONDS) for a, b in samples]
    seconds = n_pairs * sum(work.seconds for work in works) / len(works)
    memory = max(work.bytes for work in works)
    if seconds > MOST_SECONDS or memory > MOST_BYTES:
        raise ValueError(_refusal(options, _describe(samples, n_pairs), seconds, memory))


def _refuse_tiny_eps(options: Options, a: np.ndarray, b: np.ndarray) -> None:
    n = max(len(a), len(b))
    m = min(len(a), len(b))
    least = smallest_eps(n + m - 1, a.shape[1])
    if options.method != "exact_l1" and options.eps < least:
        # Twice the least, so that the advice still holds when it is rounded to one digit.
        raise ValueError(
            f"method={options.method!r} cannot tell eps={options.eps:g} from rounding on curves "
            f"of {n:,} and {m:,} points. Use an eps above {2 * least:.1g}, or method='auto'."
        )


def _describe(samples: Sequence[Sample], n_pairs: float) -> str:
    a, b = max(samples, key=lambda sample: math.prod(map(len, sample)))
    n = max(len(a), len(b))
    m = min(len(a), len(b))
    pairs = "a pair of" if n_pairs == 1 else f"{n_pairs:,.0f} pairs of up to"
    return f"{pairs} {n:,} and {m:,} points with {a.shape[1]} coordinates"


def _refusal(options: Options, pairs: str, seconds: float, memory: float) -> str:
    is_exact = options.method == "exact_l1"
    setting = f"method={options.method!r}"
    if not is_exact:
        setting += f" at eps={options.eps:g}"
    hours = f"{seconds / 3600:,.3g} hours of one core"

    if memory > MOST_BYTES:  # which no eps would lessen
        cost = f"{memory / 1e9:,.1f} GB of memory"
        if seconds > MOST_SECONDS:
            cost += f" and {hours}"
        limit = f"{MOST_BYTES / 1e9:g} GB"
        way_out = "Use method='auto', or a narrower window."
    else:
        cost = hours
        limit = "1 hour"
        if is_exact:
            way_out = "Use method='auto', which is exact too at eps=0."
        else:
            way_out = "Use a larger eps, or method='auto'."
    return f"{setting} would take an estimated {cost} for {pairs}; the limit is {limit}. {way_out}"
