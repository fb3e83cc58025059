"""Slow, obvious answers. Nothing here imports sktdtw."""

import itertools

import numpy as np
from scipy.optimize import linprog, minimize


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
    return norms(a[path[:, 0]] - b[path[:, 1]] - translation, p).sum()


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


def least_total_distance(points, p):
    """min over t of sum |points - t|_p: exact for p = 1 and inf, else high by 1e-7 at most."""
    count, dims = points.shape
    points = points - points[0]
    size = np.abs(points).max()
    if size == 0:
        return 0.0
    points = points / size
    if p == 1 or dims == 1:
        return size * np.abs(points - np.median(points, axis=0)).sum()

    def total(t):
        return norms(points - t, p).sum()

    if p == np.inf:
        move = np.tile(np.eye(dims), (count, 1))
        radius = np.repeat(np.eye(count), dims, axis=0)
        program = linprog(
            np.r_[np.zeros(dims), np.ones(count)],
            A_ub=np.block([[move, -radius], [-move, -radius]]),
            b_ub=np.r_[points.ravel(), -points.ravel()],
            bounds=(None, None),
        )
        return size * total(program.x[:dims])

    def smoothed(t, blur):
        square = (t - points) ** 2 + blur**2
        lengths = norms(np.sqrt(square), p)[:, None]
        slopes = (np.sqrt(square) / lengths) ** (p - 1) * (t - points) / np.sqrt(square)
        return lengths.sum(), slopes.sum(axis=0)

    t = points.mean(axis=0)
    for blur in 1e-2, 1e-5, 1e-9:
        t = minimize(smoothed, t, args=(blur,), jac=True, method="BFGS", tol=1e-10).x
    return size * min(total(t), *map(total, points))


def opt_by_paths(a, b, p=2, window=None):
    """OPT of tiny curves: every warping path, each at its own best translation."""
    clouds = [a[path[:, 0]] - b[path[:, 1]] for path in all_paths(len(a), len(b), window)]
    # One coordinate at a time bounds a path from below, which spares most of the optimising.
    floors = [norms(np.abs(c - np.median(c, axis=0)).sum(axis=0), p) for c in clouds]
    best = np.inf
    for k in np.argsort(floors):
        if floors[k] >= best:
            break
        best = min(best, least_total_distance(clouds[k], p))
    return best


def opt_by_corners(a, b, window=None):
    """OPT for p = 1: DTW at every corner of the grid of coordinate differences."""
    axes = [np.unique(np.subtract.outer(x, y)) for x, y in zip(a.T, b.T, strict=True)]
    return dtw_at(a, b, np.array(list(itertools.product(*axes))), 1, window).min()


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
