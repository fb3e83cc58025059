"""Running blocks of work on whichever joblib backend is active."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import ParallelBackendBase, get_active_backend

from sktdtw._algorithms.options import Options
from sktdtw._execution.blocks import BLOCKS_PER_WORKER
from sktdtw._execution.dask_cluster import SharedOnCluster, is_dask
from sktdtw._execution.interrupt import new_stop, run_interruptibly
from sktdtw._execution.progress import progress
from sktdtw._input.curves import Curves
from sktdtw._input.limits import count_cells

_MIN_POOL_SECONDS = 0.015  # joblib looks for results every 10 ms, so less cannot gain
_BLOCKS_AHEAD = 2  # for each worker of a pool: one that it runs, and one that waits

# A rough model of the time of one pair. It decides only how a call is cut and spread.
_SECONDS_PER_PAIR = 10e-6  # in the plane, however short the curves
_SECONDS_PER_CELL = 20e-9  # in the plane, for the whole search
_GROWTH_PER_DIMENSION = 4.0  # of that time, with each further axis: a shift, the scale or the angle
_MAX_GROWING_DIMS = 6  # beyond this the search is only local, and grows no more
_PLAIN_DTW_SHARE = 0.03  # of the time in the plane, for two coordinates even if they are fixed
_PAPER_SLOWDOWN = 1000  # the paper's methods, against the default solver

# Each kind of job has blocks and results of its own kind.
Block: TypeAlias = Any
Result: TypeAlias = Any
Collect = Callable[[Block, Result], None]
Round = Callable[[Sequence[Block], Sequence[int], Collect], None]
_NumberedResults = Generator[tuple[int, Result], None, None]


@dataclass(frozen=True, eq=False)
class Job:
    """What all blocks of one call share. A block itself is small.

    On a Dask cluster each block unpickles the job anew, so a job keeps its bulk in arrays.
    """

    X: Curves
    Y: Curves
    options: Options

    def run(self, block: Block, stop: np.ndarray) -> Result:
        """Do the work of one block, on any thread or process."""
        raise NotImplementedError

    def is_brief(self, block: Block) -> bool:
        """Whether a block is sure to end soon, so that Ctrl-C can wait for it."""
        return False

    def seconds_per_pair(self, method: str) -> float:
        """Guess the time to solve a typical pair. Only the order of magnitude matters."""
        n_rows = len(self.X.points) // self.X.n_curves
        n_columns = len(self.Y.points) // self.Y.n_curves
        n_cells = count_cells(n_rows, n_columns, self.options.window)
        in_plane = _SECONDS_PER_PAIR + _SECONDS_PER_CELL * n_cells
        n_axes = min(self.options.count_axes(self.X.n_dims), _MAX_GROWING_DIMS)
        plain_share = _PLAIN_DTW_SHARE * max(self.X.n_dims / 2, 1)
        against_plane = _GROWTH_PER_DIMENSION ** (n_axes - 2) + plain_share
        seconds = in_plane * against_plane
        if method != "auto":
            seconds *= _PAPER_SLOWDOWN
        return seconds


def count_workers(n_jobs: int | None, seconds: float) -> int:
    """Return how many workers to give a call that would take one worker so long."""
    if n_jobs == 1 or seconds < _MIN_POOL_SECONDS:
        return 1
    # Asked together with a preference for threads, joblib forgets a configured n_jobs.
    if n_jobs is None:
        _, n_jobs = get_active_backend()
    backend = _backend()
    return max(1, backend.effective_n_jobs(n_jobs or backend.default_n_jobs))


@contextmanager
def open_workers(job: Job, total: int, n_workers: int, verbose: bool) -> Iterator[Round]:
    """Yield ``run(blocks, n_pairs, collect)``, for one round of blocks after another.

    It calls ``collect(block, job.run(block))`` on this thread for every block, in any order.
    `n_pairs` is each block's share of the progress towards `total`. The job travels to a cluster
    once. Any exception, Ctrl-C among them, stops the kernels that still run in this process.
    """
    with progress(total, verbose) as advance, closing(_Workers(job, n_workers)) as workers:

        def run(blocks: Sequence[Block], n_pairs: Sequence[int], collect: Collect) -> None:
            results = workers.run(blocks)
            try:
                for index, result in results:
                    collect(blocks[index], result)
                    if n_pairs[index]:
                        advance(n_pairs[index])
            except BaseException as error:
                workers.stop[0] = 1
                # Hand the error to joblib, which would otherwise warn of results left unread.
                results.throw(error)
                raise

        yield run


def run_blocks(
    job: Job,
    blocks: Sequence[Block],
    n_pairs: Sequence[int],
    collect: Collect,
    n_workers: int,
    verbose: bool,
) -> None:
    """Run a single round of `open_workers`."""
    with open_workers(job, sum(n_pairs), n_workers, verbose) as run:
        run(blocks, n_pairs, collect)


class _Workers:
    """The three places where the blocks of a job can run: here, in a pool, or on a cluster."""

    def __init__(self, job: Job, n_workers: int) -> None:
        self.stop = new_stop()
        self._job = job
        self._n_workers = n_workers
        self._on_cluster: SharedOnCluster | None = None  # until a round needs the cluster

    def close(self) -> None:
        if self._on_cluster is not None:
            self._on_cluster.close()

    def run(self, blocks: Sequence[Block]) -> _NumberedResults:
        """Yield each block's index with its result, in any order."""
        if self._n_workers == 1 or len(blocks) == 1:
            return self._run_here(blocks)
        if is_dask(_backend()):
            return self._run_on_cluster(blocks)
        return self._run_in_pool(blocks)

    def _run_here(self, blocks: Sequence[Block]) -> _NumberedResults:
        for index, block in enumerate(blocks):
            work = partial(self._job.run, block, self.stop)
            yield index, work() if self._job.is_brief(block) else run_interruptibly(work, self.stop)

    def _run_in_pool(self, blocks: Sequence[Block]) -> _NumberedResults:
        parallel = Parallel(
            n_jobs=self._n_workers,
            prefer="threads",
            batch_size=1,  # blocks are cut to size already
            pre_dispatch=_BLOCKS_AHEAD * self._n_workers,
            return_as="generator_unordered" if _backend().supports_return_generator else "list",
        )
        yield from parallel(
            delayed(_run_block)(self._job, index, block, self.stop)
            for index, block in enumerate(blocks)
        )

    def _run_on_cluster(self, blocks: Sequence[Block]) -> _NumberedResults:
        if self._on_cluster is None:
            self._on_cluster = SharedOnCluster(self._job, _backend())
        calls = (
            partial(_run_block, index=index, block=block, stop=self.stop)
            for index, block in enumerate(blocks)
        )
        # Dask drops a worker's copy of the job whenever it sees too few tasks that need it.
        n_ahead = BLOCKS_PER_WORKER * self._n_workers
        yield from self._on_cluster.run(calls, n_ahead)


def _backend() -> ParallelBackendBase:
    backend, _ = get_active_backend(prefer="threads")
    return backend


def _run_block(job: Job, index: int, block: Block, stop: np.ndarray) -> tuple[int, Result]:
    # Another process may get the flag as a read-only map, which the kernels would not take.
    if not stop.flags.writeable:
        stop = new_stop()
    return index, job.run(block, stop)
