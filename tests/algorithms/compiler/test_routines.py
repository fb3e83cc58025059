import numpy as np
import pytest
from numba.types import void

from sktdtw._algorithms.compiler.arrays import read_only
from sktdtw._algorithms.compiler.routines import routine
from sktdtw._algorithms.dtw.pair import PAIR, Extent
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.entries import descend_from, load
from sktdtw._algorithms.solvers.workspace import open_pair


def test_a_routine_that_is_not_linked_raises_with_its_name():
    pair = open_pair(Options(), Extent(1, 1, 1, 2), np.zeros(1, np.uint8), load)
    point = read_only(np.zeros((1, 2)))
    load(pair, point, point, np.inf)
    with pytest.raises(RuntimeError, match="routine descend is not linked"):
        descend_from(pair, np.zeros((1, 2)), 0.01)


def test_two_routines_cannot_share_a_slot():
    def load_pair(pair):
        pass

    with pytest.raises(ValueError, match="Rename load_pair"):
        routine(void, PAIR)(load_pair)
