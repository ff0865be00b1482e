"""Adding a run's rows to the tables in `all_runs`."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.store.comments import VIEWS_OF_STORAGE
from epicore.store.graph import Graph
from epicore.store.history import pack_older_runs, share_older_graphs, store_graph
from epicore.store.queries import append_rows

Tables = Mapping[str, pl.DataFrame]
"""Rows by the name of the table in `all_runs` that they belong to, without `run_id`."""

_DEDUPLICATED = {"rejected_rows": "rejected_parts", "boundaries": "boundary_parts"}
"""The views of input rows that run after run would repeat, and the tables that hold them once."""
_LINES = 50_000  # to a chunk, so that a file which grows at its end repeats only its last chunk


def write_run(
    connection: DuckDBPyConnection, run: Mapping[str, Any], results: Iterable[Tables]
) -> int:
    """Add the run's row and its results, and return its number."""
    run_id = _next_id(connection, "runs", "run_id")
    append_rows(connection, "runs", pl.DataFrame([run]), run_id=run_id)
    pack_older_runs(connection)
    for name, rows in by_table(results).items():
        append_run_rows(connection, name, rows, run_id)
    return run_id


def by_table(results: Iterable[Tables]) -> Tables:
    """All rows of each table together."""
    frames: dict[str, list[pl.DataFrame]] = {}
    for tables in results:
        for name, rows in tables.items():
            frames.setdefault(name, []).append(rows)
    return {name: pl.concat(parts, how="diagonal_relaxed") for name, parts in frames.items()}


def append_run_rows(
    connection: DuckDBPyConnection, table: str, rows: pl.DataFrame, run_id: int
) -> None:
    """Give one run its rows of a table or view in `all_runs`."""
    if rows.is_empty():
        return
    if table in _DEDUPLICATED:
        _append_deduplicated(connection, table, rows, run_id)
    else:
        stored = f"whole_{table}" if table in VIEWS_OF_STORAGE else table
        append_rows(connection, stored, rows, run_id=run_id)


def _append_deduplicated(
    connection: DuckDBPyConnection, view: str, rows: pl.DataFrame, run_id: int
) -> None:
    """Note the hashes of the run's chunks of rows, and add the chunks that no run had before."""
    chunks = [rows]
    if view == "rejected_rows":
        stretches = rows.group_by("file", pl.col("line") // _LINES, maintain_order=True)
        chunks = [chunk for _, chunk in stretches]
    hashed = {hashlib.sha256(chunk.write_ndjson().encode()).hexdigest(): chunk for chunk in chunks}
    known = set(connection.sql("SELECT DISTINCT part FROM all_runs.run_parts").pl()["part"])
    if new := [hashed[key].with_columns(part=pl.lit(key)) for key in hashed if key not in known]:
        append_rows(connection, _DEDUPLICATED[view], pl.concat(new))
    append_rows(connection, "run_parts", pl.DataFrame({"part": list(hashed)}), run_id=run_id)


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
    connection.execute("DELETE FROM all_runs.idle_nodes")  # only the latest run is asked about them
    append_rows(connection, "idle_nodes", graph.idle, graph_id=graph_id)
    return graph_id


def _next_id(connection: DuckDBPyConnection, table: str, column: str) -> int:
    [(last,)] = connection.execute(f"SELECT max({column}) FROM all_runs.{table}").fetchall()
    return int(last or 0) + 1
