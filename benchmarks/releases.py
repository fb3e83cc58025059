"""This checkout beside another, such as the last release: the same calls, taking turns.

Each has a process of its own, which imports its own `sktdtw`. So this module imports the package
only inside its functions, and uses only what release 0.2.0 offers.
"""

import argparse
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.common import (
    duration,
    figure,
    load_curves,
    load_heartbeats,
    print_machine,
    print_table,
    seconds,
    walks,
)

ROUNDS = 7
#: A call is repeated for so long before it is timed, by when it has compiled and built its index.
WARM_UP_SECONDS = 0.5
N_CLASSES = 16  # of `dollar1`, and of the random labels


def classify(folder, name, prepared, n_queries, *, k=1, shuffled=False, method="predict"):
    """Each case gives its work, and how many items the work has."""
    from sktdtw import KNeighborsTDTWClassifier

    fitted, labels, queries = load_curves(folder, name, prepared, n_queries)
    if shuffled:
        labels = np.random.default_rng(0).permutation(labels)
    model = KNeighborsTDTWClassifier(k).fit(fitted, labels)
    return partial(getattr(model, method), queries), len(queries)


def one_by_one(folder, method):
    from sktdtw import KNeighborsTDTWClassifier

    fitted, labels, queries = load_curves(folder, "dollar1", True, 200)
    two_a_class = np.concatenate([np.flatnonzero(labels == x)[:2] for x in np.unique(labels)])
    model = KNeighborsTDTWClassifier().fit([fitted[i] for i in two_a_class], labels[two_a_class])
    ask = getattr(model, method)
    return lambda: [ask([query]) for query in queries], len(queries)


def among_noise(folder, n_points, dims):
    """Neither a vote nor a coarse bound can help here."""
    from sktdtw import KNeighborsTDTWClassifier

    rng = np.random.default_rng(0)
    curves = rng.normal(size=(154, n_points, dims))
    queries, fitted = curves[:4], curves[4:]
    model = KNeighborsTDTWClassifier().fit(fitted, rng.integers(N_CLASSES, size=len(fitted)))
    return partial(model.predict, queries), len(queries)


def many_channels(folder):
    from sktdtw import NearestNeighborsTDTW

    fitted, _, queries = load_curves(folder, "more/auslan", False, 40)
    return partial(NearestNeighborsTDTW(1, max_shift=0).fit(fitted).kneighbors, queries), 40


def cluster(folder):
    from sktdtw import KMeansTDTW

    curves, _, _ = load_curves(folder, "dollar1", True, 0)
    models = [KMeansTDTW(N_CLASSES, random_state=seed) for seed in range(3)]
    return lambda: [model.fit(curves[:600]) for model in models], len(models)


def find(folder):
    from sktdtw import tdtw_find

    series, queries = load_heartbeats(folder, n_queries=5)
    return lambda: [tdtw_find(query, series) for query in queries], len(queries)


def pairs(folder, count, n_points, dims=2):
    from sktdtw import tdtw_distance

    curves = walks(count, n_points, dims)
    return lambda: [tdtw_distance(a, b) for a, b in curves], count


def matrix(folder):
    from sktdtw import tdtw_pairwise

    curves, _, _ = load_curves(folder, "dollar1", False, 0)
    return partial(tdtw_pairwise, curves[:50]), 1


def real(name, prepared, n_queries, **settings):
    return partial(classify, name=name, prepared=prepared, n_queries=n_queries, **settings)


CASES = {
    "`predict`, `dollar1`, prepared": real("dollar1", True, 200),
    "`predict`, `pendigits_raw`, prepared": real("pendigits_raw", True, 150),
    "`predict`, `dollar1`": real("dollar1", False, 100),
    "`predict`, `pendigits_raw`": real("pendigits_raw", False, 100),
    "`predict`, `midair3d`": real("midair3d", False, 40),
    "`predict`, 5 neighbours, `dollar1`, prepared": real("dollar1", True, 150, k=5),
    "`predict`, one query among 32 templates": partial(one_by_one, method="predict"),
    "`kneighbors`, one query among 32 templates": partial(one_by_one, method="kneighbors"),
    "`kneighbors`, `dollar1`, prepared": real("dollar1", True, 200, method="kneighbors"),
    "`kneighbors`, `midair3d`": real("midair3d", False, 40, method="kneighbors"),
    "`kneighbors`, `auslan`, `max_shift=0`": many_channels,
    "`predict`, random labels": real("dollar1", True, 150, shuffled=True),
    "`predict`, random labels, 5 neighbours": real("dollar1", True, 150, k=5, shuffled=True),
    "`predict`, white noise of 128 points": partial(among_noise, n_points=128, dims=2),
    "k-means on 600 prepared `dollar1` curves": cluster,
    "`tdtw_find` in `mitbih`": find,
    "`tdtw_distance`, walks of 16 points": partial(pairs, count=2000, n_points=16),
    "`tdtw_distance`, walks of 512 points": partial(pairs, count=30, n_points=512),
    "`tdtw_distance`, walks of 128 points, 3-D": partial(pairs, count=80, n_points=128, dims=3),
    "`tdtw_pairwise`, 50 `dollar1` curves": matrix,
}


def use_checkout(checkout):
    sys.path.insert(0, str(checkout))


@cache
def warmed_up(label, folder):
    work, count = CASES[label](folder)
    work()
    spent = 0.0
    while spent < WARM_UP_SECONDS:
        spent += seconds(work)
    return work, count


def seconds_an_item(label, folder):
    work, count = warmed_up(label, folder)
    return seconds(work) / count


def rows(folder, other, labels):
    with ExitStack() as stack:
        processes = [
            stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"), use_checkout, [path]))
            for path in (Path(__file__).parents[1], other.resolve())
        ]
        for label in labels:
            rounds = [
                [process.submit(seconds_an_item, label, folder).result() for process in processes]
                for _ in range(ROUNDS)
            ]
            medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
            # A shared host changes its pace, so each round gets a ratio of its own.
            ratio = statistics.median(ours / theirs for ours, theirs in rounds)
            yield label, *map(duration, medians), figure(ratio)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of .npz files")
    parser.add_argument("other", type=Path, help="a folder that holds another `sktdtw`")
    parser.add_argument("--only", nargs="+", default=[""], help="words in the rows to run")
    arguments = parser.parse_args()
    if not (arguments.other / "sktdtw").is_dir():
        parser.error(f"{arguments.other} holds no folder sktdtw.")
    labels = [label for label in CASES if any(word in label for word in arguments.only)]
    print_machine("numba", "numpy", "scikit-learn")
    header = ["Work", "Now", "Before", "Now over before"]
    print_table(header, rows(arguments.data, arguments.other, labels))


if __name__ == "__main__":
    main()
