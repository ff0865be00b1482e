"""Numba's cache, made safe against stale code, damaged files and processes that compile at once.

Numba watches only a function's own file, although its compiled code includes every kernel that it
calls. It believes whatever it reads. And two processes that write at once can give one signature
the code of another. So each kernel has a folder that is named by a hash of all its source. Numba
uses that folder only under a lock, and only after its files have been compared with a checksum.
"""

# Numba is not annotated.
# mypy: allow-untyped-calls

import gc
import hashlib
import logging
import re
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import event
from numba.core.caching import InTreeCacheLocator, UserWideCacheLocator

_KERNELS = Path(__file__).parent
_IMPORT = re.compile(rf"^from {re.escape(__package__)}\.([\w.]+) import", re.MULTILINE)
_OTHER_PROCESS_SECONDS = 300
_SETTINGS: Any = numba.config
_configuring = threading.Lock()


def cached(
    function: Callable[..., Any], entry: Callable[..., Any], options: dict[str, Any]
) -> Callable[..., Any]:
    """The function, compiled on first use. If the cache fails, each process compiles for itself.

    Python's calls go to `entry`, which is the function or something that calls it.
    """
    name = f"{function.__name__}-{_source_digest(Path(function.__code__.co_filename))[:20]}"
    compiled, folder = None, None

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        nonlocal compiled, folder
        try:
            if compiled is None:
                _turns.folder = folder = _writable_folder(name, function)
                with _configuring, _own_locator():
                    compiled = compiled or numba.njit(cache=True, **options)(entry)
            _turns.folder, _turns.name = folder, name
            return compiled(*arguments, **named)
        except (OSError, NotImplementedError):  # The second comes from a drive without locks.
            compiled, folder = numba.njit(**options)(entry), None
            _turns.folder, _turns.name = None, name
            return compiled(*arguments, **named)
        finally:
            _turns.folder = _turns.name = None
            if _turns.depth:  # Ctrl-C has come between the start of a turn and its end.
                _turns.end()

    return call


class KernelLocator(InTreeCacheLocator):
    """Tells Numba the folder of the kernel that is being called."""

    def get_cache_path(self) -> str:
        return str(_turns.folder)


@contextmanager
def _own_locator() -> Iterator[None]:
    """The setting is put back, so that the user's own functions are cached as before."""
    usual = _SETTINGS.CACHE_LOCATOR_CLASSES
    _SETTINGS.CACHE_LOCATOR_CLASSES = f"{__name__}.{KernelLocator.__name__}"
    try:
        yield
    finally:
        _SETTINGS.CACHE_LOCATOR_CLASSES = usual


class _Turns(event.Listener, threading.local):
    """Holds a kernel's folder while Numba, under its compiler lock, loads or compiles that kernel.

    Each thread has its own attributes. They are None unless the thread is calling a kernel.
    """

    name: str | None = None
    folder: Path | None = None
    depth = 0

    def on_start(self, started: event.Event) -> None:
        if started.kind == "numba:compile":
            if self.name:
                logging.getLogger("epicore.compiling").info("Compiling %s", self.name)
                self.name = None  # What it calls is compiled too, and need not be told.
        elif self.folder:
            if self.depth == 0:
                self.held = ExitStack()
                self.held.enter_context(_locked_and_checked(self.folder))
            self.depth += 1

    def on_end(self, ended: event.Event) -> None:
        if self.folder and ended.kind == "numba:compiler_lock":
            self.depth -= 1
            if self.depth == 0:
                self.end()

    def end(self) -> None:
        self.depth = 0
        self.held.close()


_turns = _Turns()
event.register("numba:compiler_lock", _turns)
event.register("numba:compile", _turns)


@contextmanager
def _locked_and_checked(folder: Path) -> Iterator[None]:
    """Wait for any process that is compiling the same kernel, and delete files that are damaged."""
    checksum = folder / "checksum"
    with ExitStack() as stack:
        stack.enter_context(FileLock(folder / "lock", _OTHER_PROCESS_SECONDS))
        if gc.isenabled():  # Collecting would take an eighth of the compiler's time.
            gc.disable()
            stack.callback(gc.enable)
        recorded = checksum.read_bytes() if checksum.exists() else None
        if recorded != _files_digest(folder):
            for path in folder.glob("*.nb[ic]"):
                path.unlink()
        yield
        if (digest := _files_digest(folder)) != recorded:
            checksum.write_bytes(digest)


def _files_digest(folder: Path) -> bytes:
    digest = hashlib.sha256(folder.name.encode())
    for path in sorted(folder.glob("*.nb[ic]")):
        digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.digest()


def _writable_folder(name: str, function: Callable[..., Any]) -> Path:
    """In NUMBA_CACHE_DIR, beside the package or in the user's cache folder, as Numba chooses."""
    users_own = UserWideCacheLocator(function, __file__).get_cache_path()
    for root in filter(None, (_SETTINGS.CACHE_DIR, _KERNELS / "__pycache__", users_own)):
        with suppress(OSError):
            (folder := Path(root, name).absolute()).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    raise PermissionError("No folder for compiled kernels is writable.")


@cache
def _source_digest(path: Path) -> str:
    """A hash of Numba's version, the file, and the kernels' files that it imports in any way."""
    source = path.read_text("utf-8")
    imported = (_KERNELS / f"{name.replace('.', '/')}.py" for name in _IMPORT.findall(source))
    parts = (numba.__version__, source, *map(_source_digest, imported))
    return hashlib.sha256("".join(parts).encode()).hexdigest()
