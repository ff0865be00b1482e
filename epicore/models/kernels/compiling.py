"""How kernels are compiled: without the GIL, and cached between processes."""

# Numba's cache is not annotated.
# mypy: allow-untyped-calls

import gc
import hashlib
import logging
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps

from epicore.checked_files import read_checked, write_checked

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(rf"^from {re.escape(__package__)}\.([\w.]+) import", re.MULTILINE)
_OTHER_PROCESS_SECONDS = 120
_ALWAYS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_UNMANAGED: dict[str, Any] = {"_nrt": False, "fastmath": {"reassoc", "contract"}}


def kernel(function: Function) -> Function:
    """Compile with strict floating-point semantics."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile into each caller, which saves passing and counting references to arrays."""
    return _compile(function, inline="always")


def unmanaged(function: Function) -> Function:
    """As `vectorised`, without counting references to arrays. The function cannot allocate any."""
    return _compile(function, **_UNMANAGED)


def part(function: Function) -> Function:
    """A part of an `unmanaged` kernel, which Python cannot call.

    LLVM puts it into its callers, which takes half as long as Numba does for `inlined`.
    """
    options = {**_ALWAYS, **_UNMANAGED, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def vectorised(function: Function) -> Function:
    """Compile, allowing sums to be reordered so that they can use vector registers."""
    return _compile(function, fastmath={"reassoc", "contract"})


def _compile(function: Function, **options: Any) -> Function:
    compiled = numba.njit(**_ALWAYS, **options)(function)
    if compiled is function:  # under NUMBA_DISABLE_JIT
        return function
    try:
        compiled._cache = kept = _KernelCache(function)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return cast(Function, compiled)
    load_or_compile = compiled.compile

    def in_turn(signature: Any) -> Any:
        with global_compiler_lock, kept.turn(signature, compiled.targetctx):
            return load_or_compile(signature)

    compiled.compile = in_turn
    return cast(Function, compiled)


class _KernelCache(FunctionCache):
    """A cache that is invalidated when a kernel's file changes, or one that the file imports.

    Numba watches only a function's own file, although its compiled code includes every kernel that
    it calls. The files' content counts and not their dates, so an upgrade keeps what it can.

    Each signature has one file, which is replaced whole. Numba's own cache has an index, in which
    two processes that write at once can give one signature the code of another.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = _source_digest(Path(function.__code__.co_filename))
        self._stamp = f"{numba.__version__} {source} "

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first load all of its compiler, which takes half a second."""
        if (code := self._read(self._file(sig, target_context))) is None:
            return None
        rtsys.initialize(target_context)
        return self._impl.rebuild(target_context, pickle.loads(code))

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._impl.check_cachable(data):
            return
        path, code = self._file(sig, data.target_context), dumps(self._impl.reduce(data))
        write_checked(path, self._stamp + path.name, lambda file: file.write(code))

    @contextmanager
    def turn(self, signature: Any, context: Any) -> Iterator[None]:
        """Wait for another process that is compiling the same, and make others wait for this."""
        path = self._file(signature, context)
        with ExitStack() as stack:
            if self._read(path) is None:
                from filelock import FileLock

                logging.getLogger("epicore.compiling").info("Compiling %s", self._py_func.__name__)
                with suppress(OSError, NotImplementedError):  # compiling twice does no harm
                    stack.enter_context(FileLock(path.with_suffix(".lock"), _OTHER_PROCESS_SECONDS))
                if gc.isenabled():  # collecting takes an eighth of the compiler's time
                    gc.disable()
                    stack.callback(gc.enable)
            yield

    def _file(self, signature: Any, context: Any) -> Path:
        key = repr((list(map(str, signature)), context.codegen().magic_tuple()))
        name = f"{self._impl.filename_base}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"
        return Path(self.cache_path, name)

    def _read(self, path: Path) -> bytes | None:
        """The compiled code in the file, if it is whole and of this source."""
        return read_checked(path, self._stamp + path.name)


@cache
def _source_digest(path: Path) -> str:
    """A hash of the file and of the kernels' files that it imports, directly or not."""
    source, folder = path.read_bytes(), Path(__file__).parent
    imported = (
        folder / f"{name.replace('.', '/')}.py" for name in _IMPORT.findall(source.decode())
    )
    return hashlib.sha256(source + "".join(map(_source_digest, imported)).encode()).hexdigest()
