"""`CurveClassifier`'s distances and its ridge, in plain float64, one pair at a time."""

import math

import numpy as np


def banded_dtw(a, b, band=8):
    table = {(-1, -1): 0.0}
    for i in range(len(a)):
        for j in range(max(i - band, 0), min(i + band + 1, len(b))):
            before = (
                table.get(cell, math.inf) for cell in [(i - 1, j), (i, j - 1), (i - 1, j - 1)]
            )
            table[i, j] = math.dist(a[i], b[j]) + min(before)
    return table[len(a) - 1, len(b) - 1] / len(a)


def chamfer(a, b):
    costs = np.linalg.norm(a[:, None] - b[None], axis=2)
    return (costs.min(axis=0).mean() + costs.min(axis=1).mean()) / 2


def resampled(curve):
    steps = np.linalg.norm(np.diff(curve, axis=0), axis=1)
    clock = np.concatenate([[0], np.cumsum(steps**0.5)])
    times = np.linspace(0, clock[-1], 32)
    return np.column_stack([np.interp(times, clock, channel) for channel in curve.T])


def unit(vectors):
    return vectors / np.sqrt((vectors**2).sum(axis=-1).mean())


def rooted(vectors):
    return np.array([v / math.hypot(*v) ** 0.5 if v.any() else v for v in vectors])


def sizes(points):
    return np.r_[points.std(axis=0), 4 * np.abs(np.diff(points, axis=0)).mean(axis=0)]


def views(points, kind, floor):
    """The features and the distance of each view, for one resampled curve that bends."""
    shape = unit(points - points.mean(axis=0))
    velocity = unit(np.gradient(shape, axis=0))
    motion = np.c_[rooted(velocity), 0.7 * rooted(unit(np.gradient(velocity, axis=0)))]
    padded = np.pad(motion, [(3, 3), (0, 0)], mode="edge")
    found = {
        "path": (np.c_[shape, rooted(velocity)], banded_dtw),
        "cloud": (np.c_[shape, motion], chamfer),
        "patches": (np.c_[padded[:-6], motion, padded[6:]], chamfer),
        "size": (np.log(sizes(points) + floor), math.dist),
    }
    if kind == "sensors":
        found["level"] = points, banded_dtw
    if kind == "landmarks":
        joints = points.reshape(32, -1, 3)
        poses = unit(joints - joints.mean(axis=1, keepdims=True))
        found["level"] = poses.reshape(32, -1), banded_dtw
    return found


def similarities(queries, train, templates, kind, weights):
    """From each query to the training curves at `templates`, with these weights of the views."""
    deviations = np.concatenate(train).std(axis=0) if kind == "sensors" else 1

    def prepared(curve):
        if kind == "landmarks":
            n_joints = curve.shape[1] // 3
            centres = np.tile(curve.reshape(-1, n_joints, 3).mean(axis=1), n_joints)
            curve = (curve - centres) + centres / n_joints**0.5
        return resampled(curve / deviations)

    kept = [prepared(train[i]) for i in templates]
    floor = np.median([sizes(points) for points in kept]) / 10
    kept = [views(points, kind, floor) for points in kept]
    asked = [views(prepared(query), kind, floor) for query in queries]
    total = 0
    for name, weight in weights.items():
        _, distance = kept[0][name]
        among = [distance(a[name][0], b[name][0]) for k, a in enumerate(kept) for b in kept[:k]]
        across = [[distance(a[name][0], b[name][0]) for b in kept] for a in asked]
        total += weight * np.exp(-2 * np.array(across) / np.median(among))
    return total


def probabilities(of_queries, of_train, labels):
    """From the similarities of the queries and of all training curves, by least squares."""
    n_templates = of_train.shape[1]
    one_hot = labels[:, None] == np.unique(labels)
    rows = np.vstack([of_train, 0.05 * np.eye(n_templates)])
    targets = np.vstack([one_hot, np.zeros((n_templates, one_hot.shape[1]))])
    scores = of_queries @ np.linalg.lstsq(rows, targets, rcond=None)[0]
    top = np.maximum(scores.max(axis=1, keepdims=True), 0.02)
    odds = np.exp((5 + math.log(one_hot.shape[1])) * scores / top)
    return odds / odds.sum(axis=1, keepdims=True)
