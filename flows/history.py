"""The SQLite file in which a private Prefect server keeps a study's flow runs.

Several servers may use it at once: that of a run, of `epicore serve` and of `epicore history`.
"""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from epicore.checked_files import read_checked, write_checked

EMPTY_HISTORY = Path(__file__).parent / "__pycache__" / "empty-history"
"""A new history begins as a copy of this cache, since Prefect's migrations take seconds."""

_OTHER_SERVER_SECONDS = 120
# The file's `application_id` is one of these, or else the checksum of its tables' definitions.
_UNMARKED, _UNFINISHED = 0, -1
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


@contextmanager
def opening_history(path: Path) -> Iterator[str]:
    """Within the block, this server alone may make or migrate the file. Yields any warning.

    A damaged file is set aside first, so that a new one is begun.
    """
    with FileLock(path.with_name("history-lock"), timeout=_OTHER_SERVER_SECONDS):
        mark, warning = _mark(path) if path.exists() else _UNFINISHED, ""
        if mark is None:
            aside = path.replace(path.with_name(f"damaged-{path.name}"))
            warning = f"Prefect's history was damaged, so a new one begins. The old is {aside}."
        is_new = mark in (None, _UNFINISHED)
        empty = read_checked(EMPTY_HISTORY, version("prefect")) if is_new else None
        if is_new:
            for suffix in ("", "-wal", "-shm"):
                path.with_name(path.name + suffix).unlink(missing_ok=True)
            with closing(sqlite3.connect(path)) as connection:
                connection.execute(f"PRAGMA application_id = {_UNFINISHED}")
            if empty:
                (draft := path.with_name(f"new-{path.name}")).write_bytes(empty)
                draft.replace(path)
        yield warning
        with closing(sqlite3.connect(path)) as connection:  # This also shows that it is writable.
            if is_new and not empty:
                content = connection.serialize()
                with suppress(OSError):
                    EMPTY_HISTORY.parent.mkdir(exist_ok=True)
                write_checked(EMPTY_HISTORY, version("prefect"), lambda to: to.write(content))
            connection.execute(f"PRAGMA application_id = {_checksum(connection)}")


def _mark(path: Path) -> int | None:
    """The file's `application_id`, or None if the file is damaged."""
    try:
        with closing(sqlite3.connect(path)) as connection:
            [(mark,)] = connection.execute("PRAGMA application_id")
            sound = connection.execute("PRAGMA quick_check(1)").fetchall() == [("ok",)]
            expected = (_UNMARKED, _UNFINISHED, _checksum(connection))
    except UnicodeDecodeError:
        return None
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF in _DAMAGED:
            return None
        raise
    return int(mark) if sound and mark in expected else None


def _checksum(connection: sqlite3.Connection) -> int:
    tables = connection.execute("SELECT sql FROM sqlite_master WHERE type = 'table' ORDER BY name")
    return zlib.crc32(repr(tables.fetchall()).encode()) >> 1
