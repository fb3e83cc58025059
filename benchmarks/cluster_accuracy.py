"""How well k-means recovers classes, and how well a few averages a class stand for them.

Prints Markdown tables for docs/accuracy.md, which also describes the data folder.
"""

import warnings

import numpy as np
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GroupKFold

from benchmarks.clusters import N_SEEDS, NAMES, methods, prepared
from benchmarks.common import data_folder, print_table
from sktdtw import KNeighborsTDTWClassifier, NearestCentroidTDTW, tdtw_pairwise

N_AVERAGES = 3  # of each class
N_FOLDS = 5
SHARE_TO_KEEP = 0.95  # of the queries of known classes


def rand_indices(fit, curves, labels):
    """Format the mean and the range of the adjusted Rand index over the seeds."""
    n_classes = len(set(labels))
    models = [fit(curves, n_classes, seed) for seed in range(N_SEEDS)]
    indices = [adjusted_rand_score(labels, model.labels_) for model in models]
    return f"{np.mean(indices):.3f} ({min(indices):.2f} to {max(indices):.2f})"


def cluster_rows(data):
    for method, fit in methods().items():
        yield method, *(rand_indices(fit, curves, labels) for curves, labels, *_ in data)


def fit_averages(curves, labels):
    return NearestCentroidTDTW(N_AVERAGES, random_state=0).fit(curves, labels)


def rejection_threshold(curves, labels, writers):
    """Follow the recipe of docs/clustering.md: take the threshold from held-out writers."""
    held_out = []
    for train, test in GroupKFold(N_FOLDS).split(curves, labels, writers):
        model = fit_averages(curves[train], labels[train])
        held_out.extend(tdtw_pairwise(curves[test], model.centroids_).min(axis=1))
    return np.quantile(held_out, SHARE_TO_KEEP)


def template_scores(curves, labels, writers, queries, truth):
    """Return one column of the table, by the titles of its rows."""
    one_average = NearestCentroidTDTW().fit(curves, labels)
    averages = fit_averages(curves, labels)
    every_curve = KNeighborsTDTWClassifier().fit(curves, labels)

    threshold = rejection_threshold(curves, labels, writers)
    matrix = tdtw_pairwise(queries, averages.centroids_)
    known = matrix.min(axis=1)
    # A query stands for an unknown class once the averages of its own class are taken away.
    is_own_class = truth[:, None] == averages.centroid_labels_
    unknown = np.where(is_own_class, np.inf, matrix).min(axis=1)
    return {
        "Accuracy with 1 average a class": one_average.score(queries, truth),
        f"With {N_AVERAGES} averages a class": averages.score(queries, truth),
        "With every curve": every_curve.score(queries, truth),
        "Known class, wrongly rejected": np.mean(known > threshold),
        "Unknown class, rightly rejected": np.mean(unknown > threshold),
    }


def template_rows(data):
    columns = [template_scores(*each) for each in data]
    for title in columns[0]:
        yield title, *(f"{column[title]:.3f}" for column in columns)


def main():
    folder = data_folder(__doc__)
    warnings.filterwarnings("ignore", module="tslearn")  # of optional packages that it lacks
    data = [prepared(folder, name) for name in NAMES]
    titles = [f"`{name}`" for name in NAMES]
    print("\n### k-means")
    print_table(["Method", *titles], cluster_rows(data))
    print("\n### A few templates a class")
    print_table(["Share of test curves", *titles], template_rows(data))


if __name__ == "__main__":
    main()
