"""Functions that compile on their own and call each other by address.

numba optimises a callee again inside each of its callers, and would compile a whole program
anew for each variant. Through a table of addresses each part compiles once, and only
if a call needs it: a new variant costs only its own kernels.

Compiled code calls a routine like any function. Its first argument is a pinned workspace, whose
`addresses` came from `link`. A variant is a named tuple of all that kernels specialise on.
"""

import zlib
from collections.abc import Callable, Hashable, Iterator
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import callback
from .vectors import Code
from .views import view_of

#: What a declaration returns, for compiled code to call.
Routine: TypeAlias = Any
Decorator = Callable[[Callable[..., Any]], Routine]
#: Whether a variant needs a routine.
Condition = Callable[[Any], bool]

#: The size of the table: a prime, and large enough that two names seldom share a slot.
_SLOTS = 4093


class _Declaration(NamedTuple):
    name: str
    slot: int
    #: For a variant: the address of the machine code, and the function whose callees it needs.
    build: Callable[[Any], tuple[int, Callable[..., Any]]]
    only_if: Condition | None


_declarations: dict[Routine, _Declaration] = {}
#: Machine code lives as long as its owner. Two threads may compile one routine at once, and both
#: addresses get used, so every owner is kept.
_owners: list[object] = []


def routine(result: Any, *arguments: Any, only_if: Condition | None = None) -> Decorator:
    """Declare a numba function that does not allocate and is the same for every variant.

    It is not linked, and must not be called, for a variant that fails `only_if`.
    """
    signature = result(*arguments)

    def declare(function: Callable[..., Any]) -> Routine:
        @cache
        def address() -> int:
            return _compile(function, signature)

        def build(variant: Any) -> tuple[int, Callable[..., Any]]:
            return address(), function

        return _declare(function.__name__, signature, build, only_if)

    return declare


def kernel(result: Any, *arguments: Any, by: str, only_if: Condition | None = None) -> Decorator:
    """Declare a function `record(code, variant, *arguments)` on `Value` and `Buffer`.

    It sees only the fields of the variant that `by` names, and is compiled once for their values.
    """
    signature = result(*arguments)

    def declare(record: Callable[..., Any]) -> Routine:
        @cache
        def address(**fields: Hashable) -> int:
            return _compile(_recording(record, signature, fields), signature)

        def build(variant: Any) -> tuple[int, Callable[..., Any]]:
            fields = {name: getattr(variant, name) for name in by.split()}
            return address(**fields), record

        return _declare(record.__name__, signature, build, only_if)

    return declare


def chosen(result: Any, *arguments: Any) -> Decorator:
    """Declare a name that stands for another routine or kernel in each variant.

    The decorated function takes the variant, and returns one with this signature.
    """

    def declare(choose: Callable[[Any], Routine]) -> Routine:
        def build(variant: Any) -> tuple[int, Callable[..., Any]]:
            return _declarations[choose(variant)].build(variant)

        return _declare(choose.__name__, result(*arguments), build, None)

    return declare


@cache
def link(variant: Hashable, *callers: Callable[..., Any]) -> np.ndarray:
    """Compile every routine that these functions can reach, and return the table of addresses."""
    addresses = np.zeros(_SLOTS, np.int64)
    waiting = list(callers)
    seen = set(callers)
    while waiting:
        function = waiting.pop()
        declared = _declarations.get(function)
        if declared is not None:
            if declared.only_if is not None and not declared.only_if(variant):
                continue
            addresses[declared.slot], function = declared.build(variant)
        for callee in _named_in(function):
            if callee not in seen:
                seen.add(callee)
                waiting.append(callee)
    return addresses


def _named_in(function: Any) -> Iterator[Any]:
    """The functions that a function names. A call that this misses raises when it is made."""
    function = getattr(function, "py_func", function)  # an entry keeps its source there
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        # By identity, since a global may be an array, which has no hash.
        if isinstance(value, FunctionType) or any(value is known for known in _declarations):
            yield value


def _declare(
    name: str, signature: Any, build: Callable[..., Any], only_if: Condition | None
) -> Routine:
    # Cached code holds the slot, so it must not depend on the order of imports.
    slot = zlib.crc32(name.encode()) % _SLOTS
    for other in _declarations.values():
        if other.slot == slot:
            raise ValueError(f"Rename {name}: it would share a slot with {other.name}.")
    caller = _call_through_table(name, slot, signature)
    _declarations[caller] = _Declaration(name, slot, build, only_if)
    return caller


def _call_through_table(name: str, slot: int, signature: Any) -> Routine:
    """What compiled code calls: it reads the address from its first argument, and jumps there."""

    def emit(context: Any, builder: ir.IRBuilder, call: Any, packed: list[ir.Value]) -> ir.Value:
        (given_types,) = call.args
        given = cgutils.unpack_tuple(builder, packed[0])
        arguments = [
            context.cast(builder, value, given_type, wanted_type)
            for value, given_type, wanted_type in zip(
                given, given_types, signature.args, strict=True
            )
        ]
        code = Code(context, builder)
        workspace = view_of(code, signature.args[0], arguments[0])
        address = workspace.addresses[slot]
        with code.when(address.equals(0)):
            message = f"The routine {name} is not linked for this workspace."
            context.call_conv.return_user_exc(builder, RuntimeError, (message,))
        # numba's own convention: the callee returns a status, and an error is passed on.
        convention = context.call_conv
        function_type = convention.get_function_type(signature.return_type, signature.args)
        callee = builder.inttoptr(address.raw, function_type.as_pointer())
        status, result = convention.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    def type_call(typing: Any, *given: types.Type) -> Any:
        packed = types.StarArgTuple.from_types([types.unliteral(kind) for kind in given])
        return signature.return_type(packed), emit

    type_call.__name__ = name  # for numba's messages
    return intrinsic(type_call)


def _compile(function: Callable[..., Any], signature: Any) -> int:
    owner: Any = callback(function, signature)
    _owners.append(owner)
    # Not `owner.address`, which is that of a wrapper for C that prints errors and drops them.
    name = owner.native_name.removeprefix("cfunc.")
    return cast(int, owner._library.get_pointer_to_function(name))


def _recording(
    record: Callable[..., Any], signature: Any, fields: dict[str, Hashable]
) -> Callable[..., Any]:
    """A function for numba to compile, whose body is what `record` writes for these fields."""

    def emit(context: Any, builder: ir.IRBuilder, call: Any, packed: list[ir.Value]) -> ir.Value:
        code = Code(context, builder)
        values = cgutils.unpack_tuple(builder, packed[0])
        arguments = [
            view_of(code, kind, value) for kind, value in zip(signature.args, values, strict=True)
        ]
        result = record(code, SimpleNamespace(**fields), *arguments)
        return context.get_dummy_value() if result is None else result.raw

    def body(typing: Any, packed: types.Type) -> Any:
        return signature.return_type(packed), emit

    # numba wants a function of fixed arity, and would pickle a closure into the key of its cache.
    # So the function is made from text, and finds the body among its globals.
    names = "".join(f"x{k}," for k in range(len(signature.args)))
    source = compile(f"lambda {names}: body(({names}))", __file__, "eval")
    shell = eval(source, {"__name__": __name__, "body": intrinsic(body)})
    # The cache tells the variants of a kernel apart by this name.
    labels = [getattr(value, "__name__", str(value)) for value in fields.values()]
    shell.__qualname__ = "_".join([record.__name__, *labels])
    return shell
