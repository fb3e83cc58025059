"""Try to break the certificate: `python -m tests.stress --pairs 100000`.

Each seed gives one pair of a hard family, options for it, and an oracle's value.
"""

import argparse
import time
import warnings
from collections import Counter
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed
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
from tests import oracles, oracles_with_options
from tests.oracles import walk
from tests.oracles_exact import ExactProblem
from tests.oracles_with_options import Problem

NORMS = (1, 1.5, 2, 2, 2, 3, np.inf)
DIMS = (1, 2, 2, 2, 3, 4)


class Case(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    p: float
    window: int | None
    opt: float
    exact: bool = True  # else `opt` is only attained, so at least OPT
    max_shift: list | None = None
    match: str = "whole"


def _window(rng, most):
    return None if rng.random() < 0.6 else int(rng.integers(most + 1))


def _judged(rng, a, b, p):
    """By every path where those are few, and else from above."""
    longest = max(len(a), len(b))
    window = _window(rng, longest // 2)
    if longest <= 5 or min(len(a), len(b)) == 1:
        return Case(a, b, p, window, oracles.opt_by_paths(a, b, p, window))
    return Case(a, b, p, window, oracles.opt_from_above(a, b, p, window), exact=False)


def _lengths(rng):
    return rng.integers(1, 6 if rng.random() < 0.7 else 48, size=2)


def walks(rng, p, dims):
    return _judged(rng, *(walk(rng, n, dims) for n in _lengths(rng)), p)


def integer_grid(rng, p, dims):
    return _judged(rng, *(rng.integers(3, size=(n, dims)) * 1.0 for n in _lengths(rng)), p)


def long_integer_grid(rng, p, dims):
    a, b = (
        rng.integers(7 - dims, size=(n, min(dims, 3))) * 1.0 for n in rng.integers(6, 60, size=2)
    )
    window = _window(rng, 12)
    return Case(a, b, 1, window, oracles.opt_by_corners(a, b, window))


def collinear(rng, p, dims):
    direction = rng.normal(size=dims) if rng.random() < 0.5 else rng.integers(-1, 2, size=dims)
    return _judged(rng, *(np.round(walk(rng, n, 1) * 2) * direction for n in _lengths(rng)), p)


def constant(rng, p, dims):
    n, m = _lengths(rng)
    moving = walk(rng, n, dims) * (rng.random() < 0.9)
    return _judged(rng, moving, np.tile(rng.normal(size=dims), (m, 1)), p)


def near_copy(rng, p, dims):
    a = walk(rng, _lengths(rng)[0], dims)
    b = np.insert(a, at := rng.integers(len(a)), a[at], axis=0) if rng.random() < 0.5 else a
    noise = 10.0 ** rng.uniform(-12, -3) * rng.normal(size=b.shape)
    return _judged(rng, a, b + noise + rng.normal(size=dims), p)


def far_outlier(rng, p, dims):
    a, b = (walk(rng, n, dims) for n in _lengths(rng))
    outlier = 10.0 ** rng.uniform(2, 9) * rng.normal(size=dims)
    for curve in (a, b)[: rng.integers(1, 3)]:
        curve[rng.integers(len(curve))] += outlier
    return _judged(rng, a, b, p)


def one_against_many(rng, p, dims):
    return _judged(rng, walk(rng, 1, dims), walk(rng, 1000 if p in (1, 2) else 100, dims), p)


def extreme_scale(rng, p, dims):
    scale, place = 10.0 ** rng.uniform(-280, 270), 10.0 ** rng.uniform(0, 9)
    return _judged(
        rng,
        *((walk(rng, n, dims) + place * rng.normal(size=dims)) * scale for n in _lengths(rng)),
        p,
    )


def reduction(rng, p, dims):
    a, b = (walk(rng, n, dims) for n in rng.integers(1, 24, size=2))
    return Case(*oracles.pinned(a, b, p), p, None, oracles.dtw(a, b, p))


FAMILIES = (
    walks,
    integer_grid,
    long_integer_grid,
    collinear,
    constant,
    near_copy,
    far_outlier,
    one_against_many,
    extreme_scale,
    reduction,
)


def draw_options(rng, dims, size=1.0):
    """A limit on the shift, a partial match, or both."""
    match = rng.choice(["whole", "prefix", "part"])
    if match != "whole" and rng.random() < 0.5:
        return None, match
    choices = [0, 0, np.inf, np.inf, size, *(size * 10.0 ** rng.uniform(-2, 1, 2))]
    return list(rng.choice(choices, 1 if rng.random() < 0.3 else dims) * np.ones(dims)), match


def with_options(rng, case):
    """The same curves, or for a partial match maybe a longer second one, under new options."""
    a, b, p, window = case[:4]
    max_shift, match = draw_options(rng, a.shape[1], np.abs(a[0] - b[0]).max() or 1.0)
    if match != "whole":
        a, b, window = a[:60], b[:200], None
        if len(a) > 5 and rng.random() < 0.5:  # several segments, with much that is alike
            b = np.vstack([b[::-1], b, a[::-1], b[1::2], b, b[::-1]])[:200]
        a = a[: 2 * len(b)]
    problem = Problem(a, b, p, window, max_shift, match)
    on_grid = p == 1 and np.prod([len(np.unique(x)) for x in problem.table.T]) <= 2000
    exact = on_grid or max(len(a), len(b)) <= 5 or min(len(a), len(b)) == 1
    judge = problem.by_corners if on_grid else problem.by_paths if exact else problem.from_above
    return Case(a, b, p, window, judge(), exact, max_shift, match)


def check_attained(found, a, b, p, floor):
    """Assert that the path costs the distance, but for the rounding of the translation itself."""
    rounding = 2.0**-52 * len(found.path) * np.abs(found.translation).sum()
    cost = oracles.path_cost(a, b, found.path, found.translation, p)
    assert abs(cost - found.distance) <= floor + rounding


def check_alignment(found, case, eps):
    """Assert promises 1 and 2."""
    a, b, p, window, opt, exact, max_shift, match = case
    is_basic = max_shift is None and match == "whole"
    floor = (oracles if is_basic else oracles_with_options).rounding_floor(a, b, found.distance)
    if match == "whole":
        assert oracles.is_warping_path(found.path, len(a), len(b), window)
    else:
        assert oracles_with_options.is_partial_path(found.path, len(a), len(b), match)
    assert max_shift is None or (np.abs(found.translation) <= max_shift).all()
    # Adding a translation rounds at the size of the coordinates.
    moving = floor + 2.0**-51 * (len(a) + len(b)) * (np.abs(a).max() + np.abs(b).max()) * a.shape[1]
    check_attained(found, a, b, p, floor)
    tied = 0 if match == "whole" else 2 * min(1e-9, eps * 1e-4) * found.distance
    cheapest = Problem(a, b, p, window, max_shift, match).cost_at(found.translation)
    assert cheapest >= found.distance - moving - tied

    assert 0 <= found.lower_bound <= found.distance
    own_rounding = 1 + 2.0**-52 * (len(a) + len(b))  # of the oracle's sum
    if found.lower_bound > opt * own_rounding and max(len(a), len(b)) <= 5 and window is None:
        # The oracle measures from the first points, which loses digits if those lie far out.
        opt, _ = ExactProblem(a, b, p, max_shift, match).solve()
    assert found.lower_bound <= opt * own_rounding
    assert not exact or opt * (1 - 1e-12) <= found.distance + floor
    if found.certified:
        slack = 0 if found.distance * eps / (1 + eps) > 2 * floor else floor
        assert found.distance <= (1 + eps) * (found.lower_bound + slack)


def check_pair(seed, norms=NORMS, dims=DIMS, more_options=False):
    """Check one pair. Returns its family, whether it was certified, and the solver's seconds."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    case = family(rng, rng.choice(norms), rng.choice(dims))
    n_dims = case.a.shape[1]
    case = with_options(rng, case) if more_options else case
    limits = np.inf if case.max_shift is None else np.array(case.max_shift)
    rotated = case.p == np.inf and n_dims == 2 and np.min(limits) == np.inf
    exact = case.p == 1 or n_dims == 1 or rotated or np.max(limits) == 0
    eps = rng.choice([0.01, 0.01, 0.5, 1e-4, 0 if exact else 1e-7])
    options = {"p": case.p, "eps": eps, "window": case.window}
    options |= {"max_shift": case.max_shift, "match": case.match}
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", ConvergenceWarning)
        start = time.thread_time()
        found = tdtw_alignment(case.a, case.b, **options)
        seconds = time.thread_time() - start
    try:
        check_alignment(found, case, eps)
        assert len(warned) == (not found.certified)
        # Only a flat optimum at a tiny eps may use up the default budget.
        assert found.certified or 0 < eps < 0.01
    except AssertionError as error:
        error.add_note(f"seed {seed}: {family.__name__}, {n_dims} dimensions, {options}")
        raise
    return family.__name__, found.certified, seconds


def check_neighbours(seed, norms=NORMS, dims=DIMS, more_options=False):
    """Assert promise 4 on curves full of ties: copies, shifted copies, near copies and integers.

    Half of the searches have enough curves and queries for the tree of the index.
    """
    rng = np.random.default_rng(seed)
    n_dims, k = rng.choice(dims), int(rng.integers(1, 8))
    shapes = [
        rng.integers(3, size=(n, n_dims)) for n in rng.integers(1, rng.choice([4, 20]), size=12)
    ]
    picks, scale = rng.integers(len(shapes), size=rng.choice([36, 130])), 1.0
    curves = [shapes[i] + rng.choice([0, 7, 0.1]) for i in picks]
    if rng.random() < 0.5:
        scale, place = 10.0 ** rng.choice([0, 0, -200, 200]), rng.choice([0, 1e9])
        noises = 10.0 ** rng.choice([-13, -4, -1, -0.5], len(curves))
        curves = [
            (curve + rng.normal(0, noise, curve.shape) + place) * scale
            for curve, noise in zip(curves, noises, strict=True)
        ]
    options = {"p": rng.choice(norms), "eps": rng.choice([0.01, 0.5]), "window": _window(rng, 3)}
    if more_options:
        options["max_shift"], options["match"] = draw_options(rng, n_dims, scale)
        options["normalize"] = rng.random() < 0.5
        if options["match"] != "whole":
            options["window"], curves[-1] = None, np.vstack(curves)[:150]
    matrix = tdtw_pairwise(curves[:6], curves[6:], **options)
    model = NearestNeighborsTDTW(k, **options).fit(curves[6:])
    # Searches this small would all scan, and the walk has more that can go wrong.
    seconds = np.inf if seed % 4 == 3 else 0.0
    with patch.object(costs, "SECONDS_TO_SIFT", seconds):
        distances, indices = (found[:6] for found in model.kneighbors(curves[:6] * 5))
        radius = np.sort(matrix[0])[k - 1]
        _, within_radius = model.radius_neighbors(curves[:6], radius)
    order = np.argsort(matrix, axis=1, kind="stable")[:, :k]
    np.testing.assert_array_equal(indices, order, err_msg=f"seed {seed}")
    np.testing.assert_array_equal(distances, np.take_along_axis(matrix, order, axis=1))
    for query, row, within in zip(curves, matrix, within_radius, strict=False):
        check_within_radius(within, row, radius, query, curves[6:])


def check_within_radius(found, row, radius, query, fitted, max_scale=1):
    """Assert that all within the radius are found, in order, and others only by their rounding."""
    ranked = np.argsort(row, kind="stable")
    is_wanted = (row[ranked] <= radius) | np.isin(ranked, found)
    np.testing.assert_array_equal(found, ranked[is_wanted])
    for k in found:
        size = np.abs(query).max(axis=0).sum() + max_scale * np.abs(fitted[k]).max(axis=0).sum()
        assert row[k] <= radius + 1e-15 * (len(query) + len(fitted[k])) * (radius + size)


def check_find(seed):
    """Assert, by every grid corner, that each match is the best that the earlier ones left."""
    rng = np.random.default_rng(seed)
    dims, n = rng.integers(1, 3), rng.integers(1, 16)
    query, series = (
        rng.integers(8 // dims, size=(m, dims)) * 1.0 for m in (n, rng.integers(n, 220))
    )
    max_shift, eps = draw_options(rng, dims)[0], rng.choice([0, 0.01, 0.5])
    matches = tdtw_find(query, series, n_matches=12, p=1, eps=eps, max_shift=max_shift)
    stretches = [(0, len(series))]

    def opt_of(stretch):
        return Problem(query, series[slice(*stretch)], 1, None, max_shift, "part").by_corners()

    for found in matches:
        opt = min(map(opt_of, stretches))
        floor = oracles_with_options.rounding_floor(query, series, opt)
        assert found.certified, seed
        assert found.lower_bound <= opt * (1 + 1e-14), seed
        assert opt - floor <= found.distance <= (1 + eps) * (found.lower_bound + floor), seed
        assert oracles_with_options.is_partial_path(found.path, n, len(series), "part"), seed
        check_attained(found, query, series, 1, floor)
        ((begin, end),) = (x for x in stretches if x[0] <= found.start and found.stop <= x[1])
        stretches.remove((begin, end))
        stretches += [
            x for x in [(begin, found.start), (found.stop, end)] if 2 * (x[1] - x[0]) >= n
        ]
    assert len(matches) == 12 or not stretches, seed


#: Fill values in use, and the largest value that a curve may have.
FILL_VALUES = (-9999.0, 2.0**31 - 1, 1e20, -1e20, 9.969209968386869e36, -3.4028235e38, 1e290)


def far_value(rng):
    if rng.random() < 0.5:
        return rng.choice(FILL_VALUES)
    return rng.choice([-1, 1]) * 10.0 ** rng.uniform(3, rng.choice([18, 40, 290]))


def spoil(rng, curve, values):
    """Put spikes and runs of these values into a curve, in one coordinate or in all."""
    for value in values:
        begin = rng.choice([0, rng.integers(len(curve)), rng.integers(len(curve))])
        length = rng.choice([1, 1, 1 + rng.integers(1 + len(curve) // 4)])
        axes = slice(None) if rng.random() < 0.5 else rng.integers(curve.shape[1])
        curve[begin : begin + length, axes] = value


def curves_with_far_points(rng, dims, match):
    """Two curves whose ordinary points are of size 1 to 10. They have few paths."""
    n = rng.integers(1, 5)
    m = rng.choice([4, 9, 45, 80]) if match == "part" else rng.integers((n + 1) // 2, 6)
    if rng.random() < 0.6:  # these are full of ties
        a, b = (rng.integers(1, 6, size=(count, dims)) * 1.0 for count in (n, m))
    else:
        a, b = (rng.uniform(1, 10, size=(count, dims)) for count in (n, m))
    if match == "part":
        for _ in range(rng.integers(4)):  # copies at other levels, exact or all off alike
            begin = rng.integers(m - n + 1)
            b[begin : begin + n] = a + np.eye(n, dims) * (m == 45) + rng.integers(-9, 9)
        for _ in range(rng.integers(3)):
            b[rng.integers(m) :] += np.round(10.0 ** rng.uniform(1, 15))
    values = [far_value(rng) for _ in range(rng.integers(4))]
    spoil(rng, b, values)
    if values and rng.random() < (0.2 if match == "part" else 0.8):
        # The same far point in both, so that it can be matched.
        i, j = (0, 0) if rng.random() < 0.5 else (rng.integers(n), rng.integers(m))
        a[i] = b[j] = values[0]
    return a, b


def check_far_points(seed, norms=NORMS, dims=DIMS):
    """Assert that far points cost no precision and that ties go to the earliest, in every call."""
    rng = np.random.default_rng(seed)
    n_dims = rng.choice(dims)
    p = rng.choice(norms)
    match = rng.choice(["whole", "prefix", "part", "part"])
    a, b = curves_with_far_points(rng, n_dims, match)
    max_shift = None
    if rng.random() < 0.5:
        choices = [0, np.inf, rng.uniform(0, 5), abs(far_value(rng)), np.abs(a[0] - b[-1]).max()]
        max_shift = list(rng.choice(choices, n_dims))
    has_exact = p == 1 or n_dims == 1 or (p == np.inf and n_dims == 2 and max_shift is None)
    eps = rng.choice([0.01, 0 if has_exact else 0.001])
    options = {"p": p, "eps": eps, "max_shift": max_shift, "match": match}
    problem = ExactProblem(a, b, p, max_shift, match)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore" if _may_run_out(options) else "error", ConvergenceWarning
            )
            warnings.filterwarnings("ignore", ".*1 point")
            _check_every_call(a, b, options, problem)
    except (AssertionError, ConvergenceWarning) as error:
        error.add_note(f"seed {seed}: far points, {n_dims} dimensions, {options}")
        raise


def _may_run_out(options):
    """The maximum norm has flat optima, whose certificate is promised only at the default eps."""
    return options["p"] == np.inf and 0 < options["eps"] < 0.01


def _check_every_call(a, b, options, problem):
    eps = options["eps"]
    found = tdtw_alignment(a, b, **options)
    opt = _check_against_every_path(found, a, b, options, problem)
    assert tdtw_distance(a, b, **options) == found.distance
    if options["match"] == "whole":
        assert tdtw_distance(b, a, **options) == found.distance
    assert tdtw_decide(a, b, opt + small_beside(opt), **options) or not found.certified
    if opt > 1e-3:
        assert not tdtw_decide(a, b, (opt - small_beside(opt)) / (1 + eps), **options)

    fitted = [b[::-1], b, np.vstack([a[:1], b])]
    (row,) = tdtw_pairwise([a], fitted, **options)
    assert row[1] == found.distance
    distances, _ = NearestNeighborsTDTW(2, **options).fit(fitted).kneighbors([a])
    assert distances[0].tolist() == sorted(row)[:2]

    if options["match"] == "part":
        matches = tdtw_find(a, b, n_matches=4, **options)
        for found in matches:
            _check_against_every_path(found, a, b, options, problem)
            problem.remove(found.start, found.stop)
        assert len(matches) == 4 or not len(problem.paths)
        last = matches[-1]
        within = tdtw_find(a, b, n_matches=4, radius=last.distance, **options)
        is_found_again = (last.start, last.distance) in [(m.start, m.distance) for m in within]
        assert is_found_again or not all(found.certified for found in matches)


def small_beside(cost):
    """Small beside a cost, and beside the ordinary points of `curves_with_far_points`."""
    return 1e-8 * (cost + 10)


def _check_against_every_path(found, a, b, options, problem):
    """Assert promises 1 and 2 with no allowance for far points, and the rule for ties."""
    eps = options["eps"]
    opt, best_paths = problem.solve()
    assert found.certified or _may_run_out(options)
    assert problem.has_path(found.path)
    assert options["max_shift"] is None or (np.abs(found.translation) <= options["max_shift"]).all()
    assert found.lower_bound <= opt * (1 + 1e-14)
    if found.certified:
        assert found.distance <= (1 + eps) * (found.lower_bound + small_beside(opt))
    # This holds even where the translation is too large for float64 to give it exactly.
    assert problem.cost_of(found.path) <= found.distance + small_beside(opt)
    # Where every value is far, the least of them is what the translation is precise beside.
    least_value = min(np.abs(a).min(), np.abs(b).min())
    check_attained(found, a, b, options["p"], small_beside(opt) + 1e-12 * least_value)
    if eps == 0 or opt == 0:
        assert all(path[-1, 1] >= found.start for path in best_paths)
    return opt


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=100_000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.pairs)
    with Parallel(args.jobs) as parallel:
        # Every other round of the families has a limit on the shift, or a partial match.
        results = parallel(
            delayed(check_pair)(seed, more_options=seed // len(FAMILIES) % 2) for seed in seeds
        )
        parallel(
            delayed(check_neighbours)(seed, more_options=seed // 100 % 2) for seed in seeds[::100]
        )
        parallel(delayed(check_find)(seed) for seed in seeds[::100])
        parallel(delayed(check_far_points)(seed) for seed in seeds[::10])
    total = Counter(name for name, _, _ in results)
    uncertified = Counter(name for name, certified, _ in results if not certified)
    for name in total:
        print(f"{name:18} {total[name]} pairs, {uncertified[name]} ended by the budget")
    print(
        f"{len(results)} pairs, {len(seeds[::10])} more with far points and ties, and "
        f"{len(seeds[::100])} searches of each kind, hold."
    )


if __name__ == "__main__":
    main()
