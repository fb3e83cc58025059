"""The sieve on the pieces of a series: it keeps every piece with a match, and few others."""

import numpy as np
import pytest

from sktdtw._algorithms.dtw.pair import segment_points
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.sieve.pieces import sift_pieces
from sktdtw._algorithms.solvers.workspace import side_of
from tests.oracles import walk

N = 12
POINTS = segment_points(N)
FILLS = [-999.0, 1e9, 1e20, 9.97e36, -1e290]


def kept(query, pieces, cutoff, **given):
    begins = POINTS * np.arange(len(pieces))
    side = side_of(np.concatenate(pieces), begins, begins + POINTS)
    options = Options(match="part", **given)
    return set(sift_pieces(query, side, options, cutoff, np.zeros(1, np.uint8)).tolist())


def planted(dims, seed=0):
    """A query, and a piece that holds it from point 20 on. Both are exact in float64."""
    rng = np.random.default_rng(seed)
    piece = np.round(64 * walk(rng, POINTS, dims)) / 64
    return piece[20 : 20 + N].copy(), piece


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize(("dims", "max_shift"), [(1, None), (2, None), (2, 0.0), (2, (9.0, 0.0))])
def test_a_fill_value_at_any_place_hides_no_match(fill, dims, max_shift):
    query, piece = planted(dims)
    query[3, -1] += 0.25  # which is now the cost of the planted match
    if max_shift != 0:
        query[:, 0] += 7
    pieces = []
    for place in [*range(20), *range(20 + N, POINTS)]:
        for column in range(dims):
            pieces.append(piece.copy())
            pieces[-1][place, column] = fill
    everything = set(range(len(pieces)))
    assert kept(query, pieces, 0.25, max_shift=max_shift) == everything
    assert kept(query, pieces, 0.25 / N, max_shift=max_shift, normalize=True) == everything


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("max_shift", [None, 0.0])
def test_a_fill_value_that_the_query_shares_hides_no_match(fill, max_shift):
    for place in range(N):
        query, piece = planted(2)
        query[place] = piece[20 + place] = fill
        assert kept(query, [piece], 0.0, max_shift=max_shift) == {0}


def test_a_fill_value_blunts_the_sieve_only_on_its_own_piece():
    query, piece = planted(2)
    pieces = [planted(2, seed)[1] for seed in range(1, 20)]
    pieces[0][0] = 1e20
    assert kept(query, [*pieces, piece], 0.5) - {0} == {19}


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("cutoff", [0.0, 5e-324, 1e299, np.finfo(float).max, np.inf])
def test_cutoffs_at_the_ends_of_the_range(cutoff, normalize):
    query, piece = planted(1)
    for scale in 2.0**-1060, 1.0, 2.0**900:
        assert kept(query * scale, [piece * scale], cutoff, normalize=normalize) == {0}
