import numba
import pytest

from sktdtw._algorithms.compiler.jit import machine_code
from tests.common import run_python


def test_without_the_compiler_preprocessing_works_and_distances_say_why_they_do_not():
    printed = run_python(
        """
        from functools import partial
        from pytest import raises
        from sktdtw import *
        from sktdtw.preprocessing import CurveResampler

        a, b = [(0, 0), (2, 0)], [(0, 0), (4, 1), (5, 5)]
        print(len(CurveResampler(3).fit_transform([a])[0]))
        for call in (
            dtw_distance,
            tdtw_alignment,
            *(partial(tdtw_distance, method=name) for name in ("auto", "dynamic", "subcubic")),
            lambda a, b: KNeighborsTDTWClassifier().fit([a, b], [0, 1]).predict([a]),
        ):
            with raises(RuntimeError, match="needs numba's compiler.* Unset NUMBA_DISABLE_JIT"):
                call(a, b)
        """,
        NUMBA_DISABLE_JIT="1",
    )
    assert printed == "3\n"


def test_without_the_compiler_no_routine_is_linked(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(RuntimeError, match="needs numba's compiler"):
        machine_code(lambda: None, numba.void())
