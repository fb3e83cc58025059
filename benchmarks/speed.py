"""Time beside plain DTW in dtaidistance, aeon and tslearn: the tables of docs/performance.md."""

import itertools
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from aeon.datasets import load_japanese_vowels
from aeon.distances import dtw_distance as aeon_pair
from aeon.distances import dtw_pairwise_distance as aeon_matrix
from tslearn.metrics import cdist_dtw as tslearn_matrix
from tslearn.metrics import dtw as tslearn_pair

from benchmarks.common import (
    data_folder,
    duration,
    figure,
    load_split,
    plain_matrix,
    plain_pair,
    print_machine,
    print_table,
    race,
    sample,
    seconds,
    walks,
)
from sktdtw import (
    KNeighborsTDTWClassifier,
    NearestNeighborsTDTW,
    dtw_distance,
    tdtw_distance,
    tdtw_pairwise,
)

PEERS = ["Ours", "dtaidistance", "Ours / dtaidistance", "Ours / aeon", "Ours / tslearn"]
SETS = ["dollar1", "pendigits_raw", "pendigits_uea", "libras", "midair3d"]


def beside_peers(count, *works, tslearn_share=1.0):
    """Time ours and the three peers, of which tslearn may do only a share of the work."""
    ours, *peers = race(*works, rounds=3)
    peers[-1] /= tslearn_share
    return [duration(ours / count), duration(peers[0] / count), *(figure(ours / x) for x in peers)]


def each(function, pairs, **options):
    return lambda: [function(a, b, **options) for a, b in pairs]


def channels_first(curves):
    return [np.ascontiguousarray(curve.T) for curve in curves]


def neighbour_rows(folder):
    cases = [(name, 1000, k, 40) for k in (1, 5) for name in SETS[:2]]
    cases += [
        (name, None, 1, count) for name, count in zip(SETS, (20, 20, 30, 180, 26), strict=True)
    ]
    for name, n_train, k, n_queries in cases:
        train, _, test, _ = load_split(folder, name)
        train, queries = sample(train, n_train), sample(test, n_queries)
        times = beside_peers(
            len(queries),
            partial(NearestNeighborsTDTW(k).fit(train).kneighbors, queries),
            partial(plain_matrix, queries, train),
            partial(aeon_matrix, channels_first(queries), channels_first(train)),
            partial(tslearn_matrix, queries[:15], train[:15]),
            tslearn_share=15 * 15 / len(queries) / len(train),
        )
        yield f"{k}-NN query, `{name}`, {len(train):,} fitted", *times


def pair_rows(folder):
    cases = [
        ("", 2, {}, (16, 128, 512, 2048)),
        (", `eps=1e-6`", 2, {"eps": 1e-6}, (128, 512, 2048)),
        (", exact L1", 2, {"p": 1, "eps": 0}, (128, 512, 2048)),
        (", d = 3", 3, {}, (128, 512, 2048)),
        (", d = 4", 4, {}, (128,)),
        (", `p=3`", 2, {"p": 3}, (128,)),
    ]
    for label, dims, options, lengths in cases:
        for n in lengths:
            pairs = walks(max(16, min(200, 2**22 // n**2 // (dims - 1) ** 2)), n, dims)
            works = (
                each(plain_pair, pairs),
                each(aeon_pair, [*map(channels_first, pairs)]),
                each(tslearn_pair, pairs),
            )
            ours = each(tdtw_distance, pairs, **options)
            yield (
                f"Pair of walks, n = {n:,}{label}",
                *beside_peers(len(pairs), ours, *works),
            )
    curves = sample(load_split(folder, "dollar1")[0], 120)
    works = tdtw_pairwise, plain_matrix, aeon_matrix, tslearn_matrix
    inputs = curves, curves, channels_first(curves), curves[:20]
    yield (
        "Matrix of 120 `dollar1` curves",
        *beside_peers(1, *map(partial, works, inputs), tslearn_share=20 * 19 / (120 * 119)),
    )


def tail_rows(folder):
    def slowest_of(pairs):
        def ratio(pair, rounds):
            ours, plain = race(
                partial(tdtw_distance, *pair), partial(plain_pair, *pair), rounds=rounds
            )
            return ours, ours / plain

        first = [ratio(pair, 1) for pair in pairs]
        # A single timing can be noise, so the worst few by either measure are timed again.
        suspects = {k for column in zip(*first, strict=True) for k in np.argsort(column)[-10:]}
        times, ratios = zip(*(ratio(pairs[k], 7) for k in suspects), strict=True)
        return figure(np.median([r for _, r in first])), figure(max(ratios)), duration(max(times))

    for name in SETS:
        curves = sample(load_split(folder, name)[0], 30 if name == "midair3d" else 64)
        pairs = list(itertools.combinations(curves, 2))
        yield f"`{name}`, {len(pairs):,} pairs", *slowest_of(pairs)
    for n in 16, 64, 256:
        angles = 2 * np.pi * np.arange(n) / n
        clusters = np.random.default_rng(0).random((3, 3 * n, 2)) / 1000
        pairs = [(np.c_[np.cos(angles), np.sin(angles)], cluster) for cluster in clusters]
        yield f"The paper's polygon, n = {n}, 3 clusters", *slowest_of(pairs)


def option_rows(folder):
    train, _, test, _ = load_split(folder, "dollar1")
    models = [NearestNeighborsTDTW(1, n_jobs=n_jobs).fit(train) for n_jobs in (1, 2)]
    long_query, *long_curves = walks(401, 512)[:, 0]
    long_models = [NearestNeighborsTDTW(1, n_jobs=n_jobs).fit(long_curves) for n_jobs in (1, 2)]
    pairs = walks(8, 2000)

    def by_jobs(curves):
        return [partial(tdtw_pairwise, curves, n_jobs=n_jobs) for n_jobs in (1, 2)]

    def bare_threads(count):
        """The same pair 100 times, with no joblib and no imbalance: what the machine allows."""
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(lambda _: tdtw_distance(*long_curves[:2]), range(100)))

    cases = {
        "Two bare threads, for comparison": [partial(bare_threads, count) for count in (1, 2)],
        "Two jobs, matrix of 160 `dollar1` curves": by_jobs(sample(train, 160)),
        "Two jobs, 200 `dollar1` queries": [
            partial(m.kneighbors, sample(test, 200)) for m in models
        ],
        "Two jobs, one query among 400 walks of 512 points": [
            partial(m.kneighbors, [long_query]) for m in long_models
        ],
        "Two jobs, one `dollar1` query": [partial(m.kneighbors, test[:1]) for m in models],
        "Two jobs, matrix of 3 curves": by_jobs(train[:3]),
        "`window=20`, 8 pairs of 2,000 points": [
            each(tdtw_distance, pairs, window=w) for w in (None, 20)
        ],
        "`dtw_distance` for dtaidistance, the same pairs": [
            each(plain_pair, pairs),
            each(dtw_distance, pairs),
        ],
    }
    for label, works in cases.items():
        before, after = race(*works, rounds=7)
        yield label, duration(before), duration(after), figure(before / after)


def many_dimensions():
    (train, labels), (test, truth) = (
        load_japanese_vowels(split=part) for part in ("train", "test")
    )
    train, test = channels_first(train), channels_first(test)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        start = time.perf_counter()
        accuracy = KNeighborsTDTWClassifier().fit(train, labels).score(test, truth)
        ours = time.perf_counter() - start
    plain = seconds(partial(plain_matrix, test, train))
    print(f"\nJapaneseVowels: {duration(ours)}, {figure(ours / plain)} times the plain matrix")
    print(f"accuracy {accuracy:.3f}; warnings: {[str(w.message) for w in warned]}")


def main():
    warnings.filterwarnings("ignore", "unsafe cast")  # from compiling aeon
    folder = data_folder(__doc__)
    print_machine("numba", "numpy", "scikit-learn", "dtaidistance", "aeon", "tslearn")
    print_table(["Work", *PEERS], neighbour_rows(folder))
    print_table(["Work", *PEERS], pair_rows(folder))
    print_table(["Pairs", "Median ratio", "Worst ratio", "Slowest pair"], tail_rows(folder))
    print_table(["Change", "Without", "With", "Speed-up"], option_rows(folder))
    many_dimensions()


if __name__ == "__main__":
    main()
