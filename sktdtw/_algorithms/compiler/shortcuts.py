"""Quicker ways through numba's typing, and shorter code for what the core does most.

They live in a typing context of our own, so the user's numba functions never meet them. Each gives
the same result as numba's way, which still handles every case that a shortcut declines.
"""

import operator
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils, typing
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_model

Values = Sequence[ir.Value]


class _Shortcut(NamedTuple):
    #: Takes the typing context and the arguments' types. None leaves the call to numba.
    signature: Callable[..., Signature | None]
    #: Writes the instructions for a call with that signature.
    emit: Callable[[BaseContext, ir.IRBuilder, Signature, Values], ir.Value]


class TypingContext(typing.Context):
    """numba asks it for the type of every function and operator that the code names."""

    def resolve_value_type(self, value: Any) -> types.Type:
        kind = super().resolve_value_type(value)
        return _Function(kind.templates) if type(kind) is types.Function else kind


class _Function(types.Function):
    def get_call_type(self, context: TypingContext, args: Sequence, kws: dict) -> Signature:
        return _resolve(self, context, tuple(args), tuple(dict(kws).items()))


register_model(_Function)(models.OpaqueModel)  # as for `types.Function`: it has no value to store


@cache
def _resolve(function: _Function, context: TypingContext, args: tuple, kws: tuple) -> Signature:
    """numba would try dozens of candidates for each operator, again in each round of inference."""
    shortcut = _SHORTCUTS.get(function.typing_key)
    if shortcut is not None and not kws:
        signature = shortcut.signature(context, *args)
        if signature is not None:
            function._impl_keys[signature.args] = shortcut.emit  # where numba looks for the code
            return signature
    return types.Function.get_call_type(function, context, args, dict(kws))


# numba compiles min, max and ** as functions of their own, for each combination of types.


def _extreme_signature(context: TypingContext, *numbers: types.Type) -> Signature | None:
    if len(numbers) < 2 or not all(isinstance(x, types.Integer | types.Float) for x in numbers):
        return None
    common = context.unify_types(*map(types.unliteral, numbers))
    return common(*[common] * len(numbers))


def _emit_extreme(
    beats: Callable, context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
) -> ir.Value:
    """As in Python, the first number stays until another beats it, which a NaN never does."""
    common = signature.return_type
    compare = context.get_function(beats, types.boolean(common, common))
    best = args[0]
    for number in args[1:]:
        best = builder.select(compare(builder, (number, best)), number, best)
    return best


def _square_signature(
    context: TypingContext, base: types.Type, exponent: types.Type
) -> Signature | None:
    if base == types.float64 and exponent == types.literal(2):
        return base(base, exponent)
    return None


def _emit_square(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
) -> ir.Value:
    return builder.fmul(args[0], args[0])


# numba copies an array's whole description to the stack to reach one element. LLVM removes those
# instructions again, but they were a third of all that it was given.


def _element_index(array: types.Type, index: types.Type) -> types.Type | None:
    """The type to convert an index to, if it is one signed integer for each axis of an array."""
    if type(array) is not types.Array or not array.aligned:
        return None
    is_tuple = isinstance(index, types.BaseTuple)
    parts = tuple(index) if is_tuple else (index,)
    if not parts or len(parts) != array.ndim:
        return None
    if not all(isinstance(part, types.Integer) and part.signed for part in parts):
        return None
    return types.UniTuple(types.intp, array.ndim) if is_tuple else types.intp


def _element_address(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
) -> ir.Value:
    array_type, index_type = signature.args[:2]
    array, index = args[:2]
    field = partial(context.data_model_manager[array_type].get, builder, array)
    is_strided = array_type.layout == "A"
    return cgutils.get_item_pointer2(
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


def _read_signature(
    context: TypingContext, array: types.Type, index: types.Type
) -> Signature | None:
    index = _element_index(array, index)
    if index is None:
        return None
    return typing.signature(array.dtype, array, index)


def _emit_read(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
) -> ir.Value:
    address = _element_address(context, builder, signature, args)
    return context.unpack_value(builder, signature.return_type, address)


def _write_signature(
    context: TypingContext, array: types.Type, index: types.Type, value: types.Type
) -> Signature | None:
    index = _element_index(array, index)
    if index is None or not array.mutable or not context.can_convert(value, array.dtype):
        return None
    return types.void(array, index, array.dtype)


def _emit_write(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values
) -> ir.Value:
    address = _element_address(context, builder, signature, args)
    context.pack_value(builder, signature.args[-1], args[-1], address)
    return context.get_dummy_value()


_SHORTCUTS: dict[Callable, _Shortcut] = {
    min: _Shortcut(_extreme_signature, partial(_emit_extreme, operator.lt)),
    max: _Shortcut(_extreme_signature, partial(_emit_extreme, operator.gt)),
    operator.pow: _Shortcut(_square_signature, _emit_square),
    operator.getitem: _Shortcut(_read_signature, _emit_read),
    operator.setitem: _Shortcut(_write_signature, _emit_write),
}
for _shortcut in _SHORTCUTS.values():
    # Each is filed under itself as the key, which only `_resolve` hands out.
    lower_builtin(_shortcut.emit, types.VarArg(types.Any))(_shortcut.emit)
