"""Blocks hold every item once, in about equal shares of the work."""

import numpy as np
import pytest

from sktdtw._execution.blocks import count_blocks, cut_blocks


@pytest.mark.parametrize("max_items", [None, 1, 7])
@pytest.mark.parametrize("n_blocks", [1, 3, 500])
@pytest.mark.parametrize("n_items", [0, 1, 200])
def test_blocks_cover_the_items_in_equal_shares(n_items, n_blocks, max_items):
    work = np.random.default_rng(0).lognormal(size=n_items)
    blocks = cut_blocks(work, n_blocks, max_items)
    assert [item for block in blocks for item in block] == list(range(n_items))
    for block in blocks:
        assert 1 <= len(block) <= (max_items or n_items)
        assert work[block].sum() <= work.sum() / n_blocks + work.max()


def test_equal_items_are_cut_evenly():
    assert cut_blocks(np.ones(6), 3) == [range(2), range(2, 4), range(4, 6)]


@pytest.mark.parametrize("seconds", [0, 0.02, 3, 1000])
@pytest.mark.parametrize("n_workers", [1, 2, 7])
def test_every_worker_gets_as_many_blocks(seconds, n_workers):
    n_blocks = count_blocks(seconds, n_workers)
    assert n_blocks >= n_workers
    assert n_blocks % n_workers == 0
