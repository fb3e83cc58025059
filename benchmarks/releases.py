"""This checkout beside another, such as the last release: the same calls, taking turns.

The table gives our CPU time over the other's, at the host's width and with AVX2 alone. Each side
has a process of its own, which imports its own `sktdtw` and starts from an empty cache. So this
module imports the package only inside its functions, and uses only what release 0.3.0 offers.
"""

import argparse
import os
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.common import load_curves, load_heartbeats, print_machine, print_table, walks

ROUNDS = 7
FIRST_CALL_ROUNDS = 3
#: A call is repeated for so long before it is timed, by when it has built its index.
WARM_UP_SECONDS = 0.5
WIDTHS = {
    "The host's width": {},
    "AVX2 alone": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"},
}
FIRST_CALL = "The first call"
N_CLASSES = 16  # of `dollar1`, and of the random labels


def classify(folder, name, prepared, n_queries, *, k=1, shuffled=False, method="predict"):
    from sktdtw import KNeighborsTDTWClassifier

    fitted, labels, queries = load_curves(folder, name, prepared, n_queries)
    if shuffled:
        labels = np.random.default_rng(0).permutation(labels)
    model = KNeighborsTDTWClassifier(k).fit(fitted, labels)
    return partial(getattr(model, method), queries)


def one_by_one(folder, method):
    from sktdtw import KNeighborsTDTWClassifier

    fitted, labels, queries = load_curves(folder, "dollar1", True, 200)
    two_a_class = np.concatenate([np.flatnonzero(labels == x)[:2] for x in np.unique(labels)])
    model = KNeighborsTDTWClassifier().fit([fitted[i] for i in two_a_class], labels[two_a_class])
    ask = getattr(model, method)
    return lambda: [ask([query]) for query in queries]


def among_noise(folder, n_points, dims):
    """Neither a vote nor a coarse bound can help here."""
    from sktdtw import KNeighborsTDTWClassifier

    rng = np.random.default_rng(0)
    curves = rng.normal(size=(154, n_points, dims))
    queries, fitted = curves[:4], curves[4:]
    model = KNeighborsTDTWClassifier().fit(fitted, rng.integers(N_CLASSES, size=len(fitted)))
    return partial(model.predict, queries)


def many_channels(folder):
    from sktdtw import NearestNeighborsTDTW

    fitted, _, queries = load_curves(folder, "more/auslan", False, 40)
    return partial(NearestNeighborsTDTW(1, max_shift=0).fit(fitted).kneighbors, queries)


def cluster(folder):
    from sktdtw import KMeansTDTW

    curves, _, _ = load_curves(folder, "dollar1", True, 0)
    models = [KMeansTDTW(N_CLASSES, random_state=seed) for seed in range(3)]
    return lambda: [model.fit(curves[:600]) for model in models]


def find(folder):
    from sktdtw import tdtw_find

    series, queries = load_heartbeats(folder, n_queries=5)
    return lambda: [tdtw_find(query, series) for query in queries]


def pairs(folder, count, n_points, dims=2):
    from sktdtw import tdtw_distance

    curves = walks(count, n_points, dims)
    return lambda: [tdtw_distance(a, b) for a, b in curves]


def matrix(folder, name, count, prepared=False, **options):
    from sktdtw import tdtw_pairwise

    curves, _, _ = load_curves(folder, name, prepared, 0)
    return partial(tdtw_pairwise, curves[:count], **options)


def real(name, prepared, n_queries, **settings):
    return partial(classify, name=name, prepared=prepared, n_queries=n_queries, **settings)


#: Each case takes the folder of data, and returns its work.
CASES = {
    "A matrix of `dollar1` as recorded": partial(matrix, name="dollar1", count=50),
    "A matrix of `midair3d`": partial(matrix, name="midair3d", count=16),
    "A pair of 512-point walks": partial(pairs, count=30, n_points=512),
    "A matrix of prepared curves at `max_shift=0`": partial(
        matrix, name="dollar1", count=400, prepared=True, max_shift=0
    ),
    "`predict`": real("dollar1", False, 100),
    "`kneighbors`": real("dollar1", True, 200, method="kneighbors"),
    "`tdtw_find`": find,
    "k-means": cluster,
    "Scale and rotation": partial(
        matrix, name="dollar1", count=16, prepared=True, max_scale=1.5, max_rotation=20
    ),
}
MORE_CASES = {
    "`predict`, `dollar1`, prepared": real("dollar1", True, 200),
    "`predict`, `pendigits_raw`, prepared": real("pendigits_raw", True, 150),
    "`predict`, `pendigits_raw`": real("pendigits_raw", False, 100),
    "`predict`, `midair3d`": real("midair3d", False, 40),
    "`predict`, 5 neighbours, `dollar1`, prepared": real("dollar1", True, 150, k=5),
    "`predict`, one query among 32 templates": partial(one_by_one, method="predict"),
    "`kneighbors`, one query among 32 templates": partial(one_by_one, method="kneighbors"),
    "`kneighbors`, `midair3d`": real("midair3d", False, 40, method="kneighbors"),
    "`kneighbors`, `auslan`, `max_shift=0`": many_channels,
    "`predict`, random labels": real("dollar1", True, 150, shuffled=True),
    "`predict`, random labels, 5 neighbours": real("dollar1", True, 150, k=5, shuffled=True),
    "`predict`, white noise of 128 points": partial(among_noise, n_points=128, dims=2),
    "`tdtw_distance`, walks of 16 points": partial(pairs, count=2000, n_points=16),
    "`tdtw_distance`, walks of 128 points, 3-D": partial(pairs, count=80, n_points=128, dims=3),
}


def start_side(checkout, environment):
    sys.path.insert(0, str(checkout))
    os.environ.update(environment)  # before numba is imported


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def time_first_call():
    from sktdtw import KNeighborsTDTWClassifier

    (curves,) = walks(1, 32)
    return cpu_seconds(lambda: KNeighborsTDTWClassifier().fit(curves, [0, 1]).predict(curves + 0.1))


@cache
def warmed_up(label, folder):
    work = (CASES | MORE_CASES)[label](folder)
    work()  # which compiles
    spent = 0.0
    while spent < WARM_UP_SECONDS:
        spent += cpu_seconds(work)
    return work


def time_case(label, folder):
    return cpu_seconds(warmed_up(label, folder))


@contextmanager
def fresh_sides(other, width):
    """A new process with an empty cache for this checkout, and one for the other."""
    with ExitStack() as stack:
        sides = []
        for checkout in Path(__file__).parents[1], other.resolve():
            cache_folder = stack.enter_context(TemporaryDirectory())
            environment = width | {"NUMBA_CACHE_DIR": cache_folder, "SKTDTW_QUIET": "1"}
            side = ProcessPoolExecutor(1, get_context("spawn"), start_side, (checkout, environment))
            sides.append(stack.enter_context(side))
        yield sides


def take_turns(sides, *call):
    """Our time over the other's. A shared host changes its pace, so each round has its own."""
    ours, theirs = (side.submit(*call).result() for side in sides)
    return ours / theirs


def ratios(folder, other, labels, width):
    """The median of those ratios, by label."""
    rounds = {label: [] for label in [*labels, FIRST_CALL]}
    for _ in range(FIRST_CALL_ROUNDS - 1):
        with fresh_sides(other, width) as sides:
            rounds[FIRST_CALL].append(take_turns(sides, time_first_call))
    with fresh_sides(other, width) as sides:
        rounds[FIRST_CALL].append(take_turns(sides, time_first_call))
        for label in labels:
            for warming_up in [side.submit(time_case, label, folder) for side in sides]:
                warming_up.result()
            rounds[label] = [take_turns(sides, time_case, label, folder) for _ in range(ROUNDS)]
    return {label: statistics.median(found) for label, found in rounds.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of .npz files")
    parser.add_argument("other", type=Path, help="a folder that holds another `sktdtw`")
    parser.add_argument("--more", action="store_true", help="add other data and harder cases")
    parser.add_argument("--only", nargs="+", default=[""], help="words in the rows to run")
    arguments = parser.parse_args()
    if not (arguments.other / "sktdtw").is_dir():
        parser.error(f"{arguments.other} holds no folder sktdtw.")
    cases = CASES | MORE_CASES if arguments.more else CASES
    labels = [label for label in cases if any(word in label for word in arguments.only)]
    print_machine("numba", "numpy", "scikit-learn")
    columns = [ratios(arguments.data, arguments.other, labels, width) for width in WIDTHS.values()]
    rows = [(label, *(f"{column[label]:.2f}" for column in columns)) for label in columns[0]]
    print_table(["Work", *WIDTHS], rows)


if __name__ == "__main__":
    main()
