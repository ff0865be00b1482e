"""The SQLite file in which a private Prefect server keeps a study's flow runs.

Several servers may use it at once: that of a run, of `epicore serve` and of `epicore history`.
"""

import sqlite3
import zlib
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from epicore.flows.session import HISTORY_FILE

_BUSY_SECONDS = 5
_OTHER_SERVER_SECONDS = 60
# These codes say that the file cannot be used just now, not that it is damaged.
_UNAVAILABLE = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_READONLY,
)


def prepare_history() -> str:
    """Make the history in the working directory fit for use, and return any warning.

    A damaged file is set aside and a new one is begun. Raises if the history cannot be written.
    """
    path, warning = Path(HISTORY_FILE).absolute(), ""
    with FileLock(path.with_name("history-lock"), timeout=_OTHER_SERVER_SECONDS):
        if path.exists():
            try:
                _check_and_upgrade(path)
                return ""
            except Exception as error:
                cause = getattr(error, "orig", error)  # SQLAlchemy wraps the errors of an upgrade
                if getattr(cause, "sqlite_errorcode", 0) & 0xFF in _UNAVAILABLE:
                    raise
            aside = path.replace(path.with_name(f"damaged-{path.name}"))
            warning = f"Prefect's history was damaged, so a new one begins. The old is {aside}."
        for suffix in ("-wal", "-shm"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
        _create(path)
    return warning


def _prefect_mark() -> int:
    """A number for the installed Prefect, which the file keeps as its `user_version`."""
    return zlib.crc32(version("prefect").encode()) >> 1


def _check_and_upgrade(path: Path) -> None:
    from prefect.server.database.alembic_commands import alembic_upgrade
    from prefect.server.database.orm_models import Base

    with closing(sqlite3.connect(path, timeout=_BUSY_SECONDS)) as connection:
        if connection.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
            raise sqlite3.DatabaseError("The history is damaged.")
        if connection.execute("PRAGMA user_version").fetchall() != [(_prefect_mark(),)]:
            alembic_upgrade()
        for table in Base.metadata.tables.values():
            columns = ", ".join(f"[{column.name}]" for column in table.columns)
            connection.execute(f"SELECT {columns} FROM [{table.name}] LIMIT 0")
        connection.execute(f"PRAGMA user_version = {_prefect_mark()}")  # which also tries a write


def _create(path: Path) -> None:
    """Create Prefect's present tables directly, because replaying its migrations takes seconds."""
    from alembic.script import ScriptDirectory
    from prefect.server.database import provide_database_interface
    from sqlalchemy.dialects.sqlite.base import SQLiteDialect
    from sqlalchemy.schema import CreateIndex, CreateTable

    database, dialect = provide_database_interface(), SQLiteDialect()
    versions = database.orm.versions_dir
    head = ScriptDirectory(versions.parents[1], version_locations=[versions]).get_current_head()
    draft = path.with_name(f"new-{path.name}")
    draft.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft)) as connection:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("PRAGMA synchronous = OFF")
        for table in database.Base.metadata.tables.values():
            # Prefect declares some indexes twice, and some for PostgreSQL only.
            statements = [CreateTable(table).compile(dialect=dialect)] + [
                CreateIndex(index, if_not_exists=True).compile(dialect=dialect)
                for index in table.indexes
                if not index.dialect_kwargs.get("postgresql_using")
            ]
            connection.executescript(";".join(map(str, statements)))
        # A later Prefect migrates the file from this revision.
        connection.execute("CREATE TABLE alembic_version AS SELECT ? AS version_num", [head])
        connection.execute(f"PRAGMA user_version = {_prefect_mark()}")
        connection.execute("PRAGMA journal_mode = WAL").fetchall()
    draft.replace(path)
