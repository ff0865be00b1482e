"""Checksums that older runs keep in place of their large results."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from epicore.errors import InputError
from epicore.store.queries import append_rows, run_rows

LARGE = {
    "origin_sizes": ("whole_origin_sizes", "earlier_origin_sizes"),
    "node_sensitivity": ("whole_node_sensitivity", "earlier_node_sensitivity"),
    "outbreak_sizes": ("whole_outbreak_sizes",),
}
"""The results that may go, and the tables that hold their rows."""


def checksum(rows: pl.DataFrame) -> str:
    """It depends on no order, and on no column without values, which a later format may add."""
    names = sorted(column.name for column in rows if column.null_count() < rows.height)
    digest = hashlib.sha256()
    for column in rows.select(names).sort(names) if names else ():
        digest.update(json.dumps([column.name, column.to_list()]).encode())
    return digest.hexdigest()


def keep_only_checksums(connection: DuckDBPyConnection, versions: str) -> None:
    """Replace the large results of the runs that were made with these versions.

    Other versions may give other rows, so what they made could not be made again.
    """
    for view, tables in LARGE.items():
        holding = " UNION ".join(f"SELECT run_id FROM all_runs.{table}" for table in tables)
        runs = connection.execute(
            f"SELECT run_id FROM all_runs.runs WHERE versions = ? AND run_id IN ({holding}) "
            "ORDER BY run_id",
            [versions],
        ).fetchall()
        for (run_id,) in runs:
            rows = run_rows(connection, view, run_id).drop("run_id")
            kept = {"view_name": view, "row_count": rows.height, "checksum": checksum(rows)}
            append_rows(connection, "checksums", pl.DataFrame([kept]), run_id=run_id)
            for table in tables:
                connection.execute(f"DELETE FROM all_runs.{table} WHERE run_id = ?", [run_id])


def checksums_of(connection: DuckDBPyConnection, run_id: int) -> dict[str, tuple[int, str]]:
    """The number of rows and the checksum of each result of the run whose rows are gone."""
    rows = run_rows(connection, "checksums", run_id).select("view_name", "row_count", "checksum")
    return {view: (count, digest) for view, count, digest in rows.rows()}


def refuse_views(copy: DuckDBPyConnection, run_id: int) -> None:
    """Make the views of a private copy that shows this run fail where its rows are gone."""
    for view in LARGE.keys() & checksums_of(copy, run_id):
        copy.execute(
            f"CREATE OR REPLACE VIEW main.{view} AS "
            f"SELECT * EXCLUDE (run_id) FROM all_runs.{view} WHERE run_id = {run_id:d}"
        )


@contextmanager
def telling_of_gone_rows(gone: bool) -> Iterator[None]:
    """If rows are `gone`, the view that says so raises an `InputError`."""
    try:
        yield
    except duckdb.InvalidInputException as error:
        if not gone:
            raise
        raise InputError(str(error).removeprefix("Invalid Input Error: ")) from None
