"""The options of the distance, and the other scalar parameters, checked in one place."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from sktdtw._algorithms.options import MOST_DIMS, Options
from sktdtw._input.limits import MAX_POINTS
from sktdtw._input.warnings import warn

METHODS = ("auto", "dynamic", "subcubic", "cubic", "exact_l1")
DECIDER_METHODS = (*METHODS, "grid", "sampled")
MATCHES = ("whole", "prefix", "part")
_EXACT_METHODS = ("auto", "exact_l1")
MAX_QUERY_POINTS = 20_000  # the moves of a partial path are kept whole: 330 MB at this length
_ANY_ANGLE = 180  # degrees either way
_FLOAT32_PRECISION = 2.0**-23
_ENDLESS_BUDGET = 2**53  # never reached, and safe in a kernel's int64 arithmetic
_OPTION_NAMES = tuple(field.name for field in fields(Options))
_PLAIN_TYPES = frozenset({bool, int, float, str, type(None)})


def check_options(given: Mapping[str, Any], methods: Sequence[str] = METHODS) -> Options:
    """Check the options among `given`: a function's `locals()`, or an estimator's `vars()`.

    Each becomes one Python type, so that a kernel is compiled once. What depends on the curves is
    left to `check_dims`.
    """
    # The checks would cost a short pair a fifth of its time, so the usual values are checked once.
    values = {name: given[name] for name in _OPTION_NAMES if name in given}
    if _PLAIN_TYPES.issuperset(map(type, values.values())):
        return _check_plain_values(tuple(methods), **values)
    return _check_values(methods, **values)


def _check_values(methods: Sequence[str], **given: Any) -> Options:
    checks: dict[str, Callable[[Any], Any]] = {
        "p": lambda p: check_real(p, "p", 1, allow_inf=True),
        "eps": lambda eps: check_real(eps, "eps", 0),
        "window": _check_window,
        "method": lambda method: _check_method(method, methods),
        "max_boxes": _check_budget,
        "max_shift": _check_shift,
        "normalize": lambda normalize: check_flag(normalize, "normalize"),
        "match": lambda match: check_choice(match, "match", MATCHES),
        "max_scale": _check_scale,
        "max_rotation": _check_rotation,
    }
    options = Options(
        **{name: check(given[name]) for name, check in checks.items() if name in given}
    )
    if options.scales or options.turns:
        _check_scale_and_rotation(options)
    if options.eps == 0 and options.method not in _EXACT_METHODS:
        raise ValueError(
            f"eps=0 asks for the exact value, but method={options.method!r} approximates. "
            "Use eps > 0, or method='auto' or 'exact_l1'."
        )
    if options.is_partial and options.window is not None:
        raise ValueError(
            f"match={options.match!r} takes no window, as its steps limit the pace already; got "
            f"window={options.window}. Leave window at None."
        )
    if options.method != "auto" and (options.is_partial or not options.is_free):
        name = "match" if options.is_partial else "max_shift"
        raise ValueError(
            f"method={options.method!r} compares whole curves under any translation, so it does "
            f"not take {name}={given[name]!r}. Use method='auto'."
        )
    return options


#: It is typed, since True equals 1 but is no window.
_check_plain_values = lru_cache(maxsize=64, typed=True)(_check_values)


def check_dims(options: Options, n_dims: int) -> None:
    """Refuse options that do not suit curves with so many coordinates."""
    limits = options.limits(n_dims)
    if len(limits) != n_dims:
        raise ValueError(
            f"max_shift has {len(limits)} values, but the curves have {n_dims} coordinates per "
            "point. Give one limit for each coordinate, or a single number for all."
        )
    if options.scales or options.turns:
        _check_axes(options, n_dims)
        _warn_of_radians(options.max_rotation)
    if options.eps > 0 and options.method != "exact_l1":
        return
    is_manhattan = options.p == 1 or n_dims == 1 or options.uses_diagonals(n_dims)
    if is_manhattan or not options.count_moving(n_dims):
        return
    asked = "method='exact_l1'" if options.method == "exact_l1" else "eps=0"
    raise ValueError(
        f"{asked} asks for the exact value, which is available for p=1 in any dimension, "
        "p=inf in the plane with no max_shift, any p on the line and any p with max_shift=0; got "
        f"p={options.p:g} in {n_dims} dimensions, where no finite set of translations is known to "
        "hold the best one. Use p=1, or method='auto' with a small eps such as 1e-6."
    )


def check_query_length(options: Options, n_points: int) -> None:
    if options.is_partial and n_points > MAX_QUERY_POINTS:
        raise ValueError(
            f"A query has {n_points:,} points; the limit for a partial match is "
            f"{MAX_QUERY_POINTS:,}. Resample the query and what it is sought in to fewer points."
        )


def _check_scale_and_rotation(options: Options) -> None:
    """Refuse what a scale or a rotation cannot be combined with, whatever the curves are."""
    asked = _spell_scale_and_rotation(options)
    if options.method != "auto":
        raise ValueError(
            f"method={options.method!r} searches translations only, so it does not take {asked}. "
            "Use method='auto'."
        )
    if options.eps == 0:
        raise ValueError(
            f"eps=0 asks for the exact value, which is not available with {asked}. Use a small "
            "eps such as 1e-4."
        )
    if any(0 < limit < math.inf for limit in options.limits(1)):
        raise ValueError(
            f"With {asked}, each limit in max_shift must be 0 or np.inf, since the translation "
            "then depends on where the origin is, and not only on how far apart the curves lie; "
            f"got max_shift={options.max_shift!r}."
        )
    if options.turns and options.p != 2:
        raise ValueError(
            f"max_rotation={options.max_rotation:g} needs p=2, the one norm that turning leaves "
            f"unchanged; got p={options.p:g}."
        )


def _check_axes(options: Options, n_dims: int) -> None:
    """Refuse a rotation with no plane to turn, and a search over too many numbers."""
    if options.turns and len(options.scaled_coordinates(n_dims)) < 2:
        if n_dims == 1:
            cause = "the curves have only one. Leave max_rotation at 0"
        else:
            cause = "max_shift lets only one move. Let two move, or none"
        raise ValueError(
            f"max_rotation={options.max_rotation:g} turns two coordinates, but {cause}."
        )
    n_axes = options.count_axes(n_dims)
    if n_axes > MOST_DIMS:  # past this, the solver can only search translations
        raise ValueError(
            f"With {_spell_scale_and_rotation(options)} and {options.count_moving(n_dims)} "
            f"coordinates that move, there are {n_axes} numbers to search; the limit is "
            f"{MOST_DIMS}. Hold some coordinates still with zeros in max_shift, or use fewer."
        )


def _warn_of_radians(max_rotation: float) -> None:
    """Warn of a round angle in radians, such as pi / 8. Nobody means such a number of degrees."""
    meant = round(2 * math.degrees(max_rotation)) / 2  # to half a degree
    is_round = math.isclose(max_rotation, math.radians(meant), rel_tol=_FLOAT32_PRECISION)
    if is_round and 0 < meant <= 2 * _ANY_ANGLE:
        warn(
            f"max_rotation is in degrees, so {max_rotation:g} allows only a slight turn. If "
            f"that is in radians, pass max_rotation={min(meant, _ANY_ANGLE):g}.",
            UserWarning,
        )


def _spell_scale_and_rotation(options: Options) -> str:
    asked = []
    if options.scales:
        asked.append(f"max_scale={options.max_scale:g}")
    if options.turns:
        asked.append(f"max_rotation={options.max_rotation:g}")
    return " and ".join(asked)


def _check_scale(max_scale: Any) -> float:
    try:
        return check_real(max_scale, "max_scale", 1)
    except ValueError as error:
        raise ValueError(f"{error} It holds both ways: 2 allows from half to twice.") from None


def _check_rotation(max_rotation: Any) -> float:
    if is_real(max_rotation) and 0 <= max_rotation <= _ANY_ANGLE:
        return float(max_rotation)
    raise ValueError(
        f"max_rotation must be a number of degrees from 0 to {_ANY_ANGLE}; got {max_rotation!r}. "
        f"It counts either way, so {_ANY_ANGLE} is any angle."
    )


def _check_method(method: Any, methods: Sequence[str]) -> str:
    if isinstance(method, str) and method in methods:
        return str(method)
    decides = isinstance(method, str) and method in DECIDER_METHODS
    aside = " Only tdtw_decide takes that one." if decides else ""
    raise ValueError(f"method must be one of {_listed(methods)}; got {method!r}.{aside}")


def _check_budget(max_boxes: Any) -> int | None:
    budget = check_count(max_boxes, "max_boxes")
    return None if budget is None else min(budget, _ENDLESS_BUDGET)


def _check_shift(max_shift: Any) -> float | tuple[float, ...] | None:
    def check(limit: Any) -> float:
        return math.inf if limit is None else check_real(limit, "max_shift", 0, allow_inf=True)

    if max_shift is None:
        return None
    limits = np.asarray(max_shift).tolist() if hasattr(max_shift, "__array__") else max_shift
    try:
        is_several = isinstance(limits, (list, tuple)) and len(limits) > 0
        return tuple(map(check, limits)) if is_several else check(limits)
    except ValueError:
        raise ValueError(
            "max_shift must be None, a number >= 0 (np.inf for no limit), or a list with one such "
            f"number for each coordinate; got {max_shift!r}."
        ) from None


def _check_window(window: Any) -> int | None:
    if window is None:
        return None
    if isinstance(window, (float, np.floating)) and 0 < window <= 1:
        raise ValueError(
            f"window must be None or an integer >= 0; got {window!r}. It counts points, and is not "
            f"a fraction of the length: for curves of n points, pass round({window} * n)."
        )
    # No curve is longer, so a wider window excludes nothing more.
    return min(check_integer(window, "window", 0, "None or "), MAX_POINTS)


def check_count(count: Any, name: str) -> int | None:
    """Check a count that may be left at None."""
    return None if count is None else check_integer(count, name, 1, "None or ")


def check_n_dims(n_dims: Any) -> int | None:
    return check_count(n_dims, "n_dims")


def check_execution(n_jobs: Any, verbose: Any) -> None:
    """Check the two parameters that say how to run, and never change a result."""
    if n_jobs is not None and not (is_integer(n_jobs) and n_jobs != 0):
        raise ValueError(
            f"n_jobs must be None or an integer other than 0 (-1 for all cores); got {n_jobs!r}."
        )
    if not isinstance(verbose, (int, np.integer, np.bool_)) or verbose < 0:
        raise ValueError(f"verbose must be True, False or an integer >= 0; got {verbose!r}.")


def check_seed(random_state: Any) -> np.random.RandomState:
    try:
        return check_random_state(random_state)
    except ValueError:
        raise ValueError(
            "random_state must be None, an integer in [0, 2**32) or a numpy.random.RandomState; "
            f"got {random_state!r}."
        ) from None


def check_integer(value: Any, name: str, least: int, alternative: str = "") -> int:
    if is_integer(value) and value >= least:
        return int(value)
    raise ValueError(f"{name} must be {alternative}an integer >= {least}; got {value!r}.")


def check_real(value: Any, name: str, least: float, *, allow_inf: bool = False) -> float:
    if is_real(value):
        too_large = isinstance(value, int) and abs(value) > sys.float_info.max
        number = math.nan if too_large else float(value)
        if least <= number and (allow_inf or number < math.inf):
            return number
    takes = f"a real number >= {least}, or np.inf" if allow_inf else f"a finite number >= {least}"
    raise ValueError(f"{name} must be {takes}; got {value!r}.")


def check_flag(value: Any, name: str) -> bool:
    if isinstance(value, (bool, np.bool_)):
        return bool(value)
    raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_choice(value: Any, name: str, choices: Sequence[str], alternative: str = "") -> str:
    if isinstance(value, str) and value in choices:
        return str(value)
    raise ValueError(f"{name} must be {alternative}one of {_listed(choices)}; got {value!r}.")


def is_real(value: Any) -> bool:
    # float and int come first because the test for Real is slow.
    return isinstance(value, (float, int, Real)) and not isinstance(value, bool)


def is_integer(value: Any) -> bool:
    return isinstance(value, (int, np.integer)) and not isinstance(value, bool)


def _listed(choices: Sequence[str]) -> str:
    return ", ".join(map(repr, choices))
