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
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .jit import check_untested_numba, machine_code
from .references import Reference, load_field
from .vectors import Buffer, Code, Value, View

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


def routine(result: Any, *arguments: Any, only_if: Condition | None = None) -> Decorator:
    """Declare a numba function that does not allocate and is the same for every variant.

    It is not linked, and must not be called, for a variant that fails `only_if`.
    """
    signature = result(*arguments)

    def declare(function: Callable[..., Any]) -> Routine:
        @cache
        def address() -> int:
            return machine_code(function, signature)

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
            return machine_code(_function_of_kernel(record, signature, fields), signature)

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


def link(variant: tuple | None, *callers: Callable[..., Any]) -> np.ndarray:
    """Compile every routine that these functions can reach, and return the table of addresses."""
    check_untested_numba()
    return _table(variant, callers)


@cache
def _table(variant: Hashable, callers: tuple[Callable[..., Any], ...]) -> np.ndarray:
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
        # A global that is not callable may be an array, which has no hash.
        if isinstance(value, FunctionType) or (callable(value) and value in _declarations):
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
    """What stands for a routine in compiled code.

    Say that `descend` has slot 7. Then `cost = descend(pair, pose, 0.1)` becomes:

        address = pair.addresses[7]
        if address == 0: raise RuntimeError("The routine descend is not linked ...")
        status, cost = address(pair, pose, 0.1)
        if status is an error: return status

    That is how numba's own functions call each other. An error goes up from caller to caller as a
    status, until the entry turns it into an exception.
    """

    def write_call(code: Code, arguments: list[ir.Value]) -> ir.Value:
        builder = code.builder
        convention = code.context.call_conv

        workspace = _view(code, signature.args[0], arguments[0])
        address = workspace.addresses[slot]
        message = f"The routine {name} is not linked for this workspace."
        code.raise_if(address.equals(0), RuntimeError, message)

        function_type = convention.get_function_type(signature.return_type, signature.args)
        callee = builder.inttoptr(address.raw, function_type.as_pointer())
        status, result = convention.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return _written_in_place(name, signature, write_call)


def _function_of_kernel(
    record: Callable[..., Any], signature: Any, fields: dict[str, Hashable]
) -> Callable[..., Any]:
    """A Python function that numba can compile into a kernel, for one value of its fields.

    For `def scale(code, variant, pair, k)` and the fields `{"dims": 2}`, it is:

        def scale_2(x0, x1):
            return body(x0, x1)

    When numba comes to `body`, it runs `scale`, which writes the kernel's instructions there.
    """

    def write_body(code: Code, arguments: list[ir.Value]) -> ir.Value:
        views = [_view(code, *each) for each in zip(signature.args, arguments, strict=True)]
        result = record(code, SimpleNamespace(**fields), *views)
        return code.context.get_dummy_value() if result is None else result.raw

    body = _written_in_place(record.__name__, signature, write_body)
    # numba wants a parameter for each argument, and would pickle a closure into the key of its
    # cache. So the function is made from text, and finds `body` among its globals.
    parameters = ", ".join(f"x{k}" for k in range(len(signature.args)))
    source = compile(f"lambda {parameters}: body({parameters})", __file__, "eval")
    function = eval(source, {"__name__": __name__, "body": body})
    # The cache tells the variants of a kernel apart by this name.
    labels = [getattr(value, "__name__", str(value)) for value in fields.values()]
    function.__qualname__ = "_".join([record.__name__, *labels])
    return function


def _written_in_place(
    name: str, signature: Any, write: Callable[[Code, list[ir.Value]], ir.Value]
) -> Any:
    """A function for compiled code, each call of which is replaced by what `write` writes.

    numba calls that an intrinsic, and takes it in two steps: first the types, then the code.
    """
    count = len(signature.args)

    def give_types(typing_context: Any, *given: types.Type) -> Any:
        if len(given) != count:
            return None  # numba then reports that no signature fits
        # numba converts the arguments to these types, and packs them into one tuple.
        return signature.return_type(types.StarArgTuple.from_types(signature.args)), give_code

    def give_code(context: Any, builder: ir.IRBuilder, call: Any, packed: list) -> ir.Value:
        arguments = [builder.extract_value(packed[0], k) for k in range(count)]
        return write(Code(context, builder), arguments)

    give_types.__name__ = name  # for numba's messages
    return intrinsic(give_types)


def _view(code: Code, kind: types.Type, raw: ir.Value) -> View:
    """How a kernel sees a value of this numba type: as a `Buffer`, a `Value`, or by its fields."""
    if isinstance(kind, Reference | types.Record):
        return _Fields(code, kind, raw)
    if isinstance(kind, types.Array):
        array = code.context.make_array(kind)(code.context, code.builder, raw)
        shape = [Value(code, code.builder.extract_value(array.shape, k)) for k in range(kind.ndim)]
        return Buffer(code, array.data, shape, code.context.get_data_type(kind.dtype))
    return Value(code, raw)


class _Fields:
    """A workspace or a record in a kernel. Each field is read where the kernel names it."""

    def __init__(self, code: Code, kind: types.Type, raw: ir.Value) -> None:
        self._code = code
        self._kind = kind
        self._raw = raw

    def __getattr__(self, name: str) -> View:
        code = self._code
        place = (code.context, code.builder, self._kind, self._raw, name)
        if isinstance(self._kind, Reference):
            return _view(code, self._kind.fields[name], load_field(*place))
        load_from_record = code.context.get_getattr(self._kind, name)
        return Value(code, load_from_record(*place))
