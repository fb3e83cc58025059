import numpy as np
from numba import njit
from numba.types import float32, void

from sktdtw._algorithms.compiler.routines import kernel
from sktdtw._algorithms.compiler.vectors import LANES
from sktdtw._algorithms.dtw.norms import ROOT_LOSS, inverse_root_from_below
from sktdtw._algorithms.dtw.pair import PAIR, Extent
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.workspace import open_pair


def test_the_inverse_root_errs_low_and_little_on_every_mantissa(monkeypatch):
    # The cache would not notice a change to this file.
    monkeypatch.setattr("sktdtw._algorithms.compiler.cache._DIGEST", None)
    x = np.arange(*np.float32([1, 4]).view(np.int32), dtype=np.int32).view(np.float32)
    x = np.r_[x, np.geomspace(1e-36, 1e36, 1024, dtype=np.float32)]
    roots = x.copy()
    _invert(open_pair(Options(), Extent(1, 1, 1, 1), np.zeros(1, np.uint8), _invert), roots)
    shares = roots * np.sqrt(x, dtype=float)
    assert shares.min() >= 1 - ROOT_LOSS
    assert shares.max() <= 1 + 4 * 2.0**-24


@kernel(void, PAIR, float32[::1], by="")
def invert_roots(code, variant, pair, values):
    with code.loop(0, values.shape[0], LANES) as at:
        values[at] = inverse_root_from_below(values.lanes(at))


@njit
def _invert(pair, values):
    invert_roots(pair, values)
