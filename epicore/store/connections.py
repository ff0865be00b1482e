"""Opening DuckDB, always without network access of its own."""

from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from epicore.errors import InputError
from epicore.store.schema import format_version

_OFFLINE: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}


def open_memory() -> DuckDBPyConnection:
    """A scratch database that never spills confidential rows into the working directory."""
    return _quiet(duckdb.connect(config={**_OFFLINE, "temp_directory": ""}))


def open_writable(path: Path) -> DuckDBPyConnection:
    """For a file that nobody else has open. New files can be read by DuckDB 1.5 too."""
    config = {**_OFFLINE, "storage_compatibility_version": "v1.5.0"}
    return _quiet(duckdb.connect(path, config=config))


def open_database(path: Path) -> DuckDBPyConnection:
    """A read-only connection to a database that a run has written."""
    if not path.is_file():
        raise InputError(
            f"There is no database at {path}. Make one with `epicore run`, or name it with --db."
        )
    try:
        connection = _quiet(duckdb.connect(path, read_only=True, config=dict(_OFFLINE)))
    except duckdb.Error as error:
        raise InputError(f"{path} cannot be opened as a DuckDB database: {error}") from None
    try:
        format_version(connection, path)
    except InputError:
        connection.close()
        raise
    return connection


def _quiet(connection: DuckDBPyConnection) -> DuckDBPyConnection:
    connection.execute("SET enable_progress_bar = false")  # it would write to standard output
    return connection
