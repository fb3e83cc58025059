"""The rounds of averages and k-means, in blocks. The curves go to the workers once for all."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from sktdtw._algorithms.averages.rounds import Round, Rounds, match_pairs, open_matching
from sktdtw._algorithms.averages.sample import Sample
from sktdtw._algorithms.dtw.pair import Extent, batch_extent
from sktdtw._algorithms.neighbors.sifting import sift_centers
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.base import Solver
from sktdtw._algorithms.solvers.workspace import Side, Spares, side_of
from sktdtw._execution import costs, dispatch
from sktdtw._execution.runner import Runner, count_blocks, cut_blocks
from sktdtw._input.curves import Curves

#: A workspace's sizes are rounded up to this, so that the next round can nearly always use it too.
_ROOM_STEP = 32
#: Descents on so many cells, times their coordinates, take well under a second.
_BRIEF_CELLS = 2**23
#: So many of the curves stand in for the centres, to judge the work before there are any.
_N_STAND_INS = 4


def as_side(curves: Curves) -> Side:
    """A collection as the core takes it."""
    return side_of(curves.points, curves.offsets[:-1], curves.offsets[1:])


def as_curves(packed: Side) -> Curves:
    return Curves(packed.points, np.append(packed.begins, len(packed.points)))


@contextmanager
def open_rounds(
    sample: Sample, options: Options, n_pairs: int, n_jobs: int | None, verbose: bool
) -> Iterator[Rounds]:
    """Yield the `Rounds` of one call, whose fits have shares of `n_pairs` in all."""
    X = as_curves(sample.curves)
    stand_ins = X.take(np.linspace(0, X.n_curves - 1, _N_STAND_INS).astype(np.int64))
    dispatch.prepare_work(X, stand_ins, options, _N_STAND_INS)
    dispatch.rehearse(_match_point, options, X.n_dims)
    pair_seconds = costs.seconds_per_pair(X, X, options)
    work = partial(_run_block, X, Spares(), Spares())
    with Runner(work, n_jobs, verbose, n_pairs) as runner:
        yield Rounds(sample, options, partial(_run_round, runner, X, pair_seconds), runner.advance)


def _run_round(
    runner: Runner, X: Curves, pair_seconds: float, work: Round, advance: Callable[[int], object]
) -> list[np.ndarray]:
    options = work.options
    n_centers = work.centers.n_curves
    # For each member, its time in full solves, and its pairs on the bar. That does not count
    # descents, whose number is not known beforehand.
    n_solves, n_pairs = {
        "dtw": (costs.ONE_DTW, 1),
        "descent": (costs.DESCENT, 0),
        "solve": (costs.slowdown(options), 1),
        "screening": (n_centers * costs.SCREENING * costs.slowdown(options), n_centers),
    }[work.kind]
    if work.kind == "screening":
        sifts = costs.sieve_pays(options, X.n_dims, len(work.members) * n_centers * pair_seconds)
        if sifts:
            dispatch.rehearse(_sift_point, options, X.n_dims)
        work = work._replace(task=partial(work.task, sifts=sifts))

    seconds = len(work.members) * n_solves * pair_seconds
    lengths = X.lengths[work.members]
    n_blocks = count_blocks(seconds, runner.n_jobs)
    blocks = [work]
    if n_blocks > 1:
        sizes = costs.work_weights(lengths) * costs.work_weights(work.centers.lengths[work.labels])
        blocks = [
            work._replace(
                members=work.members[rows],
                labels=work.labels[rows],
                columns=[column[rows] for column in work.columns],
            )
            for rows in (slice(each.start, each.stop) for each in cut_blocks(sizes, n_blocks))
        ]
    # A thread for each of its many short rounds would double the time of a small fit.
    n_cells = int(lengths.sum()) * int(work.centers.lengths.max())
    is_brief = work.kind in ("dtw", "descent") and n_cells * X.n_dims <= _BRIEF_CELLS

    results = []
    for block, result in zip(blocks, runner.run(blocks, seconds, is_brief=is_brief), strict=True):
        results.append(result)
        advance(n_pairs * len(block.members))
    return [np.concatenate(parts) for parts in zip(*results, strict=True)]


def _run_block(X: Curves, pairs: Spares, solvers: Spares, block: Round, stop: np.ndarray) -> tuple:
    centers = side_of(*block.centers)  # travel may have changed which arrays are read-only
    curves = dispatch.pick(X, block.members)
    if block.kind == "screening":
        columns = [block.labels, *block.columns]
        lengths = np.unique(centers.lengths)[:, None], np.unique(curves.lengths)  # any with any
    else:
        columns = block.columns
        centers = centers.take(block.labels)
        lengths = centers.lengths, curves.lengths
    *sizes, dims = batch_extent(*lengths, X.n_dims, block.options)
    extent = Extent._make([*(size + -size % _ROOM_STEP for size in sizes), dims])

    is_matching = block.kind in ("dtw", "descent")
    spares = pairs if is_matching else solvers
    make = partial(
        open_matching if is_matching else dispatch.new_solver, block.options, extent, stop
    )
    with spares.borrow((block.options, extent), make) as workspace:
        return block.task(workspace, centers, curves, *columns)


def _match_point(solver: Solver, point: Side) -> None:
    pair = open_matching(solver.options, Extent(1, 1, 1, point.points.shape[1]), solver.pair.stop)
    match_pairs(pair, point, point, point.points, tolerance=0.0, with_paths=False)


def _sift_point(solver: Solver, point: Side) -> None:
    sift_centers(
        point, point, np.zeros(1), np.zeros((1, 1), bool), solver.options, solver.pair.stop
    )
