"""Data, timing and tables for the benchmarks."""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
from dtaidistance import dtw_ndim
from sklearn.pipeline import make_pipeline

SERIES_POINTS = 10**6
QUERY_POINTS = 100


def data_folder(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder of .npz files")
    return parser.parse_args().data


def unpack(file, prefix=""):
    """Return the curves that an open .npz file holds as `points` and `lengths`."""
    return np.split(file[f"{prefix}points"].astype(float), np.cumsum(file[f"{prefix}lengths"])[:-1])


def load_split(folder, name):
    """Return the training curves, their labels, the test curves and their labels."""
    with np.load(folder / f"{name}.npz") as file:
        curves, labels, is_train = unpack(file), file["labels"], file["is_train"].astype(bool)
    train, test = ([curves[i] for i in np.flatnonzero(mask)] for mask in (is_train, ~is_train))
    return train, labels[is_train], test, labels[~is_train]


def sample(curves, count):
    return [curves[i] for i in np.random.default_rng(0).permutation(len(curves))[:count]]


def load_curves(folder, name, prepared, n_queries):
    """Shuffled training curves, their labels, and a sample of the test curves.

    `prepared` curves are resampled to 32 points and scaled. The channels of `auslan` differ in
    units, so each is always divided by its standard deviation, and each curve is centred.
    """
    # Here, since `releases.py` must first choose which sktdtw to import.
    from sktdtw.preprocessing import CurveResampler, CurveScaler

    train, labels, test, _ = load_split(folder, name)
    parts = [sample(train, None), sample(test, n_queries)]
    if name == "more/auslan":
        deviations = np.concatenate(train).std(axis=0)
        parts = [centred(curve / deviations for curve in part) for part in parts]
    if prepared:
        prepare = make_pipeline(CurveResampler(), CurveScaler()).fit_transform
        parts = [list(prepare(part)) if part else [] for part in parts]
    fitted, queries = parts
    return fitted, np.array(sample(labels, None)), queries


def load_heartbeats(folder, n_queries):
    """The first million points of `mitbih`, and random stretches of 100 points from the rest.

    The queries lie past the series, since an exact copy would rule out all else at once.
    """
    with np.load(folder / "partial" / "mitbih.npz") as file:
        points = file["points"].astype(float).ravel()
    rng = np.random.default_rng(0)
    starts = rng.integers(SERIES_POINTS, len(points) - QUERY_POINTS, n_queries)
    return points[:SERIES_POINTS], [points[start : start + QUERY_POINTS] for start in starts]


def centred(curves):
    return [np.ascontiguousarray(curve - curve.mean(axis=0)) for curve in curves]


def walks(count, n, dims=2):
    """Pairs of Gaussian random walks."""
    return np.random.default_rng(n).normal(size=(count, 2, n, dims)).cumsum(axis=2)


def plain_pair(a, b, **options):
    """The peer: dtaidistance's C code, on the same Euclidean cost as ours."""
    return dtw_ndim.distance_fast(a, b, inner_dist="euclidean", **options)


def plain_matrix(rows, columns=()):
    """The peer's matrix; of `rows` alone, it computes each pair once, as we do."""
    block = ((0, len(rows)), (len(rows), len(rows) + len(columns))) if columns else None
    return dtw_ndim.distance_matrix_fast(
        [*rows, *columns], block=block, compact=True, parallel=False, inner_dist="euclidean"
    )


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(*works, rounds=5):
    """The median seconds of each work. They take turns, after one round that warms them up."""
    times = [[seconds(work) for work in works] for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


def duration(value):
    for unit, name in (1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"):
        if value >= unit or name == "ns":
            return f"{figure(value / unit)} {name}"


def figure(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:.2f}" if 1 <= value < 2 else f"{value:#.2g}"


def in_new_process(code, **environment):
    """What some Python code prints, as a list of numbers."""
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)
    return [float(word) for word in output.split()]


def call_anew(module, call, **environment):
    """The numbers that a call in a benchmark's module gives in a new process."""
    code = f"from pathlib import Path; from benchmarks.{module} import *; print(*{call})"
    return in_new_process(code, **environment)


def on_avx2(module, call):
    """The same, when numba may use nothing newer than AVX2."""
    return call_anew(module, call, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx2,+fma")


def time_and_memory(work):
    """The seconds that work takes, and by how many MB it raises the peak. It needs Linux."""

    def megabytes(field):
        lines = Path("/proc/self/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if field in line) / 1e3

    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = megabytes("VmRSS")
    return seconds(work), megabytes("VmHWM") - before


def print_table(header, rows):
    print()
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def print_machine(*packages):
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}, {versions}")
