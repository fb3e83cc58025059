"""numba's compiler, less the work that the core does not need.

numba optimises each function and makes machine code for it, and then does both again inside every
caller. Here a helper stays as plain LLVM instructions until a *program*, which is an entry, a
routine or a kernel, has linked it in. Each program is then optimised once.

All of it is in subclasses that only our own functions use, so numba is unchanged for others.
"""

from functools import cache

from llvmlite import binding
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder, StateDict
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass

from .shortcuts import TypingContext
from .waiting import checkpoint

_NEEDLESS_PASSES = (
    untyped_passes.InlineClosureLikes,  # for nested functions and comprehensions
    typed_passes.NopythonRewrites,  # for arithmetic on whole arrays, which allocates
    typed_passes.IRLegalization,  # marks where reference counts drop, and we keep none
    typed_passes.AnnotateTypes,  # for `inspect_types`
)


class _Library(JITCodeLibrary):
    """The LLVM module of one function, with those that it calls."""

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        """Skip numba's first round, on each function alone. The program's round repeats it."""


class _HelperLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Leave that to the programs that link it."""

    def _finalize_final_module(self) -> None:
        """Make no machine code."""
        self._finalized = True


class _ProgramLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Run numba's full round, without the one before it that prunes reference counts."""
        checkpoint()
        module = self._final_module
        for function in module.functions:
            # numba marks helpers so. Once one is private, LLVM may move it into its caller, or fit
            # it to its calls. "Internal" would keep its name, by which other code could bind to it.
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.private
        passes = self._codegen._module_pass_manager()
        if isinstance(passes, tuple):  # LLVM's new pass manager, which comes with its builder
            manager, builder = passes
            manager.run(module, builder)
        else:  # the old one, up to numba 0.61
            passes.run(module)
        checkpoint()


@cache
def _typing_context() -> TypingContext:
    return TypingContext()


@register_pass(mutates_CFG=False, analysis_only=False)
class _InferHelperTypes(FunctionPass):
    """numba's type inference, without its rule that only a counted view may be returned.

    No array is freed while the core runs, so a view stays valid with no count.
    """

    _name = f"{__name__}.infer_helper_types"  # numba wants it unique in the process

    def __init__(self) -> None:  # abstract in numba
        super().__init__()

    def run_pass(self, state: StateDict) -> bool:
        inferred = typed_passes.type_inference_stage(
            state.typingctx, state.targetctx, state.func_ir, state.args, return_type=None
        )
        state.typemap = inferred.typemap
        state.return_type = inferred.return_type
        state.calltypes = inferred.calltypes
        return True


class ProgramPipeline(CompilerBase):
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


class HelperPipeline(ProgramPipeline):
    """A `pipeline_class` for a function that only other compiled code calls."""

    _library_class = _HelperLibrary
    _type_inference = _InferHelperTypes
