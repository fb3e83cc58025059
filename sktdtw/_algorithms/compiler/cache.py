"""Keep compiled functions on disk, so that any fault of the disk costs only a compilation.

numba's own cache raises on a damaged file or a failed write, and runs damaged machine code. Its
index is rewritten without a lock, so two processes can leave one signature pointing at the code
of another. Here each signature has one file, which carries a checksum and appears all at once.

A function's machine code holds its callees', so any edit to the core retires all of it: a folder
is named after a digest of the whole core, and installs of the same code share it. Beside the
folders, an empty file `<digest>.<install>` claims one for each install that uses it. A folder
that nobody claims is removed. That needs no lock, as the worst that a race can do is to make a
process compile.
"""

import hashlib
import re
import secrets
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np

_ROOT_NAME = "sktdtw-compiled"
_CORE_PACKAGE = __name__.rsplit(".", 2)[0]
#: The name of a folder, or of a claim on it. Anything else under the root is left alone.
_OUR_NAME = re.compile(r"(?P<digest>[0-9a-f]{16})(\.(?P<install>[0-9a-f]{16}))?")
#: A deleted install cannot withdraw its claim, so one that is not renewed lapses.
_CLAIM_SECONDS = 30 * 24 * 3600
#: numba's settings that leave our code as it is: where files go, threads, graphics cards, and what
#: is reported. The processor's features, which ENABLE_AVX changes, are in the key by themselves.
_HARMLESS_SETTING = re.compile(
    "CACHE|THREAD|CUDA|ENABLE_AVX|DUMP|TRACE|WARN|COLOR|HELP|DEVELOPER|GDB|PROFILER|MONITORING"
)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Folders(NamedTuple):
    readable: list[Path]
    writable: Path | None


def key(function: Callable[..., Any], *facts: object) -> str | None:
    """Name the machine code of a function, or return None if it must not be kept.

    The `facts` are what else tells it apart, such as its types. It is only a hash, since Windows
    allows a whole path no more than 259 characters.
    """
    if _DIGEST is None:
        return None
    identity = (function.__module__, function.__qualname__, function.__code__.co_firstlineno)
    return _fingerprint(_DIGEST, _settings(), identity, facts)


def read(name: str) -> bytes | None:
    """What was written under this key, if it is there and whole."""
    for folder in folders().readable:
        with suppress(OSError):
            stored = (folder / f"{name}.bin").read_bytes()
            content = stored[_CHECKSUM_BYTES:]
            if stored[:_CHECKSUM_BYTES] == _checksum(name, content):
                return content
    return None


def write(name: str, content: bytes) -> None:
    """Keep the content under this key, if the disk allows."""
    folder = folders().writable
    if folder is None:
        return
    draft = folder / f"{secrets.token_hex(8)}.tmp"  # as long as the final name
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)  # it may have been removed since it was claimed
        try:
            draft.write_bytes(_checksum(name, content) + content)
            draft.replace(folder / f"{name}.bin")
        finally:
            draft.unlink(missing_ok=True)


def _checksum(name: str, content: bytes) -> bytes:
    """It covers the name, so that a file cannot pass for another."""
    return hashlib.sha256(name.encode() + content).digest()


def _fingerprint(*facts: object) -> str:
    """Sixteen hexadecimal digits that stand for these facts."""
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _settings() -> tuple:
    """The settings that may change the code. One that we do not know counts as such."""
    numba.config.reload_config()  # as numba does before it compiles
    values = {
        name: value
        for name, value in vars(numba.config).items()
        if name.isupper() and not name.startswith("_") and not _HARMLESS_SETTING.search(name)
    }
    return sorted(values.items()), sys.flags.optimize


def _modules(folder: Traversable) -> Iterator[tuple[str, bytes]]:
    """The name and hash of each module, be it source or bytecode, in a folder or in a zip."""
    for item in sorted(folder.iterdir(), key=lambda item: item.name):
        if item.is_dir() and item.name != "__pycache__":
            yield from _modules(item)
        elif item.is_file() and item.name.endswith((".py", ".pyc")):
            yield item.name, hashlib.sha256(item.read_bytes()).digest()


def _digest() -> str | None:
    """Name the code of the core and what compiles it. A frozen program may not show its code."""
    try:
        modules = list(_modules(resources.files(_CORE_PACKAGE)))
    except OSError:
        return None
    if not modules:
        return None
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    return _fingerprint(modules, versions)


# Taken at import: by the first call, an upgrade may have replaced the files of the running code.
_DIGEST = _digest()
_IMPORTED_AT = time.time()
_INSTALL = _fingerprint(__file__, sys.prefix, sys.implementation.cache_tag)


@cache
def folders() -> Folders:
    """The folders to read, and the one to write, if there is any.

    Those before the first that is writable are still read, so a cache that was filled while an
    image was built serves whoever runs it.
    """
    if _DIGEST is None:
        return Folders(readable=[], writable=None)
    readable = []
    for place in _places():
        with suppress(OSError):
            folder = Path(place, _ROOT_NAME, _DIGEST).absolute()
            readable.append(folder)
            _claim(folder)
            _remove_unclaimed(folder.parent)
            return Folders(readable, writable=folder)
    return Folders(readable, writable=None)


def _places() -> Iterator[str | Path]:
    """Where numba would keep its own cache, in its order."""
    if numba.config.CACHE_DIR:
        yield numba.config.CACHE_DIR
    yield Path(__file__).parent / "__pycache__"
    from numba.misc.appdirs import user_cache_dir  # here, as importing us must not depend on it

    yield user_cache_dir("numba", appauthor=False)


def _claim(folder: Path) -> None:
    """Claim a folder before making it, so that nobody finds it unclaimed, and try a write."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    folder.with_suffix(f".{_INSTALL}").touch()
    folder.mkdir(exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()


def _remove_unclaimed(root: Path) -> None:
    """Withdraw the claims that have ended, and remove the folders that have none left."""
    digests = set()
    claimed = set()
    for path in list(root.iterdir()):
        name = _OUR_NAME.fullmatch(path.name)
        if name is None:
            continue
        digests.add(name["digest"])
        if name["install"] is None:
            continue
        with suppress(OSError):  # another process came first, or another user owns it
            if _has_ended(name["digest"], name["install"], renewed_at=path.stat().st_mtime):
                path.unlink()
            else:
                claimed.add(name["digest"])
    for digest in digests - claimed:
        shutil.rmtree(root / digest, ignore_errors=True)


def _has_ended(digest: str, install: str, renewed_at: float) -> bool:
    """Whether a claim has lapsed, or is for code that this install has since replaced."""
    if renewed_at < time.time() - _CLAIM_SECONDS:
        return True
    # A claim made after our import may be that of an upgrade, and then ours is the old code.
    return install == _INSTALL and digest != _DIGEST and renewed_at < _IMPORTED_AT
