"""`tdtw_find` beside dtaidistance's search, which allows no shift and any pace."""

from functools import partial

import numpy as np
from dtaidistance.subsequence.dtw import subsequence_alignment

from benchmarks.common import (
    call_anew,
    duration,
    figure,
    print_machine,
    print_table,
    race,
    time_and_memory,
)
from sktdtw import tdtw_find

SEEDS = range(3)


def walks(dims, seed, length=10**6):
    """A query of 100 points and a series, both Gaussian random walks."""
    rng = np.random.default_rng(seed)
    return [rng.normal(size=(n, dims)).cumsum(axis=0) for n in (100, length)]


def peer(query, series):
    subsequence_alignment(query.squeeze(), series.squeeze(), use_c=True).best_match()


def find_rows():
    for dims in 1, 2:
        works = tdtw_find, peer, partial(tdtw_find, n_matches=100)
        times = [race(*(partial(w, *walks(dims, seed)) for w in works), rounds=1) for seed in SEEDS]
        one, theirs, hundred = np.transpose(times)
        spans = (f"{figure(x.min())} to {figure(x.max())}" for x in (one / theirs, hundred / one))
        yield dims, duration(one.mean()), duration(theirs.mean()), *spans


def cost(dims, length):
    tdtw_find(*walks(dims, 0, 10**4))
    return time_and_memory(partial(tdtw_find, *walks(dims, 0, length)))


def growth_rows():
    for dims in 1, 2:
        (short, _), (long, memory) = (
            call_anew("find", f"cost({dims}, {length})") for length in (10**6, 10**7)
        )
        yield dims, duration(long), figure(long / short), f"{memory:.0f} MB", f"{80 * dims} MB"


def planted(dims, length):
    """A walk with a noisy copy of the query, at a level of its own, in every thousand points."""
    query, series = walks(dims, 0, length)
    rng = np.random.default_rng(1)
    for start in range(0, length, 1000):
        noise = rng.normal(0, 0.05, query.shape)
        series[start : start + len(query)] = query + series[start] + noise
    return query, series


def find_all(query, series):
    matches = tdtw_find(query, series, n_matches=None, radius=0.15, normalize=True)
    assert len(matches) == len(series) // 1000


def all_matches_rows():
    for dims in 1, 2:
        find_all(*planted(dims, 10**4))
        works = (partial(find_all, *planted(dims, length)) for length in (10**6, 10**7))
        short, long = race(*works, rounds=1)
        yield dims, duration(short), duration(long), figure(long / short)


def fill_rows():
    query, series = walks(1, 0)
    for every in 10_000, 100:
        spoilt = series.copy()
        spoilt[::every] = 1e20
        times = race(partial(tdtw_find, query, spoilt), partial(tdtw_find, query, series), rounds=1)
        yield (
            f"A fill value every {every:,} points",
            duration(times[0]),
            figure(times[0] / times[1]),
        )


def tie_rows():
    query, series = walks(1, 0)
    ties = {
        "Constant": np.zeros(len(series)),
        "Periodic": np.sin(np.arange(len(series)) / 25 * np.pi),
    }
    for label, tied in ties.items():
        times = race(partial(tdtw_find, query, tied), partial(tdtw_find, query, series), rounds=1)
        yield label, duration(times[0]), figure(times[0] / times[1])


def main():
    print_machine("numba", "numpy", "dtaidistance")
    header = ["Coordinates", "Ours", "dtaidistance", "Ours / dtaidistance", "100 matches over one"]
    print_table(header, find_rows())
    header = ["Coordinates", "Ten million points", "Over one million", "Memory added", "The series"]
    print_table(header, growth_rows())
    header = ["Coordinates", "1,000 matches in a million", "10,000 in ten million", "Ratio"]
    print_table(header, all_matches_rows())
    print_table(["A million points", "Time", "Over a random walk"], [*tie_rows(), *fill_rows()])


if __name__ == "__main__":
    main()
