"""Nearest neighbours beside peers that prune: the first table of docs/performance.md."""

from functools import partial

import numba
import numpy as np
from dtaidistance import dtw_cc

from benchmarks.common import (
    call_anew,
    centred,
    data_folder,
    duration,
    figure,
    load_curves,
    print_machine,
    print_table,
    race,
    seconds,
    time_and_memory,
)
from sktdtw import KNeighborsTDTWClassifier, NearestNeighborsTDTW, warm_up

# The data set, whether it is resampled and scaled, `max_shift`, and the number of queries.
CASES = [
    ("dollar1", True, None, 200),
    ("pendigits_raw", True, None, 80),
    ("dollar1", False, None, 80),
    ("pendigits_raw", False, None, 60),
    ("libras", False, None, 180),
    ("midair3d", False, None, 60),
    ("dollar1", True, 0, 200),
    ("more/auslan", False, 0, 100),
]
MANY = 100_000
N_QUERIES_AMONG_MANY = 24  # just enough to grow the tree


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


def contest(fitted, labels, queries, max_shift=None):
    """Seconds a query: of `predict`, `kneighbors`, the pruned peer and the compiled loop."""
    warm_up(fitted[0].shape[1], max_shift=max_shift)  # or few queries would not get to the index
    model = KNeighborsTDTWClassifier(max_shift=max_shift).fit(fitted, labels)
    their_queries = centred(queries)
    their_curves = centred(fitted)
    packed = np.concatenate(their_curves), np.cumsum([0, *map(len, fitted)])

    def loop(queries):
        return [compiled_loop(query, *packed) for query in queries]

    assert loop(their_queries[:3]) == pruned_peer(their_queries[:3], their_curves)
    times = race(
        partial(model.predict, queries),
        partial(model.kneighbors, queries),
        partial(pruned_peer, their_queries, their_curves),
        partial(loop, their_queries),
        rounds=3,
    )
    return np.array(times) / len(queries)


def contest_cells(*arguments):
    voting, searching, peer, loop = contest(*arguments)
    cells = []
    for ours in voting, searching:
        cells += duration(ours), figure(ours / peer), figure(ours / loop)
    return cells


def real_rows(folder):
    for name, prepared, max_shift, n_queries in CASES:
        fitted, labels, queries = load_curves(folder, name, prepared, n_queries)
        title = f"`{name.removeprefix('more/')}`"
        if prepared:
            title += ", prepared"
        if max_shift == 0:
            title += ", `max_shift=0`"
        yield title, f"{len(fitted):,}", *contest_cells(fitted, labels, queries, max_shift)
    fitted, labels, queries = grown(folder)
    yield "Blended digits", f"{len(fitted):,}", *contest_cells(list(fitted), labels, queries)


def grown(folder):
    """Very many prepared pen digits. Past the real ones they are blends of two of one digit."""
    real, real_labels, queries = load_curves(folder, "pendigits_raw", True, N_QUERIES_AMONG_MANY)
    real = np.array(real)
    rng = np.random.default_rng(0)
    curves = [real]
    labels = [real_labels]
    while sum(map(len, curves)) < MANY:
        one, other = (np.lexsort((rng.random(len(real)), real_labels)) for _ in range(2))
        curves.append(0.75 * real[one] + 0.25 * real[other])
        labels.append(real_labels[one])
    kept = rng.permutation(sum(map(len, curves)))[:MANY]
    return np.concatenate(curves)[kept], np.concatenate(labels)[kept], queries


def cost_of_index(folder):
    """The seconds and MB that the first queries add by building the index, and the curves' MB."""
    fitted, _, queries = grown(folder)
    warm_up()
    work = partial(NearestNeighborsTDTW(1).fit(fitted).kneighbors, queries)
    first, memory = time_and_memory(work)
    return first - seconds(work), memory, fitted.nbytes / 1e6


def main():
    folder = data_folder(__doc__)
    print_machine("numba", "numpy", "scikit-learn", "dtaidistance")
    ratios = "Over the peer", "Over the loop"
    header = ["Curves", "Fitted", "`predict`", *ratios, "`kneighbors`", *ratios]
    print_table(header, real_rows(folder))
    build, memory, own = call_anew("neighbors", f"cost_of_index(Path({str(folder)!r}))")
    print(f"\nThe index of {MANY:,} curves takes {duration(build)} to build.")
    print(f"It adds {memory:.0f} MB to their own {own:.0f} MB.")


if __name__ == "__main__":
    main()
