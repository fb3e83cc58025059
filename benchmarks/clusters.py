"""The time of k-means beside tslearn and aeon, and its growth with the number of curves.

Everything runs on one thread and is timed in CPU seconds. Curves are resampled to 32 points and
scaled. Memory is read from Linux's /proc.
"""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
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


def cpu_seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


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


def mean_seconds(fit, curves, labels):
    fit(curves[:20], 2, 0)  # compiles
    return np.mean([cpu_seconds(fit, curves, len(set(labels)), seed) for seed in range(N_SEEDS)])


def clustering_rows(data):
    times = {
        method: np.array([mean_seconds(fit, curves, labels) for curves, labels, *_ in data])
        for method, fit in methods().items()
    }
    for method, own in times.items():
        ratios = own / times[BASELINE]
        yield method, *(f"{duration(x)} ({y:.2f})" for x, y in zip(own, ratios, strict=True))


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


def main():
    folder = data_folder(__doc__)
    warnings.filterwarnings("ignore", module="tslearn")  # of optional packages that it lacks
    print_machine("sktdtw", "tslearn", "aeon", "numba")
    data = [prepared(folder, name) for name in NAMES]
    _, _, _, digits, _ = data[-1]
    warm(digits)
    print_table(["Method", *(f"`{name}`" for name in NAMES)], clustering_rows(data))
    print_table(["Curves", "Time", "Memory", "Time a curve", "Memory a curve"], growth_rows(digits))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
