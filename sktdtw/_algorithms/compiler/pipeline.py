"""numba's compiler, less the work that the core does not need, and with our own cache.

numba optimises each function and makes machine code for it, and then does both again inside every
caller. Here a helper stays as plain LLVM instructions until a *program*, which is an entry, a
routine or a kernel, has linked it in.

Every private name of numba that serves only to compile or load faster is in this file, and `jit`
does without the file if it fails. Only our own functions meet it, so numba is unchanged for others.
"""

import functools
import inspect
import operator
import pickle
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, typed_passes, typing, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import (
    CompilerBase,
    CompileResult,
    DefaultPassBuilder,
    Flags,
    compile_extra,
)
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.imputils import impl_ret_borrowed
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from . import cache
from .waiting import checkpoint

_NEEDLESS_PASSES = (
    untyped_passes.InlineClosureLikes,  # for nested functions and comprehensions
    typed_passes.NopythonRewrites,  # for arithmetic on whole arrays, which allocates
    typed_passes.IRLegalization,  # marks where reference counts drop, and we keep none
    typed_passes.AnnotateTypes,  # for `inspect_types`
)


def compile_into(dispatcher: Any, arguments: tuple, result: Any, options: dict) -> Any:
    """Load or compile a program, add it to a dispatcher, and return what Python calls.

    A routine has a type for its `result`. It gets no wrapper, so Python must not call it.
    """
    function = dispatcher.py_func
    context = cpu_target.target_context
    with global_compiler_lock:
        if arguments in dispatcher.overloads:  # another thread came first
            return dispatcher.overloads[arguments].entry_point
        signature = (arguments, result)
        closure = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        processor = context.codegen().magic_tuple()
        key = cache.key(function, closure, str(signature), processor)

        program = _load(key, signature)
        if program is None:
            is_routine = result is not None
            options = {**options, "nogil": True, "no_cpython_wrapper": is_routine}
            program = _compile(function, arguments, result, options, _ProgramPipeline)
            _save(key, signature, program)
        dispatcher.add_overload(program)
        return program.entry_point


def _load(key: str | None, signature: tuple) -> CompileResult | None:
    content = None if key is None else cache.read(key)
    if content is None:
        return None
    saved_signature, parts = pickle.loads(content)
    if saved_signature != signature:  # two types can print alike
        return None
    context = cpu_target.target_context
    # Loaded code calls numba's runtime. It needs nothing else that `context.refresh` sets up.
    rtsys.initialize(context)
    program = CompileResult._rebuild(context, *parts)
    # So that other compiled code can call it, as it can call one that was just compiled.
    context.insert_user_function(program.entry_point, program.fndesc, [program.library])
    return program


def _save(key: str | None, signature: tuple, program: CompileResult) -> None:
    if program.library.has_dynamic_globals:
        message = f"{program.fndesc.qualname} holds an address, so it cannot be cached."
        warnings.warn(message, numba.NumbaWarning, stacklevel=1)
    elif key is not None:
        # `_reduce` and `_rebuild` are how numba's own cache takes a result apart and restores it.
        cache.write(key, dumps((signature, program._reduce())))


def _compile(
    function: Callable[..., Any], arguments: tuple, result: Any, options: dict, pipeline: type
) -> CompileResult:
    flags = Flags()
    # Without `_nrt` nothing counts references, which would cost a short pair more than its cells.
    ours = {"nopython": True, "_nrt": False, "no_cfunc_wrapper": True}
    cpu_target.options.parse_as_flags(flags, {**options, **ours})
    flags.no_compile = pipeline is _HelperPipeline
    return compile_extra(
        cpu_target.typing_context,
        cpu_target.target_context,
        function,
        arguments,
        return_type=result,
        flags=flags,
        locals={},
        pipeline_class=pipeline,
    )


def declare_helper(function: Callable[..., Any], options: dict, is_on: Callable[[], bool]) -> None:
    """Let compiled code call a function, for as long as this pipeline `is_on`.

    numba's `register_jitable` does the same. But it makes machine code for the function alone,
    compiles it again for each kind of caller, and must count references if it returns a view.
    """
    options = {**options, "no_cpython_wrapper": True}

    @functools.cache
    def compile_for(arguments: tuple) -> CompileResult:
        return _compile(function, arguments, None, options, _HelperPipeline)

    class Call(AbstractTemplate):
        """numba asks this for the signature of a call, and tries `3` as an int64 first."""

        key = function

        def generic(self, args: tuple, kws: dict) -> Any:
            if not is_on():
                return None
            helper = compile_for(_types_of_all_parameters(function, args, kws))
            # From `pysig`, numba puts keywords in their places and fills in the defaults.
            return helper.signature.replace(pysig=inspect.signature(function))

    def write_call(context: Any, builder: ir.IRBuilder, signature: Any, args: Sequence) -> ir.Value:
        helper = compile_for(signature.args)
        context.add_linking_libs([helper.library])
        result = context.call_internal(builder, helper.fndesc, signature, args)
        # A caller that counts references, such as a test's function, must count a view it gets.
        return impl_ret_borrowed(context, builder, signature.return_type, result)

    infer_global(function, types.Function(Call))
    lower_builtin(function, types.VarArg(types.Any))(write_call)


def _types_of_all_parameters(function: Callable[..., Any], args: tuple, kws: dict) -> tuple:
    signature = inspect.signature(function)
    try:
        given = signature.bind(*args, **kws).arguments
    except TypeError as error:
        raise numba.TypingError(f"{function.__name__}: {error}") from None
    return tuple(
        given[name] if name in given else numba.typeof(parameter.default)
        for name, parameter in signature.parameters.items()
    )


class _Library(JITCodeLibrary):
    """The LLVM module of one function, with those that it calls."""

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        """Skip numba's first round, on each function alone. The program's round repeats it."""


class _ProgramLibrary(_Library):
    def _optimize_final_module(self) -> None:
        checkpoint()
        super()._optimize_final_module()
        checkpoint()


class _HelperLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Leave that to the programs that link it."""

    def _finalize_final_module(self) -> None:
        """Make no machine code."""
        self._finalized = True


@register_pass(mutates_CFG=False, analysis_only=False)
class _InferHelperTypes(FunctionPass):
    """numba's type inference, without its rule that only a counted view may be returned.

    No array is freed while the core runs, so a view stays valid with no count.
    """

    _name = f"{__name__}.infer_helper_types"  # numba wants it unique in the process

    def __init__(self) -> None:  # abstract in numba
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        inferred = typed_passes.type_inference_stage(
            state.typingctx, state.targetctx, state.func_ir, state.args, return_type=None
        )
        state.typemap = inferred.typemap
        state.return_type = inferred.return_type
        state.calltypes = inferred.calltypes
        return True


class _ProgramPipeline(CompilerBase):
    """A `pipeline_class` for a function that gets machine code."""

    _library_class: type[_Library] = _ProgramLibrary
    _type_inference: type[FunctionPass] = typed_passes.NopythonTypeInference

    def define_pipelines(self) -> list[PassManager]:
        """numba calls this before each compilation, whose `state` it has just made."""
        checkpoint()
        state = self.state
        state.typingctx = _typing_context()
        state.typingctx.refresh()  # reads what has been declared since the last compilation
        state.targetctx = state.targetctx.subtarget(typing_context=state.typingctx)
        state.library = self._library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()

        manager = PassManager("sktdtw")
        for step, label in DefaultPassBuilder.define_nopython_pipeline(state).passes:
            if step is typed_passes.NopythonTypeInference:
                manager.add_pass(self._type_inference, label)
            elif step not in _NEEDLESS_PASSES:
                manager.add_pass(step, label)
        manager.finalize()
        return [manager]


class _HelperPipeline(_ProgramPipeline):
    """A `pipeline_class` for a function that only other compiled code calls."""

    _library_class = _HelperLibrary
    _type_inference = _InferHelperTypes


class _TypingContext(typing.Context):
    """numba asks it for the type of every function and operator that the code names."""

    def resolve_value_type(self, value: Any) -> types.Type:
        kind = super().resolve_value_type(value)
        return _Function(kind.templates) if type(kind) is types.Function else kind


_typing_context = functools.cache(_TypingContext)


class _Function(types.Function):
    def get_call_type(self, context: _TypingContext, args: Sequence, kws: dict) -> Any:
        return _resolve(self, context, tuple(args), tuple(dict(kws).items()))


register_model(_Function)(models.OpaqueModel)  # as for `types.Function`: it has no value to store


@functools.cache
def _resolve(function: _Function, context: _TypingContext, args: tuple, kws: tuple) -> Any:
    """numba would try dozens of candidates for each operator, again in each round of inference."""
    if function.typing_key in (operator.getitem, operator.setitem):
        signature = _element_signature(context, *args)
        if signature is not None:
            function._impl_keys[signature.args] = _access_element  # where numba looks for the code
            return signature
    return types.Function.get_call_type(function, context, args, dict(kws))


def _element_signature(context: _TypingContext, array: Any, index: Any, value: Any = None) -> Any:
    """That of `array[index]`, or of `array[index] = value`, with a signed integer for each axis.

    None leaves the call to numba.
    """
    if type(array) is not types.Array or not array.aligned:
        return None
    is_tuple = isinstance(index, types.BaseTuple)
    parts = tuple(index) if is_tuple else (index,)
    if not parts or len(parts) != array.ndim:
        return None
    if not all(isinstance(part, types.Integer) and part.signed for part in parts):
        return None
    index = types.UniTuple(types.intp, array.ndim) if is_tuple else types.intp
    if value is None:
        return typing.signature(array.dtype, array, index)
    if array.mutable and context.can_convert(value, array.dtype):
        return types.void(array, index, array.dtype)
    return None


def _access_element(context: Any, builder: ir.IRBuilder, signature: Any, args: Sequence) -> Any:
    """Read or write one element, without copying the array's whole description to the stack.

    numba does that. LLVM removes the copies again, but they were a third of all that it was given.
    """
    array_type, index_type = signature.args[:2]
    array, index, *new_value = args
    field = functools.partial(context.data_model_manager[array_type].get, builder, array)
    is_strided = array_type.layout == "A"
    address = cgutils.get_item_pointer2(
        context,
        builder,
        data=field("data"),
        shape=cgutils.unpack_tuple(builder, field("shape")),
        strides=cgutils.unpack_tuple(builder, field("strides")) if is_strided else None,
        layout=array_type.layout,
        inds=[index] if index_type == types.intp else cgutils.unpack_tuple(builder, index),
        wraparound=True,
        boundscheck=context.enable_boundscheck,
    )
    if not new_value:
        return context.unpack_value(builder, array_type.dtype, address)
    context.pack_value(builder, array_type.dtype, new_value[0], address)
    return context.get_dummy_value()


# It is filed under itself as the key, which only `_resolve` hands out.
lower_builtin(_access_element, types.VarArg(types.Any))(_access_element)
