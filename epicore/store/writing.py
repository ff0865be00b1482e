"""Adding a run's rows to the tables in `all_runs`."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.store.catalogs import register_frame
from epicore.store.graph import Graph

Tables = Mapping[str, pl.DataFrame]
"""Rows by the name of the table in `all_runs` that they belong to, without `run_id`."""


def write_run(
    connection: DuckDBPyConnection, run: Mapping[str, Any], results: Iterable[Tables]
) -> int:
    """Add the run's row and its results, and return its number."""
    run_id = _next_id(connection, "runs", "run_id")
    by_table: dict[str, list[pl.DataFrame]] = {"runs": [pl.DataFrame([run])]}
    for tables in results:
        for name, rows in tables.items():
            by_table.setdefault(name, []).append(rows)
    for name, frames in by_table.items():
        append_rows(connection, name, pl.concat(frames, how="diagonal_relaxed"), run_id=run_id)
    return run_id


def write_graph(connection: DuckDBPyConnection, graph: Graph, clock: Mapping[str, Any]) -> int:
    """The number of the graph, which is added unless an earlier run had the same."""
    fingerprint = hashlib.sha256(f"{graph.fingerprint}{clock}".encode()).hexdigest()
    if known := connection.execute(
        "SELECT graph_id FROM all_runs.graphs WHERE fingerprint = ?", [fingerprint]
    ).fetchall():
        return int(known[0][0])
    graph_id = _next_id(connection, "graphs", "graph_id")
    head = pl.DataFrame([{**clock, "fingerprint": fingerprint, "directed": graph.directed}])
    tables = {
        "graphs": head,
        "nodes": graph.nodes,
        "edges": graph.edges,
        "contacts": graph.contacts,
    }
    for name, rows in tables.items():
        append_rows(connection, name, rows, graph_id=graph_id)
    return graph_id


def _next_id(connection: DuckDBPyConnection, table: str, column: str) -> int:
    [(last,)] = connection.execute(f"SELECT max({column}) FROM all_runs.{table}").fetchall()
    return int(last or 0) + 1


def append_rows(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame, **key: int) -> None:
    """Insert by name into a table of `all_runs`, with the `key` as further columns."""
    keyed = rows.with_columns(pl.lit(value, pl.Int32).alias(name) for name, value in key.items())
    register_frame(connection, "new_rows", keyed)
    connection.execute(f"INSERT INTO all_runs.{table} BY NAME FROM new_rows")
    connection.unregister("new_rows")
