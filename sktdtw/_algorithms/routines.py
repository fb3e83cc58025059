"""Parts of the solver that compile on their own and call each other by address.

numba optimises a callee again inside each of its callers, and would compile the whole search
anew for each norm and dimension. Through a table of addresses each part compiles once, and only
if a call needs it: a new `p` or `n_dims` costs only its own vector kernels.

Compiled code calls a routine like any function. Its first argument is a `Pair`, by reference,
whose `addresses` came from a `link` that named the routine.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import cached
from .norms import Variant
from .references import Reference, load_field
from .vectors import Buffer, Code, Value

#: A routine's place here is its slot in the table, whatever the order of imports.
NAMES = (
    "load_pair",
    "sweep_strip",
    "dtw_at",
    "trace_path",
    "pull",
    "move_to_corner",
    "descend",
    "aim",
    "sweep_slab",
    "read_corners",
    "meet",
    "bound_lanes",
    "root_box",
    "split",
    "trim",
    "sort_coordinates",
    "snap_to_lines",
    "search",
)
_compilers: dict[Any, tuple[int, Callable[..., Any]]] = {}
_alive: list[Any] = []


def routine(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Declare a numba function that does not allocate and is the same for every variant."""

    def declare(function: Callable[..., Any]) -> Any:
        compiled = cache(partial(_compile, function, result(*arguments)))
        return _declare(function.__name__, result, arguments, lambda variant: compiled())

    return declare


def kernel(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Declare a function `record(code, variant, *arguments)` on `Value` and `Buffer`."""

    def declare(record: Callable[..., Any]) -> Any:
        compiler = cache(partial(_compile_kernel, record, result, arguments))
        return _declare(record.__name__, result, arguments, compiler)

    return declare


@cache
def link(variant: Any, *routines: Any) -> np.ndarray:
    """Compile the routines, or load them from the cache, and return the table of addresses."""
    addresses = np.zeros(len(NAMES), np.int64)
    for slot, compiler in map(_compilers.__getitem__, routines):
        addresses[slot] = compiler(variant).address
    return addresses


def _declare(name: str, result: Any, arguments: Any, compiler: Callable[..., Any]) -> Any:
    slot = NAMES.index(name)

    def codegen(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        given = zip(
            cgutils.unpack_tuple(builder, args[0]), signature.args[0], arguments, strict=True
        )
        raws = [context.cast(builder, *argument) for argument in given]
        table = _wrap(Code(context, builder), arguments[0], raws[0]).addresses
        kind = ir.FunctionType(context.get_value_type(result), [raw.type for raw in raws])
        return builder.call(builder.inttoptr(table[slot].raw, kind.as_pointer()), raws)

    def call(typing: Any, *given: Any) -> Any:
        return result(types.StarArgTuple.from_types([*map(types.unliteral, given)])), codegen

    call.__name__ = name
    _compilers[caller := intrinsic(call)] = slot, compiler
    return caller


def _compile(function: Callable[..., Any], signature: Any) -> Any:
    compiled = cached(partial(numba.cfunc, signature), function, _nrt=False)
    _alive.append(compiled)  # two threads may compile at once, and both addresses get used
    return compiled


def _compile_kernel(
    record: Callable[..., Any], result: Any, arguments: Any, variant: Variant
) -> Any:
    def codegen(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        code = Code(context, builder)
        raws = cgutils.unpack_tuple(builder, args[0])
        value = record(code, variant, *map(partial(_wrap, code), arguments, raws))
        return context.get_dummy_value() if value is None else value.raw

    def body(typing: Any, packed: Any) -> Any:
        return result(packed), codegen

    # numba wants a function of fixed arity, and would pickle a closure into the key of its cache.
    names = "".join(f"x{k}," for k in range(len(arguments)))
    source = compile(f"lambda {names}: body(({names}))", __file__, "eval")
    shell = eval(source, {"__name__": __name__, "body": intrinsic(body)})
    shell.__qualname__ = f"{record.__name__}_{variant.norm.__name__}_{variant.dims}"
    return _compile(shell, result(*arguments))


class _Fields:
    """A workspace or a record inside a kernel. Each attribute is read where it is named."""

    def __init__(self, read: Callable[[str], Any]) -> None:
        self._read = read

    def __getattr__(self, name: str) -> Any:
        return self._read(name)


def _wrap(code: Code, kind: Any, raw: ir.Value) -> Any:
    context, builder = code.context, code.builder
    if isinstance(kind, Reference):
        load = partial(load_field, context, builder, kind, raw)
        return _Fields(lambda name: _wrap(code, kind.fields[name], load(name)))
    if isinstance(kind, types.Record):
        return _Fields(
            lambda name: Value(
                code, context.get_getattr(kind, name)(context, builder, kind, raw, name)
            )
        )
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, raw)
        shape = [Value(code, length) for length in cgutils.unpack_tuple(builder, array.shape)]
        return Buffer(code, array.data, shape, context.get_data_type(kind.dtype))
    return Value(code, raw)
