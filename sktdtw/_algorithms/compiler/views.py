"""How a kernel sees its arguments: numbers as `Value`, arrays as `Buffer`, workspaces by field."""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .references import Reference, load_field
from .vectors import Buffer, Code, Value

#: A workspace or a record inside a kernel. It has the same fields, each as a view.
View: TypeAlias = Any


class _Fields:
    """Each field is read where the kernel names it."""

    def __init__(self, read: Callable[[str], View]) -> None:
        self._read = read

    def __getattr__(self, name: str) -> View:
        return self._read(name)


def view_of(code: Code, kind: types.Type, raw: ir.Value) -> View:
    """The view of a value of this numba type."""
    context = code.context
    builder = code.builder

    def read_workspace(name: str) -> View:
        return view_of(code, kind.fields[name], load_field(context, builder, kind, raw, name))

    def read_record(name: str) -> Value:
        emit = context.get_getattr(kind, name)
        return Value(code, emit(context, builder, kind, raw, name))

    if isinstance(kind, Reference):
        return _Fields(read_workspace)
    if isinstance(kind, types.Record):
        return _Fields(read_record)
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, raw)
        shape = [Value(code, length) for length in cgutils.unpack_tuple(builder, array.shape)]
        return Buffer(code, array.data, shape, context.get_data_type(kind.dtype))
    return Value(code, raw)
