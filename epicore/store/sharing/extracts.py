"""Any run, seen through the views that show the latest one."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from duckdb import DuckDBPyConnection

from epicore.errors import InputError
from epicore.store.comments import own_tables
from epicore.store.connections import open_database, open_memory
from epicore.store.schema import migrate
from epicore.store.sharing.pseudonyms import Scrubber
from epicore.store.writing import append_rows

# Earlier runs' rows of these tables are kept, to show what has changed since.
_WITH_HISTORY = ("runs", "thresholds", "diseases", "verdicts", "input_files")


@contextmanager
def open_run(
    database: Path, run_id: int | None = None, key: bytes | None = None
) -> Iterator[DuckDBPyConnection]:
    """A connection whose views show the run, by default the latest.

    With a `key` it is a copy in memory that holds nothing but shareable rows, so that whatever
    reads it cannot give an identifier away.
    """
    with open_database(database) as whole:
        graphs = _graphs(whole, database)
        if key is None and run_id in (None, max(graphs)):
            yield whole
            return
        with extract_run(whole, database, run_id, key) as extract:
            yield extract


def extract_run(
    whole: DuckDBPyConnection, database: Path, run_id: int | None = None, key: bytes | None = None
) -> DuckDBPyConnection:
    """A copy of one run in memory, which outlives the connection to its `database`."""
    graphs = _graphs(whole, database)
    run_id = max(graphs) if run_id is None else run_id
    if run_id not in graphs:
        raise InputError(f"{database} has runs 1 to {max(graphs)}, and no run {run_id}.")
    scrubber, extract = Scrubber(key) if key else None, open_memory()
    migrate(extract, database, comments=False)
    for table in own_tables():
        columns = whole.sql(f"FROM all_runs.{table}").columns
        if "run_id" in columns:
            where, value = f"run_id {'<=' if table in _WITH_HISTORY else '='} ?", run_id
        elif "graph_id" in columns:
            where, value = "graph_id = ?", graphs[run_id]
        else:
            continue
        rows = whole.sql(f"FROM all_runs.{table} WHERE {where}", params=[value]).pl()
        append_rows(extract, table, scrubber.scrub(table, rows) if scrubber else rows)
    return extract


def _graphs(whole: DuckDBPyConnection, database: Path) -> dict[int, int]:
    """The number of each run's graph."""
    graphs = dict(whole.execute("SELECT run_id, graph_id FROM all_runs.runs").fetchall())
    if not graphs:
        raise InputError(f"{database} holds no run. Make one with `epicore run`.")
    return graphs
