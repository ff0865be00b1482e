"""The SQLite file in which a private Prefect server keeps a study's flow runs.

Several servers may use it at once: that of a run, of `epicore serve` and of `epicore history`.
"""

import sqlite3
import zlib
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from alembic.util import CommandError
from filelock import FileLock
from prefect.server.database import provide_database_interface
from prefect.server.database.alembic_commands import alembic_upgrade
from prefect.server.database.orm_models import Base
from prefect.utilities.asyncutils import run_async_from_worker_thread
from sqlalchemy.exc import SQLAlchemyError

from epicore.flows.session import HISTORY_FILE

HISTORY_ERRORS = (OSError, sqlite3.Error, SQLAlchemyError, CommandError)
"""What `prepare_history` raises if the trouble lies with the history."""

_BUSY_SECONDS = 5
_OTHER_SERVER_SECONDS = 120
_UNFINISHED = -1  # the `user_version` of a file that is being made
# The last is the code for a table or column that is missing.
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class _Damaged(Exception):
    """SQLite's own check of the file has failed."""


def prepare_history() -> str:
    """Make the history in the working directory fit for use, and return any warning.

    A damaged file is set aside and a new one is begun.
    """
    path = Path(HISTORY_FILE).absolute()
    with FileLock(path.with_name("history-lock"), timeout=_OTHER_SERVER_SECONDS):
        try:
            _prepare(path)
            return ""
        except (_Damaged, UnicodeDecodeError):
            pass
        except (sqlite3.Error, SQLAlchemyError) as error:
            cause = getattr(error, "orig", error)  # SQLAlchemy wraps the errors of an upgrade
            if getattr(cause, "sqlite_errorcode", 0) & 0xFF not in _DAMAGED:
                raise
        run_async_from_worker_thread(_close_pool)  # a failed migration leaves the file open
        source = _unmigrated(path) if _unmigrated(path).exists() else path
        aside = source.replace(path.with_name(f"damaged-{path.name}"))
        _create(path)
    return f"Prefect's history was damaged, so a new one begins. The old is {aside}."


async def _close_pool() -> None:
    await (await provide_database_interface().engine()).dispose()


def _prepare(path: Path) -> None:
    with _connected(path) as connection:
        if connection.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
            raise _Damaged
        [(mark,)] = connection.execute("PRAGMA user_version")
        keyed = connection.execute("SELECT pk FROM pragma_table_info('alembic_version')").fetchall()
        is_new = mark == _UNFINISHED or not connection.execute("PRAGMA page_count").fetchone()[0]
    if keyed == [(0,)] and not is_new:
        path.replace(_unmigrated(path))
    if is_new or _unmigrated(path).exists():
        _create(path)
        return
    if mark != _prefect_mark():
        alembic_upgrade()
    with _connected(path) as connection:
        for table in Base.metadata.tables.values():
            columns = ", ".join(f"[{column.name}]" for column in table.columns)
            connection.execute(f"SELECT {columns} FROM [{table.name}] LIMIT 0")
        connection.execute(f"PRAGMA user_version = {_prefect_mark()}")  # which also tries a write


def _create(path: Path) -> None:
    """Make the file by Prefect's own migrations, so that its later ones find what they expect."""
    for suffix in ("", "-wal", "-shm"):
        path.with_name(path.name + suffix).unlink(missing_ok=True)
    with _connected(path) as connection:
        connection.execute(f"PRAGMA user_version = {_UNFINISHED}")
    if _unmigrated(path).exists():
        _take_over(path, _unmigrated(path))
    alembic_upgrade()
    with _connected(path) as connection:
        connection.execute(f"PRAGMA user_version = {_prefect_mark()}")
    _unmigrated(path).unlink(missing_ok=True)


def _take_over(path: Path, earlier: Path) -> None:
    """Migrate the new file as far as the earlier one claims to be, and copy the rows into it."""
    with _connected(earlier) as connection:
        [(revision,)] = connection.execute("SELECT version_num FROM alembic_version")
    alembic_upgrade(revision)
    with _connected(path) as connection, connection:
        connection.execute("ATTACH ? AS earlier", [str(earlier)])
        shared = connection.execute(
            """SELECT t.name, group_concat('[' || c.name || ']')
            FROM earlier.sqlite_master AS t, pragma_table_info(t.name, 'earlier') AS c
            WHERE t.type = 'table'
                AND c.name IN (SELECT name FROM pragma_table_info(t.name, 'main'))
            GROUP BY t.name"""
        ).fetchall()
        for table, columns in shared:
            connection.execute(
                f"INSERT OR IGNORE INTO main.[{table}] ({columns}) "
                f"SELECT {columns} FROM earlier.[{table}]"
            )


def _unmigrated(path: Path) -> Path:
    """Where a history waits that an earlier epicore made without Prefect's migrations.

    It lacks a table and some indexes, and is known by its `alembic_version` having no key.
    """
    return path.with_name(f"unmigrated-{path.name}")


def _connected(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(path, timeout=_BUSY_SECONDS))


def _prefect_mark() -> int:
    """A number for the installed Prefect, which the file keeps as its `user_version`."""
    return zlib.crc32(version("prefect").encode()) >> 1
