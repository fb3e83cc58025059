"""Hours of work are refused, minutes are not, and Ctrl-C ends either."""

import numpy as np
import pytest

from sktdtw import KNeighborsTDTWClassifier, tdtw_decide, tdtw_distance, tdtw_pairwise
from sktdtw._algorithms.options import Options
from sktdtw._algorithms.paper import deciders
from sktdtw._algorithms.paper.work import refuse_excess
from tests.algorithms.paper.helpers import APPROXIMATE, METHODS, noisy_line
from tests.common import DISTANCE_ENTRIES, count_compiled, run_python, walks
from tests.execution.test_runner import assert_stops_on_ctrl_c, needs_signals

HOURS = r"estimated [\d.,e+]+ hours.*larger eps, or method='auto'"


@pytest.mark.parametrize("name", DISTANCE_ENTRIES)
def test_a_long_pair_is_refused_at_every_entry(name):
    with pytest.raises(ValueError, match=HOURS):
        DISTANCE_ENTRIES[name](*walks(2, 200, 200), method="subcubic")


@pytest.mark.parametrize(
    ("method", "n", "dims", "eps", "message"),
    [
        ("cubic", 200, 3, 0.01, HOURS),
        ("cubic", 1100, 1024, 1, "GB of memory and .* hours"),
        ("cubic", 50_000, 2, 0.01, "80.0 GB of memory and .* hours.*narrower window"),
        ("dynamic", 20, 12, 0.01, HOURS),
        ("dynamic", 10_000, 2, 0.01, r"estimated [\d.]+ GB.*method='auto'"),
        ("dynamic", 5, 2, 1e-13, "eps=1e-13 from rounding.*method='auto'"),
        ("cubic", 5, 2, 5e-324, "from rounding"),
        ("exact_l1", 300, 2, 0.01, "hours.*method='auto', which is exact too at eps=0"),
        ("exact_l1", 50_000, 1, 0.01, "hours"),
        ("exact_l1", 1100, 1024, 0.01, "hours"),
    ],
)
def test_refusals_name_the_work_and_the_way_out(method, n, dims, eps, message):
    p = 1 if method == "exact_l1" else 2
    with pytest.raises(ValueError, match=message):
        tdtw_distance(*walks(2, n, n, dims), p=p, eps=eps, method=method)


@pytest.mark.parametrize("method", ["subcubic", "cubic", "grid", "sampled"])
def test_a_decision_is_refused_unless_the_first_bracket_settles_it(method):
    a, b = walks(2, 100, 100)
    delta, options = tdtw_distance(a, b, method="dynamic"), {"eps": 1e-4, "method": method}
    with pytest.raises(ValueError, match=HOURS):
        tdtw_decide(a, b, delta, **options)
    assert tdtw_decide(a, b, 1000 * delta, **options)
    assert not tdtw_decide(a, b, delta / 1000, **options)


def test_the_estimate_follows_the_curves_and_not_only_their_lengths():
    rng, options = np.random.default_rng(0), Options(eps=0.03, method="cubic")
    refuse_excess(options, [walks(2, 700, 700)])
    with pytest.raises(ValueError, match=HOURS):
        refuse_excess(options, [(noisy_line(rng, 700), noisy_line(rng, 700))])


@pytest.mark.parametrize("method", METHODS)
def test_a_long_copy_is_not_refused(method):
    a = walks(1, 3000, 3000)[0]
    assert tdtw_distance(a, a, p=1, method=method) == 0


def test_a_pair_with_no_candidates_is_not_refused():
    assert tdtw_distance([(0, 0, 0), (1, 2, 2)], [(5, 5, 5)], eps=1e-4, method="subcubic") == 3


def test_a_long_pair_with_few_coordinates_is_not_refused():
    a, b = np.tile([[0, 0], [1, 1]], (2000, 1)), np.full((3000, 2), 5)
    assert tdtw_distance(a, b, p=1, method="exact_l1") == 4000


def test_a_narrow_window_keeps_a_long_pair_affordable():
    a, b = walks(2, 20_000, 20_000, dims=1)
    optimum = np.abs(a - b - np.median(a - b)).sum()
    for method, eps in ("dynamic", 0.01), ("cubic", 0.01):
        found = tdtw_distance(a, b, window=0, eps=eps, method=method)
        assert optimum * (1 - 1e-12) <= found <= (1 + eps) * optimum


@pytest.mark.parametrize("method", APPROXIMATE)
def test_a_matrix_of_affordable_pairs_is_refused_as_a_whole(method):
    curves = walks(4000, 30, 30)
    refuse_excess(Options(eps=0.1, method=method), [curves[:2]])
    with pytest.raises(ValueError, match="hours of one core for 7,998,000 pairs"):
        tdtw_pairwise(curves, eps=0.1, method=method)


def test_one_long_pair_among_short_ones_is_refused():
    curves = walks(40, 1, 1)
    curves[5:7] = walks(2, 300, 300)
    with pytest.raises(ValueError, match="a pair of 300 and 300 points"):
        tdtw_pairwise(curves, method="subcubic")


def test_a_search_is_charged_for_the_pairs_that_survive_screening():
    curves = walks(3000, 30, 30)
    queries, labels = [curve + 1e-3 * curve**2 for curve in curves[:600]], np.arange(3000) % 7
    with pytest.raises(ValueError, match=HOURS):
        tdtw_pairwise(queries, curves, method="dynamic")
    model = KNeighborsTDTWClassifier(method="dynamic").fit(curves, labels)
    assert model.score(queries, labels[:600]) == 1
    with pytest.raises(ValueError, match=HOURS):
        model.set_params(method="cubic").predict(curves)


def test_a_failed_allocation_names_the_way_out(monkeypatch):
    monkeypatch.setattr(deciders, "lay_grid", lambda *arguments: np.empty(2**58))
    with pytest.raises(ValueError, match=r"more memory than is available.*method='auto'"):
        tdtw_distance(*walks(2), method="dynamic")


@needs_signals
@pytest.mark.parametrize(
    ("method", "n", "eps"),
    [("cubic", 100, 0.01), ("subcubic", 30, 0.1), ("dynamic", 2000, 0.01), ("exact_l1", 70, 0.01)],
)
def test_ctrl_c(method, n, eps):
    options = {"p": 1, "eps": eps, "method": method}
    before = tdtw_distance(*walks(2, 2, 2), **options)
    assert_stops_on_ctrl_c(tdtw_distance, *walks(2, n, n), **options)
    assert tdtw_distance(*walks(2, 2, 2), **options) == before


def test_a_method_compiles_neither_another_method_nor_the_default_solver():
    code = """
        import sktdtw
        from sktdtw._algorithms.solvers import entries
        from sktdtw._algorithms.paper import deciders, monge, structure, traversal

        sktdtw.tdtw_distance([(0, 0), (1, 0), (3, 1)], [(0, 0), (2, 2)], eps=1, method="cubic")
        scans = deciders._scan_patches, deciders.scan_corners
        kernels = *scans, traversal._advance, structure._run, monge._run
        print(*(len(kernel.signatures) for kernel in (*kernels, entries.search_pairs)))
    """
    assert run_python(code).split() == list("100000")


@pytest.mark.parametrize("method", METHODS)
def test_other_sizes_and_options_compile_nothing_more(method):
    tdtw_distance(*walks(2, 3, 3), p=1, eps=1, method=method)
    before = count_compiled()
    for n, window in (1, None), (2, 0), (9, 2):
        tdtw_pairwise(walks(3, 1, n), p=1, eps=0.7, window=window, method=method, n_dims=2)
    assert count_compiled() == before
