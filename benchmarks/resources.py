"""Time and memory on long curves and many pairs. It needs Linux's /proc."""

from benchmarks.common import (
    duration,
    figure,
    in_new_process,
    print_machine,
    print_table,
)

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


def main():
    print_machine("numba", "numpy", "scikit-learn", "dtaidistance")
    print_table(
        ["Work", "Time", "Over dtaidistance", "Memory added", "By dtaidistance"], growth_rows()
    )


if __name__ == "__main__":
    main()
