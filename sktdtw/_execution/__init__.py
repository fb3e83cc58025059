"""Running checked work: the choice of solver, blocks, workers, progress and Ctrl-C.

All use of joblib is in `runner`, and of Dask in `dask_cluster`. It may import `_input` and
`_algorithms`.
"""
