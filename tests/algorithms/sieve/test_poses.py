"""The sieve under scale and rotation: it keeps all that some pose brings within the cutoff."""

import numpy as np
import pytest

from sktdtw._algorithms.neighbors.nearest import Scan
from sktdtw._algorithms.options import Options
from tests.algorithms.neighbors.test_index import build, handed_out, in_turn, new_walk, strokes
from tests.algorithms.sieve.test_pieces import POINTS, N, kept
from tests.oracles import dtw, norms, walk

INF = np.inf
BOTH = {"max_scale": 1.5, "max_rotation": 20.0}
# Cases share their kernels where they can.
CASES = [
    (1, {"max_scale": 2.0}),
    (2, {"max_scale": 256.0, "max_rotation": 20.0}),
    (1, {"max_scale": 3.0, "max_shift": 0.0, "normalize": True}),
    (2, {"max_rotation": 20.0}),
    (2, {"max_rotation": 180.0, "normalize": True}),
    (2, {"max_rotation": 100.0, "max_shift": 0.0}),
    (2, {"max_scale": 4.0, "p": 1.0, "max_shift": (0.0, INF)}),
    (2, BOTH),
    (2, {"max_scale": 1.0001, "max_rotation": 1e-3}),
    (3, {"max_rotation": 60.0}),
    (3, {"max_rotation": 60.0, "max_shift": (INF, 0.0, INF)}),
    (3, {**BOTH, "max_shift": (0.0, INF, INF)}),
]
WHOLE_CASES = [*CASES, (2, {**BOTH, "window": 2}), (8, {**BOTH, "max_shift": 0.0})]


def posed(curve, given, rng):
    """The curve in an allowed pose, which half of the time is at an end of a range."""
    moves = np.broadcast_to(given.get("max_shift", INF), curve.shape[1]) > 0
    changed = np.flatnonzero(moves) if moves.any() else np.arange(len(moves))
    scale_share, angle_share = rng.uniform(-2, 2, 2).clip(-1, 1)
    result = curve.copy()
    if "max_rotation" in given:
        x, y = changed[:2]
        angle = np.radians(angle_share * given["max_rotation"])
        turned = (curve[:, x] + 1j * curve[:, y]) * np.exp(1j * angle)
        result[:, x], result[:, y] = turned.real, turned.imag
    result[:, changed] *= given.get("max_scale", 1.0) ** scale_share
    return result + moves * rng.normal(0, 5, len(moves)) * np.abs(curve).max()


def noisy(curve, rng):
    """From no noise to much, in some coordinates, on all points or as one step."""
    size = rng.choice([0, 1e-3, 0.03, 0.5]) * np.ptp(curve, axis=0).max()
    noise = rng.normal(size=curve.shape) * rng.integers(2, size=curve.shape[1])
    if rng.random() < 0.5:
        noise[: -max(1, len(curve) // 4)] = 0
    return curve + size * noise


@pytest.mark.parametrize(("dims", "given"), WHOLE_CASES)
def test_the_walk_keeps_a_curve_at_the_cost_of_a_planted_pose(dims, given):
    rng, options = np.random.default_rng(0), Options(**given)
    curves = [*strokes(120, dims), np.full((1, dims), 2.0), np.full((9, dims), -1.0)]
    for index in build(curves, options), build(curves, options, queries=1):
        source, counts = new_walk(index, options), []
        for i in [*range(0, 120, 2), 120, 121]:
            laid = posed(curves[i], given, rng)
            query = noisy(laid.repeat(rng.integers(1, 3, len(laid)), axis=0), rng)
            cutoff = dtw(query, laid, options.p, options.window)
            if options.normalize:
                cutoff /= len(query)
            found = in_turn(source, index, query, cutoff)
            assert i in found
            counts.append(len(found))
        # At the end of its range the sieve seldom pays, and rests for most queries.
        easiest = 0.0 if options.max_scale == 256 else 0.25
        assert np.quantile(counts, easiest) < len(curves) / 10


@pytest.mark.parametrize(("dims", "given"), CASES)
def test_a_piece_is_kept_at_the_cost_of_a_planted_pose(dims, given):
    rng, counts = np.random.default_rng(0), []
    pieces = [walk(rng, POINTS, dims) + rng.normal(0, 3, dims) for _ in range(10)]
    for i in rng.integers(10, size=80):
        columns = rng.integers(N + 32) + np.arange(N) * rng.integers(1, 3)
        laid = posed(pieces[i][columns], given, rng)
        query = noisy(laid, rng)
        cutoff = norms(query - laid, given.get("p", 2)).sum()
        found = kept(query, pieces, cutoff / N if "normalize" in given else cutoff, **given)
        assert i in found
        counts.append(len(found))
    assert np.quantile(counts, 0.25) < 2


@pytest.mark.parametrize("given", [{"max_scale": 2.0}, {"max_rotation": 180.0}])
def test_a_query_whose_arms_are_all_of_one_length_is_sifted(given):
    query, options = np.resize([[1.0, 1.0], [-1.0, -1.0]], (N, 2)), Options(**given)
    assert handed_out(build([*strokes(20), query], options), options, query, 1e-3) == {20}


@pytest.mark.parametrize("size", [2.0**-1040, 1.0, 2.0**900])
@pytest.mark.parametrize("n", [1, N])
@pytest.mark.parametrize("max_shift", [None, 0.0])
def test_a_query_that_stands_still_keeps_what_shrinks_to_it(size, n, max_shift):
    given = {"max_scale": 4.0, "max_rotation": 180.0, "max_shift": max_shift}
    query, options = np.zeros((n, 2)), Options(**given)
    piece = size * np.resize([[1.0, 0.0], [0.0, -1.0], [-1.0, 0.0], [0.0, 1.0]], (POINTS, 2))
    with np.errstate(all="raise"):
        assert kept(query, [piece], n * size / 4, **given) == {0}
        index = build([piece, 100 * piece], options)
        found = handed_out(index, options, query, POINTS * size / 4)
    assert found == ({0} if size >= 1 else {0, 1})


@pytest.mark.parametrize("max_scale", [257.0, 1e6, 1e300])
def test_a_huge_scale_hides_no_piece(max_scale):
    piece = walk(np.random.default_rng(0), POINTS, 1)
    pieces = [piece / 250, piece, piece * 250]
    assert kept(piece[:N], pieces, 1e-9, max_scale=max_scale) == {0, 1, 2}


@pytest.mark.parametrize("fill", [-999.0, 1e20, -1e290])
@pytest.mark.parametrize("max_shift", [INF, 0.0])
def test_a_fill_value_hides_no_posed_match(fill, max_shift):
    rng, given = np.random.default_rng(0), {**BOTH, "max_shift": max_shift}
    pieces = walk(rng, POINTS, 2)[None].repeat(3, axis=0)
    query = posed(pieces[0, 20 : 20 + N], given, rng)
    pieces[[0, 1, 2], [0, 19, -1]] = fill
    assert kept(query, list(pieces), 1e-9, **given) == {0, 1, 2}


@pytest.mark.parametrize("max_shift", [INF, 0.0])
def test_a_posed_copy_comes_early(max_shift):
    given = {"max_scale": 4.0, "max_rotation": 180.0, "max_shift": max_shift}
    rng, options, curves = np.random.default_rng(0), Options(**given), strokes(200)
    index = build(curves, options)
    for source in new_walk(index, options), Scan(index, options, range(200)):
        ranks = [in_turn(source, index, posed(curves[i], given, rng)).index(i) for i in range(20)]
        assert np.mean(ranks) < 5
