"""Pairs and matrices beside plain DTW in dtaidistance, aeon and tslearn."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from aeon.distances import dtw_distance as aeon_pair
from sklearn.exceptions import ConvergenceWarning
from tslearn.metrics import dtw as tslearn_pair

from benchmarks.common import (
    data_folder,
    duration,
    figure,
    load_split,
    on_avx2,
    plain_matrix,
    plain_pair,
    print_machine,
    print_table,
    race,
    sample,
    walks,
)
from sktdtw import (
    NearestNeighborsTDTW,
    tdtw_distance,
    tdtw_pairwise,
)

# What a row's label adds, the coordinates, the options, and the lengths.
WALKS = [
    ("", 2, {}, (16, 128, 512, 2048)),
    (", `eps=1e-6`", 2, {"eps": 1e-6}, (512,)),
    (", `p=1, eps=0`", 2, {"p": 1, "eps": 0}, (512,)),
    (", `p=3`", 2, {"p": 3}, (128,)),
    (", 3-D", 3, {}, (128,)),
    (", 4-D", 4, {}, (128,)),
]
SETTINGS = [{"eps": 0.001}, {"eps": 0.01}, {"eps": 0.05}, {"eps": 0.25}, {"max_boxes": 1}]


def each(function, pairs, **options):
    return lambda: [function(a, b, **options) for a, b in pairs]


def channels_first(curves):
    return [np.ascontiguousarray(curve.T) for curve in curves]


def pair_cases():
    for label, dims, options, lengths in WALKS:
        for n in lengths:
            pairs = walks(max(8, min(150, 2**22 // n**2 // (dims - 1) ** 2)), n, dims)
            yield f"Walks, n = {n:,}{label}", pairs, options
    for dims in 2, 4:
        noise = np.random.default_rng(0).normal(size=(4, 1040, dims))
        yield f"White noise, 1,000 against 40, {dims}-D", [(x[:1000], x[1000:]) for x in noise], {}
    yield "The paper's polygon, 256 against 768", polygons(), {}


def polygons(n=256):
    """The paper's hard case: a polygon against a tiny cluster, with an optimum at each vertex."""
    angles = 2 * np.pi * np.arange(n) / n
    polygon = np.column_stack([np.cos(angles), np.sin(angles)])
    clusters = np.random.default_rng(0).random((3, 3 * n, 2)) / 1000
    return [(polygon, cluster) for cluster in clusters]


def pair_rows():
    for label, pairs, options in pair_cases():
        ours, *peers = race(
            each(tdtw_distance, pairs, **options),
            each(plain_pair, pairs),
            each(aeon_pair, [*map(channels_first, pairs)]),
            each(tslearn_pair, pairs),
            rounds=3,
        )
        yield label, duration(ours / len(pairs)), *(figure(ours / peer) for peer in peers)


def plane_ratio():
    pairs = walks(16, 512)
    ours, peer = race(each(tdtw_distance, pairs), each(plain_pair, pairs))
    return [ours / peer]


def eps_rows(folder):
    """What a looser eps buys, beside values that are within a hundredth of a percent."""
    curves = sample(load_split(folder, "dollar1")[0], 100)
    pairs = np.triu_indices(len(curves), 1)
    best = tdtw_pairwise(curves, eps=1e-4)[pairs]
    for options in SETTINGS:
        work = partial(tdtw_pairwise, curves, **options)
        ours, peer = race(work, partial(plain_matrix, curves), rounds=3)
        excess = work()[pairs] / best - 1
        ((name, value),) = options.items()
        closeness = f"{np.mean(excess <= 0.01):.0%}", f"{excess.max():.1%}"
        yield f"`{name}={value}`", figure(ours / peer), *closeness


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
        "`window=20`, 8 pairs of 2,000 points": [
            each(tdtw_distance, pairs, window=w) for w in (None, 20)
        ],
    }
    for label, works in cases.items():
        before, after = race(*works, rounds=3)
        yield label, duration(before), duration(after), figure(before / after)


def main():
    warnings.filterwarnings("ignore", "unsafe cast")  # from compiling aeon
    folder = data_folder(__doc__)
    print_machine("numba", "numpy", "scikit-learn", "dtaidistance", "aeon", "tslearn")
    print_table(["Pair", "Ours", "Over dtaidistance", "Over aeon", "Over tslearn"], pair_rows())
    (narrow,) = on_avx2("speed", "plane_ratio()")
    print(f"\nWith AVX2 alone, walks of 512 points take {figure(narrow)} of dtaidistance's time.")
    warnings.simplefilter("ignore", ConvergenceWarning)  # of `max_boxes=1`
    print_table(["Setting", "Over dtaidistance", "Within 1%", "Worst"], eps_rows(folder))
    print_table(["Change", "Without", "With", "Speed-up"], option_rows(folder))


if __name__ == "__main__":
    main()
