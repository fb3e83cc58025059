"""Time and memory of `CurveClassifier`, beside aeon's MiniRocket on one thread.

Prints Markdown tables for docs/performance.md.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.classifier_accuracy import KINDS, sampled
from benchmarks.classifier_rivals import bare_minirocket, prepared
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
    time_and_memory,
)
from sktdtw import CurveClassifier

#: The sets, and the examples of each class.
RACES = [("dollar1", 10), ("pendigits_raw", 10), ("libras", 10), ("midair3d", 3)]
RACES += [("more/auslan", 3), ("more/kinect", 3)]
#: Training curves and queries.
SIZES = [(7_000, 1_000), (70_000, 1_000), (7_000, 10_000), (7_000, 100_000)]


def times(folder, name, n_examples):
    """Our seconds and MiniRocket's for a fit, for a query in a batch, and for a query alone.

    We get the curves as recorded. MiniRocket's are prepared beforehand, which is not timed.
    """
    split = sampled(*load_split(folder, name)).draw(0, n_examples)
    ready = split.apply(prepared().fit_transform)
    ours = CurveClassifier(KINDS[name])
    peer = bare_minirocket(0)
    with threadpool_limits(1):
        fits = race(
            lambda: ours.fit(split.train, split.labels), lambda: peer.fit(ready.train, ready.labels)
        )
        batches = race(lambda: ours.predict(split.test), lambda: peer.predict(ready.test))
        singles = race(lambda: ours.predict(split.test[:1]), lambda: peer.predict(ready.test[:1]))
    return *fits, *np.divide(batches, len(split.test)), *singles


def race_row(folder, name, n_examples):
    call = f"times(Path({str(folder)!r}), {name!r}, {n_examples})"
    wide = np.reshape(call_anew("classifier", call), (-1, 2))
    narrow = np.reshape(on_avx2("classifier", call), (-1, 2))
    cells = [
        f"{duration(ours)}: {figure(ours / peer)} ({figure(ours_narrow / peer_narrow)})"
        for (ours, peer), (ours_narrow, peer_narrow) in zip(wide, narrow, strict=True)
    ]
    return f"`{name.split('/')[-1]}`", n_examples, *cells


def growth(folder, n_train, n_queries):
    """The seconds and MB of a fit and of a prediction, on digits with generated noise."""
    train, labels, _, _ = load_split(folder, "pendigits_raw")
    rng = np.random.default_rng(0)
    picks = rng.integers(len(train), size=n_train + n_queries)
    curves = [train[i] + rng.normal(size=train[i].shape) for i in picks]
    model = CurveClassifier().fit(train[:50], labels[:50])  # it compiles here
    with threadpool_limits(1):
        fit = time_and_memory(lambda: model.fit(curves[:n_train], labels[picks[:n_train]]))
        return *fit, *time_and_memory(lambda: model.predict(curves[n_train:]))


def growth_row(folder, n_train, n_queries):
    call = f"growth(Path({str(folder)!r}), {n_train}, {n_queries})"
    costs = np.reshape(call_anew("classifier", call), (-1, 2))
    cells = [f"{duration(seconds)}, {megabytes:,.0f} MB" for seconds, megabytes in costs]
    return f"{n_train:,}", f"{n_queries:,}", *cells


def main():
    folder = data_folder(__doc__)
    print_machine("numba", "aeon")
    present = [each for each in RACES if (folder / f"{each[0]}.npz").exists()]
    header = ["Data set", "Examples", "Fit", "A query in a batch", "A query alone"]
    print_table(header, (race_row(folder, *each) for each in present))
    header = ["Training curves", "Queries", "Fit", "Prediction"]
    print_table(header, (growth_row(folder, *size) for size in SIZES))


if __name__ == "__main__":
    main()
