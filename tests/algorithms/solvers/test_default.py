import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from sktdtw import tdtw_alignment
from tests import oracles
from tests.common import few_points
from tests.oracles import walk
from tests.stress import Case, check_alignment, check_neighbours

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize("p", [1, 2, 3, np.inf])
@few_points
def test_bounds_enclose_the_optimum(p):
    rng = np.random.default_rng(0)
    for _ in range(10):
        a, b = (walk(rng, n, 7) for n in rng.integers(1, 5, size=2))
        opt = oracles.opt_by_paths(a, b, p)
        found = tdtw_alignment(a, b, p=p)
        check_alignment(found, Case(a, b, p, None, opt), 0.01)
        assert found.lower_bound >= opt / 2
        assert found.distance <= opt * 1.1


def test_it_says_when_it_cannot_certify():
    rng = np.random.default_rng(0)
    a, b = walk(rng, 30, 12), walk(rng, 20, 12)
    with pytest.warns(ConvergenceWarning, match="12 dimensions"):
        found = tdtw_alignment(a, b, window=5)
    assert not found.certified
    assert found.distance == tdtw_alignment(b, a, window=5).distance
    assert found.distance <= oracles.dtw(a - a.mean(axis=0), b - b.mean(axis=0), window=5)


def test_it_certifies_copies_and_curves_that_differ_in_one_coordinate():
    a = walk(np.random.default_rng(0), 30, 12)
    copy = tdtw_alignment(a, np.repeat(a, 2, axis=0) + 3)
    assert copy.certified
    assert copy.distance < 1e-12
    b = a.copy()
    b[10, 4] += 0.01
    assert tdtw_alignment(a, b).certified


@pytest.mark.parametrize("seed", range(3))
def test_pruning_changes_nothing(seed):
    check_neighbours(seed, norms=(2,), dims=(8,))
