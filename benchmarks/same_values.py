"""Check that a change moves no value: a seeded set of calls, compared bit for bit.

Save the values of one version of the package, and compare those of another:

    PYTHONPATH=folder/of/a/release python benchmarks/same_values.py save values.pickle
    python benchmarks/same_values.py compare values.pickle

Names of groups after the file, such as `plane find`, run only those.
"""

import argparse
import itertools
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np

import sktdtw

INF = np.inf
#: The number of coordinates and the options. Together they reach every kernel.
PLANE = [
    (2, {}),
    (2, {"eps": 1e-6}),
    (2, {"eps": 0.3, "normalize": True}),
    (2, {"window": 3}),
    (2, {"max_shift": [0.5, INF]}),
    (2, {"max_boxes": 32, "eps": 1e-9}),
]
OTHER_SPACES = [
    (1, {"eps": 0}),
    (2, {"p": 1, "eps": 0}),
    (2, {"p": 1, "eps": 0, "max_shift": 1.5}),
    (2, {"p": INF, "eps": 0}),
    (2, {"p": 3}),
    (2, {"max_shift": 0}),
    (3, {}),
    (3, {"p": INF, "eps": 1e-5}),
    (3, {"max_shift": [INF, 0, INF]}),
    (5, {"eps": 0.1}),
    (8, {}),
]
PARTIAL = [
    (1, {}),
    (1, {"eps": 0}),
    (2, {}),
    (2, {"max_shift": 2.0, "normalize": True}),
    (2, {"max_shift": 0}),
    (3, {"max_shift": [INF, INF, 0]}),
]


def walk(rng, n, dims):
    return rng.normal(size=(n, dims)).cumsum(axis=0)


def hard_and_easy_pairs(rng, dims):
    for n, m in (1, 1), (1, 4), (5, 4), (30, 41), (64, 64), (150, 90):
        yield walk(rng, n, dims), walk(rng, m, dims)
    if dims <= 2:
        yield walk(rng, 530, dims), walk(rng, 600, dims)
    for n, m in rng.integers(2, 9, size=(6, 2)):  # ties and flat optima
        yield rng.integers(3, size=(n, dims)) * 1.0, rng.integers(3, size=(m, dims)) * 1.0
    curve = walk(rng, 20, dims)
    yield curve, np.repeat(curve, 2, axis=0) + 3.7
    yield curve + 1e9, walk(rng, 25, dims) + 1e9
    yield curve * 1e-150, walk(rng, 25, dims) * 1e-150


def fields(found):
    return found.distance, found.lower_bound, found.translation, found.path, found.certified


def pairs(settings, **more):
    for dims, options in settings:
        rng = np.random.default_rng(dims)
        for number, (a, b) in enumerate(hard_and_easy_pairs(rng, dims)):
            if more and 2 * len(b) < len(a):
                continue
            found = sktdtw.tdtw_alignment(a, b, **options, **more)
            verdicts = [
                sktdtw.tdtw_decide(a, b, share * found.distance, **options, **more)
                for share in (0.9, 0.995)
            ]
            yield f"{dims} {options} {more} {number}", (*fields(found), verdicts)


def partial_pairs():
    return itertools.chain(pairs(PARTIAL, match="part"), pairs(PARTIAL, match="prefix"))


def finds():
    for dims, options in PARTIAL:
        rng = np.random.default_rng(dims)
        for n, m, count in (3, 60, None), (20, 3000, 5), (70, 20_000, 12):
            query, series = walk(rng, n, dims), walk(rng, m, dims)
            matches = sktdtw.tdtw_find(query, series, n_matches=count, **options)
            # A match's lower bound depends on the cutoffs that the search happened to try.
            values = [x for m in matches for x in (m.distance, m.translation, m.path, m.certified)]
            yield f"{dims} {options} {n}", values


def neighbors():
    settings = [*PLANE[:5], (2, {"max_shift": 0}), (2, {"p": 1}), (3, {}), (2, {"match": "part"})]
    for dims, options in settings:
        rng = np.random.default_rng(dims)
        curves = [walk(rng, n, dims) for n in rng.integers(12, 24, size=190)]
        model = sktdtw.NearestNeighborsTDTW(n_neighbors=3, **options).fit(curves[:160])
        distances, indices = model.kneighbors(curves[160:])
        within = model.radius_neighbors(curves[160:165], radius=np.median(distances))
        matrix = sktdtw.tdtw_pairwise(curves[:8], **options)
        yield f"{dims} {options}", (distances, indices, *within[0], *within[1], matrix)


def large_searches():
    """With enough curves for the tree and the sieve."""
    for dims, options in (2, {}), (2, {"max_shift": 0}), (2, {"max_rotation": 30}):
        rng = np.random.default_rng(dims)
        curves = [walk(rng, n, dims) for n in rng.integers(60, 90, size=430)]
        model = sktdtw.KNeighborsTDTWClassifier(3, **options).fit(curves[:400], np.arange(400) % 3)
        queries = curves[400:]
        found = *model.kneighbors(queries), model.predict(queries), model.predict_proba(queries)
        yield f"{dims} {options}", found


def averages():
    for options in {}, {"p": 1}, {"max_shift": 0}, {"window": 3, "normalize": True}:
        rng = np.random.default_rng(0)
        curves = [walk(rng, n, 2) for n in rng.integers(20, 40, size=150)]
        means = sktdtw.KMeansTDTW(5, random_state=0, **options).fit(curves)
        classes = sktdtw.NearestCentroidTDTW(**options).fit(curves, means.labels_)
        average = sktdtw.tdtw_barycenter(curves[:20], **options)
        found = means.labels_, means.inertia_, classes.predict(curves), average
        yield str(options), (*found, *means.cluster_centers_, *classes.centroids_)


def paper():
    for method, p in ("dynamic", 2), ("dynamic", 3), ("subcubic", 2), ("cubic", 2), ("exact_l1", 1):
        rng = np.random.default_rng(0)
        for n, m in (2, 3), (5, 4), (7, 8):
            a, b = walk(rng, n, 2), walk(rng, m, 2)
            found = sktdtw.tdtw_alignment(a, b, method=method, p=p, eps=0.3)
            verdicts = [
                sktdtw.tdtw_decide(a, b, found.distance * share, method=name, eps=0.3, **seed)
                for name, seed in (("grid", {}), ("sampled", {"random_state": 0}))
                for share in (0.6, 0.9)
            ]
            yield f"{method} {p} {n}", (*fields(found), verdicts)


GROUPS = {
    "plane": lambda: pairs(PLANE),
    "spaces": lambda: pairs(OTHER_SPACES),
    "partial": partial_pairs,
    "find": finds,
    "neighbors": neighbors,
    "large": large_searches,
    "averages": averages,
    "paper": paper,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("action", choices=["save", "compare"])
    parser.add_argument("file", type=Path)
    parser.add_argument("groups", nargs="*", help=f"some of {', '.join(GROUPS)}; all by default")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*(could not be certified|before either answer|1 point)")
    values = {
        f"{group}: {name}": [np.asarray(x).tobytes() for x in result]
        for group in arguments.groups or GROUPS
        for name, result in GROUPS[group]()
    }
    if arguments.action == "save":
        arguments.file.write_bytes(pickle.dumps(values))
        return
    saved = pickle.loads(arguments.file.read_bytes())
    moved = [name for name in values if values[name] != saved[name]]
    print(*moved, f"{len(moved)} of {len(values)} cases moved.", sep="\n")
    sys.exit(bool(moved))


if __name__ == "__main__":
    main()
