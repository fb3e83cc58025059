"""Compile the functions of the core: by our own pipeline, or else by numba's.

None of them may allocate an array, or hold a nested function or a comprehension. In return, our
pipeline keeps no reference counts, and compiles faster. It rests on numba's private names, so it is
optional: once it has failed, numba's own pipeline and cache do the rest, with the same results.
"""

import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.extending import overload

from . import cache
from .waiting import waiting

Function = TypeVar("Function", bound=Callable[..., Any])

#: The releases of numba on which the tests have passed. Newer ones are checked, and not refused.
OLDEST_NUMBA = (0, 60)
NEWEST_NUMBA = (0, 68)
#: Division by zero gives an infinity or a NaN, and does not raise.
_OPTIONS = {"error_model": "numpy"}
#: These can arise anywhere, so they say nothing against a pipeline.
_NOT_THE_COMPILERS = (MemoryError, TimeoutError, Warning)


@dataclass
class _State:
    #: Why our pipeline is not used.
    failure: Exception | None = None
    has_warned: bool = False
    #: The `inner` functions of which numba's own pipeline has not been told.
    helpers: list[Callable[..., Any]] = field(default_factory=list)
    #: Why nothing can be compiled: numba lacks something that is `required`.
    lack: Exception | None = None
    #: What an untested numba has yet to pass, and whether it is running.
    check: Callable[[], None] | None = None
    is_checking: bool = False


_state = _State()
_check_lock = threading.RLock()
#: Machine code lives as long as its owner. Two threads may compile one routine at once, and both
#: addresses get used, so every owner is kept.
_owners: list[object] = []

try:
    from . import pipeline
except Exception as error:
    _state.failure = error


def entry(function: Function) -> Function:
    """Compile a function that Python calls, when it is first called with such types."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)  # when called, so that the package can still be imported
    dispatcher: Any = numba.njit(function, nogil=True, **_OPTIONS)
    dispatcher.compile = partial(_compile, dispatcher)  # numba calls it for each new set of types
    return dispatcher


def machine_code(function: Callable[..., Any], signature: Any) -> int:
    """Compile a function now, and return the address at which compiled code can call it."""
    if numba.config.DISABLE_JIT:
        _refuse()
    dispatcher: Any = numba.njit(function, **_OPTIONS)
    _owners.append(dispatcher)
    _compile(dispatcher, signature.args, signature.return_type)
    with _naming_the_versions():
        compiled = dispatcher.overloads[signature.args]
        return compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)


def inner(function: Function) -> Function:
    """Let compiled code call a function, and return it as it is, so that Python can too."""
    if function.__code__.co_kwonlyargcount:
        raise TypeError(f"numba would mix up the keyword-only parameters of {function.__name__}.")
    _state.helpers.append(function)
    if _uses_our_pipeline():
        try:
            pipeline.declare_helper(function, _OPTIONS, _uses_our_pipeline)
        except Exception as error:
            _state.failure = error
    if not _uses_our_pipeline():
        _give_numba_the_helpers()
    return function


@contextmanager
def required() -> Iterator[None]:
    """Surround a use of numba's internals at import. Its error waits for the first compilation."""
    try:
        yield
    except Exception as error:
        _state.lack = error


def distrust_untested_numba(check: Callable[[], None]) -> None:
    """If numba is newer than any that was tested, `check` must pass before anything is linked."""
    if _is_untested():
        _state.check = check


def check_untested_numba() -> None:
    """Run that check, unless it has passed. Other threads wait for its verdict."""
    if _state.check is None:
        return
    with _check_lock:
        if _state.check is None or _state.is_checking:  # the check itself links routines
            return
        _state.is_checking = True
        try:
            _state.check()
            _state.check = None
        finally:
            _state.is_checking = False


def unfit_numba(cause: str) -> RuntimeError:
    """The error for a numba on which the core cannot run."""
    oldest, newest = (f"{major}.{minor}" for major, minor in (OLDEST_NUMBA, NEWEST_NUMBA))
    return RuntimeError(
        f"sktdtw cannot run on numba {numba.__version__}. It works with numba {oldest} to "
        f"{newest}: install one of those, or a newer sktdtw. The cause: {cause}"
    )


def _is_untested() -> bool:
    major, minor = re.findall(r"\d+", numba.__version__)[:2]
    return (int(major), int(minor)) > NEWEST_NUMBA


def _uses_our_pipeline() -> bool:
    return _state.failure is None


def _compile(dispatcher: Any, arguments: tuple, result: Any = None) -> Any:
    """Add the code for these types to a dispatcher. Only a routine's `result` has a given type."""
    with waiting(), _naming_the_versions():
        if _state.lack is not None:
            raise _state.lack
        if not _uses_our_pipeline():
            compiled = _compile_as_numba_does(dispatcher, arguments, result)
        else:
            try:
                return pipeline.compile_into(dispatcher, arguments, result, _OPTIONS)
            except _NOT_THE_COMPILERS:
                raise
            except Exception as failure:
                compiled = _fall_back(failure, dispatcher, arguments, result)
    _warn_once()
    return compiled


def _fall_back(failure: Exception, dispatcher: Any, arguments: tuple, result: Any) -> Any:
    """Give our pipeline up, unless numba's own fails on this function too."""
    _state.failure = failure
    try:
        return _compile_as_numba_does(dispatcher, arguments, result)
    except BaseException as error:
        _state.failure = None
        if isinstance(failure, numba.TypingError) and isinstance(error, TypeError):
            raise failure from None  # for a wrong call of a helper, only ours names it
        raise


def _compile_as_numba_does(dispatcher: Any, arguments: tuple, result: Any) -> Any:
    _give_numba_the_helpers()
    function = dispatcher.py_func
    name = function.__qualname__
    # numba's cache notices a change only in the function's own file, and not in its callees or in
    # the settings. But it names its files after the function, so it is shown our key as the name.
    with suppress(Exception):  # with nowhere to write, for one, nothing is kept
        key = cache.key(function, str(arguments))
        if key is not None:
            function.__qualname__ = key
            dispatcher.enable_caching()
    function.__qualname__ = name
    signature = arguments if result is None else result(*arguments)
    return type(dispatcher).compile(dispatcher, signature)


def _give_numba_the_helpers() -> None:
    while _state.helpers:
        _register(_state.helpers.pop())


def _register(helper: Callable[..., Any]) -> None:
    """numba's `register_jitable`, but out of the way if our pipeline is taken up again."""

    @overload(helper, jit_options=_OPTIONS, strict=False)
    def implementation(*arguments: object, **keywords: object) -> Callable[..., Any] | None:
        return None if _uses_our_pipeline() else helper


def _warn_once() -> None:
    if not _state.has_warned:
        _state.has_warned = True
        message = (
            f"sktdtw's quick way of compiling does not work on numba {numba.__version__}, so it "
            f"uses numba's own. The results are the same, but take longer. "
            f"The cause: {_state.failure!r}"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=1)


@contextmanager
def _naming_the_versions() -> Iterator[None]:
    """Put a failure to compile down to this version of numba."""
    try:
        yield
    except _NOT_THE_COMPILERS:
        raise
    except Exception as error:
        if error is not _state.lack and not _is_untested():
            raise  # a mistake in the function, since this numba is known to work
        raise unfit_numba(f"{type(error).__name__}: {error}") from error


def _refuse(*arguments: object, **keywords: object) -> NoReturn:
    raise RuntimeError(
        "sktdtw needs numba's compiler, which NUMBA_DISABLE_JIT has turned off: its kernels "
        "cannot run as plain Python. Unset NUMBA_DISABLE_JIT and start Python again."
    )
