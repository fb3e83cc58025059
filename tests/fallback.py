"""Run the kernels' tests on numba's own pipeline and cache: `make test-fallback`.

Our code finds none of numba's private modules but the one that it cannot do without.
"""

import builtins
import sys
import warnings

import pytest

#: What the way of compiling can break: kernels, routines, their errors, and whole searches.
TESTS = [
    "tests/algorithms/branch_and_bound/test_bounds.py",
    "tests/algorithms/compiler/test_errors.py",
    "tests/algorithms/dtw/test_whole.py",
    "tests/algorithms/sieve/test_pieces.py",
    "tests/algorithms/test_classifier.py",
]
PRIVATE = ("numba.core", "numba.misc")
REQUIRED = "numba.core.typing.templates"


def hide_from_sktdtw(*prefixes, but=None):
    """Make our imports of these modules fail. numba's own imports go on as ever."""
    real_import = builtins.__import__

    def guarded_import(name, globals=None, locals=None, fromlist=(), level=0):
        is_ours = (globals or {}).get("__name__", "").startswith("sktdtw")
        if is_ours and name.startswith(prefixes) and name != but:
            raise ImportError(f"{name} is hidden")
        return real_import(name, globals, locals, fromlist, level)

    builtins.__import__ = guarded_import


def main():
    hide_from_sktdtw(*PRIVATE, but=REQUIRED)
    import sktdtw

    # Here, since the tests would take the one warning for an error.
    with warnings.catch_warnings(record=True) as caught:
        sktdtw.dtw_distance([0, 1], [0, 2])
    if not any("uses numba's own" in str(warning.message) for warning in caught):
        sys.exit("sktdtw has not fallen back.")
    return pytest.main([*TESTS, *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
