"""Workspaces are used again only where they fit, and never by two at once."""

import pickle

import pytest

from sktdtw._algorithms.solvers.workspace import Spares


@pytest.mark.parametrize("key", ["same", "other"])
def test_a_workspace_is_used_again_if_it_will_do(key):
    spares = Spares()
    with spares.borrow("same", object) as first:
        pass
    with spares.borrow(key, object) as second, spares.borrow(key, object) as third:
        assert (second is first) == (key == "same")
        assert third is not second


def test_workspaces_do_not_travel():
    spares = Spares()
    with spares.borrow("key", lambda: "old"):
        pass
    with pickle.loads(pickle.dumps(spares)).borrow("key", lambda: "new") as second:
        assert second == "new"
