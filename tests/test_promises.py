"""The five promises, as properties of seeded pairs over norm, dimension, window and length."""

import numpy as np
import pytest

from sktdtw import NearestNeighborsTDTW, tdtw_alignment, tdtw_distance, tdtw_pairwise
from tests import oracles
from tests.oracles import walk
from tests.stress import Case, check_alignment

SPACES = [
    (2, 1),
    (1, 2),
    (1.5, 2),
    (2, 2),
    (np.inf, 2),
    (1, 3),
    (2, 3),
    (3, 3),
    (np.inf, 3),
    (2, 4),
]


@pytest.fixture(params=[(*space, w) for space in SPACES for w in (None, 0, 4)], ids=str)
def sample(request):
    p, dims, window = request.param
    rng = np.random.default_rng([dims, 9 if window is None else window, int(min(p, 9) * 2)])
    # Multiples of 2^-16, so that a move by 2^30 is exact.
    curves = [np.round(walk(rng, n, dims) * 2**16) / 2**16 for n in (1, 2, 4, 9, 17, 17, 33, 50)]
    return curves, {"p": p, "window": window}


def test_attained_and_certified(sample):
    curves, options = sample
    for a, b in zip(curves, curves[1:] + curves[:1], strict=True):
        few = max(len(a), len(b)) <= 4 or min(len(a), len(b)) == 1
        opt = (oracles.opt_by_paths if few else oracles.opt_from_above)(a, b, **options)
        found = tdtw_alignment(a, b, **options)
        assert found.certified
        assert found.distance <= 1.01 * found.lower_bound
        check_alignment(found, Case(a, b, **options, opt=opt, exact=few), 0.01)


def test_a_function_of_the_pair(sample):
    curves, options = sample
    matrix = tdtw_pairwise(curves, **options)
    one_by_one = [[tdtw_distance(a, b, **options) for b in curves] for a in curves]
    np.testing.assert_array_equal(matrix, one_by_one)
    np.testing.assert_array_equal(matrix, matrix.T)
    np.testing.assert_array_equal(matrix.diagonal(), 0)
    np.testing.assert_array_equal(
        matrix[:3, ::-1], tdtw_pairwise(curves[:3], curves[::-1], n_jobs=2, **options)
    )


@pytest.mark.usefixtures("scan_or_walk")
def test_pruning_changes_nothing(sample):
    curves, options = sample
    fitted = [*curves, *(curve[::-1] for curve in curves), *curves]
    queries = [curve[1:] for curve in curves[1:]]
    matrix = tdtw_pairwise(queries, fitted, **options)
    distances, indices = NearestNeighborsTDTW(3, **options).fit(fitted).kneighbors(queries)
    np.testing.assert_array_equal(indices, np.argsort(matrix, axis=1, kind="stable")[:, :3])
    np.testing.assert_array_equal(distances, np.sort(matrix, axis=1)[:, :3])


def test_location_and_scale_cost_no_precision(sample):
    curves, options = sample
    matrix = tdtw_pairwise(curves, **options)
    moved = [curve + (-1) ** k * 2.0 ** (4 * k + 2) for k, curve in enumerate(curves)]
    np.testing.assert_array_equal(tdtw_pairwise(moved, **options), matrix)
    for scale in 2.0**-500, 2.0**500:
        np.testing.assert_array_equal(
            tdtw_pairwise([scale * c for c in curves], **options), scale * matrix
        )
