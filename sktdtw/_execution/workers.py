"""Running blocks of work on whichever joblib backend is active."""

import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from sktdtw._algorithms.options import Options
from sktdtw._execution.blocks import BLOCKS_PER_WORKER
from sktdtw._execution.interrupt import new_stop, run_interruptibly
from sktdtw._execution.progress import progress
from sktdtw._input.curves import Curves
from sktdtw._input.limits import count_cells

_MIN_POOL_SECONDS = 0.015  # joblib looks for results every 10 ms, so less cannot gain


@dataclass(frozen=True, eq=False)
class Job:
    """What all blocks of one call share. A block itself is a few integers."""

    X: Curves
    Y: Curves
    options: Options

    def run(self, block: Any, stop: np.ndarray) -> Any:
        raise NotImplementedError

    def seconds_per_pair(self, method: str) -> float:
        """Guess the time to solve a typical pair. Only the order of magnitude matters."""
        n, m = (len(curves.points) // curves.n_curves for curves in (self.X, self.Y))
        in_plane = 10e-6 + 20e-9 * count_cells(n, m, self.options.window)
        by_dimension = 4.0 ** (min(self.options.count_moving(self.X.n_dims), 6) - 2)
        return in_plane * (by_dimension + 0.03) * (1 if method == "auto" else 1000)


def count_workers(n_jobs: int | None, seconds: float) -> int:
    """Return how many workers to give a call that would take one worker so long."""
    if n_jobs == 1 or seconds < _MIN_POOL_SECONDS:
        return 1
    # Asked together with a preference for threads, joblib forgets a configured n_jobs.
    if n_jobs is None:
        n_jobs = get_active_backend()[1]
    backend = _backend()
    return max(1, backend.effective_n_jobs(n_jobs or backend.default_n_jobs))


Collect = Callable[[Any, Any], None]
Round = Callable[[Sequence[Any], Sequence[int], Collect], None]


@contextmanager
def open_workers(job: Job, total: int, n_workers: int, verbose: bool) -> Iterator[Round]:
    """Yield ``run(blocks, n_pairs, collect)``, for one round of blocks after another.

    It calls ``collect(block, job.run(block))`` on this thread for every block, in any order.
    `n_pairs` is each block's share of the progress towards `total`. The job travels to a cluster
    once. Any exception, Ctrl-C among them, stops the kernels that still run in this process.
    """
    stop = new_stop()
    with progress(total, verbose) as advance, ExitStack() as stack:
        share = cache(lambda: stack.enter_context(_shared(job, _backend())))

        def run(blocks: Sequence[Any], n_pairs: Sequence[int], collect: Collect) -> None:
            if n_workers == 1 or len(blocks) == 1:
                results = _run_here(job, blocks, stop)
            else:
                results = _run_on_workers(share(), blocks, stop, n_workers)
            try:
                for index, result in results:
                    collect(blocks[index], result)
                    if n_pairs[index]:
                        advance(n_pairs[index])
            except BaseException as error:
                stop[0] = 1
                # Hand the error to joblib, which would otherwise warn of results left unread.
                results.throw(error)
                raise

        yield run


def run_blocks(
    job: Job,
    blocks: Sequence[Any],
    n_pairs: Sequence[int],
    collect: Collect,
    n_workers: int,
    verbose: bool,
) -> None:
    """Run a single round of `open_workers`."""
    with open_workers(job, sum(n_pairs), n_workers, verbose) as run:
        run(blocks, n_pairs, collect)


def _backend() -> Any:
    return get_active_backend(prefer="threads")[0]


def _run_here(
    job: Job, blocks: Sequence[Any], stop: np.ndarray
) -> Generator[tuple[int, Any], None, None]:
    for index, block in enumerate(blocks):
        yield index, run_interruptibly(partial(job.run, block, stop), stop)


def _run_on_workers(
    shared: Any, blocks: Sequence[Any], stop: np.ndarray, n_workers: int
) -> Generator[tuple[int, Any], None, None]:
    parallel = Parallel(
        n_jobs=n_workers,
        prefer="threads",
        batch_size=1,
        # Dask drops a worker's copy of the job whenever it sees too few tasks that need it.
        pre_dispatch=n_workers * (2 if isinstance(shared, Job) else BLOCKS_PER_WORKER),
        return_as="generator_unordered" if _backend().supports_return_generator else "list",
    )
    yield from parallel(delayed(_task)(shared, k, block, stop) for k, block in enumerate(blocks))


def _task(job: Job, index: int, block: Any, stop: np.ndarray) -> tuple[int, Any]:
    # Another process may get the flag as a read-only map, which the kernels would not take.
    return index, job.run(block, stop if stop.flags.writeable else new_stop())


@contextmanager
def _shared(job: Job, backend: Any) -> Iterator[Any]:
    """Yield the job or, on a Dask cluster, a future of it, which each worker fetches once.

    joblib would scatter it instead. Scattered data is gone for good with the worker that holds
    it, whereas the scheduler can make the result of a task again.
    """
    if not hasattr(getattr(backend, "client", None), "scatter"):
        yield job
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph", UserWarning)
        future = backend.client.submit(_curves_for_workers, job, pure=False)
    try:
        yield future
    except BaseException:
        future.cancel()  # and with it the blocks that have not started, which joblib leaves be
        raise


def _curves_for_workers(job: Job) -> Job:
    return job
