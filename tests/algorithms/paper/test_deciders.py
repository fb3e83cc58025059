"""`tdtw_decide` on both sides of its gap."""

import numpy as np
import pytest

from sktdtw import tdtw_decide
from sktdtw._algorithms.paper.candidates import GAP, lay_grid
from sktdtw._algorithms.paper.deciders import sampled_candidates
from tests import oracles
from tests.algorithms.paper.helpers import DECIDERS, loaded, noisy_line, small_pairs
from tests.common import walks

ALL = ["auto", *DECIDERS, "exact_l1"]


@pytest.mark.parametrize(("dims", "eps"), [(1, 0.02), (2, 0.2), (2, 4), (3, 0.6)])
@pytest.mark.parametrize("method", DECIDERS)
def test_both_sides_of_the_gap(method, dims, eps):
    for a, b, window in small_pairs(16, dims, seed=10 + dims):
        optimum = oracles.opt_by_paths(a, b, 2, window)
        options = {"eps": eps, "window": window, "method": method, "random_state": 0}
        assert tdtw_decide(a, b, optimum, **options)
        if optimum:
            assert not tdtw_decide(a, b, optimum / (1 + eps) * (1 - 1e-9), **options)


def test_exact_l1_has_no_gap():
    for a, b, window in small_pairs(16, 2, seed=4):
        optimum = oracles.opt_by_paths(a, b, 1, window)
        options = {"p": 1, "eps": 1, "window": window, "method": "exact_l1"}
        assert tdtw_decide(a, b, optimum, **options)
        if optimum:
            assert not tdtw_decide(a, b, optimum * (1 - 1e-9), **options)


@pytest.mark.parametrize("method", ALL)
def test_thresholds_of_0_and_beyond_any_scale(method):
    a = np.array([(0, 0), (1, 0), (1, 1)], float)
    copy, other = np.repeat(a, 2, axis=0) + 7, a * (1 + 1e-9)
    options = {"p": 1, "method": method}
    assert tdtw_decide(a, copy, 0, **options)
    assert not tdtw_decide(a, other, 0, **options)
    assert not tdtw_decide(a * 1e150, other * 1e150, 1e-300, **options)
    assert tdtw_decide(a * 1e-150, other * 1e-150, 1e300, **options)


def test_only_the_sampled_decider_draws_from_the_given_state():
    a, b = walks(2, 5, 5)
    delta, untouched = oracles.opt_by_paths(a, b) * 0.9, np.random.RandomState(0).rand()
    for method in DECIDERS:
        rng = np.random.RandomState(0)
        tdtw_decide(a, b, delta, eps=0.1, method=method, random_state=rng)
        assert (rng.rand() != untouched) == (method == "sampled")


def test_the_draws_miss_a_witness_once_in_a_million_at_most():
    class Recorder:
        def randint(self, live, size):
            self.draws = size
            return np.arange(live)

    rng = np.random.default_rng(0)
    task, a, b = loaded(noisy_line(rng, 40), noisy_line(rng, 40))
    witness = a.mean(axis=0) - b.mean(axis=0)
    grid, task.rng = lay_grid(task.pair, oracles.dtw_at(a, b, witness)[0], GAP), Recorder()
    patches, square = sampled_candidates(task, grid), (witness - grid.origin) // grid.step
    hits = ((patches[:, 0] <= square) & (square <= patches[:, 1])).all(axis=1)
    assert len(a) / 2 < hits.sum() < len(hits) / 4
    assert (1 - len(a) / 2 / len(hits)) ** task.rng.draws <= 1e-6
