"""The coarse bound: it keeps a long curve at the exact cost of a path, and it rules others out."""

from itertools import product

import numpy as np
import pytest

from sktdtw._algorithms.dtw.pair import segment_points, segment_starts
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.sieve.pieces import sift_pieces
from sktdtw._algorithms.solvers.workspace import alone
from tests.algorithms.neighbors.test_index import build, handed_out, in_turn, new_walk
from tests.algorithms.sieve.test_poses import BOTH, posed
from tests.oracles import dtw, norms, walk


def stairs(rng, n, dims):
    """A curve that rests and jumps. Its bins are narrow, so their bound has little to spare."""
    steps = walk(rng, n, dims) * 5
    return steps.repeat(rng.choice([1, 2, 3, 8, 16], n), axis=0)[:n]


def off_by(rng, curve):
    """No error, or one at every point alike, or one that only the first or last points have."""
    errors = np.ones(curve.shape) * rng.choice([0, 0.3, 0.3]) * rng.normal(size=curve.shape[1])
    spared = [slice(0), slice(rng.integers(1, 9), None), slice(-rng.integers(1, 9))]
    errors[spared[rng.integers(3)]] = 0
    return curve + errors


@pytest.mark.parametrize(
    ("dims", "given"),
    [
        (1, {}),
        (2, {}),
        (2, {"max_shift": 0.0}),
        (2, {"max_shift": 0.0, "window": 0}),
        (2, {"max_shift": 0.0, "window": 5}),
        (1, {"max_scale": 2.0}),
        (2, {"max_rotation": 20.0}),
        (2, BOTH),
    ],
)
def test_a_long_curve_is_kept_at_the_cost_of_a_planted_pose(dims, given):
    rng, options = np.random.default_rng(0), Options(**given)
    for _ in range(60):
        curve = stairs(rng, rng.integers(36, 130), dims)
        laid = posed(curve, given, rng)
        pauses = np.ones(len(laid), int)
        pauses[rng.integers(len(laid), size=2)] += rng.choice([0, 1, 7, 15], 2)
        query = off_by(rng, laid.repeat(pauses, axis=0))
        if rng.random() < 0.5 and not options.scales and not options.turns:
            query, laid, curve = laid, query, query
        cutoff = dtw(query, laid, 2, options.window)
        index = build([curve], options)
        assert in_turn(new_walk(index, options), index, query, cutoff) == [0]


@pytest.mark.parametrize("given", [{}, {"max_shift": 0.0}, {"max_scale": 2.0}], ids=str)
def test_a_long_piece_is_kept_at_the_cost_of_a_path_at_any_pace(given):
    rng, options = np.random.default_rng(0), Options(match="part", **given)
    for _ in range(400):
        n = rng.integers(36, 130)
        paces = [[0, 1], [1, 0], [2], [1], [0, 2], [2, 2, 0]]
        advances = np.resize(paces[rng.integers(len(paces))], n - 1)
        start = rng.choice([0, segment_starts(n) - 1, rng.integers(segment_starts(n))])
        columns = start + np.append(0, advances.cumsum())
        m = rng.choice([columns[-1] + 1, segment_points(n)])
        piece = stairs(rng, m, 1) if rng.random() < 0.5 else walk(rng, m, 1) + np.c_[0:m]
        laid = posed(piece[columns], given, rng)
        query = off_by(rng, laid)
        cutoff = norms(query - laid, 2).sum()
        assert len(sift_pieces(query, alone(piece), options, cutoff, np.zeros(1, np.uint8))) == 1


def step(n, at):
    """A curve of n points on the line, which is 0 before this point and 1 from it on."""
    return (np.c_[0:n] >= at).astype(float)


@pytest.mark.parametrize("window", [0, 3, 7, 15])
def test_a_path_along_the_edge_of_the_window_is_kept(window):
    options = Options(max_shift=0.0, window=window)
    for extra, at, late in product([0, 3, 7], range(24, 40), [0, 1, 3, 7]):
        # The longer curve steps so many points too late for the window, and each of them costs 1.
        pair = step(96, at), step(96 + extra, at + window + extra + late)
        for query, curve in pair, pair[::-1]:
            assert handed_out(build([curve], options), options, query, float(late)) == {0}


def test_a_path_that_hurries_away_from_the_last_start_is_kept():
    options = Options(match="part", max_shift=0.0)
    for n, late in product(range(96, 104), range(1, 9)):
        # At two columns a row, so many points of the query come before the step.
        piece = step(segment_points(n), segment_starts(n) - 1 + 2 * late)
        kept = sift_pieces(step(n, 0), alone(piece), options, float(late), np.zeros(1, np.uint8))
        assert len(kept) == 1


@pytest.mark.parametrize("given", [{}, {"max_scale": 2.0}], ids=str)
def test_the_last_bin_has_the_points_that_are_left_over(given):
    options = Options(**given)
    pair = step(103, 102), step(103, 70)
    for query, curve in pair, pair[::-1]:
        assert handed_out(build([curve], options), options, query, 0.0) == {0}


def test_long_curves_are_ruled_out():
    rng, options = np.random.default_rng(0), Options()
    curves = [walk(rng, n) for n in rng.integers(100, 300, 30)]
    assert handed_out(build(curves, options), options, curves[7] + 50, 30.0) == {7}
