"""Slow, obvious events: every template on every stretch. It imports no sktdtw."""

import math
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import minimize

from tests.oracles_with_options import partial_paths


def spread(points, p):
    def cost(centre):
        return np.linalg.norm(points - centre, p, axis=1).sum()

    options = {"xatol": 1e-10, "fatol": 1e-12}
    start = np.median(points, axis=0)
    return minimize(cost, start, method="Nelder-Mead", options=options).fun


def all_matches(templates, recording, compare):
    """(score, start, stop, template) of every path, for p=1, where a median is the best shift."""
    takes_steps = compare == "steps"
    series = np.diff(recording, axis=0) if takes_steps else recording
    matches = []
    for k, template in enumerate(templates):
        query = np.diff(template, axis=0) if takes_steps else template
        size = np.abs(query - np.median(query, axis=0)).sum()
        for path in partial_paths(len(query), 2 * len(query), "prefix"):
            columns = path[:, 1]
            for start in range(len(series) - columns[-1]):
                stop = start + columns[-1] + 1 + takes_steps
                if np.isnan(recording[start:stop]).any():
                    continue
                residuals = query - series[start + columns]
                shift = 0 if takes_steps else np.median(residuals, axis=0)
                matches.append((np.abs(residuals - shift).sum() / size, start, stop, k))
    return sorted(matches)


def events(templates, recording, compare, threshold, overlap):
    is_used = np.zeros(len(recording), bool)
    taken = []
    for score, start, stop, k in all_matches(templates, recording, compare):
        if score <= threshold and not is_used[start:stop].any():
            taken.append((start, stop, k, score))
            for point in range(start, stop):
                before, after = point - start, stop - 1 - point
                is_used[point] = min(before, after) >= overlap or abs(before - after) <= 1
    return sorted(taken)


def resample(curve, spacing):
    travelled = np.append(0, np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum())
    targets = np.arange(0, travelled[-1] * (1 + 1e-10), spacing)
    return np.column_stack([np.interp(targets, travelled, column) for column in curve.T])


def bridge(recording, max_gap):
    filled = recording.copy()
    known = [k for k, point in enumerate(recording) if not np.isnan(point).any()]
    for before, after in pairwise(known):
        if after - before - 1 <= max_gap:
            line = np.linspace(recording[before], recording[after], after - before + 1)
            filled[before + 1 : after] = line[1:-1]
    return filled


def naive_stream(matches, n_points, delay, threshold):
    """Choose anew at every point, among sorted (cost, start, stop, template, score, known_at).

    Return the (template, start, stop) of each event, with when it was due.
    """
    reported = []
    free_from = 0
    for now in range(1, n_points + 1):
        taken = []
        for _, start, stop, k, score, known_at in matches:
            is_free = all(stop <= other[1] or start >= other[2] for other in taken)
            if start >= free_from and known_at <= now and is_free:
                taken.append((k, start, stop, score))
        for k, start, stop, score in taken:
            if stop + delay == now and score <= threshold:
                reported.append(((k, start, stop), now))
                free_from = stop
    return reported


def _travelled(curve):
    return np.append(0, np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum())


def _directions(curve, spacing):
    steps = np.diff(resample(curve, spacing), axis=0)
    return steps / np.linalg.norm(steps, axis=1, keepdims=True)


def _misfit(a, b):
    a, b = (resample(curve, _travelled(curve)[-1] / 32) for curve in (a, b))
    a, b = ((curve - curve.mean(axis=0)) / np.sqrt(curve.var(axis=0).sum()) for curve in (a, b))
    table = np.full((34, 34), np.inf)
    table[0, 0] = 0
    for i in range(33):
        for j in range(max(i - 4, 0), min(i + 5, 33)):
            table[i + 1, j + 1] = math.dist(a[i], b[j]) + table[i : i + 2, j : j + 2].min()
    return table[33, 33] / 33


def direction_matches(templates, recording, n_points):
    """The best (cost, start, stop, template, score, known_at) of each stretch, and the smoothing.

    The recording has no gap, and no template is straight or rests at an end.
    """

    def all_steps():
        return np.array([_directions(curve, _travelled(curve)[-1] / 32) for curve in templates])

    is_rough = np.linalg.norm(np.diff(all_steps(), axis=1), axis=2).mean() > 0.8
    reach = int(np.median([len(curve) for curve in templates]) / 16) if is_rough else 0
    recording, *templates = (
        uniform_filter1d(curve, 2 * reach + 1, axis=0, mode="nearest")
        for curve in (recording, *templates)
    )
    values = np.linalg.svd(np.concatenate(all_steps()))[1]
    limit = (0.9 - 1.2 / max(2, values.sum() ** 2 / (values @ values))) * (1.15 if is_rough else 1)

    travelled = _travelled(recording)
    best = {}
    for k, template in enumerate(templates):
        spacing = _travelled(template)[-1] / (n_points - 1)
        query, series = _directions(template, spacing), _directions(recording, spacing)
        middles = travelled.searchsorted((np.arange(len(series)) + 0.5) * spacing)
        ends = travelled.searchsorted((np.arange(len(series)) + 1) * spacing)
        for path in partial_paths(len(query), 2 * len(query), "prefix"):
            for first in range(len(series) - path[-1, 1]):
                last = first + path[-1, 1]
                cost = np.linalg.norm(query - series[first + path[:, 1]], axis=1).mean()
                key = int(middles[first]) - 1, int(middles[last]) + 1, k, int(ends[last]) + 1
                if cost <= min(2 * limit, 1.1, best.get(key, np.inf)):
                    best[key] = cost
    matches = []
    for (start, stop, k, known_at), cost in best.items():
        score = (cost + _misfit(templates[k], recording[start:stop])) / (4 * limit)
        matches.append((cost, start, stop, k, score, known_at))
    return sorted(matches), reach
