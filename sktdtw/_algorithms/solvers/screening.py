"""Screen, then solve: the loop behind every search that has a cutoff."""

from collections.abc import Callable, Iterator

import numpy as np

from .base import Solver
from .sides import Side


def survivors(
    solver: Solver, first: Side, second: Side, cutoff: Callable[[], float]
) -> Iterator[int]:
    """Yield the place of each pair that no bound puts past the cutoff.

    `cutoff()` is read again after each pair that is yielded, so the caller may lower it.
    """
    n_pairs = first.n_curves
    at = 0
    while at < n_pairs and not solver.pair.stop[0]:
        if at == 0:  # the usual case, in which slicing would cost as much as screening a short pair
            at = solver.screen(first, second, cutoff())
        else:
            rest = slice(at, None)
            at += solver.screen(first.take(rest), second.take(rest), cutoff())
        if at < n_pairs:
            yield at
        at += 1


def solve_survivors(
    solver: Solver, first: Side, second: Side, cutoff: Callable[[], float], with_path: bool = False
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the place and the row of results of each of the `survivors`.

    A survivor is solved afresh, as any pair is, so screening changes no value. Its distance may
    still be past the cutoff. `with_path`, `solver.path()` is that of the pair last yielded.
    """
    for at in survivors(solver, first, second, cutoff):
        survivor = slice(at, at + 1)
        (row,) = solver.solve(first.take(survivor), second.take(survivor), with_path)
        if solver.pair.stop[0]:
            return
        yield at, row
