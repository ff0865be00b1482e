"""What becomes of a run that has read far fewer rows than the last run that can be trusted."""

from collections.abc import Collection

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.errors import LostRowsError
from epicore.findings import Finding
from epicore.pipeline.jobs import note_rows
from epicore.store.queries import named_query
from epicore.store.writing import append_run_rows

_MOST_LOST, _REFUSED = 0.2, 0.5
_CODES = {"contacts": "fewer_records", "nodes": "fewer_node_rows"}


def doubt_shrinkage(
    connection: DuckDBPyConnection, run_id: int, accepted: int | None, databases: Collection[str]
) -> None:
    """Add the doubts to a run that has been written. Refuse it if a database has lost half.

    `databases` are the sections that were read from one. The user vouches for the run `accepted`,
    which may be a refused one, since that leaves its number free.
    """
    compared = named_query(
        connection, "rows_beside_trusted", run=run_id, accepted=accepted, kinds=[*_CODES.values()]
    )
    doubts = []
    for role, earlier, before, now, read_before, read_now in compared.rows():
        queried = role in databases
        used = _loss(before, now) | {"earlier": earlier, "run": run_id}
        if used["lost"] <= _MOST_LOST or (queried and accepted == run_id):
            continue
        for what, loss in (("row", used | _loss(read_before, read_now)), ("usable row", used)):
            if queried and loss["lost"] >= _REFUSED:
                raise LostRowsError(Finding("register_shrank", None, role=role, what=what, **loss))
        doubts.append(Finding(_CODES[role], None, **used))
    if doubts:
        rows = {"kind": [doubt.code for doubt in doubts], "message": list(map(str, doubts))}
        append_run_rows(connection, "doubts", pl.DataFrame(rows), run_id)
        append_run_rows(connection, "notes", note_rows(doubts), run_id)


def _loss(before: int, now: int) -> dict[str, float]:
    return {"now": now, "before": before, "lost": (before - now) / before}
