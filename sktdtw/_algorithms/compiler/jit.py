"""The three ways in which a function of the core is compiled.

None of them may allocate an array, or hold a nested function or a comprehension. In return they
need no reference counts, which would cost a short pair more than its cells, and compile faster.
"""

import inspect
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NoReturn, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult, Flags, compile_extra
from numba.core.imputils import impl_ret_borrowed
from numba.core.registry import cpu_target
from numba.core.sigutils import normalize_signature
from numba.core.typing import Signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from .cache import Cache
from .pipeline import HelperPipeline, ProgramPipeline
from .waiting import waiting

Function = TypeVar("Function", bound=Callable[..., Any])
#: Division by zero gives an infinity or a NaN and does not raise, and nothing counts references.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def entry(function: Function) -> Function:
    """Compile a function that Python calls, when it is first called with such types."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)  # when called, so that the package can still be imported
    dispatcher = numba.njit(
        function, nogil=True, no_cfunc_wrapper=True, pipeline_class=ProgramPipeline, **_OPTIONS
    )
    # numba has no option for either. It calls `compile` for each new combination of types.
    dispatcher._cache = Cache(function)
    dispatcher.compile = waiting()(dispatcher.compile)
    return dispatcher


def callback(function: Callable[..., Any], signature: Signature) -> CFunc:
    """Compile a function now, so that compiled code can call its `address`.

    `numba.cfunc` does the same, but leaves no moment at which to give it our cache.
    """
    if numba.config.DISABLE_JIT:
        _refuse()
    compiled: Any = CFunc(
        function,
        normalize_signature(signature),
        locals={},
        options=_OPTIONS,
        pipeline_class=ProgramPipeline,
    )
    compiled._cache = Cache(function)
    with waiting():
        compiled.compile()
    return compiled


def inner(function: Function) -> Function:
    """Let compiled code call a function, and return it as it is, so that Python can too.

    It may return a view of an array. numba's `register_jitable` refuses that, makes machine code
    for the function alone, and compiles it again for each kind of caller.
    """

    class Call(AbstractTemplate):
        """numba asks this for the signature of a call, and tries `3` as an int64 first."""

        key = function

        def generic(self, args: tuple, kws: dict) -> Signature:
            return _helper_signature(function, args, kws)

    infer_global(function, types.Function(Call))
    lower_builtin(function, types.VarArg(types.Any))(partial(_emit_helper_call, function))
    return function


def _helper_signature(function: Callable[..., Any], args: tuple, kws: dict) -> Signature:
    parameters = inspect.signature(function)
    try:
        bound = parameters.bind(*args, **kws).arguments
    except TypeError as error:
        raise numba.TypingError(f"{function.__name__}: {error}") from None
    argument_types = tuple(
        bound[name] if name in bound else numba.typeof(parameter.default)
        for name, parameter in parameters.parameters.items()
    )
    # From `pysig`, numba puts keywords in their places and fills in the defaults. It would give
    # the last positional argument to a keyword-only parameter, so it is shown none.
    plain = [x.replace(kind=x.POSITIONAL_OR_KEYWORD) for x in parameters.parameters.values()]
    signature = _compile_helper(function, argument_types).signature
    return signature.replace(pysig=inspect.Signature(plain))


def _emit_helper_call(
    function: Callable[..., Any],
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    args: Sequence[ir.Value],
) -> ir.Value:
    helper = _compile_helper(function, signature.args)
    context.add_linking_libs([helper.library])
    result = context.call_internal(builder, helper.fndesc, signature, args)
    # A caller that counts references, such as a test's function, must count a view that it gets.
    return impl_ret_borrowed(context, builder, signature.return_type, result)


@cache
def _compile_helper(function: Callable[..., Any], argument_types: tuple) -> CompileResult:
    flags = Flags()
    cpu_target.options.parse_as_flags(flags, {"nopython": True, **_OPTIONS})
    flags.no_compile = True
    flags.no_cpython_wrapper = True
    flags.no_cfunc_wrapper = True
    return compile_extra(
        cpu_target.typing_context,
        cpu_target.target_context,
        function,
        argument_types,
        return_type=None,
        flags=flags,
        locals={},
        pipeline_class=HelperPipeline,
    )


def _refuse(*arguments: object, **keywords: object) -> NoReturn:
    raise RuntimeError(
        "sktdtw needs numba's compiler, which NUMBA_DISABLE_JIT has turned off: its kernels "
        "cannot run as plain Python. Unset NUMBA_DISABLE_JIT and start Python again."
    )
