"""Slow, obvious answers. Nothing here imports sktdtw."""

import itertools
import math
from functools import cache
from operator import itemgetter

import numpy as np
from numba import njit


def in_window(i, j, n, m, window):
    return window is None or -window - max(0, n - m) <= j - i <= window + max(0, m - n)


def norms(vectors, p):
    """The p-norm along the last axis, safe at any scale."""
    largest = np.abs(vectors).max(axis=-1, keepdims=True)
    unit = np.where(largest > 0, largest, 1.0)
    return np.linalg.norm(vectors / unit, ord=p, axis=-1) * unit[..., 0]


def dtw_at(a, b, shifts, p=2, window=None):
    """DTW(a, b + t) for each row t of `shifts`, by the textbook table."""
    shifts = np.atleast_2d(shifts)
    n, m = len(a), len(b)
    above = np.full((m + 1, len(shifts)), np.inf)
    above[0] = 0
    for i in range(n):
        weights = norms((a[i] - b)[:, None] - shifts, p)
        row = np.full_like(above, np.inf)
        for j in range(m):
            if in_window(i, j, n, m, window):
                row[j + 1] = weights[j] + np.minimum(np.minimum(above[j], above[j + 1]), row[j])
        above = row
    return above[m]


def dtw(a, b, p=2, window=None):
    return dtw_at(a, b, np.zeros(a.shape[1]), p, window)[0]


def path_cost(a, b, path, translation, p=2):
    """From the points as they are given, with each difference rounded only once."""
    cells = [
        [math.fsum(terms) for terms in zip(a[i], -b[j], -translation, strict=True)] for i, j in path
    ]
    return math.fsum(norms(np.array(cells), p))


def is_warping_path(path, n, m, window=None):
    steps = {tuple(step) for step in np.diff(path, axis=0)}
    return (
        tuple(path[0]) == (0, 0)
        and tuple(path[-1]) == (n - 1, m - 1)
        and steps <= {(0, 1), (1, 0), (1, 1)}
        and all(in_window(i, j, n, m, window) for i, j in path)
    )


def all_paths(n, m, window=None, start=((0, 0),)):
    i, j = start[-1]
    if (i, j) == (n - 1, m - 1):
        yield np.array(start)
    for cell in (i + 1, j + 1), (i + 1, j), (i, j + 1):
        if cell[0] < n and cell[1] < m and in_window(*cell, n, m, window):
            yield from all_paths(n, m, window, (*start, cell))


def differences(a, b):
    """(a[i] - a[0]) - (b[j] - b[0]) for all i and j, rounded once, and a power of two above it."""

    def two_sum(x, y):
        total = x + y
        part = total - x
        return total, (x - (total - part)) + (y - part)

    (x, x_error), (y, y_error) = two_sum(a, -a[0]), two_sum(b, -b[0])
    table = (x[:, None] - y) + (x_error[:, None] - y_error)
    unit = 2.0 ** np.frexp(np.abs(table).max())[1]
    return table / unit, unit


@njit(cache=True)
def _distance(point, t, p):
    total = 0.0
    for k in range(len(t)):
        x = abs(t[k] - point[k])
        total = (
            max(total, x) if p == np.inf else total + (x * x if p == 2 else x if p == 1 else x**p)
        )
    return total if p in (1.0, np.inf) else np.sqrt(total) if p == 2 else total ** (1 / p)


def _median(points, p, to_beat):
    everywhere = np.full(points.shape[1], np.inf)
    return median_in_box(points, p, to_beat, -everywhere, everywhere)


@njit(cache=True)
def median_in_box(points, p, to_beat, low, high):
    """min over low <= t <= high of sum |points - t|_p and that t, by ellipsoids, to about 1e-13.

    It gives up, with some higher value, once it has shown that the minimum is above `to_beat`.
    """
    t = np.array([np.sort(column)[len(points) // 2] for column in points.T])
    t, radius = np.minimum(np.maximum(t, low), high), 2 * len(t) * np.abs(points - points[0]).max()
    cost, t = _ellipsoid(points, p, to_beat, t, radius, low, high)
    # Along a flat optimum the ellipsoid grows until rounding ends it, so begin again close by.
    if cost < to_beat * 1.001:
        return _ellipsoid(points, p, to_beat, t, 1e-6 * radius, low, high)
    return cost, t


@njit(cache=True)
def _ellipsoid(points, p, to_beat, t, radius, low, high):
    dims = max(1, (low < high).sum())
    # A round ellipsoid would never find its way into a side that is far thinner than it.
    axes = np.diag(np.minimum(radius, 2 * len(t) * (high - low)))
    best, best_t = np.inf, t.copy()
    for _ in range(1 if p == 1 or len(t) == 1 else 400 * dims * dims):
        cost, slope = 0.0, np.zeros(len(t))
        for point in points:
            length = _distance(point, t, p)
            cost += length
            for k in range(len(t) if length > 0 else 0):
                ratio = (t[k] - point[k]) / length
                slope[k] += np.sign(ratio) * (
                    abs(ratio) ** (p - 1) if p < np.inf else abs(ratio) == 1
                )
                if p == np.inf and abs(ratio) == 1:
                    break
        outside = 1.0 * (t > high) - 1.0 * (t < low)
        if outside.any():  # cut off what lies yet further outside
            cost, slope = np.inf, outside
        if cost < best:
            best, best_t = cost, t.copy()
        # The ellipsoid is t + axes @ (unit ball), and holds a minimiser.
        normal = (axes.T * slope).sum(axis=1)
        depth = np.sqrt((normal**2).sum())
        if depth == 0 or np.inf > cost - depth >= min(best * (1 - 1e-13), to_beat):
            break
        step = (axes * normal).sum(axis=1) / depth
        t = t - step / (dims + 1)
        if dims == 1:
            axes = axes / 2
            continue
        squeeze = 1 - np.sqrt((dims - 1) / (dims + 1))
        axes = (axes - squeeze * np.outer(step, normal / depth)) * (dims / np.sqrt(dims**2 - 1))
    return best, best_t


@cache
def _paths(n, m, window):
    if min(n, m) == 1 or (window == 0 and n == m):
        return [np.c_[np.arange(max(n, m)) % n, np.arange(max(n, m)) % m]]
    return list(all_paths(n, m, window))


def opt_by_paths(a, b, p=2, window=None):
    """OPT of curves with few warping paths: every path, each at its own best translation."""
    (table, unit), best = differences(a, b), np.inf
    for path in _paths(len(a), len(b), window):
        best = min(best, _median(table[path[:, 0], path[:, 1]], float(p), best)[0])
    return best * unit


@njit(cache=True)
def _best_path(table, allowed, t, p):
    n, m = allowed.shape
    cost = np.full((n + 1, m + 1), np.inf)
    cost[0, 0] = 0
    for i in range(n):
        for j in range(m):
            if allowed[i, j]:
                before = min(cost[i, j], cost[i, j + 1], cost[i + 1, j])
                cost[i + 1, j + 1] = _distance(table[i, j], t, p) + before
    cloud, i, j, count = np.empty((n + m, len(t))), n, m, 0
    while i > 0:
        for k in range(len(t)):
            cloud[count, k] = table[i - 1, j - 1, k]
        before = min(cost[i - 1, j - 1], cost[i - 1, j], cost[i, j - 1])
        if cost[i - 1, j - 1] == before:
            i, j = i - 1, j - 1
        else:
            i, j = (i - 1, j) if cost[i - 1, j] == before else (i, j - 1)
        count += 1
    return cost[n, m], cloud[:count]


def _allowed(n, m, window):
    i, j = np.indices((n, m))
    radius = n + m if window is None else window
    return (j - i >= -radius - max(0, n - m)) & (j - i <= radius + max(0, m - n))


def opt_from_above(a, b, p=2, window=None, starts=40):
    """A cost that some translation attains, and most often OPT: descents from many starts."""
    (table, unit), allowed, p = differences(a, b), _allowed(len(a), len(b), window), float(p)
    cells = table[allowed]
    picks = np.random.default_rng(0).integers(len(cells), size=(starts, 3))
    shifts = [cells[0], cells.mean(axis=0), *cells[picks].mean(axis=1)]
    best = np.inf
    for cost, cloud in sorted(
        (_best_path(table, allowed, t, p) for t in shifts), key=itemgetter(0)
    )[:4]:
        previous = np.inf
        while cost < previous * (1 - 1e-12):
            previous, best = cost, min(best, cost)
            cost, cloud = _best_path(table, allowed, _median(cloud, p, np.inf)[1], p)
    return best * unit


def opt_by_corners(a, b, window=None):
    """OPT for p = 1: DTW at every corner of the grid of coordinate differences."""
    (table, unit), allowed = differences(a, b), _allowed(len(a), len(b), window)
    corners = itertools.product(*map(np.unique, table[allowed].T))
    return unit * min(_best_path(table, allowed, np.array(t), 1.0)[0] for t in corners)


def rounding_floor(a, b, distance):
    """The floor as docs/internals/default-solver.md states it."""
    spread = sum(np.abs(curve - curve[0]).max(axis=0).sum() for curve in (a, b))
    return 2.0**-53 * (len(a) + len(b) + 127) * ((8 + 32 * a.shape[1]) * distance + 3 * spread)


def pinned(a, b, p=2):
    """The paper's reduction: two curves whose OPT is the plain DTW of `a` and `b`."""
    n = max(len(a), len(b))
    far = np.zeros((2 * n, a.shape[1]))
    far[:, 0] = 5 * n * max(norms(a, p).max(), norms(b, p).max())
    return np.vstack([far, a]), np.vstack([far, b])


def polygon(n, seed=0, spread=1e-3):
    """The paper's hard case: a regular n-gon, and 3n points in a tiny square."""
    angles = 2 * np.pi * np.arange(n) / n
    cluster = spread * np.random.default_rng(seed).random((3 * n, 2))
    return np.c_[np.cos(angles), np.sin(angles)], cluster


def walk(rng, n, dims=2):
    return rng.normal(size=(n, dims)).cumsum(axis=0)


def costs_leaving(a, b, translation, window=None):
    """[i, j]: the least Euclidean cost of a path whose last cell in row i is (i, j)."""
    weights = np.linalg.norm(a[:, None] - b - translation, axis=2)
    weights[~_allowed(len(a), len(b), window)] = np.inf

    def sums(weights):
        table = np.full(np.add(weights.shape, 1), np.inf)
        table[0, 0] = 0
        for (i, j), weight in np.ndenumerate(weights):
            table[i + 1, j + 1] = weight + min(table[i, j], table[i, j + 1], table[i + 1, j])
        return table

    after = sums(weights[::-1, ::-1])[::-1, ::-1]
    return sums(weights)[1:, 1:] + np.minimum(after[1:, :-1], after[1:, 1:])
