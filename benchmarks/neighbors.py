"""Nearest neighbours beside peers that prune: the first tables of docs/performance.md."""

from functools import partial
from unittest.mock import patch

import numba
import numpy as np
from dtaidistance import dtw_cc
from sklearn.pipeline import make_pipeline

from benchmarks.common import (
    call_anew,
    data_folder,
    duration,
    figure,
    load_split,
    on_avx2,
    print_machine,
    print_table,
    race,
    sample,
    seconds,
    time_and_memory,
)
from sktdtw import NearestNeighborsTDTW
from sktdtw._algorithms.options import Options
from sktdtw._execution import neighbor_search, sieve_choice
from sktdtw.preprocessing import CurveResampler, CurveScaler

# The data set, whether it is resampled and scaled, `max_shift`, and the number of queries.
CASES = [
    ("dollar1", True, None, 150),
    ("pendigits_raw", True, None, 60),
    ("dollar1", False, None, 60),
    ("pendigits_raw", False, None, 40),
    ("pendigits_uea", False, None, 60),
    ("libras", False, None, 180),
    ("midair3d", False, None, 26),
    ("dollar1", True, 0, 150),
    ("pendigits_raw", True, 0, 60),
]


def load(folder, name, prepared, n_queries):
    train, _, test, _ = load_split(folder, name)
    parts = sample(train, None), sample(test, n_queries)
    prepare = make_pipeline(CurveResampler(), CurveScaler()).fit_transform
    return [list(prepare(part)) if prepared else part for part in parts]


def centred(curves):
    return [np.ascontiguousarray(curve - curve.mean(axis=0)) for curve in curves]


def pruned_peer(queries, fitted):
    """dtaidistance's C code on the squared cost, told the best distance so far."""
    nearest = []
    for query in queries:
        best, least = 0, np.inf
        for k, curve in enumerate(fitted):
            distance = dtw_cc.distance_ndim(query, curve, max_dist=least if k else 0)
            if distance < least:
                best, least = k, distance
        nearest.append(best)
    return nearest


@numba.njit
def compiled_loop(query, points, offsets):
    """The same search, as a user could compile it: it leaves a curve once a row is too dear."""
    best, least, row = 0, np.inf, np.empty(np.diff(offsets).max() + 1)
    for k in range(len(offsets) - 1):
        curve = points[offsets[k] : offsets[k + 1]]
        row[0], row[1 : len(curve) + 1] = 0.0, np.inf
        for i in range(len(query)):
            diagonal, row[0], lowest = row[0], np.inf, np.inf
            for j in range(len(curve)):
                cost = 0.0
                for axis in range(query.shape[1]):
                    cost += (query[i, axis] - curve[j, axis]) ** 2
                diagonal, row[j + 1] = row[j + 1], cost + min(diagonal, row[j], row[j + 1])
                lowest = min(lowest, row[j + 1])
            if lowest >= least:
                break
        if lowest < least and row[len(curve)] < least:
            best, least = k, row[len(curve)]
    return best


def contest(fitted, queries, max_shift=None):
    """Seconds a query: ours with its index built, the pruned peer's, and the compiled loop's."""
    neighbor_search.compile_index(Options(), fitted[0].shape[1])
    model = NearestNeighborsTDTW(1, max_shift=max_shift).fit(fitted)
    their_queries, their_curves = centred(queries), centred(fitted)
    packed = np.concatenate(their_curves), np.cumsum([0, *map(len, fitted)])

    def loop(queries):
        return [compiled_loop(query, *packed) for query in queries]

    assert loop(their_queries[:3]) == pruned_peer(their_queries[:3], their_curves)
    works = partial(pruned_peer, their_queries, their_curves), partial(loop, their_queries)
    return np.array(race(partial(model.kneighbors, queries), *works, rounds=3)) / len(queries)


def ratios(folder):
    for name, prepared, max_shift, n_queries in CASES:
        ours, peer, _ = contest(*load(folder, name, prepared, n_queries // 2 + 12), max_shift)
        yield ours / peer


def real_rows(folder):
    narrow = on_avx2("neighbors", f"ratios(Path({str(folder)!r}))")
    for (name, prepared, max_shift, n_queries), avx2 in zip(CASES, narrow, strict=True):
        fitted, queries = load(folder, name, prepared, n_queries)
        ours, peer, loop = contest(fitted, queries, max_shift)
        label = f"`{name}`" + ", prepared" * prepared + ", `max_shift=0`" * (max_shift == 0)
        yield (
            label,
            f"{len(fitted):,}",
            duration(ours),
            *map(figure, (ours / peer, avx2, ours / loop)),
        )


def grown(folder, count):
    """So many prepared pen digits. Past the real ones they are blends of two of one digit."""
    train, labels, test, _ = load_split(folder, "pendigits_raw")
    prepare = make_pipeline(CurveResampler(), CurveScaler()).fit_transform
    rng, real = np.random.default_rng(0), prepare(train)
    curves = [real[rng.permutation(len(real))]]
    while sum(map(len, curves)) < count:
        one, other = (np.lexsort((rng.random(len(real)), labels)) for _ in range(2))
        curves.append((0.75 * real[one] + 0.25 * real[other])[rng.permutation(len(real))])
    return np.concatenate(curves)[:count], list(prepare(sample(test, 24 if count > 10**4 else 60)))


def cost_of_index(folder, count):
    """The seconds and MB that the first queries add, with building the index."""
    fitted, queries = grown(folder, count)
    neighbor_search.compile_index(Options(), 2)
    NearestNeighborsTDTW(1).fit(fitted[:200]).kneighbors(queries)
    work = partial(NearestNeighborsTDTW(1).fit(fitted).kneighbors, queries)
    first, memory = time_and_memory(work)
    return first - seconds(work), memory


def growth_rows(folder):
    for count in 749, 7490, 100_000:
        fitted, queries = grown(folder, count)
        ours, peer, loop = contest(list(fitted), queries)
        call = f"cost_of_index(Path({str(folder)!r}), {count})"
        build, memory = call_anew("neighbors", call)
        cost = duration(build), f"{memory:.1f} MB", f"{fitted.nbytes / 1e6:.1f} MB"
        yield f"{count:,}", duration(ours), figure(ours / peer), figure(ours / loop), *cost


def hopeless_rows(folder):
    """Where the index cannot help: a fit and its queries, over the same without the index."""
    noise = list(np.random.default_rng(0).normal(size=(430, 32, 2)))
    fitted, queries = load(folder, "dollar1", True, 200)
    cases = {
        "30 queries among 400 curves of white noise": (noise[30:], noise[:30]),
        "200 queries among 5 curves": (fitted[:5], queries),
        "One query among 2,400 curves": (fitted, queries[:1]),
    }

    def search(fitted, queries):
        NearestNeighborsTDTW(1).fit(fitted).kneighbors(queries)

    def without(fitted, queries):
        with patch.object(sieve_choice, "SECONDS_TO_SIFT", np.inf):
            search(fitted, queries)

    neighbor_search.compile_index(Options(), 2)
    for label, case in cases.items():
        ours, bare = race(partial(search, *case), partial(without, *case), rounds=7)
        yield label, figure(ours / bare)


def main():
    folder = data_folder(__doc__)
    print_machine("numba", "numpy", "scikit-learn", "dtaidistance")
    peers = "Over the pruned peer", "Over the compiled loop"
    print_table(["Curves", "Fitted", "A query", peers[0], "On AVX2", peers[1]], real_rows(folder))
    index_cost = "Building the index", "Memory it adds", "The curves' own"
    print_table(["Fitted", "A query", *peers, *index_cost], growth_rows(folder))
    print_table(["Work", "With the index over without"], hopeless_rows(folder))


if __name__ == "__main__":
    main()
