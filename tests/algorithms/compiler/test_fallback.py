"""A change in numba costs time or gives a clear error, and never a wrong result."""

import re
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from sktdtw import _warm_up
from sktdtw._algorithms.compiler import jit, pipeline
from sktdtw._algorithms.compiler.jit import entry, inner
from sktdtw._algorithms.compiler.routines import link
from tests.algorithms.compiler.common import as_routine
from tests.common import run_python
from tests.oracles import opt_by_paths

VERSIONS = rf"numba {re.escape(numba.__version__)}\. It works with numba 0\.60 to 0\.\d\d"


@pytest.fixture
def state(monkeypatch):
    """What a test does to the choice of pipeline, or to the check, ends with it."""
    monkeypatch.setattr(jit, "_state", jit._State())
    return jit._state


def broken(*arguments, **keywords):
    raise AttributeError("renamed")


@pytest.mark.usefixtures("state", "cache")
@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (pipeline, "infer_global"),
        (pipeline, "compile_extra"),
        (pipeline._HelperLibrary, "_finalize_final_module"),
        (pipeline._ProgramLibrary, "_optimize_final_module"),
        (pipeline.cache, "read"),
        (pipeline.CompileResult, "_reduce"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_if_our_pipeline_or_cache_fails_numbas_own_goes_on_with_one_warning(
    owner, name, monkeypatch
):
    monkeypatch.setattr(owner, name, broken)
    if name == "_reduce":  # which numba's own cache needs too
        monkeypatch.setattr(numba.core.dispatcher.Dispatcher, "enable_caching", broken)

    global _tail  # not a closure, which the cache would pickle

    @inner
    def _tail(array):
        return array[1:]

    with pytest.warns(RuntimeWarning, match=f"numba {numba.__version__}.*renamed") as caught:
        results = entry(lambda array: _tail(array)[0])(np.arange(3)), as_routine(lambda x: -x)(2)
    assert results == (1, -2)
    assert len(caught) == 1


@pytest.mark.usefixtures("state", "cache")
def test_if_whole_files_cannot_be_loaded_that_is_not_taken_for_damage(monkeypatch):
    def double(x):
        return 2 * x

    entry(double)(1)
    monkeypatch.setattr(pipeline, "rtsys", None)
    with pytest.warns(RuntimeWarning, match="uses numba's own"):
        assert entry(double)(1) == 2


@pytest.mark.usefixtures("cache")
def test_a_mistake_in_a_function_is_raised_and_our_pipeline_stays(state, monkeypatch):
    monkeypatch.setattr(jit, "NEWEST_NUMBA", (99, 0))
    with pytest.raises(numba.TypingError, match="no_such_field"):
        entry(lambda x: x.no_such_field)(1)
    assert state.failure is None


@pytest.mark.usefixtures("state", "cache")
def test_if_what_numba_gives_a_kernel_has_changed_the_error_names_the_versions(monkeypatch):
    @numba.extending.intrinsic
    def kernel_body(typing_context, x):
        return x(x), lambda context, *others: context.renamed

    monkeypatch.setattr(jit, "NEWEST_NUMBA", (0, 59))
    with pytest.raises(RuntimeError, match=rf"(?s){VERSIONS}.*renamed"):
        as_routine(lambda x: kernel_body(x))


def test_without_any_private_name_preprocessing_works_and_the_core_says_what_to_install():
    printed = run_python(
        f"""
        from pytest import raises
        from tests.fallback import PRIVATE, hide_from_sktdtw

        hide_from_sktdtw(*PRIVATE)
        from sktdtw import *
        from sktdtw.preprocessing import *
        from tests.algorithms.compiler.test_errors import link, take

        a, b = [(0, 0), (2, 0)], [(0, 0), (4, 1), (5, 5)]
        print(len(CurveResampler(3).fit_transform(CoordinateScaler().fit_transform([a, b]))[0]))
        for call in (
            dtw_distance,
            tdtw_distance,
            lambda a, b: tdtw_distance(a, b, method="subcubic"),
            lambda a, b: KNeighborsTDTWClassifier().fit([a, b], [0, 1]).predict([a]),
            lambda a, b: link(None, take),
        ):
            with raises(RuntimeError, match={VERSIONS + ".* is hidden"!r}):
                call(a, b)
        """
    )
    assert printed == "3\n"


def test_the_known_distance_is_the_oracles():
    optimum = opt_by_paths(*(np.array(curve, float) for curve in _warm_up._KNOWN_PAIR))
    assert abs(optimum - _warm_up._KNOWN_DISTANCE) < _warm_up._KNOWN_ERROR / 2


@pytest.mark.parametrize(
    ("version", "n_checks"), [("0.60.0", 0), ("0.68.9", 0), ("0.69.0rc1", 1), ("1.0.0", 1)]
)
@pytest.mark.usefixtures("state")
def test_only_a_newer_numba_is_checked_and_only_once(version, n_checks, monkeypatch):
    checks = []
    monkeypatch.setattr(numba, "__version__", version)
    monkeypatch.setattr(jit, "NEWEST_NUMBA", (0, 68))
    jit.distrust_untested_numba(lambda: checks.append(_warm_up._check_known_pair()))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(link, [None] * 4))
    assert len(checks) == n_checks


def test_a_newer_numba_that_computes_wrongly_is_refused_in_every_call():
    """The fault is in the machine code: a routine that gives 0 for any DTW."""
    run_python(
        """
        import warnings
        from pytest import raises
        from sktdtw._algorithms.compiler import jit
        from sktdtw import _warm_up, dtw_distance, tdtw_alignment, tdtw_distance
        from tests.algorithms.compiler.test_errors import fill_table, give_zero, plant

        warnings.filterwarnings("ignore", ".*could not be certified")
        plant(fill_table, give_zero)
        jit.NEWEST_NUMBA = (0, 59)
        jit.distrust_untested_numba(_warm_up._check_known_pair)
        for call in tdtw_distance, tdtw_alignment, tdtw_distance, dtw_distance:
            with raises(RuntimeError, match="cannot run on numba .* came out as"):
                call(*_warm_up._KNOWN_PAIR)
        """
    )


def test_importing_the_package_on_a_newer_numba_sets_the_check_up():
    printed = run_python(
        """
        import numba
        numba.__version__ = "9.0.0"
        from sktdtw._algorithms.compiler import jit
        print(jit._state.check.__name__)
        """
    )
    assert printed == "_check_known_pair\n"
