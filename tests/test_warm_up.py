import numpy as np
import pytest
from numba.core import event

from sktdtw import warm_up
from tests.common import run_python

# numba takes its lock to compile a function, and also to load one from the cache.
LATER_CALLS = """
import numpy as np
from numba.core import event
from sktdtw import *

n_dims, options = {n_dims}, {options}
rng = np.random.default_rng(1)

def walks(count, n):
    return rng.normal(size=(count, n, n_dims)).cumsum(axis=1)

with event.install_recorder("numba:compiler_lock") as during:
    warm_up(n_dims, **options)
with event.install_recorder("numba:compiler_lock") as after:
    for n in 5, 300:
        a, b = walks(2, n)
        tdtw_distance(a.tolist(), b.astype(np.float32), **options)
        tdtw_alignment(a, np.asfortranarray(b), **options)
        tdtw_decide(a, b, 3.0, **options)
    line = np.linspace(np.zeros(n_dims), np.ones(n_dims), 20)
    tdtw_distance(line, 3 * line, **{{**options, "eps": 1e-4}})  # a flat optimum: a long search
    tdtw_pairwise(walks(5, 9), n_jobs=2, **options)
    tdtw_pairwise(walks(20, 9), **options)
    CurveClassifier().fit(walks(4, 9), [0, 0, 1, 1]).predict(walks(2, 7))
    for n_fitted, n_queries in (3, 1), (60, 1), (60, 30), (2000, 1), (2000, 150):
        X = walks(n_fitted, 8)
        queries = X[:n_queries] + walks(n_queries, 8) / 50
        KNeighborsTDTWClassifier(**options).fit(X, np.arange(n_fitted) % 2).predict(queries)
    model = NearestNeighborsTDTW(3, **options).fit(walks(120, 8))
    model.kneighbors()
    model.radius_neighbors(walks(2, 8), 2.0)
    for m in 20, 30_000:
        tdtw_find(walks(1, 12)[0], walks(1, m)[0], n_matches=3, **{{**options, "match": "part"}})
    compare = "steps" if options.get("max_shift") == 0 else "points"
    for n_points in None, 8:
        spotter = TDTWSpotter(1, compare=compare, n_points=n_points).fit(walks(2, 12))
        recording = walks(1, 200)[0]
        assert spotter.find(recording) and spotter.stream().push(recording)
print(len(during.buffer) > 0, len(after.buffer))
"""


@pytest.mark.parametrize(
    ("n_dims", "options"),
    [(2, {}), (2, {"max_shift": 0}), (2, {"max_shift": 0, "match": "prefix"})],
    ids=str,
)
def test_nothing_is_compiled_or_loaded_afterwards(n_dims, options):
    assert run_python(LATER_CALLS.format(n_dims=n_dims, options=options)) == "True 0\n"


@pytest.mark.parametrize(
    ("n_dims", "options"),
    [
        (1, {"eps": 0}),
        (2, {"window": 0, "normalize": True}),
        (2, {"method": "dynamic"}),
        (2, {"match": "part", "max_boxes": 1, "eps": 1e-12}),
        (40, {"window": 3}),
    ],
    ids=str,
)
def test_hard_options_give_no_error_and_no_warning(n_dims, options):
    assert warm_up(n_dims, **options) is None


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"n_dims": 0}, ValueError, "n_dims must be an integer >= 1; got 0"),
        ({"n_dims": None}, ValueError, "n_dims must be an integer"),
        ({"n_dims": 2.0}, ValueError, "n_dims must be an integer"),
        ({"n_dims": 10**12}, ValueError, "Lower n_dims"),
        ({"p": 0.5}, ValueError, "p must be"),
        ({"eps": 0}, ValueError, "eps=0 asks for the exact value"),
        ({"n_dims": 3, "max_shift": [np.inf, 0]}, ValueError, "max_shift has 2 values"),
        ({"match": "part", "window": 2}, ValueError, "takes no window"),
        ({"n_neighbors": 3}, TypeError, "argument 'n_neighbors'.* options of tdtw_distance: p, "),
    ],
)
def test_bad_arguments_are_refused_before_any_compiling(arguments, error, message):
    recording = event.install_recorder("numba:compiler_lock")
    with recording as recorder, pytest.raises(error, match=message):
        warm_up(**arguments)
    assert recorder.buffer == []
