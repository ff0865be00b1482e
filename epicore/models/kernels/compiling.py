"""How kernels are compiled: without the GIL, and cached between processes."""

# Numba's cache is not annotated.
# mypy: allow-untyped-calls

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(rf"^from {re.escape(__package__)}\.([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile with strict floating-point semantics."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile into each caller, which saves passing and counting references to arrays."""
    return _compile(function, inline="always")


def unmanaged(function: Function) -> Function:
    """As `vectorised`, without counting references to arrays. The function cannot allocate any."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract"})


def vectorised(function: Function) -> Function:
    """Compile, allowing sums to be reordered so that they can use vector registers."""
    return _compile(function, fastmath={"reassoc", "contract"})


def _compile(function: Function, **options: Any) -> Function:
    compiled = njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # no folder is writable, so each process compiles for itself
        compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


class _KernelCache(FunctionCache):
    """A cache that is invalidated when a kernel's file changes, or one that the file imports.

    Numba watches only a function's own file, although its compiled code includes every kernel that
    it calls. The files' content counts and not their dates, so an upgrade keeps what it can.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _source_digest(Path(function.__code__.co_filename))
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)


@cache
def _source_digest(path: Path) -> str:
    """A hash of the file and of the kernels' files that it imports, directly or not."""
    source, folder = path.read_bytes(), Path(__file__).parent
    imported = (
        folder / f"{name.replace('.', '/')}.py" for name in _IMPORT.findall(source.decode())
    )
    return hashlib.sha256(source + "".join(map(_source_digest, imported)).encode()).hexdigest()
