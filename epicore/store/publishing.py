"""Changing the database whole or not at all: write a copy, then put it in place."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from epicore.errors import InputError
from epicore.store.connections import open_database, open_writable
from epicore.store.schema import migrate


def work_folder(database: Path) -> Path:
    """Where a run keeps its lock and what it has not yet published."""
    return database.with_name(f"{database.name}.work")


@contextmanager
def sole_writer(database: Path) -> Iterator[None]:
    """Hold the database's lock, having checked that a run could be published to it."""
    if database.exists():
        if database.is_dir():
            raise InputError(f"{database} is a folder. Set database to a file's path.")
        open_database(database).close()
    lock = FileLock(work_folder(database) / "lock")
    try:
        work_folder(database).mkdir(mode=0o700, parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"Another run is writing to {database}. Wait for it to finish, then run again."
        ) from None
    except OSError as error:
        raise InputError(
            f"{database} cannot be written ({error.strerror}). Choose another database path."
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def publication(database: Path) -> Iterator[DuckDBPyConnection]:
    """A migrated copy, which replaces the database if the block ends well. Needs `sole_writer`."""
    draft = work_folder(database) / "draft.duckdb"
    draft.unlink(missing_ok=True)
    try:
        if database.exists():
            shutil.copy(database, draft)
        with open_writable(draft) as connection:
            connection.begin()
            migrate(connection, database)
            yield connection
            connection.commit()
            connection.execute("CHECKPOINT")
        os.replace(draft, database)  # noqa: PTH105
    finally:
        draft.unlink(missing_ok=True)
