"""Slow, obvious answers under a scale and a rotation. It imports no sktdtw.

Every value that it gives is the cost of some path at some allowed pose, so none is below OPT.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.optimize import minimize_scalar

from tests import oracles
from tests.oracles_with_options import is_partial_path, partial_paths

_ACCURACY = 1e-10  # of a convex minimum, as a share of its value
_MAX_CUTS = 3000  # of the ellipsoid method; five unknowns need about half as many


class Pose(NamedTuple):
    scale: float
    degrees: float
    translation: np.ndarray


class Problem:
    """A pair of curves, and the paths and poses that some options allow."""

    def __init__(
        self, a, b, p=2, window=None, max_shift=None, match="whole", max_scale=1, max_rotation=0
    ):
        self.a = a
        self.b = b
        self.p = float(p)
        self.window = window
        self.match = match
        self.max_scale = max_scale
        self.max_rotation = max_rotation
        self.moves = np.broadcast_to(np.inf if max_shift is None else max_shift, a.shape[1]) > 0
        self.is_scaled = self.moves if self.moves.any() else ~self.moves

    def lay(self, points, pose):
        """Scale, turn and translate points. The plane that turns is taken as complex numbers."""
        laid = np.where(self.is_scaled, pose.scale * points, points)
        if pose.degrees != 0:
            x, y = np.flatnonzero(self.is_scaled)[:2]
            turned = (laid[:, x] + 1j * laid[:, y]) * np.exp(1j * np.radians(pose.degrees))
            laid[:, x] = turned.real
            laid[:, y] = turned.imag
        return laid + pose.translation

    def allows(self, pose):
        return (
            1 / self.max_scale <= pose.scale <= self.max_scale
            and abs(pose.degrees) <= self.max_rotation
            and not pose.translation[~self.moves].any()
        )

    def has_path(self, path):
        if self.match == "whole":
            return oracles.is_warping_path(path, len(self.a), len(self.b), self.window)
        return is_partial_path(path, len(self.a), len(self.b), self.match)

    def cost(self, path, laid):
        """The cost of a path between `a` and a curve that is laid already."""
        return oracles.norms(self.a[path[:, 0]] - laid[path[:, 1]], self.p).sum()

    def best_path(self, pose):
        """The least cost at one pose, and its path."""
        costs = oracles.norms(self.a[:, None] - self.lay(self.b, pose), self.p)
        if self.match != "whole":
            return _best_partial_path(costs, self.match == "part")
        allowed = oracles._allowed(*costs.shape, self.window)
        return _best_whole_path(np.where(allowed, costs, np.inf))

    def best_pose(self, path, to_beat=np.inf, n_angles=73):
        """The least cost of one path, and its pose. A cost above `to_beat` may be too high.

        At one angle the cost is convex. The angle is tried on a grid, and each dip is then refined.
        """
        # Each curve is taken about its first matched point, which the translation makes up for.
        a_origin = self.a[path[0, 0]] * self.moves
        b_origin = self.b[path[0, 1]] * self.moves
        a = self.a[path[:, 0]] - a_origin
        b = self.b[path[:, 1]] - b_origin
        if self.max_rotation == 0:
            cost, pose = self._at_angle(a, b, 0.0, to_beat)
        else:
            cost, pose = self._at_best_angle(a, b, to_beat, n_angles)
        laid_origin = self.lay(b_origin[None], pose._replace(translation=0))[0]
        return cost, pose._replace(translation=pose.translation + a_origin - laid_origin)

    def _at_best_angle(self, a, b, to_beat, n_angles):
        angles, step = np.linspace(-self.max_rotation, self.max_rotation, n_angles, retstep=True)
        # Turning by a step of the grid changes no cost by more than this.
        slack = np.radians(step) * self.max_scale * oracles.norms(b * self.is_scaled, 2).sum()
        tried = []
        for angle in angles:
            tried.append(self._at_angle(a, b, angle, to_beat + slack))
            to_beat = min(to_beat, tried[-1][0])
        costs = np.array([np.inf, *(cost for cost, _ in tried), np.inf])
        is_dip = (costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:])
        for angle in angles[is_dip & (costs[1:-1] <= to_beat + slack)]:
            refined = minimize_scalar(
                lambda degrees: self._at_angle(a, b, degrees, np.inf)[0],
                bounds=np.clip([angle - step, angle + step], angles[0], angles[-1]),
                options={"xatol": 1e-7},
            )
            tried.append(self._at_angle(a, b, refined.x, np.inf))
        return min(tried, key=lambda found: found[0])

    def _at_angle(self, a, b, degrees, to_beat):
        turned = self.lay(b, Pose(1.0, degrees, 0))
        scaled = turned * self.is_scaled
        target = a - (turned - scaled)
        # The best shift lies among the differences, and those lie within this of 0.
        reach = (np.abs(target).max() + self.max_scale * np.abs(scaled).max()) * self.moves
        low = np.append(-reach, 1 / self.max_scale)
        high = np.append(reach, self.max_scale)
        cost, unknowns = _least_cost(target, scaled, self.p, low, high, to_beat)
        return cost, Pose(unknowns[-1], degrees, unknowns[:-1])

    def by_paths(self):
        """OPT of curves with few paths: every path, each at its own best pose."""
        n = len(self.a)
        m = len(self.b)
        if self.match == "whole":
            paths = oracles._paths(n, m, self.window)
        else:
            paths = partial_paths(n, m, self.match)
        best = np.inf
        for path in paths:
            best = min(best, self.best_pose(path, best)[0])
        return best

    def from_above(self, n_starts=150, n_descents=3):
        """A cost that some allowed pose attains: descents from the best of many random poses."""
        rng = np.random.default_rng(0)
        starts = [self.best_path(self._random_pose(rng)) for _ in range(n_starts)]
        best = np.inf
        for cost, path in sorted(starts, key=lambda found: found[0])[:n_descents]:
            previous = np.inf
            while cost < previous * (1 - 1e-6):
                previous = cost
                cost, path = self.best_path(self.best_pose(path, cost, n_angles=13)[1])
                best = min(best, previous, cost)
        return best

    def _random_pose(self, rng):
        """A pose that lays some point of `b` on one of `a`, at a like place in a whole match."""
        scale = self.max_scale ** rng.uniform(-1, 1)
        degrees = self.max_rotation * rng.uniform(-1, 1)
        share = rng.random()
        i = int(share * len(self.a))
        j = int(share * len(self.b)) if self.match == "whole" else rng.integers(len(self.b))
        laid = self.lay(self.b[j : j + 1], Pose(scale, degrees, 0))[0]
        return Pose(scale, degrees, (self.a[i] - laid) * self.moves)


@njit(cache=True)
def _cost_and_slope(target, scaled, p, unknowns, slope):
    """Sum the norms of ``target - scale * scaled - shift``, and write a subgradient to `slope`.

    The unknowns are the shift, and last the scale.
    """
    n_cells, dims = target.shape
    residual = np.empty(dims)
    total = 0.0
    slope.fill(0.0)
    for cell in range(n_cells):
        largest = 0
        powers = 0.0
        for k in range(dims):
            residual[k] = target[cell, k] - unknowns[dims] * scaled[cell, k] - unknowns[k]
            if abs(residual[k]) > abs(residual[largest]):
                largest = k
            powers += residual[k] * residual[k] if p == 2 else abs(residual[k]) ** p
        norm = abs(residual[largest]) if p == np.inf else powers ** (1 / p)
        if norm == 0:
            continue
        total += norm
        for k in range(dims):
            if p == 2:
                pull = residual[k] / norm
            elif p == np.inf:
                pull = np.sign(residual[k]) if k == largest else 0.0
            else:
                pull = np.sign(residual[k]) * (abs(residual[k]) / norm) ** (p - 1)
            slope[k] -= pull
            slope[dims] -= pull * scaled[cell, k]
    return total


@njit(cache=True)
def _least_cost(target, scaled, p, low, high, to_beat):
    """Minimise `_cost_and_slope` over a box by the ellipsoid method, unless it exceeds `to_beat`.

    The ellipsoid is the image of the unit ball under ``centre + shape @ u``.
    """
    n = len(low)  # at least two, as the method needs
    centre = (low + high) / 2
    shape = np.zeros((n, n))
    for k in range(n):
        shape[k, k] = np.sqrt(n) * (high[k] - low[k]) / 2
    best = np.inf
    best_unknowns = centre.copy()
    floor = 0.0
    slope = np.empty(n)
    direction = np.empty(n)
    for _ in range(_MAX_CUTS):
        # Only the scale is held to its range. A shift outside its own is allowed, and merely poor.
        is_allowed = low[-1] <= centre[-1] <= high[-1]
        cost = np.inf
        if is_allowed:
            cost = _cost_and_slope(target, scaled, p, centre, slope)
            if cost < best:
                best = cost
                best_unknowns = centre.copy()
        else:
            slope.fill(0.0)
            slope[-1] = 1.0 if centre[-1] > high[-1] else -1.0

        squares = 0.0
        for j in range(n):
            direction[j] = 0.0
            for k in range(n):
                direction[j] += shape[k, j] * slope[k]
            squares += direction[j] * direction[j]
        fall = np.sqrt(squares)  # the most that the tangent plane falls inside the ellipsoid
        if is_allowed:
            floor = max(floor, cost - fall)
        if fall == 0 or floor > to_beat or floor >= best * (1 - _ACCURACY):
            break

        # The least ellipsoid around the half in which the tangent plane falls.
        along = n / (n + 1)
        across = n / np.sqrt(n * n - 1)
        for k in range(n):
            step = 0.0
            for j in range(n):
                step += shape[k, j] * direction[j] / fall
            centre[k] -= step / (n + 1)
            for j in range(n):
                shape[k, j] = across * shape[k, j] + (along - across) * step * direction[j] / fall
    return best, best_unknowns


@njit(cache=True)
def _best_whole_path(costs):
    """The textbook table, with a border of infinities."""
    n, m = costs.shape
    total = np.full((n + 1, m + 1), np.inf)
    total[0, 0] = 0.0
    for i in range(n):
        for j in range(m):
            total[i + 1, j + 1] = costs[i, j] + min(total[i, j], total[i, j + 1], total[i + 1, j])
    path = np.empty((n + m, 2), np.int64)
    first = n + m
    i = n - 1
    j = m - 1
    while i >= 0:
        first -= 1
        path[first, 0] = i
        path[first, 1] = j
        if total[i, j] <= min(total[i, j + 1], total[i + 1, j]):
            i -= 1
            j -= 1
        elif total[i, j + 1] <= total[i + 1, j]:
            i -= 1
        else:
            j -= 1
    return total[n, m], path[first:]


@njit(cache=True)
def _best_partial_path(costs, anywhere):
    """Each row advances by 0, 1 or 2 columns, and never by 0 twice running."""
    n, m = costs.shape
    arrived = np.full((n, m), np.inf)  # the least cost of a path that has just reached this column
    either = np.full((n, m), np.inf)  # the same, or of one that stayed in it
    for j in range(m if anywhere else 1):
        arrived[0, j] = costs[0, j]
        either[0, j] = costs[0, j]
    for i in range(1, n):
        for j in range(m):
            for before in range(max(j - 2, 0), j):
                arrived[i, j] = min(arrived[i, j], either[i - 1, before] + costs[i, j])
            either[i, j] = min(arrived[i, j], arrived[i - 1, j] + costs[i, j])
    j = np.argmin(either[n - 1])
    least = either[n - 1, j]
    path = np.empty((n, 2), np.int64)
    may_stay = True
    for i in range(n - 1, -1, -1):
        path[i, 0] = i
        path[i, 1] = j
        if may_stay and either[i, j] < arrived[i, j]:
            may_stay = False
        elif i > 0:
            may_stay = True
            j -= 2 if j >= 2 and either[i - 1, j - 2] < either[i - 1, j - 1] else 1
    return least, path
