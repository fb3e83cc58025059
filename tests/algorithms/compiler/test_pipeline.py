"""Our way of compiling gives what numba's own gives, and leaves numba's as it was."""

import re
import sys
from itertools import product

import numba
import numpy as np
import pytest

from sktdtw._algorithms.compiler.jit import entry, inner
from tests.algorithms.compiler.common import compilations

pytestmark = pytest.mark.usefixtures("cache")


def move(table, i, j, row):
    row[j] = table[i, j] * 1.5
    table[-1, j] = row[0]
    table[0, 0] += table[i][j]
    return table[i, -2]


@pytest.mark.parametrize(
    "arrange",
    [np.ascontiguousarray, np.asfortranarray, lambda table: table[::-1, 1::2]],
    ids=["C", "F", "strided"],
)
def test_elements_are_read_and_written_as_in_python(arrange):
    compiled = entry(move)
    for i, j in (1, 2), (-2, -3):
        table, expected_table = (arrange(np.arange(24.0).reshape(3, 8)) for _ in range(2))
        row, expected_row = np.ones((2, 4), np.int16)
        assert compiled(table, i, j, row) == move(expected_table, i, j, expected_row)
        np.testing.assert_array_equal(table, expected_table)
        np.testing.assert_array_equal(row, expected_row)


def write(array, k):
    array[k] = 1


def test_a_read_only_array_cannot_be_written():
    with pytest.raises(numba.TypingError, match="readonly"):
        entry(write)(np.frombuffer(bytes(8)), 0)


def test_bounds_are_checked_when_that_is_asked_for(monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    try:
        for function, k in product([write, lambda array, k: array[k]], [3, -4]):
            with pytest.raises(IndexError):
                entry(function)(np.zeros(9)[3:6], k)
    finally:
        monkeypatch.undo()
        numba.config.reload_config()


@inner
def _scaled(x, factor=2, offset=0.5):
    return x * factor + offset


def test_a_helper_takes_keywords_and_defaults_and_is_compiled_once_for_its_types():
    def first(x):
        return _scaled(x), _scaled(x, 3), _scaled(x, offset=1.0), _scaled(factor=x, x=7)

    with compilations() as names:
        assert entry(first)(10) == first(10) == (20.5, 30.5, 21.0, 70.5)
        assert entry(lambda x: _scaled(4, x))(10) == 40.5
    assert names.count("_scaled") == 1


def test_a_helper_with_keyword_only_parameters_is_refused():
    with pytest.raises(TypeError, match="keyword-only"):
        inner(lambda x, *, offset=0: x + offset)


def test_a_wrong_call_of_a_helper_names_it():
    with pytest.raises(numba.TypingError, match="_scaled: missing a required argument: 'x'"):
        entry(lambda: _scaled())()


@inner
def _tail(array):
    return array[1:]


def test_a_helper_may_return_a_view():
    array = np.arange(4.0)
    assert entry(lambda array: _tail(_tail(array))[0])(array) == 2.0

    count = sys.getrefcount(array)
    view = numba.njit(lambda array: _tail(array))(array)
    assert view.tolist() == [1.0, 2.0, 3.0]
    assert sys.getrefcount(array) == count + 1


@inner
def _stir(x):
    return np.sin(np.cos(np.sin(np.cos(x))))


@inner
def _churn(x, extra):
    """Too long for LLVM to copy to two places."""
    x = _stir(_stir(_stir(_stir(_stir(_stir(_stir(_stir(x))))))))
    x = _stir(_stir(_stir(_stir(_stir(_stir(_stir(_stir(x))))))))
    x = _stir(_stir(_stir(_stir(_stir(_stir(_stir(_stir(x))))))))
    return x + extra


def test_a_helper_that_llvm_fitted_to_one_caller_is_not_called_by_another():
    """The first always passes 1, so LLVM might drop that parameter from its copy."""
    first = entry(lambda x: _churn(x, 1) + _churn(-x, 1))
    other = numba.njit(lambda x, extra: _churn(x, extra) + _churn(-x, extra + 1))
    assert first(0.5) == pytest.approx(2 * _churn(0.5, 1))
    assert other(0.5, 7) == pytest.approx(2 * _churn(0.5, 7) + 1)
    for function in first, other:
        assert re.search(r"call .*_churn", function.inspect_llvm(function.signatures[0]))


def test_the_users_own_functions_are_compiled_as_ever():
    entry(write)(np.zeros(1), 0)

    @numba.njit
    def users(values):
        squares = np.array([value**2 for value in values])
        return min(squares[0], squares[1]) + (squares + values).sum()

    assert users(np.array([1.0, 2.0])) == 9.0
    (result,) = users.overloads.values()
    assert result.type_annotation is not None
    for kind in *result.fndesc.typemap.values(), result.library, result.typing_context:
        assert type(kind).__module__.startswith("numba.")
