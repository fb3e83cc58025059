"""Accuracy of naming a melody from a sung part of it.

Prints a Markdown table for docs/accuracy.md, which also describes the data folder.
"""

from functools import partial

import numpy as np

from benchmarks.accuracy import marked_scores
from benchmarks.common import data_folder, print_table, unpack
from benchmarks.rivals import BAND, NINE_LENGTHS, RUNG, windows
from sktdtw import NearestNeighborsTDTW

# Frames to a point. People sing faster than these melodies run; the ratio comes from the queries.
QUERY_FRAMES, MELODY_FRAMES = 4, 6
SUNG_POINTS = 48  # of a query and a window, when they are compared whole


def differences(curves):
    return [np.diff(curve, axis=0) for curve in curves]


def medians(curve, n_frames):
    whole = curve[: len(curve) // n_frames * n_frames]
    return np.median(whole.reshape(-1, n_frames), axis=1, keepdims=True)


def name_by_match(queries, melodies, match, prepare=list, max_shift=None):
    """Return the index of the melody that holds the best match of each query."""
    model = NearestNeighborsTDTW(n_neighbors=1, match=match, max_shift=max_shift)
    return model.fit(prepare(melodies)).kneighbors(prepare(queries), return_distance=False)[:, 0]


def name_by_windows(queries, melodies, match, rungs):
    """Return the index of the melody that holds the nearest centred window to each query."""
    own_rungs = np.rint(np.log([len(query) for query in queries]) / np.log(RUNG)).astype(int)
    queries = np.concatenate([windows(query, len(query), SUNG_POINTS) for query in queries])
    names, least = np.full(len(queries), -1), np.full(len(queries), np.inf)
    model = NearestNeighborsTDTW(n_neighbors=1, max_shift=0, window=round(BAND * SUNG_POINTS))
    n_starts = 1 if match == "prefix" else None
    for rung in np.unique(np.add.outer(own_rungs, rungs)):
        cuts = [windows(melody, round(RUNG**rung), SUNG_POINTS, n_starts) for melody in melodies]
        owners = np.repeat(np.arange(len(melodies)), [len(cut) for cut in cuts])
        if not len(owners):
            continue
        asking = np.flatnonzero(np.isin(rung - own_rungs, rungs))
        distances, nearest = model.fit(np.concatenate(cuts)).kneighbors(queries[asking])
        better = distances[:, 0] < least[asking]
        least[asking[better]] = distances[better, 0]
        names[asking[better]] = owners[nearest[better, 0]]
    return names


NAMERS = {
    "No shift": partial(name_by_match, max_shift=0),
    "Differences, no shift": partial(name_by_match, prepare=differences, max_shift=0),
    "Centred windows of one length": partial(name_by_windows, rungs=[0]),
    "Centred windows of nine lengths": partial(name_by_windows, rungs=NINE_LENGTHS),
    "Translated": name_by_match,
}


def humming_rows(file):
    queries = [medians(curve, QUERY_FRAMES) for curve in unpack(file)]
    melodies = [medians(curve, MELODY_FRAMES) for curve in unpack(file, "melody_")]
    columns = []
    for match in "prefix", "part":
        hits = [name(queries, melodies, match) == file["labels"] for name in NAMERS.values()]
        columns.append(marked_scores(*hits, digits=3))
    return zip(NAMERS, *columns, strict=True)


def main():
    path = data_folder(__doc__) / "partial" / "humming.npz"
    print("\n### Sung melodies")
    if not path.exists():
        print(f"\nLeft out, as there is no {path}.")
        return
    with np.load(path) as file:
        print_table(["Method", "From the beginning", "Anywhere"], humming_rows(file))


if __name__ == "__main__":
    main()
