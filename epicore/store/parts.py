"""Keeping once the input rows that run after run would repeat: rejected rows and outlines."""

import hashlib

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.store.catalogs import append_rows

PART_TABLES = {"rejected_rows": "rejected_parts", "boundaries": "boundary_parts"}
"""For each of these views in `all_runs`, the table that holds its rows."""

_LINES = 50_000  # to a part, so that a file which grows at its end repeats only its last part


def append_in_parts(
    connection: DuckDBPyConnection, view: str, rows: pl.DataFrame, run_id: int
) -> None:
    """Note which parts the run has, and add those that no run had before."""
    if rows.is_empty():
        return
    pieces = [rows]
    if view == "rejected_rows":
        stretches = rows.group_by("file", pl.col("line") // _LINES, maintain_order=True)
        pieces = [piece for _, piece in stretches]
    parts = {hashlib.sha256(piece.write_ndjson().encode()).hexdigest(): piece for piece in pieces}
    known = set(connection.sql("SELECT DISTINCT part FROM all_runs.run_parts").pl()["part"])
    if new := [
        part.with_columns(part=pl.lit(key)) for key, part in parts.items() if key not in known
    ]:
        append_rows(connection, PART_TABLES[view], pl.concat(new))
    append_rows(connection, "run_parts", pl.DataFrame({"part": list(parts)}), run_id=run_id)
