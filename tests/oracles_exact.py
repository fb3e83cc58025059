"""Slow, obvious answers for points of any size, from exact differences. It imports no sktdtw."""

from fractions import Fraction
from itertools import combinations

import numpy as np

from tests import oracles, oracles_with_options

#: Every float64 is a whole number of 1 / SCALE.
SCALE = 2**1074
#: It stands for no limit, being past every difference of two floats.
NO_LIMIT = 2**1030 * SCALE
#: As a share of the size of a path's differences.
THIN_SIDE = 1e-16


@np.vectorize(otypes=[object])
def whole_number(x):
    return NO_LIMIT if x == np.inf else int(Fraction(x) * SCALE)


def rounded(whole_numbers):
    largest = 2**1020 * SCALE
    return (np.clip(whole_numbers, -largest, largest) / SCALE).astype(float)


class ExactProblem:
    """A pair with few paths. Each path is moved to its own origin before anything is rounded."""

    def __init__(self, a, b, p, max_shift, match):
        self.p = float(p)
        self.table = whole_number(a)[:, None] - whole_number(b)
        self.limits = whole_number(np.broadcast_to(max_shift or np.inf, a.shape[1]))
        if match == "whole":
            self.paths = list(oracles.all_paths(len(a), len(b)))
        else:
            self.paths = oracles_with_options.partial_paths(len(a), len(b), match)
        self._floors = [np.abs(self._cloud(path)[0]).max() for path in self.paths]

    def has_path(self, path):
        return path.tolist() in (each.tolist() for each in self.paths)

    def cost_of(self, path):
        """The cost of a path at its own best translation."""
        cloud, origin = self._cloud(path)
        unit = 2.0 ** np.frexp(np.abs(cloud).max())[1]
        with np.errstate(over="ignore"):
            low = rounded(-self.limits - origin) / unit
            high = rounded(self.limits - origin) / unit
        # No ellipsoid finds its way into a side so thin, and no cost can tell it from a point.
        is_thin = high < low + THIN_SIDE
        high[is_thin] = low[is_thin]
        return unit * oracles.median_in_box(cloud / unit, self.p, np.inf, low, high)[0]

    def solve(self):
        """OPT, and the paths that attain it."""
        opt = np.inf
        costs = {}
        for k in np.argsort(self._floors):
            if self._floors[k] > 1.001 * opt:
                break
            costs[k] = self.cost_of(self.paths[k])
            opt = min(opt, costs[k])
        return opt, [self.paths[k] for k, cost in costs.items() if cost <= opt * (1 + 1e-15)]

    def remove(self, start, stop):
        """Drop the paths that overlap these columns."""
        kept = [k for k, path in enumerate(self.paths) if path[-1, 1] < start or path[0, 1] >= stop]
        self.paths = [self.paths[k] for k in kept]
        self._floors = [self._floors[k] for k in kept]

    def _cloud(self, path):
        """A path's differences, less the allowed translation nearest to the first, and that.

        By the triangle inequality, the path costs at least the largest of their coordinates.
        """
        cells = self.table[path[:, 0], path[:, 1]]
        origin = np.clip(cells[0], -self.limits, self.limits)
        return rounded(cells - origin), origin


def scaled_cost(a, b, path, max_scale, moves):
    """The least 1-norm cost of a path under a scale and, if it `moves`, a shift, in fractions.

    The cost is convex and piecewise linear. So it is least at an end of the range of scales, or at
    a scale at which two cells are met along some coordinate.
    """
    greatest = Fraction(max_scale)
    axes = [
        [(Fraction(a[i, k]), Fraction(b[j, k])) for i, j in path.tolist()]
        for k in range(a.shape[1])
    ]
    scales = {1 / greatest, greatest}
    for cells in axes:
        pairs = combinations(cells, 2) if moves else ((cell, (0, 0)) for cell in cells)
        scales |= {(x - u) / (y - v) for (x, y), (u, v) in pairs if y != v}

    def cost_along(cells, scale):
        differences = sorted(x - scale * y for x, y in cells)
        shift = differences[len(cells) // 2] if moves else 0
        return sum(abs(difference - shift) for difference in differences)

    allowed = (scale for scale in scales if 1 / greatest <= scale <= greatest)
    return float(min(sum(cost_along(cells, scale) for cells in axes) for scale in allowed))
