"""Accuracy of `CurveClassifier` beside its rivals, what it can refuse, and how sure it is.

Prints Markdown tables for docs/accuracy.md, which also describes the data folder.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from sklearn.metrics import roc_auc_score

from benchmarks.accuracy import Split, scores
from benchmarks.classifier_rivals import RIVALS, bare_minirocket
from benchmarks.common import data_folder, load_split, print_table
from sktdtw import CurveClassifier

# `pendigits_uea` is left out: it holds the same digits as `pendigits_raw`.
KINDS = {
    "dollar1": "track",
    "pendigits_raw": "track",
    "libras": "track",
    "more/auslan": "sensors",
    "more/kinect": "landmarks",
    "more/hands": "landmarks",
    "midair3d": "track",
    "more/nwucla_hand": "track",
}
#: These ship with aeon. The first joins the sets above, and the others are whole signals.
VOWELS = "JapaneseVowels"
SIGNALS = "GunPoint", "ArrowHead", "BasicMotions", "OSULeaf", "ACSF1"
EXAMPLES = 1, 3, 10, None  # of each class; None is all
N_DRAWS = 5
MOST_QUERIES = 1000
REFUSING_EXAMPLES = 3
KEPT_SHARE = 0.95  # of the right curves, by the threshold that is reported
N_BINS = 10  # of confidence


def load_from_aeon(name):
    from aeon.datasets import load_classification

    parts = (load_classification(name, split=part) for part in ("train", "test"))
    (train, labels), (test, truth) = parts
    return [curve.T for curve in train], labels, [curve.T for curve in test], truth


def sampled(train, labels, test, truth):
    """A split with a fixed sample of the test curves, less any copies of training curves."""
    seen = {curve.tobytes() for curve in train}
    order = np.random.default_rng(0).permutation(len(test))[:MOST_QUERIES]
    kept = [i for i in order if test[i].tobytes() not in seen]
    return Split(train, labels, [test[i] for i in kept], truth[kept])


def load_sets(folder):
    """Yield the name, the kind and the split of each set."""
    for path, kind in KINDS.items():
        if (folder / f"{path}.npz").exists():
            yield f"`{path.split('/')[-1]}`", kind, sampled(*load_split(folder, path))
    if VOWELS:
        yield VOWELS, "sensors", sampled(*load_from_aeon(VOWELS))


def draws(split, n_examples):
    """The splits with so many examples of each class, if a class has more than that."""
    if n_examples is None:
        return [split]
    _, class_sizes = np.unique(split.labels, return_counts=True)
    if n_examples >= class_sizes.max():
        return []
    return [split.draw(seed, n_examples) for seed in range(N_DRAWS)]


def accuracy(model, split):
    return model.fit(split.train, split.labels).score(split.test, split.truth)


def accuracy_rows(name, kind, split):
    n_dims = split.train[0].shape[1]
    for n_examples in EXAMPLES:
        drawn = draws(split, n_examples)
        if not drawn:
            continue
        means = [np.mean([accuracy(CurveClassifier(kind), each) for each in drawn])]
        for variants in RIVALS.values():
            by_draw = [
                [accuracy(model, each) for model in variants(kind, n_dims, seed)]
                for seed, each in enumerate(drawn)
            ]
            means.append(np.mean(by_draw, axis=0).max())
        yield name, n_examples or "All", *scores(*means, digits=3)


def signal_row(name):
    split = Split(*load_from_aeon(name))
    results = accuracy(CurveClassifier(), split), accuracy(bare_minirocket(0), split)
    return name, f"{len(split.train[0]):,}", *scores(*results, digits=3)


def scribbles(curves, rng):
    """For each curve, a smooth random walk of its length, its mean and its spread."""
    made = []
    for curve in curves:
        steps = gaussian_filter1d(rng.normal(size=curve.shape), len(curve) / 20, axis=0)
        walk = steps.cumsum(axis=0)
        walk = (walk - walk.mean(axis=0)) / walk.std(axis=0)
        made.append(curve.mean(axis=0) + curve.std(axis=0) * walk)
    return made


def area_under_roc(right, wrong):
    return roc_auc_score([1] * len(right) + [0] * len(wrong), np.concatenate([right, wrong]))


def refusals(kind, split, seed):
    """How well the similarity tells right curves from scribbles and from unseen classes."""
    rng = np.random.default_rng(seed)
    model = CurveClassifier(kind).fit(split.train, split.labels)
    right = model.score_samples(split.test)
    against_scribbles = area_under_roc(right, model.score_samples(scribbles(split.test, rng)))

    unseen = rng.permutation(model.classes_)[: len(model.classes_) // 3]
    kept = np.flatnonzero(~np.isin(split.labels, unseen))
    model.fit([split.train[i] for i in kept], split.labels[kept])
    similarities = model.score_samples(split.test)
    is_unseen = np.isin(split.truth, unseen)
    against_unseen = area_under_roc(similarities[~is_unseen], similarities[is_unseen])
    return against_scribbles, against_unseen, np.quantile(right, 1 - KEPT_SHARE)


def calibration(kind, drawn):
    """In points: the mean confidence less the accuracy, and the expected calibration error."""
    confidences = []
    hits = []
    for split in drawn:
        model = CurveClassifier(kind).fit(split.train, split.labels)
        probabilities = model.predict_proba(split.test)
        confidences.extend(probabilities.max(axis=1))
        hits.extend(model.classes_[probabilities.argmax(axis=1)] == split.truth)
    excess = 100 * (np.array(confidences) - hits) / len(hits)
    bins = np.minimum(N_BINS * np.array(confidences), N_BINS - 1).astype(int)
    return f"{round(excess.sum()):+} ({np.abs(np.bincount(bins, excess)).sum():.0f})"


def doubt_row(name, kind, split):
    drawn = draws(split, REFUSING_EXAMPLES)
    means = np.mean([refusals(kind, each, seed) for seed, each in enumerate(drawn)], axis=0)
    errors = [calibration(kind, draws(split, n_examples)) for n_examples in (1, 3, None)]
    return name, *(f"{mean:.2f}" for mean in means), *errors


def main():
    sets = list(load_sets(data_folder(__doc__)))
    print("\n### From a few examples")
    rows = (row for each in sets for row in accuracy_rows(*each))
    print_table(["Data set", "Examples", "`CurveClassifier`", *RIVALS], rows)
    print("\n### Signals")
    print_table(["Data set", "Points", "`CurveClassifier`", "MiniRocket"], map(signal_row, SIGNALS))
    print("\n### Refusing, and how sure it is")
    columns = ["Scribbles", "Unseen classes", "Threshold", "Too sure from 1", "From 3", "From all"]
    print_table(["Data set", *columns], (doubt_row(*each) for each in sets))


if __name__ == "__main__":
    main()
