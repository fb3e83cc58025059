"""The promises under a scale and a rotation, on many seeded cases: part of `make stress`.

``python -m tests.stress_with_poses --first-seed N --pairs 1`` repeats the case of one seed.
"""

import argparse
import warnings
from collections import Counter
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed
from numpy.testing import assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sktdtw import (
    NearestNeighborsTDTW,
    tdtw_alignment,
    tdtw_decide,
    tdtw_distance,
    tdtw_find,
    tdtw_pairwise,
)
from sktdtw._execution import costs
from tests.oracles import all_paths, walk
from tests.oracles_exact import scaled_cost
from tests.oracles_with_options import partial_paths
from tests.oracles_with_poses import Pose, Problem
from tests.stress import check_within_radius, curves_with_far_points, small_beside

FREE = np.inf
SCALE = {"max_scale": 2}
TURN = {"max_rotation": 40}
BOTH = SCALE | TURN
#: The number of coordinates, and options. Each compiles kernels of its own, and each case draws
#: other ranges for the scale and the angle.
SPACES = [
    (1, SCALE),
    (1, SCALE | {"max_shift": 0}),
    (2, SCALE),
    (2, SCALE | {"p": 1}),
    (2, SCALE | {"p": 3}),
    (2, SCALE | {"p": np.inf}),
    (2, SCALE | {"p": 1, "max_shift": [0, FREE]}),
    (2, SCALE | {"p": np.inf, "max_shift": 0}),
    (3, SCALE),
    (2, TURN),
    (2, TURN | {"max_shift": 0}),
    (3, TURN),
    (3, TURN | {"max_shift": [FREE, 0, FREE]}),
    (2, BOTH),
    (3, BOTH | {"max_shift": 0}),
    (3, BOTH | {"max_shift": [0, FREE, FREE]}),
    (3, BOTH),
]
#: In these the 1-norm of `scaled_cost` is exact, but for the last, where it is an upper bound.
FAR_SPACES = [(1, {}), (1, {"max_shift": 0}), (2, {"p": 1}), (2, TURN)]
#: Many of those searches use up any budget. This one is past the first, so every retry is made.
FAR_BOXES = 2**13 + 2**10
FAMILIES = ["walks", "noise", "copy", "near copy", "grid", "still", "ring", "sizes", "far", "spike"]
DEFAULT_EPS = 0.01
TINY = 4  # points: up to here, the oracle tries every path


def problem_of(a, b, options):
    names = "p", "window", "max_shift", "match", "max_scale", "max_rotation"
    return Problem(a, b, **{name: options[name] for name in names if name in options})


def must_be_certified(problem):
    """At the default eps."""
    n_axes = problem.moves.sum() + (problem.max_scale > 1) + (problem.max_rotation > 0)
    return n_axes <= 4


def rounding(problem, scale):
    """What float64 may lose of a cost, when `b` is laid at this scale in the caller's units."""
    size = np.abs(problem.a).max() + max(scale, 1) * np.abs(problem.b).max()
    return 1e-13 * (len(problem.a) + len(problem.b)) * size


def posed_copy(rng, problem, curve):
    """Return an allowed pose, and the curve that it lays exactly on this one."""
    scale = problem.max_scale ** rng.uniform(-1, 1)
    degrees = problem.max_rotation * rng.uniform(-1, 1)
    translation = rng.normal(0, 20, curve.shape[1]) * problem.moves
    copy = problem.lay(curve - translation, Pose(1 / scale, -degrees, 0))
    return Pose(scale, degrees, translation), copy


def draw_curves(rng, family, n, m, dims, options):
    a = walk(rng, n, dims)
    b = walk(rng, m, dims)
    problem = problem_of(a, b, options)
    if family == "noise":
        return rng.normal(size=a.shape), rng.normal(size=b.shape)
    if family in ("copy", "near copy"):
        _, b = posed_copy(rng, problem, a[np.sort(rng.integers(n, size=m))])
        if family == "near copy":
            b += rng.normal(0, 10 ** rng.uniform(-6, -1), b.shape)
    elif family == "grid":  # many ties and kinks
        return np.round(a), np.round(b)
    elif family == "still":  # no scale or angle is better than another, or the least scale is
        still = a if rng.random() < 0.5 else b
        still[:] = still[0]
    elif family == "ring":  # every angle is about as good
        b = np.cos(np.linspace(0, 4 * np.pi, m)[:, None] + np.arange(dims) * np.pi / 2)
    elif family == "sizes":  # the best scale is at an end of its range
        b *= 10 ** rng.uniform(-3, 3)
    elif family == "far":
        a += rng.normal(0, 1e5, dims)
        b += rng.normal(0, 1e5, dims)
    elif family == "spike":
        b[rng.integers(m)] *= 300
    return a, b


def draw_options(rng, spaces, matches):
    dims, options = spaces[rng.integers(len(spaces))]
    options = options | {"match": str(rng.choice(matches)), "normalize": rng.random() < 0.3}
    if "max_scale" in options:
        options["max_scale"] = rng.choice([1.001, 1.5, 2, 2, 10])
    if "max_rotation" in options:
        options["max_rotation"] = rng.choice([0.1, 20, 20, 75, 130, 180, 180])
    if options["match"] == "whole" and rng.random() < 0.3:
        options["window"] = rng.integers(4)
    return dims, options


def check_attained(found, problem, options):
    """Assert that a result is the cost of an allowed path at an allowed pose. Return that cost."""
    pose = Pose(found.scale, found.rotation, found.translation)
    assert problem.allows(pose), "the pose is not allowed"
    assert problem.has_path(found.path), "the path is not allowed"
    cost = found.distance * divisor(problem, options)
    for laid in found.apply(problem.b), problem.lay(problem.b, pose):
        error = abs(problem.cost(found.path, laid) - cost)
        assert error <= 1e-12 * cost + rounding(problem, found.scale), "not attained"
    return cost


def divisor(problem, options):
    if not options.get("normalize"):
        return 1
    if problem.match == "whole":
        return max(len(problem.a), len(problem.b))
    return len(problem.a)


def check_alignment(a, b, options):
    """Assert the first two promises of one pair, and return its alignment."""
    problem = problem_of(a, b, options)
    eps = options.get("eps", DEFAULT_EPS)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        found = tdtw_alignment(a, b, **options)
    assert found.certified != any(w.category is ConvergenceWarning for w in caught)
    if must_be_certified(problem) and eps >= DEFAULT_EPS:
        assert found.certified, "not certified"

    cost = check_attained(found, problem, options)
    slack = rounding(problem, problem.max_scale)
    least_there, _ = problem.best_path(Pose(found.scale, found.rotation, found.translation))
    # A billionth is what partial matches may differ by, and still count as tied.
    assert cost <= least_there * (1 + 2e-9) + slack, "another path is cheaper at this pose"

    if len(a) <= TINY and len(b) <= TINY:
        attainable = problem.by_paths()
    else:
        attainable = min(problem.from_above(), problem.best_pose(found.path, n_angles=13)[0])
    bound = found.lower_bound * divisor(problem, options)
    assert 0 <= found.lower_bound <= found.distance
    assert bound <= attainable + slack, f"the bound {bound} is above the cost {attainable}"
    if found.certified:
        assert cost <= (1 + eps) * bound + 100 * slack, "the certificate does not hold"
        assert cost <= (1 + eps) * attainable + 100 * slack
    return found


def check_pair(seed, spaces=SPACES, matches=("whole", "whole", "prefix", "part")):
    """Check one generated pair. Return its family, and whether it was certified."""
    rng = np.random.default_rng([seed, 0])
    dims, options = draw_options(rng, spaces, matches)
    options["eps"] = rng.choice([DEFAULT_EPS, DEFAULT_EPS, 0.3, 1e-4])
    longest = rng.choice([TINY, TINY, 12, 40])
    n, m = rng.integers(1, longest + 1, size=2)
    if options["match"] != "whole":
        m = max(m, (n + 1) // 2) * (1 if longest == TINY else 3)
    family = FAMILIES[seed % len(FAMILIES)]
    a, b = draw_curves(rng, family, n, m, dims, options)

    found = check_alignment(a, b, options)
    if found.certified:
        assert tdtw_distance(a, b, **options) == found.distance
        problem = problem_of(a, b, options)
        if options["match"] == "whole" and problem.max_scale == 1:
            assert tdtw_distance(b, a, **options) == found.distance, "the order counts"
        if found.lower_bound > 1000 * rounding(problem, problem.max_scale):
            assert tdtw_decide(a, b, found.distance * 1.001, **options)
            assert not tdtw_decide(a, b, found.lower_bound / (1.001 + options["eps"]), **options)
    return family, found.certified


def check_neighbours(seed, spaces=SPACES, matches=("whole", "whole", "whole", "prefix", "part")):
    """Assert that a scan and a walk both equal the sorted matrix, among copies and near ties."""
    rng = np.random.default_rng([seed, 1])
    dims, options = draw_options(rng, spaces, matches)
    shapes = [walk(rng, n, dims) for n in (1, *rng.integers(6, 12, size=4))]
    problem = problem_of(shapes[0], shapes[0], options)
    fitted = []
    for k in rng.integers(len(shapes), size=24):
        _, copy = posed_copy(rng, problem, shapes[k])
        fitted.append(copy + rng.normal(0, rng.choice([0.01, 0.3]), copy.shape))
    fitted += [shapes[1], *fitted[:3]]
    queries = [shapes[1], shapes[2] * 3, walk(rng, 7, dims)]

    matrix = tdtw_pairwise(queries, fitted, **options)
    order = np.argsort(matrix, axis=1, kind="stable")
    k = rng.integers(1, 5)
    radius = matrix[0, order[0, 6]]
    for seconds_to_walk in np.inf, 0.0:
        with patch.object(costs, "SECONDS_TO_SIFT", seconds_to_walk):
            search = NearestNeighborsTDTW(k, **options).fit(fitted)
            distances, indices = search.kneighbors(queries)
            within = search.radius_neighbors(queries, radius, return_distance=False)
        assert_array_equal(indices, order[:, :k])
        assert_array_equal(distances, np.sort(matrix, axis=1)[:, :k])
        for query, row, found in zip(queries, matrix, within, strict=True):
            check_within_radius(found, row, radius, query, fitted, problem.max_scale)


def check_find(seed, spaces=SPACES):
    """Assert that each match is attained, and the best in what the earlier ones left."""
    rng = np.random.default_rng([seed, 2])
    dims, options = draw_options(rng, spaces, ["part"])
    query = walk(rng, rng.integers(3, 14), dims)
    series = walk(rng, rng.integers(60, 300), dims)
    problem = problem_of(query, series, options)
    planted = []
    for start in rng.integers(len(series) - len(query), size=2):
        pose, copy = posed_copy(rng, problem, query)
        series[start : start + len(query)] = copy + rng.normal(0, rng.choice([0, 0.1]), copy.shape)
        planted.append(pose)

    slack = 100 * rounding(problem, problem.max_scale)
    is_left = np.ones(len(series), bool)
    matches = tdtw_find(query, series, n_matches=3, **options)
    assert len(matches) == 3
    for found in matches:
        cost = check_attained(found, problem, options)
        assert is_left[found.start : found.stop].all(), "two matches overlap"
        assert found.certified or not must_be_certified(problem)
        edges = np.flatnonzero(np.diff(is_left, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            if found.certified and stop - start >= len(query):
                rest = problem_of(query, series[start:stop], options)
                costs = [rest.best_path(pose)[0] for pose in planted]
                attainable = min(*costs, rest.from_above(n_descents=1))
                assert cost <= (1 + DEFAULT_EPS) * attainable + slack, "a better match is left"
        is_left[found.start : found.stop] = False


def check_far_points(seed, spaces=FAR_SPACES):
    """Assert that beside fill values, at scales up to 1e15, no bound or certificate is wrong.

    Return whether the first result was certified.
    """
    rng = np.random.default_rng([seed, 3])
    dims, options = spaces[rng.integers(len(spaces))]
    match = str(rng.choice(["whole", "prefix", "part", "part", "part"]))
    max_scale = 10 ** rng.uniform(0, rng.choice([3, 15, 15]))
    options = options | {"match": match, "max_scale": max_scale, "max_boxes": FAR_BOXES}
    a, b = curves_with_far_points(rng, dims, match)
    # The ordinary points need no scale to fit, or some, or the greatest.
    b[np.abs(b) < 100] *= max_scale ** rng.choice([0, rng.uniform(-1, 1), -1])
    if rng.random() < 0.3:  # a close-up measures from its least point, so this rounds the others
        b[rng.integers(len(b))] = -1e20

    paths = all_paths(len(a), len(b)) if match == "whole" else partial_paths(len(a), len(b), match)
    moves = "max_shift" not in options
    left = [(scaled_cost(a, b, path, max_scale, moves), path) for path in paths]
    first = tdtw_alignment(a, b, **options)
    _check_among_far_points(first, options, left)
    for found in tdtw_find(a, b, n_matches=3, **options) if match == "part" else []:
        _check_among_far_points(found, options, left)
        left = [
            (cost, path)
            for cost, path in left
            if path[-1, 1] < found.start or path[0, 1] >= found.stop
        ]
    return first.certified


def _check_among_far_points(found, options, costs_and_paths):
    """No allowance is made for the rounding of far points."""
    attainable = min(cost for cost, _ in costs_and_paths)
    small = small_beside(attainable)
    (own_cost,) = (cost for cost, path in costs_and_paths if np.array_equal(path, found.path))
    assert found.lower_bound <= attainable + small, "the bound is wrong"
    if found.certified:
        assert found.distance <= (1 + DEFAULT_EPS) * attainable + small, "a better match is left"
        if "max_rotation" not in options:
            assert own_cost <= found.distance + small, "the path costs more"


def run(check, seed):
    """Run a check, and say on failure which one it was."""
    try:
        with warnings.catch_warnings():
            # The checks see to what is uncertified, and a few points may look transposed.
            warnings.simplefilter("ignore", UserWarning)
            return check(seed)
    except Exception as error:
        error.add_note(f"In {check.__name__}({seed}) of tests/stress_with_poses.py")
        raise


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=10_000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.pairs)
    search_seeds = seeds[::20]
    with Parallel(args.jobs) as parallel:
        results = parallel(delayed(run)(check_pair, seed) for seed in seeds)
        for check in check_neighbours, check_find:
            parallel(delayed(run)(check, seed) for seed in search_seeds)
        far = parallel(delayed(run)(check_far_points, seed) for seed in seeds[::5])
    total = Counter(family for family, _ in results)
    uncertified = Counter(family for family, certified in results if not certified)
    for family in total:
        print(f"{family:18} {total[family]} pairs, {uncertified[family]} ended by the budget")
    print(f"{'fill values':18} {len(far)} pairs, {far.count(False)} not certified")
    print(
        f"{len(results)} pairs and {len(search_seeds)} searches of each kind hold under a scale "
        "or a rotation."
    )


if __name__ == "__main__":
    main()
