"""What the first descent promises: an upper bound on the distance, whatever eps is."""

import numpy as np
import pytest

from sktdtw import tdtw_pairwise
from sktdtw._algorithms.dtw.pair import Extent
from sktdtw._algorithms.dtw.results import DISTANCE
from sktdtw._algorithms.options import Options
from sktdtw._execution.dispatch import new_solver, pick
from sktdtw._execution.runner import new_stop
from sktdtw._input.curves import check_curves
from tests.common import walks


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"max_boxes": 1},
        {"eps": 2.0, "window": 1},
        {"p": 1.0, "eps": 0.0, "normalize": True},
        {"max_shift": (0.5, np.inf)},
        {"max_rotation": 20.0},
    ],
    ids=str,
)
def test_no_distance_is_above_its_upper_bound_and_most_are_near_it(given):
    curves = walks(20, 1, 16)
    curves += [curve.round() for curve in curves[:8]] + [curve + 1e-9 for curve in curves[:2]]
    curves = check_curves(curves)
    first, second = (pick(curves, side.ravel()) for side in np.indices((30, 30)))
    solver = new_solver(Options(**given), Extent(16, 16, 16, 2), new_stop())
    bounds = solver.find_upper_bounds(first, second)
    distances = solver.solve(first, second)[:, DISTANCE]
    assert (distances <= bounds).all()
    assert np.mean(bounds <= 1.05 * distances) > 0.6


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("eps", [0.02, 0.05, 0.25, 1.0])
def test_a_loose_eps_is_never_worse_than_a_plain_descent(eps):
    curves = walks(80, 20, 40)
    assert (tdtw_pairwise(curves, eps=eps) <= tdtw_pairwise(curves, max_boxes=1)).all()
