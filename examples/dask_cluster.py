"""Spread a matrix of generated strokes over a Dask cluster. Needs ``dask[distributed]``."""

import joblib
import numpy as np
from dask.distributed import Client, LocalCluster
from strokes import generate_strokes

from sktdtw import tdtw_pairwise

if __name__ == "__main__":  # the worker processes import this file
    X, _ = generate_strokes(100)
    serial = tdtw_pairwise(X)

    # For several machines, install sktdtw on each and give Client the scheduler's address.
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        spread = tdtw_pairwise(X, n_jobs=-1, verbose=True)

    print(f"Distances between {len(X)} generated strokes, on two workers.")
    print("Equal to the serial result, bit for bit:", np.array_equal(spread, serial))
