"""Slow, obvious events: every template on every stretch. It imports no sktdtw."""

from itertools import pairwise

import numpy as np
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
