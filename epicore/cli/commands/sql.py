"""`epicore sql`."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from epicore.cli.options import Database, RunId, locate
from epicore.cli.terminal import show_table, tell
from epicore.errors import InputError

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

_MOST_TABLE_ROWS = 1000
_COPY_OPTIONS = {
    "csv": "FORMAT csv",
    "json": "FORMAT json, ARRAY true",
    "parquet": "FORMAT parquet",
}


def sql(
    query: Annotated[str, typer.Argument(help="The query, or - to read it from standard input.")],
    database: Database = None,
    form: Annotated[
        Literal["table", "csv", "json", "parquet"],
        typer.Option("--format", help="How to write the rows."),
    ] = "table",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write to this file instead.")
    ] = None,
    run: RunId = None,
) -> None:
    """Query a database, read-only. Start with "SHOW TABLES" or "FROM thresholds"."""
    import duckdb

    from epicore.store.guard import user_query
    from epicore.store.sharing.extracts import open_at_run
    from epicore.store.snapshots import scratch_folder

    database = locate(database)
    if output and form == "table":
        raise InputError("--output needs --format csv, json or parquet.")
    if output and output.exists() and database.exists() and output.samefile(database):
        raise InputError("--output names the database itself. Choose another file.")
    if form == "parquet" and not output and sys.stdout.isatty():
        raise InputError("Parquet is not for the terminal. Add --output FILE, or redirect it.")
    query = _piped_query() if query == "-" else query
    with open_at_run(database, run) as connection, scratch_folder() as scratch:
        try:
            rows = user_query(connection, query)
            if form == "table":
                return _show(rows)
            result = scratch / "result"
            connection.register("epicore_result", rows)
            connection.execute(f"COPY epicore_result TO ? ({_COPY_OPTIONS[form]})", [str(result)])
        except duckdb.Error as error:
            raise InputError(f"The query failed. {error}") from None
        if output is None:
            with result.open("rb") as written:
                return shutil.copyfileobj(written, sys.stdout.buffer)
        return _save(result, output)


def _piped_query() -> str:
    try:
        return sys.stdin.read()
    except UnicodeDecodeError:
        raise InputError("The query on standard input is not UTF-8. Save it as UTF-8.") from None


def _save(result: Path, output: Path) -> None:
    try:
        shutil.copyfile(result, output)
    except OSError as error:
        raise InputError(
            f"{output} cannot be written ({error.strerror}). Check the path."
        ) from None


def _show(relation: DuckDBPyRelation) -> None:
    words = ("VARCHAR", "JSON", "BOOLEAN")
    left = [column for column, kind in enumerate(relation.types) if str(kind) in words]
    header = relation.columns
    rows = relation.limit(_MOST_TABLE_ROWS + 1).select("COLUMNS(*)::VARCHAR").fetchall()
    cells = [["NULL" if cell is None else cell for cell in row] for row in rows[:_MOST_TABLE_ROWS]]
    show_table(header, cells, left)
    if len(rows) > _MOST_TABLE_ROWS:
        tell(f"Only the first {_MOST_TABLE_ROWS:,} rows are shown. Use --format csv for all.")
