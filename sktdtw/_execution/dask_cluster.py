"""Running calls on the Dask cluster of joblib's backend, through that backend's client.

joblib itself is passed over for two reasons. It never hears of a task that the scheduler marks
as failed, and so waits for ever. And it scatters large arguments, which are then gone for good
with the worker that holds them, whereas the scheduler can make the result of a task again.

A worker that cannot unpickle a message drops its connection, and the task waits for ever too. So
nothing of this package travels as an object. It travels as bytes, which the task itself unpickles.
"""

from __future__ import annotations

import pickle
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np

if TYPE_CHECKING:
    from distributed import Future

Call = Callable[[Any], Any]  # takes the shared object


def is_dask(backend: Any) -> bool:
    """Tell whether a joblib backend is Dask's, without importing Dask."""
    return hasattr(getattr(backend, "client", None), "scatter")


class SharedOnCluster:
    """An object that each worker fetches once, however many calls it runs on it."""

    def __init__(self, shared: object, backend: Any) -> None:
        self._backend = backend
        with warnings.catch_warnings():
            # Dask's advice is to scatter the data, which would not survive a lost worker.
            warnings.filterwarnings("ignore", "Sending large graph", UserWarning)
            self._parts = self._submit("curves", tuple, _pickle_in_parts(shared))

    def close(self) -> None:
        """Let the workers drop their copies."""
        self._parts.release()

    def run(self, calls: Iterable[Call], n_ahead: int) -> Generator[Any, None, None]:
        """Yield the result of each call in order, with up to `n_ahead` submitted or waiting."""
        import cloudpickle
        from distributed import as_completed

        task = _new_task()
        waiting = iter(calls)
        submitted: deque[Future] = deque()
        finished = as_completed(loop=self._backend.client.loop)
        results: dict[Future, Any] = {}  # those that wait for an earlier one

        def submit_more() -> None:
            for call in islice(waiting, n_ahead - len(submitted)):
                future = self._submit("block", task, self._parts, cloudpickle.dumps(call))
                submitted.append(future)
                finished.add(future)

        try:
            submit_more()
            # If the caller is itself a task on a worker, this frees its thread for the blocks.
            with self._backend.retrieval_context():
                for futures in finished.batches():
                    results.update(zip(futures, self._gather(futures), strict=True))
                    while submitted and submitted[0] in results:
                        yield results.pop(submitted.popleft())
                        submit_more()
        finally:
            for future in submitted:
                future.release()  # after an error, the scheduler drops those yet to start

    def _submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> Future:
        """Submit a task, with what the user gave `parallel_config` for it, such as `resources`."""
        key = f"sktdtw_{name}-{uuid4().hex}"  # or Dask would hash the arguments to make one
        client = self._backend.client
        return client.submit(function, *arguments, key=key, **self._backend.submit_kwargs)

    def _gather(self, futures: list[Future]) -> list[Any]:
        """Fetch the results of finished tasks. One that failed or was cancelled raises."""
        try:
            return self._backend.client.gather(futures)
        except ImportError as error:
            raise ImportError(
                f"A Dask worker could not import sktdtw: {error}. Install this version of sktdtw "
                "and its dependencies on every worker."
            ) from error


def _pickle_in_parts(shared: object) -> list[Any]:
    """Return a pickle, and after it the memory of each array, which is not copied into it.

    Unpickling makes no copy of those either, so it is cheap enough to repeat for every call.
    """
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(shared, protocol=5, buffer_callback=buffers.append)
    return [pickled, *(np.asarray(buffer.raw()) for buffer in buffers)]


def _new_task() -> Callable[[tuple, bytes], Any]:
    """Return what a worker runs. It is a local function so that Dask sends its code, not a name."""

    def task(parts: tuple, pickled_call: bytes) -> Any:
        # The whole package first: threads that each began with another module could deadlock.
        import_module("sktdtw")
        pickled, *buffers = parts
        shared = pickle.loads(pickled, buffers=buffers)
        call = pickle.loads(pickled_call)
        return call(shared)

    return task
