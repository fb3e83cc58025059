"""Slow, obvious answers under a limited shift and for partial matches. It imports no sktdtw."""

import itertools
from fractions import Fraction
from functools import cache

import numpy as np
from numba import njit

from tests import oracles


def is_partial_path(path, n, m, match):
    steps = np.diff(path[:, 1])
    return (
        path[:, 0].tolist() == list(range(n))
        and 0 <= path[0, 1] <= path[-1, 1] < m
        and (match == "part" or path[0, 1] == 0)
        and set(steps) <= {0, 1, 2}
        and not ((steps[1:] == 0) & (steps[:-1] == 0)).any()
    )


@cache
def partial_paths(n, m, match):
    moves = itertools.product(range(m), *[range(3)] * (n - 1))
    paths = (np.c_[np.arange(n), np.cumsum(steps)] for steps in moves)
    return [path for path in paths if is_partial_path(path, n, m, match)]


@njit(cache=True)
def _best_partial_path(table, anywhere, t, p):
    """The textbook table, with a third axis for whether the last step stayed in its column."""
    n, m, dims = table.shape
    cost = np.full((n, m, 2), np.inf)
    came = np.zeros((n, m, 2, 2), np.int64)
    for i in range(n):
        for j in range(m):
            here = oracles._distance(table[i, j], t, p)
            if i == 0:
                cost[0, j, 0] = here if anywhere or j == 0 else np.inf
                continue
            for step in range(min(j, 2) + 1):
                for stayed in range(2 if step else 1):
                    total, stays = cost[i - 1, j - step, stayed] + here, int(step == 0)
                    if total < cost[i, j, stays]:
                        cost[i, j, stays] = total
                        came[i, j, stays, 0], came[i, j, stays, 1] = j - step, stayed
    j, stayed = divmod(np.argmin(cost[n - 1]), 2)
    least, cloud = cost[n - 1, j, stayed], np.empty((n, dims))
    for i in range(n - 1, -1, -1):
        for k in range(dims):
            cloud[i, k] = table[i, j, k]
        j, stayed = came[i, j, stayed, 0], came[i, j, stayed, 1]
    return least, cloud


class Problem:
    """A pair under options, as a table of differences and the box of allowed translations."""

    def __init__(self, a, b, p=2, window=None, max_shift=None, match="whole"):
        self.p, self.window, self.match = float(p), window, match
        limits = np.broadcast_to(np.inf if max_shift is None else max_shift, a.shape[1])
        table, unit = oracles.differences(a, b)
        table = np.where(limits == 0, a[:, None] - b, table * unit)
        self.origin = np.where(limits == 0, 0, a[0] - b[0])
        ends = np.array([-limits, limits], float)
        for k in np.flatnonzero((limits > 0) & (limits < np.inf)):
            ends[:, k] = [
                Fraction(end) - Fraction(a[0, k]) + Fraction(b[0, k]) for end in ends[:, k]
            ]
        size = max(np.abs(table).max(), np.abs(np.clip(0, *ends)).max())
        self.unit = 2.0 ** np.frexp(size)[1]
        self.table = table / self.unit
        with np.errstate(over="ignore"):
            self.low, self.high = ends / self.unit

    def best_path(self, t):
        if self.match != "whole":
            return _best_partial_path(self.table, self.match == "part", t, self.p)
        allowed = oracles._allowed(*self.table.shape[:2], self.window)
        return oracles._best_path(self.table, allowed, t, self.p)

    def cost_at(self, translation):
        return self.unit * self.best_path((translation - self.origin) / self.unit)[0]

    def median(self, cloud, to_beat=np.inf):
        return oracles.median_in_box(cloud, self.p, to_beat, self.low, self.high)

    def by_paths(self):
        """OPT of curves with few paths: every path, each at its own best translation."""
        n, m, best = *self.table.shape[:2], np.inf
        whole = self.match == "whole"
        for path in oracles._paths(n, m, self.window) if whole else partial_paths(n, m, self.match):
            best = min(best, self.median(self.table[path[:, 0], path[:, 1]], best)[0])
        return best * self.unit

    def by_corners(self):
        """OPT for p = 1: every corner of the grid of differences, clamped to the limits."""
        lines = np.clip(self.table, self.low, self.high).reshape(-1, len(self.low)).T
        corners = itertools.product(*map(np.unique, lines))
        return self.unit * min(self.best_path(np.array(t))[0] for t in corners)

    def from_above(self, starts=40):
        """A cost that some allowed translation attains: descents from many starts."""
        cells = self.table.reshape(-1, len(self.low))
        picks = np.random.default_rng(0).integers(len(cells), size=(starts, 2))
        found = map(self.best_path, np.clip(cells[picks].mean(axis=1), self.low, self.high))
        best = np.inf
        for cost, cloud in sorted(found, key=lambda x: x[0])[:4]:
            previous = np.inf
            while cost < previous * (1 - 1e-12):
                previous, best = cost, min(best, cost)
                cost, cloud = self.best_path(self.median(cloud)[1])
        return best * self.unit


def rounding_floor(a, b, distance):
    """The floor under a limit or for a partial match, from docs/internals/default-solver.md."""
    spread = sum(np.abs(curve - curve[0]).max(axis=0).sum() for curve in (a, b))
    return 2.0**-53 * (len(a) + len(b) + 127) * 64 * (a.shape[1] * distance + spread)
