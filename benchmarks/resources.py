"""Memory, growth with size, and the cost of one cell. It needs Linux's /proc."""

from functools import partial

import numba
import numpy as np

from benchmarks.common import (
    duration,
    figure,
    in_new_process,
    plain_pair,
    print_machine,
    print_table,
    race,
    walks,
)
from sktdtw._algorithms.branch_and_bound.bounds import bound_lanes
from sktdtw._algorithms.branch_and_bound.lanes import new_lanes
from sktdtw._algorithms.dtw.loading import load_pair
from sktdtw._algorithms.dtw.paths import dtw_at
from sktdtw._algorithms.dtw.sizes import Extent
from sktdtw._algorithms.motions.translation import Translation
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.solvers.workspace import open_pair

GROWTH = """
from benchmarks.common import plain_matrix, plain_pair, time_and_memory, walks
from sktdtw import tdtw_alignment, tdtw_pairwise

def pair(n):
    return walks(1, n)[0]

def curves(count, n):
    return list(walks(count, n)[:, 0])

make, work = lambda size: {make}, lambda data: {work}
work(make(30))
data = make({size})
print(*time_and_memory(lambda: work(data)))
"""


def growth_rows():
    plain, band = "plain_pair(*data)", "plain_pair(*data, window=51)"
    cases = [
        ("Alignment, {:,} points", "pair(size)", "tdtw_alignment(*data)", plain, (2000, 20_000)),
        (
            "Alignment, `window=50`, {:,} points",
            "pair(size)",
            "tdtw_alignment(*data, window=50)",
            band,
            (200_000,),
        ),
        (
            "Matrix, {:,} curves of 16 points",
            "curves(size, 16)",
            "tdtw_pairwise(data)",
            "plain_matrix(data)",
            (1000,),
        ),
    ]
    for label, make, ours, peer, sizes in cases:
        for size in sizes:
            (time, memory), (peer_time, peer_memory) = (
                in_new_process(GROWTH.format(make=make, work=work, size=size))
                for work in (ours, peer)
            )
            yield (
                label.format(size),
                duration(time),
                figure(time / peer_time),
                f"{memory:.1f} MB",
                f"{peer_memory:.1f} MB",
            )


@numba.njit
def one_cycle_steps(count):
    """Each addition and each exclusive or waits for the one before, and takes one cycle."""
    x = 1
    for i in range(count // 2):
        x = (x + count) ^ i
    return x


@numba.njit
def sweep(pair, lanes, a, b, allowance):
    load_pair(pair, a, b)
    if allowance < 0:
        dtw_at(pair, pair.best_pose)
    else:
        bound_lanes(pair, lanes, 1e9, allowance)


def cell_rows(n=512):
    extent, (a, b) = Extent(n, n, n, 2), walks(1, n)[0]
    pair, lanes = (
        open_pair(Options(), extent, np.zeros(1, np.uint8), sweep),
        new_lanes(extent, Translation(2)),
    )
    pair.best_pose[:], lanes.high[:], lanes.cutoffs[:], lanes.corridor[:] = 0, 0.1, 0, (0, n - 1)
    works = {
        "Sweep of 16 boxes, float32": partial(sweep, pair, lanes, a, b, np.inf),
        "Sweep of 16 boxes, float64": partial(sweep, pair, lanes, a, b, 0.0),
        "Our plain DTW, with its moves": partial(sweep, pair, lanes, a, b, -1.0),
        "dtaidistance": partial(plain_pair, a, b),
    }
    clock, *times = race(partial(one_cycle_steps, 10**7), *works.values(), rounds=31)
    for label, time in zip(works, times, strict=True):
        yield label, duration(time / n**2), figure(time / n**2 / (clock / 10**7))


def main():
    print_machine("numba", "numpy", "scikit-learn", "dtaidistance")
    print_table(
        ["Work", "Time", "Over dtaidistance", "Memory added", "By dtaidistance"], growth_rows()
    )
    print_table(["One cell", "Time", "Cycles"], cell_rows())


if __name__ == "__main__":
    main()
