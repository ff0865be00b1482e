"""Copying a database file that somebody else may have open, even for writing."""

import os
import shutil
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from epicore.errors import EpicoreError

_ATTEMPTS = 50


def log_of(database: Path) -> Path:
    """DuckDB's write-ahead log, which holds what was committed since the last checkpoint."""
    return database.with_name(f"{database.name}.wal")


@contextmanager
def writers_kept_out(database: Path) -> Iterator[tuple[BinaryIO, bool]]:
    """Yield the open file, and whether DuckDB's shared lock was taken. A writer prevents that."""
    with database.open("rb") as file:
        yield file, _lock_shared(file)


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
            # Unlike a lock of the process, one of the open file notices writers in this process.
            whole_file = struct.pack("hhqqi4x", fcntl.F_RDLCK, os.SEEK_SET, 0, 0, 0)
            fcntl.fcntl(file, fcntl.F_OFD_SETLK, whole_file)
        else:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
