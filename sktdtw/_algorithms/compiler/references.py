"""Hand a workspace, a named tuple of arrays, to compiled code by its address.

numba passes a tuple field by field, and an array as seven or more words. For the workspaces of
the solver that is hundreds of words a call, which is slow to run and slower still to compile. So
Python lays a workspace out once, with `pin`, and compiled code gets a pointer to that.
"""

import ctypes
import struct
from functools import cache
from typing import Any, NoReturn, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import from_dtype, types

from .jit import required

Workspace = TypeVar("Workspace", bound=tuple)
#: What decides the numba type of a field: a Python type, or a dtype and more.
Kind = tuple

_WORD = ir.IntType(64)
#: numba's array starts with its owner, its parent, its size, the size of an item and its data.
#: The shape and the strides follow.
_ARRAY_HEADER_WORDS = 5


class Reference(types.Type):
    """The numba type of a pinned workspace."""

    def __init__(self, name: str, fields: dict[str, types.Type]) -> None:
        self.fields = fields
        super().__init__(f"Reference({name})")

    @property
    def key(self) -> tuple:
        return self.name, tuple(self.fields.items())

    def first_word(self, name: str) -> int:
        """Where a field starts in the layout."""
        word = 0
        for other, kind in self.fields.items():
            if other == name:
                return word
            if isinstance(kind, types.Array):
                word += _ARRAY_HEADER_WORDS + 2 * kind.ndim
            else:
                word += 1
        raise KeyError(name)


class Pinned:
    """A workspace that is laid out for compiled code. Python reads its fields as before."""

    def __init__(self, workspace: Any) -> None:
        kinds = []
        words: list[int] = []
        for value in workspace:
            kinds.append(_lay_out(value, words))
        layout = np.array(words, np.int64)
        kind = _reference(type(workspace).__name__, workspace._fields, tuple(kinds))
        vars(self).update(
            zip(workspace._fields, workspace, strict=True),
            _workspace=workspace,
            _layout=layout,
            _address=_address_of(layout),
            _numba_type_=kind,  # numba looks for this name
        )

    def _replace(self, **fields: Any) -> "Pinned":
        return Pinned(vars(self)["_workspace"]._replace(**fields))

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"Compiled code would not see a new {name}: write into the old one.")

    def __reduce__(self) -> NoReturn:
        raise TypeError("A pinned workspace holds addresses, so it cannot be pickled or copied.")


def pin(workspace: Workspace) -> Workspace:
    """The same fields, for compiled functions to take. Each is an array, a record or a number."""
    return cast(Workspace, Pinned(workspace))


def reference_to(pinned: Any) -> Reference:
    """The numba type of a pinned workspace, for the signatures of routines and kernels."""
    return pinned._numba_type_


def load_field(
    context: Any, builder: ir.IRBuilder, reference: Reference, address: ir.Value, name: str
) -> ir.Value:
    """Emit the instructions that read one field. An array has no owner, so none is counted."""
    words = builder.bitcast(address, _WORD.as_pointer())
    start = builder.gep(words, [_WORD(reference.first_word(name))], inbounds=True)
    kind = context.get_value_type(reference.fields[name])
    return builder.load(builder.bitcast(start, kind.as_pointer()))


def _lay_out(value: Any, words: list[int]) -> Kind:
    """Append a field to `words` as numba holds it, and return its kind."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        if not flags.c_contiguous:
            raise ValueError("The arrays of a workspace must be C-contiguous.")
        # No owner and no parent: the `Pinned` keeps the array alive.
        words += 0, 0, value.size, value.itemsize, _address_of(value)
        words += value.shape + value.strides
        return np.ndarray, value.dtype, value.ndim, flags.writeable
    if isinstance(value, np.void):
        words.append(_address_of(np.asarray(value)))
        return np.void, value.dtype
    if isinstance(value, float):
        words += struct.unpack("q", struct.pack("d", value))
        return (float,)
    words.append(int(value))
    return (int,)


def _address_of(array: np.ndarray) -> int:
    """`array.ctypes` takes twice as long as the buffer, which not every array can give."""
    if array.flags.writeable and array.size > 0 and array.dtype.names is None:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return array.ctypes.data


@cache
def _reference(name: str, fields: tuple[str, ...], kinds: tuple[Kind, ...]) -> Reference:
    numba_types = [_numba_type(*kind) for kind in kinds]
    return Reference(name, dict(zip(fields, numba_types, strict=True)))


def _numba_type(
    python_type: type, dtype: np.dtype | None = None, ndim: int = 0, writeable: bool = True
) -> types.Type:
    if python_type is np.ndarray:
        return types.Array(from_dtype(dtype), ndim, "C", readonly=not writeable)
    if python_type is np.void:
        return from_dtype(dtype)
    return types.float64 if python_type is float else types.int64


# The rest teaches numba the type: it is a pointer, it has the fields, and Python may pass it.
with required():
    from numba import extending
    from numba.core.typing.templates import AttributeTemplate

    extending.register_model(Reference)(extending.models.OpaqueModel)
    extending.lower_getattr_generic(Reference)(load_field)

    @extending.infer_getattr
    class _FieldTypes(AttributeTemplate):
        key = Reference

        def generic_resolve(self, reference: Reference, name: str) -> types.Type | None:
            return reference.fields.get(name)

    @extending.unbox(Reference)
    def _from_python(reference: Reference, pinned: ir.Value, context: Any) -> Any:
        number = context.pyapi.object_getattr_string(pinned, "_address")
        address = context.pyapi.long_as_voidptr(number)
        context.pyapi.decref(number)
        return extending.NativeValue(address)
