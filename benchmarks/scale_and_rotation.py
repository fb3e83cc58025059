"""What `max_scale` and `max_rotation` cost: beside the default, and beside the UCR suite."""

import argparse
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import duration, figure, print_machine, print_table, race
from benchmarks.neighbors import load
from sktdtw import NearestNeighborsTDTW, tdtw_find, tdtw_pairwise, warm_up

MATRIX_SIDE = 25
MATRIX_OPTIONS = [
    {"max_scale": 2},
    {"max_rotation": 20},
    {"max_rotation": 180},
    {"max_scale": 1.5, "max_rotation": 20},
    {"max_scale": 2, "max_rotation": 180},
]
NEIGHBOR_QUERIES = 150
NEIGHBOR_OPTIONS = MATRIX_OPTIONS[:-1]  # the last would take minutes

SERIES_POINTS = 10**6
QUERY_POINTS = 100
FIND_QUERIES = 15  # the peer's time varies more than tenfold between them
BANDS = 0.5, 0.1  # about the range of pace that we allow, and the UCR suite's usual band


def over_default(name, make_work, count, all_options):
    """Yield a row for the default and for each set of options, with the time of one of `count`."""
    all_options = [{}, *all_options]
    times = race(*(make_work(**options) for options in all_options), rounds=3)
    for options, time in zip(all_options, times, strict=True):
        written = ", ".join(f"{key}={value}" for key, value in options.items())
        labels = ("", f"`{written}`") if options else (name, "The default")
        yield *labels, duration(time / count), figure(time / times[0])


def whole_curve_rows(folder):
    fitted, queries = load(folder, "dollar1", prepared=True, n_queries=NEIGHBOR_QUERIES)

    def matrix(**options):
        # Two collections, as the matrix of one has twice the pairs to solve under `max_scale`.
        return partial(tdtw_pairwise, queries[:MATRIX_SIDE], fitted[:MATRIX_SIDE], **options)

    def neighbors(**options):
        warm_up(**options)  # or so few queries would not compile the index
        model = NearestNeighborsTDTW(n_neighbors=1, **options).fit(fitted)
        return partial(model.kneighbors, queries)

    yield from over_default("A pair of a matrix", matrix, MATRIX_SIDE**2, MATRIX_OPTIONS)
    yield from over_default("A query of 1-NN", neighbors, len(queries), NEIGHBOR_OPTIONS)


def ucr_seconds(python, query, series):
    """The seconds that wildboar takes in each band, not counting the start of its process."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "search.npz"
        np.savez(path, query=query, series=series)
        command = [python, "-m", "benchmarks.ucr_suite", path, *map(str, BANDS)]
        return [float(word) for word in subprocess.check_output(command).split()]


def find_rows(folder, python):
    with np.load(folder / "partial" / "mitbih.npz") as file:
        points = file["points"].astype(float).ravel()
    series = points[:SERIES_POINTS]
    # The queries lie past the series, since an exact copy would rule out all else at once.
    rng = np.random.default_rng(0)
    starts = rng.integers(SERIES_POINTS, len(points) - QUERY_POINTS, FIND_QUERIES)
    times = []
    for start in starts:
        query = points[start : start + QUERY_POINTS]
        find = partial(tdtw_find, query, series)
        ours = race(find, partial(find, max_scale=2), rounds=1)
        times.append([*ours, *ucr_seconds(python, query, series)])

    default, scaled, *peers = np.transpose(times)
    for name, ours in ("`max_scale=2`", scaled), ("The default", default):
        for band, theirs in zip(BANDS, peers, strict=True):
            yield name, band, duration(ours.mean()), duration(theirs.mean()), *ratios(ours, theirs)


def ratios(ours, theirs):
    """The ratio of the total times, and the median and the range of the queries' own ratios."""
    each = ours / theirs
    spread = f"{figure(each.min())} to {figure(each.max())}"
    return figure(ours.sum() / theirs.sum()), figure(np.median(each)), spread


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of .npz files")
    parser.add_argument("python", help="the interpreter of an environment that has wildboar")
    arguments = parser.parse_args()
    print_machine("numba", "numpy")
    print_table(["Work", "Options", "Time", "Over the default"], whole_curve_rows(arguments.data))
    header = ["Search", "`r`", "Ours", "wildboar", "Ratio", "Median ratio", "Range"]
    print_table(header, find_rows(arguments.data, arguments.python))


if __name__ == "__main__":
    main()
