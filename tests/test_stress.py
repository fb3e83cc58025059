"""A slice of the long run in `stress.py`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests import stress_with_poses
from tests.stress import check_far_points, check_neighbours, check_pair


@pytest.mark.parametrize("first_seed", range(0, 1500, 500))
def test_certificates_hold(first_seed):
    for seed in range(first_seed, first_seed + 500):
        check_pair(seed, dims=(1, 2, 2, 3))


@pytest.mark.parametrize("norm", [1, 2])
def test_certificates_hold_under_limits_and_for_partial_matches(norm):
    for seed in range(400):
        check_pair(seed, norms=(norm,), dims=(1, 2, 2), more_options=True)


@pytest.mark.parametrize("norm", [1, 2])
def test_far_points_cost_no_precision_and_ties_go_to_the_earliest(norm):
    for seed in range(100):
        check_far_points(seed, norms=(norm,), dims=(1, 2))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_scale_beside_a_fill_value_gives_a_wrong_certificate():
    seeds = [*range(30), 209, 378, 657]  # in the last three, a close-up rounds its points into one
    are_certified = [stress_with_poses.check_far_points(seed, [(1, {})]) for seed in seeds]
    assert set(are_certified) == {False, True}


def test_pruned_neighbours_equal_unpruned_ones_among_ties():
    for seed in range(30):
        check_neighbours(seed, dims=(1, 2, 2, 3))
        check_neighbours(seed, norms=(1, 2), dims=(1, 2), more_options=True)


BOUNDSCHECK = """
import numpy as np
from sktdtw import KMeansTDTW, tdtw_alignment, tdtw_decide, tdtw_find
from sktdtw._algorithms.options import Options
from sktdtw._execution import costs
from tests.algorithms.neighbors.test_index import build, handed_out
from tests.algorithms.neighbors.test_outlines import DIMS, outline_bounds
from tests.oracles import walk
from tests.stress import check_neighbours

rng = np.random.default_rng(0)
for seed in range(600):
    a, b = (walk(rng, n) for n in rng.integers(1, rng.choice([5, 40, 200]), size=2))
    window = None if seed % 2 else int(rng.integers(30))
    tdtw_alignment(a, b, p=rng.choice([1, 2]), eps=rng.choice([0.01, 1e-6]), window=window)
tdtw_alignment(walk(rng, 5000), walk(rng, 4500), eps=1)
for seed in range(10):
    check_neighbours(seed, norms=(2,), dims=(2,))
for n in 36, 37, 95, 4095, 4096:  # the coarse bound, up to its last level
    curve = walk(rng, n)
    assert handed_out(build([curve], Options()), Options(), curve, 1.0) == {0}
for n in 1, 7, 60:
    curves = [walk(rng, m, DIMS) for m in rng.integers(1, 2 * n + 2, size=17)]
    outline_bounds(walk(rng, n, DIMS), curves, Options(max_shift=0.0))
for n in 1, 2, 15, 16, 17, 40, 99:
    query, series = walk(rng, n, 3), walk(rng, 900, 3)
    tdtw_find(query, series, n_matches=9, max_shift=[np.inf, 3, 0])
for n, m in (1, 1), (9, 4), (40, 33), (140, 150):
    tdtw_alignment(walk(rng, n, 3), walk(rng, m, 3))
for p in 1, 2:
    costs.SECONDS_TO_SIFT = 0.0 if p == 2 else np.inf  # this sieve is compiled already
    KMeansTDTW(2, p=p, random_state=0).fit([walk(rng, n) for n in rng.integers(1, 40, size=12)])
for n, m in (1, 2), (3, 3), (7, 5):
    a, b = walk(rng, n), walk(rng, m)
    tdtw_alignment(a, b, method="exact_l1", p=1)
    for method in "dynamic", "subcubic", "cubic":
        found = tdtw_alignment(a, b, method=method, eps=0.5, window=2)
    for method in "grid", "sampled":
        tdtw_decide(a, b, 0.8 * found.distance, method=method, eps=0.5)
"""


def test_kernels_stay_in_bounds():
    """An error in a routine that is called by address is printed, not raised."""
    result = subprocess.run(
        [sys.executable, "-c", BOUNDSCHECK],
        env={**os.environ, "NUMBA_BOUNDSCHECK": "1", "SKTDTW_QUIET": "1"},
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stderr) == (0, "")


def test_an_earlier_tie_is_not_given_where_another_path_is_cheaper():
    _, is_certified, _ = check_pair(2590, more_options=True)
    assert is_certified


def test_a_tie_that_rounding_put_past_the_radius_is_found_again():
    check_far_points(33, norms=[1], dims=[1])


def test_an_exact_tie_is_found_although_its_search_ends_on_the_floor():
    check_far_points(71780)
