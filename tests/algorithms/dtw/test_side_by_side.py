"""A matrix of plain DTW between curves of one length, which has a kernel of its own."""

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktdtw import tdtw_distance, tdtw_pairwise
from sktdtw._execution import dispatch
from tests.common import few_points
from tests.execution.test_runner import assert_stops_on_ctrl_c, needs_signals
from tests.oracles_for_views import banded_dtw

pytestmark = few_points


@pytest.fixture
def only_side_by_side(monkeypatch):
    monkeypatch.delattr(dispatch, "solve_pairs")


def curves(count, n, dims=2, seed=0):
    return np.random.default_rng(seed).normal(size=(count, n, dims)).cumsum(axis=1)


def assert_equals_its_pairs(X, Y, **options):
    matrix = tdtw_pairwise(X, Y, max_shift=0, n_dims=X.shape[2], **options)
    others = X if Y is None else Y
    pairs = [[tdtw_distance(a, b, max_shift=0, **options) for b in others] for a in X]
    assert_array_equal(matrix, pairs)


@pytest.mark.usefixtures("only_side_by_side")
class TestSideBySide:
    @pytest.mark.parametrize("window", [0, 3, 99])
    def test_it_agrees_with_the_oracle(self, window):
        X = curves(19, 11)
        expected = [[11 * banded_dtw(a, b, window) for b in X] for a in X]
        assert_allclose(tdtw_pairwise(X, max_shift=0, window=window), expected, rtol=1e-13)

    @pytest.mark.parametrize("window", [None, 0, 1, 2, 5, 10**30])
    @pytest.mark.parametrize("m", [1, 2, 7, 8, 21])
    def test_every_shape_of_table_equals_its_pair(self, m, window):
        for n in 1, 2, 3, 4, 5, 8, 14, 23:
            assert_equals_its_pairs(curves(2, n), curves(17, m, seed=1), window=window)

    @pytest.mark.parametrize("dims", [1, 3, 11])
    @pytest.mark.parametrize("size", [1e-25, 1, 1e20])
    def test_no_place_or_size_moves_a_bit(self, dims, size):
        X = size * curves(9, 13, dims)
        X[1] = 0
        X[2:5] += size * 1e7
        X[5] = X[6]
        assert_equals_its_pairs(X, None)
        assert_equals_its_pairs(X[:, :6], X, normalize=True)

    @pytest.mark.parametrize("backend", ["threading", "loky"])
    def test_blocks_and_workers_move_no_bit(self, backend, capsys):
        X = curves(603, 40)
        expected = np.vstack([tdtw_pairwise([a], X, max_shift=0) for a in X])
        with joblib.parallel_config(backend, max_nbytes=100):
            assert_array_equal(tdtw_pairwise(X, max_shift=0, n_jobs=2, verbose=True), expected)
        assert "181503/181503" in capsys.readouterr().err.replace(",", "")

    @needs_signals
    def test_ctrl_c(self):
        tdtw_pairwise(curves(9, 3), max_shift=0)
        assert_stops_on_ctrl_c(tdtw_pairwise, curves(2000, 1000), max_shift=0)


@pytest.mark.parametrize("odd_value", [1e-200, 1e200])
def test_values_whose_squares_leave_float64_go_pair_by_pair(odd_value):
    X = curves(9, 6)
    X[:4] *= odd_value
    assert_equals_its_pairs(X, None)
