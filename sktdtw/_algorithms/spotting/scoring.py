"""How well found events agree with true ones, and the threshold at which they agree best."""

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .matches import Match

#: A right event shares more than one part in so many of its union with a true one.
_PARTS = 4

#: A label, a start and a stop.
TrueEvent: TypeAlias = tuple[Hashable, int, int]


class Verdict(NamedTuple):
    """On one found event."""

    score: float
    is_right: bool


def judge(
    matches: Iterable[Match], labels: Sequence[Hashable], truth: Iterable[TrueEvent]
) -> list[Verdict]:
    """Let each match of one recording claim the true event that it shares most with.

    The best match claims first, so no verdict depends on the threshold.
    """
    unclaimed: dict[Hashable, list[tuple[int, int]]] = {}
    for label, start, stop in truth:
        unclaimed.setdefault(label, []).append((start, stop))
    for spans in unclaimed.values():
        spans.sort()

    verdicts = []
    for match in sorted(matches):
        spans = unclaimed.get(labels[match.template], [])
        # One that starts earlier than this is too long to share enough.
        earliest = match.start - _PARTS * (match.stop - match.start)
        near = range(bisect_left(spans, (earliest,)), bisect_left(spans, (match.stop,)))
        shares = [_share_of_union(match, *spans[k]) for k in near]
        is_right = max(shares, default=0) > 1 / _PARTS
        if is_right:
            del spans[near[shares.index(max(shares))]]
        verdicts.append(Verdict(match.score, is_right))
    return verdicts


def _share_of_union(match: Match, start: int, stop: int) -> float:
    shared = min(match.stop, stop) - max(match.start, start)
    return shared / (max(match.stop, stop) - min(match.start, start))


def f1_score(verdicts: Sequence[Verdict], n_true: int) -> float:
    if not verdicts and n_true == 0:
        return 1.0
    n_right = sum(verdict.is_right for verdict in verdicts)
    return 2 * n_right / (len(verdicts) + n_true)


def best_threshold(verdicts: Iterable[Verdict], n_true: int) -> float:
    """The middle of the lowest range of thresholds with the best F1. Some event must be right."""
    scores, are_right = np.array(sorted(verdicts)).T
    n_found = np.arange(len(scores)) + 1
    f1 = 2 * are_right.cumsum() / (n_found + n_true)
    following = np.append(scores[1:], np.inf)
    f1[scores == following] = 0  # no threshold parts equal scores
    best = f1.argmax()
    middle = (scores[best] + following[best]) / 2
    # There may be no score to follow, or no number between the two.
    return float(middle if middle < following[best] else scores[best])
