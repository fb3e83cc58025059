"""The first call from an empty cache, and from a full one, beside the peers' first calls."""

import argparse
import statistics
import tempfile
from pathlib import Path

from benchmarks.common import duration, figure, in_new_process, print_machine, print_table
from sktdtw._execution.costs import SECONDS_TO_SIFT

ROUNDS = 3
#: Our notice of compiling, or a peer's warning, would land in the middle of a table.
QUIET = {"SKTDTW_QUIET": "1", "PYTHONWARNINGS": "ignore"}

# Each program prints the seconds of its import, and of its first classification.
PROGRAM = """
import sys, time
sys.path[:0] = {path!r}
import numba, numpy as np, sklearn.neighbors
X = np.random.default_rng(0).normal(size=({n_fitted}, 32, 2)).cumsum(axis=1)
labels = np.arange(len(X)) % 2
start = time.perf_counter()
{imports}
imported = time.perf_counter()
model.fit(X, labels).predict(X[:{n_queries}] + 0.1)
print(imported - start, time.perf_counter() - imported)
"""
OURS = "import sktdtw; model = sktdtw.KNeighborsTDTWClassifier()"
CURVE_CLASSIFIER = "import sktdtw; model = sktdtw.CurveClassifier()"
PEERS = {
    "aeon": (
        "from aeon.classification.distance_based import KNeighborsTimeSeriesClassifier as Peer;"
        "model = Peer(distance='dtw'); X = X.transpose(0, 2, 1)"
    ),
    "tslearn": (
        "from tslearn.neighbors import KNeighborsTimeSeriesClassifier as Peer;"
        "model = Peer(n_neighbors=1)"
    ),
}
SMALL = {"n_fitted": 2, "n_queries": 1}
#: Three times the work at which a search turns to the index, and still mostly compiling.
LARGE = {"n_fitted": 1000, "n_queries": round(100 * SECONDS_TO_SIFT)}

DIMENSIONS = """
import numpy as np, sktdtw
from benchmarks.common import seconds
curves = np.random.default_rng(0).normal(size=(2, 7, 6))
print(*(seconds(lambda: sktdtw.tdtw_distance(*curves[..., :d], eps=1)) for d in (2, 3, 5, 6)))
"""


def first_calls(program):
    """The seconds to import, to classify from an empty cache, and to do so in the next process."""
    with tempfile.TemporaryDirectory() as cache:
        _, first = in_new_process(program, NUMBA_CACHE_DIR=cache, **QUIET)
        importing, again = in_new_process(program, NUMBA_CACHE_DIR=cache, **QUIET)
    return importing, first, again


def classification_rows(size, rivals):
    """Ours against each rival, given as its imports and the folders to put first on the path."""
    programs = {
        name: PROGRAM.format(imports=imports, path=path, **size)
        for name, (imports, path) in {"sktdtw": (OURS, []), **rivals}.items()
    }
    rounds = [{name: first_calls(code) for name, code in programs.items()} for _ in range(ROUNDS)]
    medians = {
        name: [statistics.median(times) for times in zip(*(x[name] for x in rounds), strict=True)]
        for name in programs
    }
    _, our_first, _ = medians["sktdtw"]
    for name, (importing, first, again) in medians.items():
        yield name, duration(importing), duration(first), figure(our_first / first), duration(again)


def dimension_rows():
    with tempfile.TemporaryDirectory() as cache:
        times = in_new_process(DIMENSIONS, NUMBA_CACHE_DIR=cache, **QUIET)
    yield "Empty cache", *map(duration, times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--against", type=Path, help="another checkout of sktdtw, to race in place of the peers"
    )
    other = parser.parse_args().against
    if other is None:
        print_machine("numba", *PEERS)
        small_rivals = {name: (imports, []) for name, imports in PEERS.items()}
        small_rivals["`CurveClassifier`"] = CURVE_CLASSIFIER, []
        large_rivals = {}  # a peer has no index to compile, and would be timed on its search
    elif (other / "sktdtw").is_dir():
        print_machine("numba")
        small_rivals = large_rivals = {str(other): (OURS, [str(other.resolve())])}
    else:
        parser.error(f"{other} holds no folder sktdtw.")

    columns = ["Import", "First classification", "Ours over it", "In the next process"]
    print_table(["One query", *columns], classification_rows(SMALL, small_rivals))
    print_table(["With the index", *columns], classification_rows(LARGE, large_rivals))
    print_table(["First distance", "In the plane", "Then 3-D", "5-D", "6-D"], dimension_rows())


if __name__ == "__main__":
    main()
