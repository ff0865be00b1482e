"""Read-only queries: users' own, and those in `sql/queries`."""

from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from epicore.errors import InputError
from epicore.store.catalogs import identifier
from epicore.store.guard import lock_settings, require_reading
from epicore.store.scripts import script


def user_query(connection: DuckDBPyConnection, query: str) -> DuckDBPyRelation:
    """The rows of the query's last statement. DuckDB's errors are left to the caller."""
    lock_settings(connection)
    require_reading(connection, query)
    relation = connection.sql(query)
    if relation is None:
        raise InputError("The query returns no rows. End it with a SELECT, as in: FROM thresholds")
    return relation


def named_query(connection: DuckDBPyConnection, name: str, **parameters: Any) -> pl.DataFrame:
    """The rows of `sql/queries/<name>.sql`."""
    return _frame(connection, script(f"queries/{name}"), parameters)


def run_rows(connection: DuckDBPyConnection, table: str, run_id: int) -> pl.DataFrame:
    """One run's rows of a table in `all_runs`."""
    return _frame(connection, f"FROM all_runs.{table} WHERE run_id = $run_id", {"run_id": run_id})


def view_rows(connection: DuckDBPyConnection, view: str) -> pl.DataFrame:
    """All rows of one of the views."""
    return _frame(connection, f"FROM main.{identifier(view)}", {})


def _frame(connection: DuckDBPyConnection, query: str, parameters: dict[str, Any]) -> pl.DataFrame:
    rows: pl.DataFrame = connection.sql(query, params=parameters or None).pl()
    return rows
