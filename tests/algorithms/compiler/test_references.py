import copy
import pickle
from typing import NamedTuple

import numpy as np
import pytest
from numba import njit

from sktdtw._algorithms.compiler.arrays import new_record, read_only
from sktdtw._algorithms.compiler.references import pin


class Workspace(NamedTuple):
    count: int
    table: np.ndarray
    weight: float
    state: np.void
    fixed: np.ndarray


@pytest.fixture
def workspace():
    state = new_record(np.dtype([("flag", np.bool_), ("total", np.float64)], align=True))
    return Workspace(-3, np.arange(6.0).reshape(2, 3), 0.5, state, read_only(np.int16([7, 8])))


def test_compiled_code_reads_and_writes_every_kind_of_field(workspace):
    @njit
    def work(pinned):
        pinned.state.total = pinned.table[1, 2] * pinned.weight + pinned.count + pinned.fixed[1]
        pinned.table[0, 1] = pinned.table.shape[1]

    work(pin(workspace))
    assert workspace.state["total"] == 7.5
    assert workspace.table[0, 1] == 3


@pytest.mark.parametrize("duplicate", [pickle.dumps, copy.copy, copy.deepcopy])
def test_addresses_are_never_copied(workspace, duplicate):
    with pytest.raises(TypeError, match="cannot be pickled or copied"):
        duplicate(pin(workspace))


def test_a_field_cannot_be_replaced_behind_compiled_code(workspace):
    with pytest.raises(AttributeError, match="would not see a new table"):
        pin(workspace).table = np.zeros((2, 3))


def test_an_array_with_gaps_is_refused(workspace):
    with pytest.raises(ValueError, match="C-contiguous"):
        pin(workspace._replace(table=workspace.table[:, ::2]))
