"""Dask clusters for the tests, on loopback."""

from contextlib import contextmanager

from distributed import Client, LocalCluster


@contextmanager
def local_client(**options):
    """Start a cluster on free ports, so that several can run at once."""
    # Even with no dashboard the scheduler serves HTTP, by default on one fixed port.
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            host="127.0.0.1", dashboard_address=None, scheduler_kwargs=no_dashboard, **options
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client
