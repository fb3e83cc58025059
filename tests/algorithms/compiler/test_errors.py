"""An error in compiled code reaches the caller, and leaves nothing behind."""

from typing import NamedTuple

import numpy as np
import pytest
from numba.types import boolean, float64, int64

from sktdtw import tdtw_alignment, tdtw_distance, tdtw_pairwise
from sktdtw._algorithms.compiler import routines
from sktdtw._algorithms.compiler.jit import entry
from sktdtw._algorithms.compiler.references import pin, reference_to
from sktdtw._algorithms.compiler.routines import kernel, link, routine
from sktdtw._algorithms.dtw.descent import fill_table
from sktdtw._algorithms.dtw.pair import PAIR
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.entries import search_pairs
from sktdtw._algorithms.solvers.workspace import _plan
from tests.common import walks


class Shelf(NamedTuple):
    addresses: np.ndarray
    values: np.ndarray


SHELF = reference_to(pin(Shelf(np.zeros(1, np.int64), np.zeros(1))))


@kernel(float64, SHELF, int64, by="")
def sum_of_lanes(code, variant, shelf, first):
    return shelf.values.lanes(first).total()


@routine(float64, SHELF, int64, boolean)
def pick_or_sum(shelf, k, is_sum):
    if k == 99:
        raise ValueError("Not that one.")
    return sum_of_lanes(shelf, k) if is_sum else shelf.values[k]


@entry
def take(shelf, k, is_sum):
    result = pick_or_sum(shelf, k, is_sum)
    shelf.values[0] += 1  # counts the calls that went on
    return result


def test_errors_and_failed_bounds_checks_are_raised_through_every_caller(cache, monkeypatch, capfd):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    shelf = pin(Shelf(link(None, take), np.arange(20.0)))
    with pytest.raises(ValueError, match="Not that one"):
        take(shelf, 99, False)
    with pytest.raises(IndexError):
        take(shelf, 20, False)
    with pytest.raises(IndexError, match="kernel reached out of bounds"):
        take(shelf, 5, True)
    assert shelf.values[0] == 0
    assert [take(shelf, 19, False), take(shelf, 4, True)] == [19, sum(range(4, 20))]
    assert capfd.readouterr().err == ""


@routine(float64, PAIR)
def fail_as_planted(pair):
    raise ArithmeticError("planted")


@routine(float64, PAIR)
def give_zero(pair):
    return 0.0


def plant(victim, faulty=fail_as_planted):
    """Replace a routine of the default solver. The faulty one reads none of its arguments."""
    slot = routines._declarations[victim].slot
    table = link(_plan(Options(), 2).variant, search_pairs)
    right = table[slot]
    table[slot] = link(None, faulty).max()
    return lambda: table.put(slot, right)


@pytest.mark.parametrize(
    "call",
    [tdtw_distance, tdtw_alignment, lambda a, b: tdtw_pairwise([a, b] * 3, n_jobs=2)],
    ids=["distance", "alignment", "pairwise"],
)
@pytest.mark.parametrize("n_points", [9, 400])
@pytest.mark.usefixtures("small_blocks")
def test_an_error_in_the_solver_is_raised_by_the_public_call(call, n_points):
    a, b = walks(2, n_points, n_points)
    before = call(a, b)
    mend = plant(fill_table)
    try:
        with pytest.raises(ArithmeticError, match="planted"):
            call(a, b)
    finally:
        mend()
    assert repr(call(a, b)) == repr(before)
