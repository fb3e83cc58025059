"""What `max_scale` and `max_rotation` cost: beside the default, and beside the UCR suite."""

import argparse
import subprocess
import tempfile
from functools import partial
from itertools import zip_longest
from pathlib import Path

import numpy as np

from benchmarks.common import (
    duration,
    figure,
    load_curves,
    load_heartbeats,
    print_machine,
    print_table,
    race,
)
from sktdtw import KNeighborsTDTWClassifier, tdtw_find, tdtw_pairwise, warm_up

MATRIX_SIDE = 25
MATRIX_OPTIONS = [
    {"max_scale": 2},
    {"max_rotation": 20},
    {"max_rotation": 180},
    {"max_scale": 1.5, "max_rotation": 20},
    {"max_scale": 2, "max_rotation": 180},
]
NEIGHBOR_QUERIES = 100
NEIGHBOR_OPTIONS = MATRIX_OPTIONS[:-1]  # the last would take minutes

FIND_QUERIES = 15  # the peer's time varies more than tenfold between them
BANDS = 0.5, 0.1  # about the range of pace that we allow, and the UCR suite's usual band


def over_default(make_work, count, all_options):
    """For the default and each set of options: the time of one of `count`, and its ratio."""
    times = race(*(make_work(**options) for options in [{}, *all_options]), rounds=3)
    return [f"{duration(time / count)} ({figure(time / times[0])})" for time in times]


def whole_curve_rows(folder):
    fitted, labels, queries = load_curves(folder, "dollar1", True, NEIGHBOR_QUERIES)

    def matrix(**options):
        # Two collections, as the matrix of one has twice the pairs to solve under `max_scale`.
        return partial(tdtw_pairwise, queries[:MATRIX_SIDE], fitted[:MATRIX_SIDE], **options)

    def search(method, **options):
        warm_up(**options)  # or so few queries would not compile the index
        model = KNeighborsTDTWClassifier(**options).fit(fitted, labels)
        return partial(getattr(model, method), queries)

    titles = ["The default"]
    for options in MATRIX_OPTIONS:
        written = ", ".join(f"{key}={value}" for key, value in options.items())
        titles.append(f"`{written}`")
    columns = [over_default(matrix, MATRIX_SIDE**2, MATRIX_OPTIONS)]
    for method in "predict", "kneighbors":
        columns.append(over_default(partial(search, method), len(queries), NEIGHBOR_OPTIONS))
    return zip_longest(titles, *columns, fillvalue="")


def ucr_seconds(python, query, series):
    """The seconds that wildboar takes in each band, not counting the start of its process."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "search.npz"
        np.savez(path, query=query, series=series)
        command = [python, "-m", "benchmarks.ucr_suite", path, *map(str, BANDS)]
        return [float(word) for word in subprocess.check_output(command).split()]


def find_rows(folder, python):
    series, queries = load_heartbeats(folder, FIND_QUERIES)
    times = []
    for query in queries:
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
    print_table(
        ["Options", "A pair", "`predict`", "`kneighbors`"], whole_curve_rows(arguments.data)
    )
    header = ["Search", "`r`", "Ours", "wildboar", "Ratio", "Median ratio", "Range"]
    print_table(header, find_rows(arguments.data, arguments.python))


if __name__ == "__main__":
    main()
