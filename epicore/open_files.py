"""Which processes have a file open. Files are told apart by their inodes, not by their names."""

import os
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from epicore.errors import InputError

Inode = tuple[int, int]

WRITER_SECONDS = 10.0


def inode(file: Path | str | int) -> Inode:
    status = os.stat(file)  # noqa: PTH116
    return status.st_dev, status.st_ino


def own_descriptors() -> dict[int, Inode]:
    """What this process has open. Windows does not tell."""
    found = {}
    for name in _names("/dev/fd") if sys.platform != "win32" else ():
        with suppress(OSError):  # it has been closed since
            found[int(name)] = inode(int(name))
    return found


def writers_of(paths: Iterable[Path]) -> dict[Path, int]:
    """The files that are open for writing, each with the number of a process that has it open.

    Linux tells that of the user's processes, and macOS of this one. Asking Windows can hang.
    """
    writers, found = dict(_written()), {}
    for path in paths:
        with suppress(OSError, KeyError):
            found[path] = writers[inode(path)]
    return found


def require_written(paths: Sequence[Path], tell: Callable[[str], None] | None = None) -> None:
    """Raises `InputError` if a file is open for writing. With `tell`, it first waits a little."""
    if (busy := writers_of(paths)) and tell:
        tell(f"Waiting for {min(busy)}, which is still being written.")
        deadline = time.monotonic() + WRITER_SECONDS
        while (busy := writers_of(paths)) and time.monotonic() < deadline:
            time.sleep(0.2)
    if busy:
        raise InputError(
            f"{min(busy)} is still being written: process {busy[min(busy)]} has it open. Run again "
            "when that program has finished, or close the file there."
        )


def _written() -> Iterator[tuple[Inode, int]]:
    if sys.platform == "linux":
        for process in filter(str.isdigit, _names("/proc")):
            for name in _names(f"/proc/{process}/fd"):
                link = f"/proc/{process}/fd/{name}"
                with suppress(OSError):
                    if os.lstat(link).st_mode & stat.S_IWUSR:
                        yield inode(link), int(process)
    elif sys.platform != "win32":
        import fcntl

        for descriptor, file in own_descriptors().items():
            with suppress(OSError):
                if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY:
                    yield file, os.getpid()


def _names(folder: str) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208
    except OSError:  # another user's process, or one that has ended
        return []
