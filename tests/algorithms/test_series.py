import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sktdtw._algorithms.series import Minima


@pytest.mark.parametrize("size", [1, 2, 512, 513, 512**2 + 1])
def test_it_answers_as_a_plain_array_does(size):
    rng = np.random.default_rng(size)
    minima = Minima(size)
    plain = np.full(size, np.inf)
    for _ in range(20):
        places = np.unique(rng.integers(size, size=rng.choice([1, 300])))
        plain[places] = rng.choice([*range(50), np.inf], len(places))
        minima.set(places, plain[places])
        assert minima.least() == plain.min()
        for limit in -1, 3, np.inf:
            expected = np.flatnonzero((plain <= limit) & (plain < np.inf))
            assert_array_equal(minima.at_most(limit), expected)
            assert_array_equal(minima.at_most(limit, count=3), expected[:3])
