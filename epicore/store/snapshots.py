"""Private copies of a database file that somebody else may have open, even for writing.

DuckDB's locks are POSIX locks, and a process that closes any descriptor of a file loses all its
locks on that file. So a database is opened only through `writers_kept_out`, which leaves its
descriptor open for as long as a user's connection in this process has the same file.
"""

import os
import shutil
import struct
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock

from epicore.errors import EpicoreError
from epicore.open_files import Inode, inode, own_descriptors, writers_of

_ATTEMPTS = 50
_SCRATCH = "epicore-scratch-"
_unclosed: list[BinaryIO] = []
_unclosed_lock = threading.RLock()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private folder that is removed at the end, or by the next caller if this one is killed."""
    folder = tempfile.TemporaryDirectory(prefix=_SCRATCH, ignore_cleanup_errors=True)
    with folder as name, FileLock(Path(name, "lock")):
        own = Path(name)
        # A folder gets its content only once its lock is held, so a free lock means a dead owner.
        for other in (content.parent for content in own.parent.glob(f"{_SCRATCH}*/content")):
            with suppress(OSError):  # which includes the lock's Timeout
                if other.lstat().st_uid == own.stat().st_uid:
                    FileLock(other / "lock").acquire(blocking=False).lock.release()
                    shutil.rmtree(other)
        (own / "content").mkdir()
        yield own / "content"


def log_of(database: Path) -> Path:
    """DuckDB's write-ahead log, which holds what was committed since the last checkpoint."""
    return database.with_name(f"{database.name}.wal")


@contextmanager
def writers_kept_out(database: Path) -> Iterator[tuple[BinaryIO, bool]]:
    """Yield the open file, and whether DuckDB's shared lock was taken. A writer prevents that."""
    with _unclosed_lock:
        wanted = inode(database)
        file = next((each for each in _unclosed if inode(each.fileno()) == wanted), None)
        if file is None:
            file = database.open("rb", buffering=0)
        else:
            _unclosed.remove(file)
    try:
        # A writer loses its lock if its own program copies the file, but still has the file open.
        yield file, not writers_of([database]) and _lock_shared(file)
    finally:
        _release(file)


def is_open_here(database: Path) -> bool:
    """Whether this process has the file open, such as in a connection of the user's."""
    with _unclosed_lock:
        return inode(database) in _in_use()


def _in_use() -> set[Inode]:
    idle = {file.fileno() for file in _unclosed}
    return {file for descriptor, file in own_descriptors().items() if descriptor not in idle}


def _release(file: BinaryIO) -> None:
    """Unlock the file, and close every descriptor whose closing costs nobody a lock."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            _lock_open_file(file, fcntl.F_UNLCK)
    with _unclosed_lock:
        _unclosed.append(file)
        in_use = _in_use()
        for each in [each for each in _unclosed if inode(each.fileno()) not in in_use]:
            _unclosed.remove(each)
            each.close()


def snapshot(file: BinaryIO, database: Path, copy: Path) -> None:
    """Copy the open database and its log, again if either changed meanwhile."""
    for _ in range(_ATTEMPTS):
        before = _stamps(file, database)
        file.seek(0)
        with copy.open("wb") as written:
            shutil.copyfileobj(file, written, 2**22)
        log_of(copy).unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            shutil.copyfile(log_of(database), log_of(copy))
        if _stamps(file, database) == before:
            return
        time.sleep(0.1)
    raise EpicoreError(f"Somebody writes to {database} without a pause. Try again when they stop.")


def _stamps(file: BinaryIO, database: Path) -> list[tuple[int, int]]:
    found = [os.fstat(file.fileno())]
    with suppress(FileNotFoundError):
        found.append(log_of(database).stat())
    return [(status.st_size, status.st_mtime_ns) for status in found]


def _lock_shared(file: BinaryIO) -> bool:
    if sys.platform == "win32":
        return True  # there a file that DuckDB writes cannot be opened at all
    import fcntl

    try:
        if sys.platform == "linux":
            _lock_open_file(file, fcntl.F_RDLCK)
        else:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _lock_open_file(file: BinaryIO, kind: int) -> None:
    """Linux's lock of one descriptor, which leaves the locks of the process as they are."""
    import fcntl

    fcntl.fcntl(file, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", kind, os.SEEK_SET, 0, 0, 0))
