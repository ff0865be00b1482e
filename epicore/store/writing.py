"""Adding a run's rows to the tables in `all_runs`."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.store.catalogs import append_rows
from epicore.store.comments import VIEWS_OF_STORAGE
from epicore.store.graph import Graph, store_idle
from epicore.store.history import pack_older_runs, share_older_graphs, store_graph
from epicore.store.parts import PART_TABLES, append_in_parts

Tables = Mapping[str, pl.DataFrame]
"""Rows by the name of the table in `all_runs` that they belong to, without `run_id`."""


def write_run(
    connection: DuckDBPyConnection, run: Mapping[str, Any], results: Iterable[Tables]
) -> int:
    """Add the run's row and its results, and return its number."""
    run_id = _next_id(connection, "runs", "run_id")
    by_table: dict[str, list[pl.DataFrame]] = {}
    for tables in results:
        for name, rows in tables.items():
            by_table.setdefault(name, []).append(rows)
    append_rows(connection, "runs", pl.DataFrame([run]), run_id=run_id)
    pack_older_runs(connection)
    for name, frames in by_table.items():
        append_run_rows(connection, name, pl.concat(frames, how="diagonal_relaxed"), run_id)
    return run_id


def append_run_rows(
    connection: DuckDBPyConnection, table: str, rows: pl.DataFrame, run_id: int
) -> None:
    """Give one run its rows of a table or view in `all_runs`."""
    if table in PART_TABLES:
        append_in_parts(connection, table, rows, run_id)
    else:
        stored = f"whole_{table}" if table in VIEWS_OF_STORAGE else table
        append_rows(connection, stored, rows, run_id=run_id)


def write_graph(connection: DuckDBPyConnection, graph: Graph, clock: Mapping[str, Any]) -> int:
    """Store the graph as the latest. Its number is that of an earlier run's, if they are equal."""
    share_older_graphs(connection)
    fingerprint = hashlib.sha256(f"{graph.fingerprint}{clock}".encode()).hexdigest()
    if known := connection.execute(
        "SELECT graph_id FROM all_runs.graphs WHERE fingerprint = ?", [fingerprint]
    ).fetchall():
        graph_id = int(known[0][0])
    else:
        graph_id = _next_id(connection, "graphs", "graph_id")
        head = pl.DataFrame([{**clock, "fingerprint": fingerprint, "directed": graph.directed}])
        append_rows(connection, "graphs", head, graph_id=graph_id)
    rows = {"nodes": graph.nodes, "edges": graph.edges, "contacts": graph.contacts}
    store_graph(connection, graph_id, rows)
    store_idle(connection, graph_id, graph)
    return graph_id


def _next_id(connection: DuckDBPyConnection, table: str, column: str) -> int:
    [(last,)] = connection.execute(f"SELECT max({column}) FROM all_runs.{table}").fetchall()
    return int(last or 0) + 1
