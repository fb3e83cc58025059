"""Time the UCR suite's search, as wildboar has it, for benchmarks/scale_and_rotation.py.

wildboar 1.2.1 needs an older scikit-learn than sktdtw does, so this runs in an environment of its
own. It prints the seconds of one search for each band.
"""

import argparse
import time

import numpy as np
from wildboar.distance import pairwise_subsequence_distance


def search(query, series, band):
    pairwise_subsequence_distance(
        [query], series, metric="scaled_dtw", metric_params={"r": band}, return_index=True
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="an .npz file with `query` and `series`")
    parser.add_argument("bands", type=float, nargs="+", help="the values of wildboar's `r`")
    arguments = parser.parse_args()
    with np.load(arguments.file) as file:
        query = file["query"]
        series = file["series"]
    for band in arguments.bands:
        search(query, series[: 2 * len(query)], band)  # the first call is not timed
        start = time.perf_counter()
        search(query, series, band)
        print(time.perf_counter() - start)


if __name__ == "__main__":
    main()
