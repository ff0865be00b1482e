"""Quoting names for SQL, reading a second database or a frame, and inserting a frame."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

if TYPE_CHECKING:
    import polars as pl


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


def register_frame(connection: DuckDBPyConnection, name: str, frame: "pl.DataFrame") -> None:
    """Let queries read a frame in place, in batches that DuckDB's threads can share."""
    import polars as pl
    import pyarrow as pa

    table = frame.to_arrow(compat_level=pl.CompatLevel.newest())
    connection.register(name, pa.Table.from_batches(table.to_batches(122_880), table.schema))


def append_rows(
    connection: DuckDBPyConnection, table: str, rows: "pl.DataFrame", **key: int
) -> None:
    """Insert by name into a table of `all_runs`, with the `key` as further columns."""
    import polars as pl

    keyed = rows.with_columns(pl.lit(value, pl.Int32).alias(name) for name, value in key.items())
    register_frame(connection, "new_rows", keyed)
    connection.execute(f"INSERT INTO all_runs.{table} BY NAME FROM new_rows")
    connection.unregister("new_rows")
