"""Options are refused by name, and reach the solver from every entry point."""

import numpy as np
import pytest

from sktdtw import (
    KNeighborsTDTWClassifier,
    KNeighborsTDTWRegressor,
    KNeighborsTDTWTransformer,
    NearestNeighborsTDTW,
    PairwiseTDTWTransformer,
    TDTWMetric,
    dtw_distance,
    tdtw_decide,
    tdtw_distance,
    tdtw_find,
    tdtw_pairwise,
    warm_up,
)
from sktdtw._algorithms.options import Options
from sktdtw._execution import dispatch
from sktdtw._input.options import check_options
from sktdtw.plotting import plot_alignment
from tests.common import DISTANCE_ENTRIES, ESTIMATORS, OTHER_ENTRIES, fit, line, seg, walks

ENTRIES = DISTANCE_ENTRIES | {"tdtw_decide": OTHER_ENTRIES["tdtw_decide"]}
every_entry = pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES.keys())

BAD_OPTIONS = {
    "p": ([0.5, -np.inf, np.nan, "2", None, True, 2j], "a real number >= 1, or np.inf"),
    "eps": ([-0.1, np.inf, np.nan, "0", None, 10**400], "a finite number >= 0"),
    "window": ([0.1, 1.0, -1, "3", True], "None or an integer >= 0"),
    "method": (["dinamic", None, ["auto"]], "one of 'auto', 'dynamic', 'subcubic'"),
    "max_boxes": ([0, 1.5, "many"], "None or an integer >= 1"),
    "max_shift": ([-1, np.nan, "1", True, [], [1, -1], [[1, 1]], np.array([np.nan, 1])], "None, a"),
    "normalize": ([1, "yes", None], "True or False"),
    "match": (["any", None, "segment"], "one of 'whole', 'prefix', 'part'"),
    "max_scale": (
        [0.5, 0, -2, np.inf, np.nan, None, True, "2", (1, 2)],
        "a finite number >= 1.* both ways",
    ),
    "max_rotation": ([-1, 180.5, 360, np.inf, np.nan, None, True, "9", 10**400], "a number of deg"),
}


@every_entry
@pytest.mark.parametrize("name", BAD_OPTIONS)
def test_a_bad_option_is_named_with_what_it_takes(entry, name):
    values, takes = BAD_OPTIONS[name]
    for value in values:
        with pytest.raises(ValueError, match=f"^{name} must be {takes}"):
            entry(seg(1), seg(2), **{name: value})


@pytest.mark.parametrize("name", ["p", "window", "normalize"])
def test_plain_dtw_checks_its_options(name):
    for value in BAD_OPTIONS[name][0]:
        with pytest.raises(ValueError, match=f"^{name} must be"):
            dtw_distance(seg(1), seg(2), **{name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [("n_dims", 0), ("n_dims", 2.0), ("n_jobs", 0), ("n_jobs", 1.5), ("verbose", "yes")],
)
def test_a_bad_way_to_read_or_run_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        tdtw_pairwise(walks(2), **{name: value})
    for estimator in ESTIMATORS:
        with pytest.raises(ValueError, match=f"^{name} must be"):
            fit(estimator(**{name: value}), walks(8))


@pytest.mark.parametrize(
    ("estimator", "name", "value"),
    [
        (KNeighborsTDTWClassifier, "n_neighbors", 0),
        (KNeighborsTDTWClassifier, "weights", "inverse"),
        (KNeighborsTDTWRegressor, "n_neighbors", 2.0),
        (NearestNeighborsTDTW, "radius", -1),
        (KNeighborsTDTWTransformer, "mode", "distances"),
        (PairwiseTDTWTransformer, "n_references", 0.5),
        (PairwiseTDTWTransformer, "random_state", "seed"),
    ],
)
def test_a_bad_parameter_of_an_estimator_is_named_in_fit(estimator, name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        fit(estimator(**{name: value}), walks(8))


@pytest.mark.parametrize("delta", [-1, np.nan, np.inf, "1", None])
def test_a_bad_threshold_is_named(delta):
    with pytest.raises(ValueError, match=r"^delta must be"):
        tdtw_decide(seg(1), seg(2), delta)


@every_entry
@pytest.mark.parametrize("exact", [{"eps": 0}, {"method": "exact_l1"}])
def test_exact_values_are_refused_where_there_is_no_algorithm(entry, exact):
    for p, dims in (2, 2), (1.5, 3), (np.inf, 3):
        with pytest.raises(ValueError, match=f"exact value.* in {dims} dimensions.*Use p=1"):
            entry(*walks(2, dims=dims), p=p, **exact)


@pytest.mark.parametrize(("p", "dims"), [(1, 1), (1, 3), (np.inf, 2), (2, 1), (3.5, 1)])
def test_exact_values_are_given_elsewhere(p, dims):
    a, b = np.zeros((2, 2, dims))
    b[1, 0] = 3
    assert tdtw_distance(a, b, p=p, eps=0) == pytest.approx(3, rel=1e-14)


@every_entry
@pytest.mark.parametrize("method", ["dynamic", "subcubic", "cubic"])
def test_an_approximation_cannot_be_exact(entry, method):
    with pytest.raises(ValueError, match=f"'{method}' approximates.*'auto' or 'exact_l1'"):
        entry(seg(1), seg(2), p=1, eps=0, method=method)


@pytest.mark.parametrize("method", ["grid", "sampled"])
def test_the_simple_deciders_only_decide(method):
    for entry in DISTANCE_ENTRIES.values():
        with pytest.raises(ValueError, match="Only tdtw_decide"):
            entry(seg(1), seg(2), method=method)
    with pytest.raises(ValueError, match="approximates"):
        tdtw_decide(seg(1), seg(2), 1, p=1, eps=0, method=method)


@every_entry
def test_every_option_reaches_the_solver(entry, monkeypatch):
    class Reached(Exception):
        pass

    def report(*arguments):
        raise Reached(*(argument for argument in arguments if isinstance(argument, Options)))

    for name in "align", "measure", "decide", "prepare_work":
        monkeypatch.setattr(dispatch, name, report)
    options = {"p": 3, "eps": 0.5, "window": 7, "method": "cubic", "max_boxes": 99}
    with pytest.raises(Reached) as reached:
        entry(seg(1), seg(2), **options)
    assert reached.value.args == (Options(**options),)


@every_entry
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_shift": [1, 2, 3]}, "max_shift has 3 values, but the curves have 2"),
        ({"max_shift": 1, "method": "cubic"}, "'cubic' .* does not take max_shift=1"),
        ({"match": "part", "method": "dynamic"}, "'dynamic' .* does not take match='part'"),
        ({"match": "prefix", "window": 3}, "match='prefix' takes no window"),
        ({"max_shift": 1, "p": np.inf, "eps": 0}, "exact value"),
    ],
)
def test_options_that_do_not_go_together_are_named(entry, options, message):
    with pytest.raises(ValueError, match=message):
        entry(seg(1), seg(2), **options)


POSED_ENTRIES = ENTRIES | {
    "tdtw_find": tdtw_find,
    "plot_alignment": plot_alignment,
    "warm_up": lambda a, b, **options: warm_up(a.shape[1], **options),
}


@pytest.mark.parametrize("entry", POSED_ENTRIES.values(), ids=POSED_ENTRIES.keys())
@pytest.mark.parametrize(
    ("dims", "options", "message"),
    [
        (2, {"max_scale": 2, "max_shift": 1}, "max_scale=2, each limit in max_shift"),
        (2, {"max_rotation": 9, "max_shift": [None, 1]}, "max_rotation=9, each limit in max_shift"),
        (2, {"max_scale": 2, "eps": 0, "p": 1}, "eps=0 .* not available with max_scale=2"),
        (2, {"max_rotation": 9, "eps": 0, "max_shift": 0}, "eps=0 .* with max_rotation=9"),
        (2, {"max_scale": 2, "method": "cubic"}, "'cubic' .* does not take max_scale=2"),
        (2, {"max_rotation": 9, "method": "exact_l1"}, "'exact_l1' .* not take max_rotation=9"),
        (2, {"max_rotation": 9, "p": 1}, "max_rotation=9 needs p=2.* got p=1"),
        (1, {"max_rotation": 9}, "max_rotation=9 turns two .* the curves have only one"),
        (1, {"max_rotation": 9, "max_shift": 0}, "the curves have only one"),
        (3, {"max_rotation": 9, "max_shift": [0, None, 0]}, "max_shift lets only one move"),
        (6, {"max_scale": 2}, "max_scale=2 and 6 coordinates .* 7 numbers .* limit is 6"),
        (5, {"max_scale": 2, "max_rotation": 9}, "max_scale=2 and max_rotation=9 .* 7 numbers"),
    ],
)
def test_what_a_scale_or_rotation_cannot_go_with_is_refused_before_any_work(
    entry, dims, options, message, monkeypatch
):
    for name in "new_solver", "rehearse", "align", "measure", "decide", "prepare_work":
        monkeypatch.setattr(dispatch, name, None)
    with pytest.raises(ValueError, match=message):
        entry(*walks(2, shortest=9, dims=dims), **options)


@pytest.mark.parametrize(
    ("dims", "options"),
    [
        (4, {"max_scale": 2, "max_rotation": 180}),
        (5, {"max_scale": 1e300, "p": np.inf}),
        (50, {"max_scale": 2, "max_rotation": 9, "max_shift": 0}),
        (3, {"max_rotation": 9, "max_shift": [np.inf, 0, None]}),
        (9, {"max_scale": 1, "max_rotation": 0, "max_shift": 3, "p": 1, "eps": 0}),
    ],
)
def test_a_scale_or_rotation_is_taken_up_to_the_limits(dims, options):
    checked = TDTWMetric(n_dims=dims, **options)._options()
    assert checked.max_scale == options.get("max_scale", 1)
    assert checked.max_rotation == options.get("max_rotation", 0)


@every_entry
def test_limits_units_and_the_match_reach_the_solver(entry):
    a, b = line(0, 2), line(9, 5, 6, 9)
    options = {"p": 1, "eps": 0, "max_shift": [4, 0], "normalize": True, "match": "part"}
    # The best is 5, 6 moved to 1, 2: it costs 1 over two points, just within the decider's 1.
    assert entry(a, b, **options) == (True if entry is ENTRIES["tdtw_decide"] else 0.5)


def test_numpy_scalars_become_python_ones():
    given = {"p": np.int8(3), "eps": np.float32(0.5), "window": np.uint8(2)}
    given |= {"method": np.str_("auto"), "max_boxes": np.int32(9)}
    options = vars(check_options(given))
    assert {name: options[name] for name in given} == given
    assert [type(options[name]) for name in given] == [float, float, int, str, int]


def test_an_enormous_window_or_budget_is_no_limit():
    a, b = line(0, 0, 0, 4, 0), line(0, 4, 0, 0, 0)
    assert tdtw_distance(a, b, window=10**30, max_boxes=10**30) == 0
    assert dtw_distance(a, b, window=10**30) == 0


def test_a_metric_is_checked_when_it_is_made():
    with pytest.raises(ValueError, match=r"^p must be"):
        TDTWMetric(p=0)
    with pytest.raises(ValueError, match="exact value"):
        TDTWMetric(eps=0, n_dims=2)


def test_a_window_is_not_a_fraction():
    with pytest.raises(ValueError, match=r"counts points.*not a fraction.*round\(0.1 \* n\)"):
        tdtw_distance(seg(1), seg(2), window=0.1)
