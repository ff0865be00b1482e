"""Naming things in statements that take no parameters, and attaching a second database."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from duckdb import DuckDBPyConnection


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def string_literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def current_catalog(connection: DuckDBPyConnection) -> str:
    return str(connection.execute("SELECT current_database()").fetchall()[0][0])


@contextmanager
def attached(connection: DuckDBPyConnection, path: Path) -> Iterator[str]:
    """Attach a file read-only, and yield the name that it has meanwhile."""
    name = f"beside {current_catalog(connection)}"
    connection.execute(f"ATTACH {string_literal(str(path))} AS {identifier(name)} (READ_ONLY)")
    yield name
    connection.execute(f"DETACH {identifier(name)}")
