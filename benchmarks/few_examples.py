"""Accuracy and time from a few examples a class: 1-NN beside aeon's MiniRocket.

Prints a Markdown table of scores for docs/accuracy.md, which also describes the data folder, and
one of times for docs/performance.md. Times are CPU time on one thread, after compilation.
"""

import time
from typing import NamedTuple

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from threadpoolctl import threadpool_limits

from benchmarks.accuracy import Split, scores
from benchmarks.common import data_folder, duration, load_split, print_table
from sktdtw import KNeighborsTDTWClassifier
from sktdtw.preprocessing import CurveDirections, CurveResampler, CurveScaler

# `pendigits_uea` is left out: it holds the same digits as `pendigits_raw`.
NAMES = "dollar1", "libras", "midair3d", "pendigits_raw"
EXAMPLES = 1, 3, 10  # of each class
N_DRAWS = 10  # one example a class scores very differently from draw to draw
MOST_QUERIES = 1000  # of a test set, to keep the run short


class Trial(NamedTuple):
    """What one classifier did on one draw, or the mean of several such."""

    accuracy: float
    fit_seconds: float
    query_seconds: float


def translated(n_dims, seed):
    # The position may move, and the directions appended to it may not.
    max_shift = [np.inf] * n_dims + [0] * n_dims
    return make_pipeline(CurveDirections(), KNeighborsTDTWClassifier(max_shift=max_shift))


def centred(n_dims, seed):
    # The scaler has centred the curves already.
    return make_pipeline(CurveDirections(), KNeighborsTDTWClassifier(max_shift=0))


def points_last(curves):
    return np.ascontiguousarray(np.transpose(curves, (0, 2, 1)))


def minirocket(n_dims, seed):
    from aeon.classification.convolution_based import MiniRocketClassifier

    return make_pipeline(FunctionTransformer(points_last), MiniRocketClassifier(random_state=seed))


def minirocket_with_directions(n_dims, seed):
    return make_pipeline(CurveDirections(), minirocket(n_dims, seed))


CLASSIFIERS = {
    "Translated": translated,
    "Centred": centred,
    "MiniRocket": minirocket,
    "MiniRocket with directions": minirocket_with_directions,
}
TIMED = "Translated", "MiniRocket"


def prepared(folder, name):
    """Return the training curves and a fixed sample of the test curves, resampled and scaled."""
    train, labels, test, truth = load_split(folder, name)
    kept = np.random.default_rng(0).permutation(len(test))[:MOST_QUERIES]
    split = Split(train, labels, [test[i] for i in kept], truth[kept])
    return split.apply(CurveResampler().transform).apply(CurveScaler().transform)


def run_trial(model, split):
    started = time.process_time()
    model.fit(split.train, split.labels)
    fitted = time.process_time()
    predicted = model.predict(split.test)
    finished = time.process_time()
    return Trial(
        accuracy=np.mean(predicted == split.truth),
        fit_seconds=fitted - started,
        query_seconds=(finished - fitted) / len(split.test),
    )


def run_draws(make_model, split, n_examples):
    """Return the mean accuracy over the draws, and the median times.

    A median leaves out the draw in which a classifier compiles.
    """
    n_dims = split.train[0].shape[1]
    trials = [
        run_trial(make_model(n_dims, seed), split.draw(seed, n_examples)) for seed in range(N_DRAWS)
    ]
    return Trial(
        accuracy=np.mean([trial.accuracy for trial in trials]),
        fit_seconds=np.median([trial.fit_seconds for trial in trials]),
        query_seconds=np.median([trial.query_seconds for trial in trials]),
    )


def measure(folder):
    """Yield the first cells of each row, and the result of each classifier by its name."""
    for name in NAMES:
        if not (folder / f"{name}.npz").exists():
            continue
        split = prepared(folder, name)
        _, class_sizes = np.unique(split.labels, return_counts=True)
        for n_examples in EXAMPLES:
            if n_examples > class_sizes.min():
                continue
            results = {
                title: run_draws(make_model, split, n_examples)
                for title, make_model in CLASSIFIERS.items()
            }
            yield [f"`{name}`", n_examples], results


def score_row(head, results):
    accuracies = [result.accuracy for result in results.values()]
    return *head, *scores(*accuracies, digits=3)


def time_row(head, results):
    fits = [duration(results[title].fit_seconds) for title in TIMED]
    queries = [duration(results[title].query_seconds) for title in TIMED]
    return *head, *fits, *queries


def main():
    folder = data_folder(__doc__)
    with threadpool_limits(1):
        measured = list(measure(folder))
    head = ["Data set", "Examples"]
    print("\n### Few examples")
    print_table([*head, *CLASSIFIERS], [score_row(*row) for row in measured])
    print("\n### Time from few examples")
    times = ["Our fit", "MiniRocket's fit", "Our query", "MiniRocket's query"]
    print_table([*head, *times], [time_row(*row) for row in measured])


if __name__ == "__main__":
    main()
