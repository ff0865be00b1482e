"""Opening DuckDB, always without network access of its own."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from epicore.errors import InputError
from epicore.store.schema import format_version, migrate, newest_version
from epicore.store.snapshots import is_open_here, log_of, scratch_folder, snapshot, writers_kept_out
from epicore.store.spilling import apply_limit

_OFFLINE: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}


def open_memory() -> DuckDBPyConnection:
    """A scratch database that never spills confidential rows into the working directory."""
    return _prepared(duckdb.connect(config={**_OFFLINE, "temp_directory": ""}))


def open_writable(path: Path) -> DuckDBPyConnection:
    """Open a file that nobody else has open. New files can be read by DuckDB 1.5 too."""
    config = {**_OFFLINE, "storage_compatibility_version": "v1.5.0"}
    return _prepared(duckdb.connect(path, config=config))


def absorb_log(copy: Path) -> bool:
    """Apply a snapshot's write-ahead log. If it is another file's, delete it and return False."""
    try:
        if log_of(copy).exists():
            open_writable(copy).close()
    except duckdb.IOException as error:
        if "WAL" not in str(error) or "match" not in str(error):
            raise
        log_of(copy).unlink()
        return False
    return True


def require_database(path: Path) -> None:
    if not path.is_file():
        raise InputError(
            f"There is no database at {path}. Make one with `epicore run`, or name it with --db."
        )


@contextmanager
def open_database(path: Path, comments: bool = False) -> Iterator[DuckDBPyConnection]:
    """A read-only connection in the newest format. The file itself is never changed.

    A private copy is read instead if a writer holds the file, or if its format is older. So it is
    if this process has the file open, whose lock a second connection would take away. A copy
    of an older format gets the `comments` on its views only on request, as they take time to write.
    """
    require_database(path)
    in_place = None if is_open_here(path) else _read_in_place(path)
    with in_place or open_copy(path, comments) as connection:
        yield connection


def _read_in_place(path: Path) -> DuckDBPyConnection | None:
    with ExitStack() as stack:
        try:
            connection = stack.enter_context(_read_only(path))
        except duckdb.Error:
            return None
        if format_version(connection, path) < newest_version():
            return None
        stack.pop_all()
        return connection


@contextmanager
def open_copy(
    path: Path, comments: bool = False, edit: Callable[[DuckDBPyConnection], None] | None = None
) -> Iterator[DuckDBPyConnection]:
    """Copy the database, bring the copy to the newest format, `edit` it, and open it read-only."""
    with scratch_folder() as folder:
        copy = folder / path.name
        try:
            with writers_kept_out(path) as (file, _):
                snapshot(file, path, copy)
            absorb_log(copy)
            with open_writable(copy) as connection:
                if format_version(connection, path) < newest_version():
                    migrate(connection, path, comments)
                if edit:
                    edit(connection)
            reader = _read_only(copy)
        except PermissionError:
            raise InputError(
                f"{path} cannot be read. Check its permissions, and on Windows that no program has "
                "it open for writing."
            ) from None
        except duckdb.Error as error:
            cause = str(error).replace(str(copy), str(path))
            raise InputError(f"{path} cannot be opened as a DuckDB database: {cause}") from None
        with reader:
            yield reader


def _read_only(path: Path) -> DuckDBPyConnection:
    return _prepared(duckdb.connect(path, read_only=True, config=dict(_OFFLINE)))


def _prepared(connection: DuckDBPyConnection) -> DuckDBPyConnection:
    connection.execute("SET enable_progress_bar = false")  # it would write to standard output
    apply_limit(connection)
    return connection
