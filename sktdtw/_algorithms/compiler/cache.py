"""Keep compiled functions on disk, so that any fault of the disk costs only a compilation.

numba's own cache raises on a damaged file or a failed write, and runs damaged machine code. Its
index is rewritten without a lock, so two processes can leave one signature pointing at the code
of another. Here each signature has one file, which carries a checksum and appears all at once.
"""

import hashlib
import pickle
import secrets
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.codegen import Codegen
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.typing import Signature

from .cache_folders import fingerprint, folders, settings

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Cache(NullCache):
    """The compiled forms of one function. numba calls it while it holds its compiler lock.

    It passes a callback's whole signature, and only the types of an entry's arguments.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(
        self, signature: Signature | tuple, context: BaseContext
    ) -> CompileResult | None:
        # Loaded code calls numba's runtime. It needs nothing else that `context.refresh` sets up.
        rtsys.initialize(context)
        name = self._file_name(signature, context.codegen())
        for folder in folders().readable:
            with suppress(Exception):  # unpickling can raise anything
                saved_signature, parts = pickle.loads(_read(folder / name))
                if saved_signature == signature:  # two types can print alike
                    return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Signature | tuple, result: CompileResult) -> None:
        if result.library.has_dynamic_globals:
            message = f"{self._function.__qualname__} holds an address, so it cannot be cached."
            warnings.warn(message, numba.NumbaWarning, stacklevel=1)
            return
        folder = folders().writable
        if folder is None:
            return
        file = folder / self._file_name(signature, result.codegen)
        # `_reduce` and `_rebuild` are how numba's own cache takes a result apart and restores it.
        content = dumps((signature, result._reduce()))
        with suppress(OSError):
            _write(file, content)

    def _file_name(self, signature: Signature | tuple, codegen: Codegen) -> str:
        """Tell apart all that the folder's digest does not: functions, types, processors, settings.

        It is only a hash, since Windows allows a whole path no more than 259 characters.
        """
        function = self._function
        identity = (function.__module__, function.__qualname__, function.__code__.co_firstlineno)
        closure = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        processor = codegen.magic_tuple()
        name = fingerprint(identity, closure, str(signature), processor, settings())
        return f"{name}.bin"


def _checksum(file: Path, content: bytes) -> bytes:
    """It covers the name, so that a file cannot pass for another."""
    return hashlib.sha256(file.name.encode() + content).digest()


def _read(file: Path) -> bytes:
    stored = file.read_bytes()
    checksum = stored[:_CHECKSUM_BYTES]
    content = stored[_CHECKSUM_BYTES:]
    if checksum != _checksum(file, content):
        raise OSError(f"{file} is damaged.")
    return content


def _write(file: Path, content: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)  # it may have been removed since it was claimed
    draft = file.with_name(f"{secrets.token_hex(8)}.tmp")  # as long as the final name
    try:
        draft.write_bytes(_checksum(file, content) + content)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
