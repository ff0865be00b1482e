"""Which runs a database holds, and in which tables."""

from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from epicore.errors import InputError
from epicore.store.comments import own_tables
from epicore.store.history import PACKED
from epicore.store.queries import view_rows

WITH_HISTORY = (
    *("runs", "thresholds", "diseases", "verdicts", "input_files"),
    *("lowest_thresholds", "region_networks", "doubts", "record_changes", "unfinished_attempts"),
)
"""Tables that show what has changed since earlier runs, whose rows a later run therefore needs."""

STORAGE_OF_RUNS = (
    "whole_outbreak_sizes",
    *("run_parts", "whole_records", "known_records"),
    *(f"{stem}_{table}" for table in PACKED for stem in ("whole", "earlier")),
)
"""Tables with a `run_id` whose rows are read through a view in `all_runs`."""


def tables_of_runs(connection: DuckDBPyConnection) -> list[str]:
    """The tables and views in `all_runs` that give each run's rows by `run_id`."""
    keyed = connection.execute(
        "SELECT table_name FROM duckdb_columns() WHERE database_name = current_database() "
        "AND schema_name = 'all_runs' AND column_name = 'run_id'"
    ).fetchall()
    return [table for table in own_tables() if (table,) in keyed and table not in STORAGE_OF_RUNS]


def require_runs(connection: DuckDBPyConnection, database: Path) -> dict[int, int]:
    """The number of each run's graph."""
    graphs = dict(connection.execute("SELECT run_id, graph_id FROM all_runs.runs").fetchall())
    if not graphs:
        raise InputError(f"{database} holds no run. Make one with `epicore run`.")
    return graphs


def run_row(connection: DuckDBPyConnection, database: Path, run_id: int) -> dict[str, Any]:
    """A row of the view `runs`, pruned or not."""
    _require_run(require_runs(connection, database), database, run_id)
    return view_rows(connection, "runs").filter(run_id=run_id).row(0, named=True)


def _require_run(graphs: dict[int, int], database: Path, run_id: int) -> None:
    if run_id not in graphs:
        raise InputError(f"{database} has runs 1 to {max(graphs)}, and no run {run_id}.")


def require_whole_run(
    connection: DuckDBPyConnection, database: Path, run_id: int | None
) -> tuple[int, int]:
    """The numbers of the run, by default the latest, and of its graph."""
    graphs = require_runs(connection, database)
    run_id = max(graphs) if run_id is None else run_id
    _require_run(graphs, database, run_id)
    pruned = dict(
        connection.execute("SELECT run_id, pruned_at FROM all_runs.pruned_runs").fetchall()
    )
    if run_id in pruned:
        raise InputError(
            f"Run {run_id} was pruned from {database} on {pruned[run_id]:%Y-%m-%d}. Its thresholds "
            "are still in the view threshold_history. The earliest run that is whole is "
            f"{min(graphs.keys() - pruned.keys())}."
        )
    return run_id, graphs[run_id]
