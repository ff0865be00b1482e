"""The doubt that a run has read far fewer rows than the last run that can be trusted."""

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.findings import Finding
from epicore.pipeline.jobs import note_rows
from epicore.store.queries import named_query
from epicore.store.writing import append_run_rows

_MOST_LOST = 0.2
_CODES = {"contacts": "fewer_records", "nodes": "fewer_node_rows"}


def doubt_shrinkage(connection: DuckDBPyConnection, run_id: int, accepted: int | None) -> None:
    """Add the doubts to a run that has been written. The user vouches for the run `accepted`."""
    compared = named_query(
        connection, "rows_beside_trusted", run=run_id, accepted=accepted, kinds=[*_CODES.values()]
    )
    doubts = [
        Finding(_CODES[role], now=now, before=before, lost=lost, earlier=earlier, run=run_id)
        for role, earlier, before, now in compared.rows()
        if (lost := (before - now) / before) > _MOST_LOST
    ]
    if doubts:
        rows = {"kind": [doubt.code for doubt in doubts], "message": list(map(str, doubts))}
        append_run_rows(connection, "doubts", pl.DataFrame(rows), run_id)
        append_run_rows(connection, "notes", note_rows(doubts), run_id)
