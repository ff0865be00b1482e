"""Any run, seen through the views that show the latest one."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.store.checksums import checksums_of, refuse_views, telling_of_gone_rows
from epicore.store.connections import open_copy, open_database, open_memory
from epicore.store.history import append_whole, graph_rows, show_run
from epicore.store.queries import append_rows
from epicore.store.runs import WITH_HISTORY, require_runs, require_whole_run, tables_of_runs
from epicore.store.schema import migrate
from epicore.store.sharing.pseudonyms import Scrubber
from epicore.store.writing import append_run_rows


@contextmanager
def open_run(
    database: Path, run_id: int | None = None, key: bytes | None = None
) -> Iterator[DuckDBPyConnection]:
    """A connection whose views show the run, by default the latest.

    With a `key` it is a copy in memory that holds nothing but shareable rows, so that whatever
    reads it cannot give an identifier away.
    """
    with open_database(database) as whole:
        graphs = require_runs(whole, database)
        if key is None and run_id in (None, max(graphs)):
            yield whole
            return
        gone = run_id in graphs and bool(checksums_of(whole, run_id))
        with extract_run(whole, database, run_id, key) as extract, telling_of_gone_rows(gone):
            yield extract


def extract_run(
    whole: DuckDBPyConnection, database: Path, run_id: int | None = None, key: bytes | None = None
) -> DuckDBPyConnection:
    """A copy of one run in memory, which outlives the connection to its `database`."""
    run_id, graph_id = require_whole_run(whole, database, run_id)
    scrubber, extract = Scrubber(key) if key else None, open_memory()
    migrate(extract, database, comments=False)

    def shared(table: str, rows: pl.DataFrame) -> pl.DataFrame:
        return scrubber.scrub(table, rows) if scrubber else rows

    # The earlier runs' clocks say whether their thresholds can be compared with this run's.
    clocks = whole.sql("FROM all_runs.graphs").pl()
    append_rows(extract, "graphs", shared("graphs", clocks))
    graph = {name: shared(name, rows) for name, rows in graph_rows(whole, graph_id).items()}
    append_whole(extract, graph_id, graph)
    gone = checksums_of(whole, run_id)
    for table in (table for table in tables_of_runs(whole) if table not in gone):
        where = f"run_id {'<=' if table in WITH_HISTORY else '='} ?"
        rows = whole.sql(f"FROM all_runs.{table} WHERE {where}", params=[run_id]).pl()
        if table in WITH_HISTORY:
            append_rows(extract, table, shared(table, rows))
        elif rows.height:
            append_run_rows(extract, table, shared(table, rows).drop("run_id"), run_id)
    refuse_views(extract, run_id)
    return extract


@contextmanager
def open_at_run(database: Path, run_id: int | None) -> Iterator[DuckDBPyConnection]:
    """All of the database, read-only, with views that show the run. The user's own follow them."""
    with open_database(database, comments=True) as whole:
        if run_id is None or run_id == max(require_runs(whole, database)):
            yield whole
            return

    def choose(copy: DuckDBPyConnection) -> None:
        show_run(copy, *require_whole_run(copy, database, run_id))

    with open_copy(database, comments=True, edit=choose) as shown:
        yield shown
