"""Clusters and averages: k-means beside tslearn and aeon, its growth, and a few templates a class.

Prints the Markdown tables of docs/clustering.md. Everything runs on one thread and is timed in
CPU seconds. Curves are resampled to 32 points and scaled. Memory is read from Linux's /proc.
"""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from benchmarks.common import (
    data_folder,
    duration,
    figure,
    load_split,
    print_machine,
    print_table,
    time_and_memory,
)
from sktdtw import (
    KMeansTDTW,
    KNeighborsTDTWClassifier,
    NearestCentroidTDTW,
    tdtw_pairwise,
    warm_up,
)
from sktdtw.preprocessing import CurveResampler, CurveScaler

NAMES = "dollar1", "pendigits_raw"
N_CURVES, N_SEEDS = 600, 5
SIZES = 10_000, 100_000
BASELINE = "tslearn `TimeSeriesKMeans`"


def prepared(folder, name):
    """A fixed sample of the training curves, with labels and writers; all test curves, labelled."""
    train, labels, test, test_labels = load_split(folder, name)
    with np.load(folder / f"{name}.npz") as file:
        writers = file["groups"][file["is_train"]]
    chosen = np.random.default_rng(0).permutation(len(train))[:N_CURVES]
    prepare = make_pipeline(CurveResampler(), CurveScaler()).fit_transform
    X, queries = np.array(prepare([train[i] for i in chosen])), np.array(prepare(test))
    return X, labels[chosen], writers[chosen], queries, test_labels


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def warm(curves):
    """Compile all that is timed below. A small fit alone would leave out the neighbour index."""
    warm_up(n_dims=2)
    warm_up(n_dims=2, max_shift=0)
    KMeansTDTW(2, random_state=0).fit(curves[:20])


def methods():
    """Each takes curves, a number of clusters and a seed. All make one run from k-means++."""
    from aeon import clustering as aeon
    from tslearn.clustering import TimeSeriesKMeans

    def ours(**options):
        return lambda X, k, seed: KMeansTDTW(k, random_state=seed, **options).fit(X)

    def of_aeon(estimator, **options):
        return lambda X, k, seed: estimator(k, distance="dtw", random_state=seed, **options).fit(
            X.transpose(0, 2, 1).copy()
        )

    # With its default tol of 1e-6 and 300 rounds, aeon's k-means takes many times as long.
    quick = {"init": "kmeans++", "n_init": 1, "max_iter": 20, "tol": 1.0}
    return {
        BASELINE: lambda X, k, seed: TimeSeriesKMeans(k, metric="dtw", random_state=seed).fit(X),
        "aeon `TimeSeriesKMeans`": of_aeon(aeon.TimeSeriesKMeans, **quick),
        "aeon `KASBA`": of_aeon(aeon.KASBA),
        "`KMeansTDTW`": ours(),
        "`KMeansTDTW(max_shift=0)`": ours(max_shift=0),
        '`KMeansTDTW(init="random")`': ours(init="random"),
        '`KMeansTDTW(center="medoid")`': ours(center="medoid"),
    }


def clustering_rows(data):
    fits = methods()
    for name, (X, y, *_) in data.items():
        baseline = None
        for method, fit in fits.items():
            fit(X[:20], 2, 0)  # compiles
            runs = [timed(fit, X, len(set(y)), seed) for seed in range(N_SEEDS)]
            scores = [adjusted_rand_score(y, model.labels_) for model, _ in runs]
            seconds = np.mean([seconds for _, seconds in runs])
            baseline = baseline or seconds
            spread = f"{np.mean(scores):.3f}", f"{min(scores):.2f} to {max(scores):.2f}"
            yield f"`{name}`", method, *spread, duration(seconds), f"{seconds / baseline:.2f}"


def one_round(curves, count):
    """The seconds and the added peak memory of a fit to so many noisy copies of the curves."""
    warm(curves)  # this runs in a fresh process
    rng = np.random.default_rng(0)
    X = curves[rng.integers(len(curves), size=count)]
    X += rng.normal(0, 0.02, X.shape)
    model = KMeansTDTW(4, init=curves[:4], max_iter=1).fit(X[:100])
    return time_and_memory(lambda: model.fit(X))


def growth_rows(curves):
    for count in SIZES:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, memory = fresh.submit(one_round, curves, count).result()
        each = duration(seconds / count), f"{figure(1e3 * memory / count)} kB"
        yield f"{count:,}", duration(seconds), f"{memory:,.0f} MB", *each


def template_rows(data):
    for name, (X, y, _, queries, truth) in data.items():
        for label, model in {
            "1 average a class": NearestCentroidTDTW(),
            "3 averages a class": NearestCentroidTDTW(3, random_state=0),
            "every curve (1-NN)": KNeighborsTDTWClassifier(),
        }.items():
            accuracy, seconds = timed(model.fit(X, y).score, queries, truth)
            kept = len(getattr(model, "centroids_", X))
            yield f"`{name}`", label, kept, f"{accuracy:.3f}", duration(seconds / len(queries))


def rejection_rows(data):
    """A query counts as of an unknown class when the averages of its own class are taken away."""
    for name, (X, y, writers, queries, truth) in data.items():
        model, held_out = NearestCentroidTDTW(3, random_state=0), []
        for train, test in GroupKFold(5).split(X, y, writers):
            held_out.extend(tdtw_pairwise(X[test], model.fit(X[train], y[train]).centroids_).min(1))
        seen = tdtw_pairwise(X, model.fit(X, y).centroids_).min(axis=1)
        matrix = tdtw_pairwise(queries, model.centroids_)
        known = matrix.min(axis=1)
        unknown = np.where(truth[:, None] == model.centroid_labels_, np.inf, matrix).min(axis=1)
        for source, distances in ("held-out writers", held_out), ("the fitted curves", seen):
            threshold = np.quantile(distances, 0.95)
            yield f"`{name}`", source, *(f"{np.mean(d > threshold):.1%}" for d in (known, unknown))


def main():
    folder = data_folder(__doc__)
    warnings.filterwarnings("ignore", module="tslearn")  # of optional packages that it lacks
    print_machine("sktdtw", "tslearn", "aeon", "numba")
    data = {name: prepared(folder, name) for name in NAMES}
    warm(data["dollar1"][0])
    print_table(
        ["Data set", "Method", "Mean ARI", "Range", "Time", "Against tslearn"],
        clustering_rows(data),
    )
    print_table(
        ["Curves", "Time", "Memory", "Time a curve", "Memory a curve"],
        growth_rows(data["pendigits_raw"][3]),
    )
    print_table(
        ["Data set", "Model", "Curves kept", "Accuracy", "Time a query"], template_rows(data)
    )
    print_table(
        ["Data set", "Threshold from", "Known, wrongly rejected", "Unknown, rightly rejected"],
        rejection_rows(data),
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
