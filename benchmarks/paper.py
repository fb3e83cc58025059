"""Operations and time of the paper's methods: the tables and the picture of docs/performance.md."""

import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from benchmarks.common import data_folder, duration, load_split, print_machine, print_table, walks
from sktdtw import tdtw_distance
from sktdtw._algorithms.compiler.arrays import read_only
from sktdtw._algorithms.dtw.pair import pair_extent
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.paper.candidates import lay_grid
from sktdtw._algorithms.paper.methods import DECIDERS, PaperSolver, compile_method, search_corners
from sktdtw._algorithms.paper.structure import DECREASE, QUERY, count_kind
from sktdtw._algorithms.paper.traversal import LOSS, Traversal
from sktdtw._algorithms.paper.work import estimate
from sktdtw._algorithms.solvers.workspace import alone

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "paper_scaling.png"
#: Squares, so that the tiles of "subcubic" are whole.
SIZES = {
    "exact_l1": (9, 16, 25, 36),
    "subcubic": (16, 36, 64, 100, 144, 196),
    "sampled": (16, 36, 64, 100, 144, 196),
    "grid": (16, 36, 64, 100, 144, 196, 400),
    "cubic": (16, 36, 64, 100, 144, 196, 400),
    "dynamic": (16, 36, 64, 100, 144, 196, 400, 1024),
}
#: An exponent is fitted to this many of the largest sizes.
FITTED = 4
#: For each eps, the methods that take Libras pairs at it in seconds.
ON_LIBRAS = {
    1.0: ("auto", "dynamic", "cubic", "subcubic"),
    0.1: ("auto", "dynamic", "cubic"),
    0.01: ("auto", "dynamic", "cubic"),
    1e-6: ("auto", "dynamic"),
}
#: The methods are compared at this size, the largest that "subcubic" takes in seconds.
COMPARED_AT = 196
#: The method, points, coordinates, p and eps of calls whose time is set beside its estimate.
#: Each takes under a second.
ESTIMATED = [
    ("dynamic", 5, 2, 2, 0.01),
    ("dynamic", 200, 2, 2, 0.01),
    ("dynamic", 100, 2, 3, 0.01),
    ("dynamic", 100, 3, 2, 0.01),
    ("subcubic", 14, 2, 2, 1.0),
    ("cubic", 45, 2, 2, 0.1),
    ("cubic", 20, 2, 3, 0.1),
    ("exact_l1", 18, 2, 1, 0.01),
]


class Run(NamedTuple):
    operations: int
    seconds: float


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def noisy_lines(n):
    """Their differences crowd into about n places; those of random walks, into a few."""
    noise = np.random.default_rng(n).normal(0, 0.15, (2, n, 2))
    return [read_only(curve + np.c_[np.arange(n), np.zeros(n)]) for curve in noise]


def loaded_lines(method, n):
    """A task, and half its optimum: there the answer at eps = 1 is no, and nothing stops early."""
    a, b = noisy_lines(n)
    p = 1.0 if method == "exact_l1" else 2.0
    compile_method(method, 2, p)
    options = Options(p=p, eps=1.0, method=method)
    solver = PaperSolver(options, pair_extent(n, n, 2, options), stop=np.zeros(1, np.uint8))
    task = solver.load(a, b, np.random.RandomState(0))
    return task, tdtw_distance(a, b) / 2 / task.pair.facts["unit"]


def one_run(method, n):
    """Operations and seconds of one decision, or of all of "exact_l1"."""
    task, delta = loaded_lines(method, n)
    if method == "exact_l1":
        seconds = cpu_seconds(partial(search_corners, task))
    else:
        seconds = cpu_seconds(partial(DECIDERS[method], task, delta, 1.0))
    tables = task.translations + task.bounded
    return Run(operations=tables * n * n + task.reads, seconds=seconds)


def exponent(sizes, values):
    return np.polyfit(np.log(sizes[-FITTED:]), np.log(values[-FITTED:]), 1)[0]


def draw(runs):
    figure = Figure(figsize=(10, 5), layout="constrained")
    titles = {"operations": "Operations (table cells or matrix look-ups)", "seconds": "CPU seconds"}
    for axes, (field, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        for (method, sizes), marker in zip(SIZES.items(), "Xs^vDo", strict=True):
            values = [getattr(run, field) for run in runs[method]]
            label = f"{method}, $n^{{{exponent(sizes, values):.1f}}}$"
            axes.loglog(sizes, values, marker=marker, markersize=5, label=label)
        axes.set(title=title, xlabel="points in each curve, n")
        axes.set_xticks([16, 64, 256, 1024], labels=["16", "64", "256", "1,024"])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.grid(alpha=0.25)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, frameon=False)
    figure.suptitle("One full decision on two noisy lines at eps = 1 (exact_l1: the whole value)")
    figure.savefig(PICTURE, dpi=110)


def scaling():
    runs = {method: [one_run(method, n) for n in sizes] for method, sizes in SIZES.items()}
    draw(runs)
    rows = []
    for method, sizes in SIZES.items():
        n = min(COMPARED_AT, sizes[-1])
        operations, seconds = runs[method][sizes.index(n)]
        exponents = (f"{exponent(sizes, values):.2f}" for values in np.transpose(runs[method]))
        fitted = f"{sizes[-FITTED]} to {sizes[-1]:,}"
        rows.append([f"`{method}`", n, f"{operations:.1e}", duration(seconds), fitted, *exponents])
    header = "Method", "n", "Operations", "Time", "Fitted on n", "Exponent of operations", "Of time"
    print_table(header, rows)


def reduction():
    """The unpruned traversal alone, which reaches sizes that its structure would take hours on."""
    sizes = 64, 128, 256, 512, 1024
    counts = {"Updates": [], "Queries": []}
    for n in sizes:
        task, delta = loaded_lines("subcubic", n)
        updates = 0
        queries = 0
        for operations, _ in Traversal(task.pair, lay_grid(task.pair, delta, LOSS), eps=1.0):
            updates += count_kind(operations, DECREASE)
            queries += count_kind(operations, QUERY)
        counts["Updates"].append(updates)
        counts["Queries"].append(queries)
    rows = [
        [name, *(f"{count:,}" for count in column), f"{exponent(sizes, column):.2f}"]
        for name, column in counts.items()
    ]
    print_table(["n", *(f"{n:,}" for n in sizes), "Exponent"], rows)


def libras(folder):
    train, _, test, _ = load_split(folder, "libras")
    pairs = [(test[k], train[(k + 90) % len(train)]) for k in range(0, len(test), 2)]
    methods = ON_LIBRAS[1.0]
    rows = []
    for eps, affordable in ON_LIBRAS.items():
        row = dict.fromkeys(methods, "not run")
        for method in affordable:
            distance = partial(tdtw_distance, eps=eps, method=method)
            distance([(0, 0), (1, 0)], [(0, 0), (2, 0)])  # compile
            count = len(pairs) if method in ("auto", "dynamic") else 3
            times = [cpu_seconds(partial(distance, *pair)) for pair in pairs[:count]]
            row[method] = f"{duration(np.median(times))} ({duration(max(times))})"
        rows.append([f"{eps:g}", *row.values()])
    print_table(["eps", *(f"`{method}`" for method in methods)], rows)


def estimates():
    """The estimate behind a refusal, beside the time of the search, on two random walks."""
    rows = []
    for method, n, dims, p, eps in ESTIMATED:
        a, b = (read_only(curve) for curve in walks(1, n, dims)[0])
        options = Options(p=float(p), eps=eps, method=method)
        compile_method(method, dims, options.p)
        solver = PaperSolver(options, pair_extent(n, n, dims, options), stop=np.zeros(1, np.uint8))
        seconds = cpu_seconds(partial(solver.solve, alone(a), alone(b)))
        estimated = estimate(options, a, b).seconds
        setting = f"`{method}`", n, dims, p, eps
        rows.append([*setting, duration(estimated), f"{seconds / estimated:.1f}"])
    print_table(["Method", "n", "d", "p", "eps", "Estimate", "Time over estimate"], rows)


if __name__ == "__main__":
    data = data_folder(__doc__)
    print_machine("numpy", "numba")
    scaling()
    reduction()
    libras(data)
    estimates()
