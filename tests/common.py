"""Small curves, and every public entry point behind one calling convention."""

import gc
import os
import subprocess
import sys
import textwrap
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numba.core.registry import CPUDispatcher

import sktdtw
from sktdtw import (
    KMeansTDTW,
    KNeighborsTDTWClassifier,
    KNeighborsTDTWRegressor,
    KNeighborsTDTWTransformer,
    NearestCentroidTDTW,
    NearestNeighborsTDTW,
    PairwiseTDTWTransformer,
    TDTWMetric,
    tdtw_alignment,
    tdtw_distance,
    tdtw_pairwise,
)
from sktdtw.preprocessing import (
    CoordinateScaler,
    CurveDirections,
    CurveImputer,
    CurveResampler,
    CurveScaler,
    LonLatProjector,
)
from tests.oracles import walk

PREDICTORS = [KNeighborsTDTWClassifier, KNeighborsTDTWRegressor]
TRANSFORMERS = [PairwiseTDTWTransformer, KNeighborsTDTWTransformer]
SEARCHERS = [*PREDICTORS, NearestNeighborsTDTW, KNeighborsTDTWTransformer]
ESTIMATORS = [*SEARCHERS, PairwiseTDTWTransformer]
AVERAGERS = [KMeansTDTW, NearestCentroidTDTW]
STATELESS = [CurveDirections, CurveImputer, CurveResampler, CurveScaler, LonLatProjector]
PREPROCESSORS = [CoordinateScaler, *STATELESS]

# scikit-learn's checks use tables of two or three columns, which look like one curve.
narrow_tables = pytest.mark.filterwarnings(r"ignore:X reads as \d+ series of only:UserWarning")
# Generated pairs of a few points in many dimensions look transposed.
few_points = pytest.mark.filterwarnings("ignore:Both curves were read as only:UserWarning")


def line(*xs):
    """A plane curve along the x axis."""
    return np.array([(x, 0) for x in xs], dtype=float)


def seg(length):
    """A segment along the x axis. Two are as far apart as their lengths."""
    return line(0, length)


def walks(count, shortest=4, longest=12, dims=2, seed=0):
    """Generated random walks of unequal length."""
    rng = np.random.default_rng(seed)
    return [walk(rng, n, dims) for n in rng.integers(shortest, longest + 1, count)]


def gestures(count, seed=0):
    """Generated noisy strokes, corners and arches, of unequal length and far apart; and labels."""
    rng = np.random.default_rng(seed)
    corners = {"stroke": [0, 0, 0], "corner": [0, 0, 4], "arch": [0, 4, 0]}
    labels = np.resize(list(corners), count)
    curves = []
    for label in labels:
        x = np.linspace(0, 2, rng.integers(9, 13))
        shape = np.c_[x, np.interp(x, [0, 1, 2], corners[label])]
        curves.append(shape + rng.normal(0, 0.05, shape.shape) + rng.normal(0, 100, 2))
    return curves, labels


def padded(curves, width):
    """The curves in one array, with NaN after the end of each."""
    block = np.full((len(curves), width, curves[0].shape[1]), np.nan)
    for row, curve in zip(block, curves, strict=True):
        row[: len(curve)] = curve
    return block


def fit(estimator, X):
    """Fit any of the estimators, with targets that suit them all."""
    return estimator.fit(X, np.arange(len(X)) % 2)


def answer(model, X):
    """What a fitted estimator is for, as one array."""
    if hasattr(model, "predict"):
        return model.predict(X)
    if hasattr(model, "transform"):
        result = model.transform(X)
        if isinstance(result, list):
            return np.concatenate(result)
        return result if isinstance(result, np.ndarray) else result.toarray()
    return np.hstack(model.kneighbors(X))


def distances_by(estimator):
    """Make an estimator answer as `tdtw_pairwise` does."""

    def matrix(X, Y, **options):
        model = fit(estimator(**options), Y)
        if estimator is PairwiseTDTWTransformer:
            return model.transform(X)
        return model.kneighbors_graph(X, len(Y), mode="distance").toarray()

    return matrix


def of_one_pair(matrix):
    return lambda a, b, **options: matrix([a], [b], **options)[0, 0]


# f(X, Y, **options) is the matrix of distances; an estimator is fitted on Y.
MATRIX_ENTRIES = {
    "tdtw_pairwise": tdtw_pairwise,
    "TDTWMetric.pairwise": lambda X, Y, **options: TDTWMetric(**options).pairwise(X, Y),
    **{estimator.__name__: distances_by(estimator) for estimator in ESTIMATORS},
}

# f(a, b, **options) is the distance.
PAIR_ENTRIES = {
    "tdtw_distance": tdtw_distance,
    "tdtw_alignment": lambda a, b, **options: tdtw_alignment(a, b, **options).distance,
    "TDTWMetric": lambda a, b, **options: TDTWMetric(**options)(a, b),
}
DISTANCE_ENTRIES = PAIR_ENTRIES | {name: of_one_pair(f) for name, f in MATRIX_ENTRIES.items()}

# The two that take a pair but return something else.
OTHER_ENTRIES = {
    "tdtw_decide": lambda a, b, **options: sktdtw.tdtw_decide(a, b, 1.0, **options),
    "dtw_distance": sktdtw.dtw_distance,
}


def run_python(code, *args, cwd=None, **environment):
    """Run code in a new interpreter with warnings as errors, and return what it printed."""
    roots = [str(Path(sktdtw.__file__).parents[1]), str(Path(__file__).parents[1])]
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join(roots), **environment}
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", textwrap.dedent(code), *map(str, args)],
        env={name: value for name, value in variables.items() if value is not None},
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def peak_memory(call, *arguments):
    """The most bytes that a call held at once."""
    tracemalloc.start()
    try:
        call(*arguments)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def count_compiled():
    """How many specialisations of numba functions this process holds."""
    return sum(len(f.signatures) for f in gc.get_objects() if type(f) is CPUDispatcher)
