"""Running SQL: the files in `epicore.sql`, quoting, and frames going in and out."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection


def script(name: str) -> str:
    """The text of one file, such as "transforms/nodes"."""
    folder, stem = name.split("/")
    return files("epicore.sql").joinpath(folder).joinpath(f"{stem}.sql").read_text("utf-8")


def script_names(folder: str) -> list[str]:
    """The folder's files in the order in which they run."""
    found = (entry.name for entry in files("epicore.sql").joinpath(folder).iterdir())
    return sorted(f"{folder}/{name[:-4]}" for name in found if name.endswith(".sql"))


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


def register_frame(connection: DuckDBPyConnection, name: str, frame: pl.DataFrame) -> None:
    """Let queries read a frame in place, in batches that DuckDB's threads can share."""
    import pyarrow as pa

    table = frame.to_arrow(compat_level=pl.CompatLevel.newest())
    connection.register(name, pa.Table.from_batches(table.to_batches(122_880), table.schema))


def append_rows(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame, **key: int) -> None:
    """Insert by name into a table of `all_runs`, with the `key` as further columns."""
    keyed = rows.with_columns(pl.lit(value, pl.Int32).alias(name) for name, value in key.items())
    register_frame(connection, "new_rows", keyed)
    connection.execute(f"INSERT INTO all_runs.{table} BY NAME FROM new_rows")
    connection.unregister("new_rows")


def named_query(connection: DuckDBPyConnection, name: str, **parameters: Any) -> pl.DataFrame:
    """The rows of `sql/queries/<name>.sql`."""
    return _rows(connection, script(f"queries/{name}"), parameters or None)


def run_rows(connection: DuckDBPyConnection, table: str, run_id: int) -> pl.DataFrame:
    """One run's rows of a table in `all_runs`."""
    return _rows(connection, f"FROM all_runs.{table} WHERE run_id = ?", [run_id])


def view_rows(connection: DuckDBPyConnection, view: str) -> pl.DataFrame:
    """All rows of one of the views."""
    return _rows(connection, f"FROM main.{identifier(view)}")


def _rows(connection: DuckDBPyConnection, query: str, parameters: Any = None) -> pl.DataFrame:
    rows: pl.DataFrame = connection.sql(query, params=parameters).pl()
    return rows
