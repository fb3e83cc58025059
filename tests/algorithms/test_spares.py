"""Workspaces are used again only where they fit, and never by two at once."""

import pickle

import pytest

from sktdtw._algorithms.averages.rounds import open_matching
from sktdtw._algorithms.dtw.pair import Extent
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.workspace import Room
from sktdtw._algorithms.spares import Spares
from sktdtw._execution.runner import new_stop

EXTENT = Extent(rows=9, columns=8, width=7, dims=2)
FIRST = Room(Options(), EXTENT, new_stop())


@pytest.mark.parametrize(
    ("change", "is_kept"),
    [
        ({}, True),
        ({"extent": EXTENT._replace(rows=8)}, True),
        ({"extent": EXTENT._replace(rows=8, width=8)}, False),
        ({"options": Options(window=3)}, False),
        ({"stop": new_stop()}, False),
    ],
)
def test_a_workspace_is_used_again_if_it_will_do(change, is_kept):
    spares = Spares(lambda *purpose: object())
    with spares.borrow(FIRST) as first:
        pass
    wanted = FIRST._replace(**change)
    with spares.borrow(wanted) as second, spares.borrow(wanted) as third:
        assert (second is first) == is_kept
        assert third is not second


def test_workspaces_do_not_travel():
    spares = Spares(open_matching)
    with spares.borrow(FIRST) as first:
        pass
    with pickle.loads(pickle.dumps(spares)).borrow(FIRST) as second:
        assert second is not first
