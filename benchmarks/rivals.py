"""What a user could easily do in place of a search over scale or rotation.

Nothing here uses sktdtw. Curves are arrays of shape (n_points, n_dims).
"""

import heapq

import numba
import numpy as np
from dtaidistance import dtw_ndim

# Windows come in several lengths: so many rungs shorter or longer than the query.
RUNG = 2 ** (1 / 8)
NINE_LENGTHS = range(-4, 5)
BAND = 0.1  # the share of a window by which it may run ahead of the query


def centred(curves):
    """Subtract its mean from each of some equally long curves."""
    return curves - np.mean(curves, axis=1, keepdims=True)


def z_normalised(curves):
    """Centre each curve, and divide all its coordinates by its root-mean-square radius."""
    curves = centred(curves)
    radii = np.sqrt(np.square(curves).sum(axis=2).mean(axis=1))
    radii[radii == 0] = 1  # a curve that stands still has no size
    return curves / radii[:, None, None]


def windows(series, length, n_points, n_starts=None):
    """Return the stretches of `length` points, each resampled to `n_points` and centred."""
    starts = np.arange(len(series) - length + 1)[:n_starts]
    at = starts[:, None] + np.linspace(0, length - 1, n_points)
    columns = [np.interp(at, np.arange(len(series)), column) for column in series.T]
    return centred(np.stack(columns, axis=-1))


def dtw_to_each(query, curves, **options):
    """Return dtaidistance's DTW from the query to each of some curves of its length."""
    together = np.concatenate([query[None], curves])
    first_row = (0, 1), (1, len(together))
    distances = dtw_ndim.distance_matrix_fast(
        together, block=first_row, compact=True, parallel=False, **options
    )
    return np.array(distances)


def spot_by_windows(template, series, count, rungs):
    """Return the (start, stop) of the `count` nearest z-normalised windows that do not overlap.

    With one length, this is the UCR suite's distance: DTW on the squared cost, in a band.
    """
    n_points = len(template)
    (query,) = z_normalised(template[None])
    window = round(BAND * n_points) + 1  # dtaidistance counts the diagonal in its window
    starts, stops, distances = [], [], []
    for rung in rungs:
        length = round(n_points * RUNG**rung)
        cut = z_normalised(windows(series, length, n_points))
        starts.append(np.arange(len(cut)))
        stops.append(np.arange(len(cut)) + length)
        distances.append(dtw_to_each(query, cut, window=window))
    starts, stops, distances = map(np.concatenate, (starts, stops, distances))

    spans = []
    while len(spans) < count and np.isfinite(distances.min()):
        best = distances.argmin()
        spans.append((starts[best], stops[best]))
        distances[(starts < stops[best]) & (stops > starts[best])] = np.inf
    return spans


@numba.njit
def least(first, second):
    """numba's `min` takes no tuples."""
    return second if second < first else first


@numba.njit
def best_stretch(template, series):
    """Return the cost, start and stop of the best match by plain subsequence DTW.

    From one point of the template to the next, the series advances by 0, 1 or 2 points, and never
    by 0 twice in a row. That is the limit on pace that `tdtw_find` has.
    """
    # For each point of the series, the (cost, start) of the best path that has just moved to it,
    # and of the best path that is there, whether it has moved or stayed.
    no_path = (np.inf, 0)
    moved = [no_path] * len(series)
    there = [no_path] * len(series)
    for i in range(len(template)):
        # Backwards, so that the points before j still hold the paths of the previous row.
        for j in range(len(series) - 1, -1, -1):
            squares = 0.0
            for axis in range(series.shape[1]):
                squares += (template[i, axis] - series[j, axis]) ** 2
            cost = np.sqrt(squares)

            arriving = (0.0, j) if i == 0 else no_path
            for previous in range(max(j - 2, 0), j):
                arriving = least(arriving, there[previous])
            total, start = least(arriving, moved[j])
            there[j] = (total + cost, start)
            total, start = arriving
            moved[j] = (total + cost, start)

    best = (np.inf, 0, 0)
    for j, (total, start) in enumerate(there):
        best = least(best, (total, start, j + 1))
    return best


def spot_by_plain_dtw(template, series, count):
    """Return the (start, stop) of the best match, then of the best in what is left, and so on."""
    candidates = []  # a heap, with the best match of each stretch that is still free

    def search(left, right):
        cost, start, stop = best_stretch(template, series[left:right])
        if np.isfinite(cost):
            heapq.heappush(candidates, (cost, left + start, left + stop, left, right))

    search(0, len(series))
    spans = []
    while candidates and len(spans) < count:
        _, start, stop, left, right = heapq.heappop(candidates)
        spans.append((start, stop))
        search(left, start)
        search(stop, right)
    return spans


def turned_towards(query, curves, max_rotation):
    """Turn the first two coordinates of each curve to fit the query best, point by point.

    All are centred and equally long. The sum of squares grows with the distance from its best
    angle, so clipping that angle gives the best one within `max_rotation` degrees.
    """
    target = query[:, 0] + 1j * query[:, 1]
    points = curves[..., 0] + 1j * curves[..., 1]
    limit = np.radians(max_rotation)
    angles = np.angle(points.conj() @ target).clip(-limit, limit)
    points *= np.exp(1j * angles)[:, None]
    return np.dstack([points.real, points.imag, curves[..., 2:]])


def nearest_after_turning(queries, curves, max_rotation):
    """Return the index of each query's nearest curve by centred DTW, once each pair is turned."""
    curves = centred(curves)
    nearest = []
    for query in centred(queries):
        turned = turned_towards(query, curves, max_rotation)
        nearest.append(dtw_to_each(query, turned, inner_dist="euclidean").argmin())
    return nearest
