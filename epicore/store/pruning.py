"""Removing earlier runs, except for the history of their thresholds."""

import os
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.errors import InputError
from epicore.results import Result
from epicore.store.checksums import LARGE
from epicore.store.comments import VIEWS_OF_STORAGE
from epicore.store.connections import open_database, require_database
from epicore.store.givens import forget_givens
from epicore.store.history import pack_older_runs
from epicore.store.publishing.swap import publication, sole_writer
from epicore.store.queries import append_rows, script
from epicore.store.runs import STORAGE_OF_RUNS, WITH_HISTORY, require_runs, tables_of_runs
from epicore.store.schema import utc_now

_KEPT = (*WITH_HISTORY, "pruned_runs")


@dataclass(frozen=True, eq=False, repr=False)
class Pruning(Result):
    """What `prune` removed, or would remove.

    Attributes
    ----------
    runs : tuple of int
        The runs that keep only the history of their thresholds.
    kept : tuple of int
        The runs that stay whole.
    removed : bool
        Whether the database was changed.
    graphs : int
        The number of networks that only those `runs` have.
    bytes_before : int
        The size of the file.
    bytes_after : int
        Its size afterwards, which is the same unless something was `removed`.
    rows : polars.DataFrame
        For each `table` of `all_runs` in which those runs have results, the number of `rows`.
    warnings : tuple of str
        What you should know about your own tables in the database, or about the file's size.
    """

    runs: tuple[int, ...]
    kept: tuple[int, ...]
    removed: bool
    graphs: int
    bytes_before: int
    bytes_after: int
    rows: pl.DataFrame
    warnings: tuple[str, ...] = ()

    def to_polars(self) -> pl.DataFrame:
        """The rows that go.

        Returns
        -------
        polars.DataFrame
            The columns `table` and `rows`, the largest first.
        """
        return self.rows


def prune(
    database: str | os.PathLike[str],
    *,
    keep: int | None = None,
    since: str | date | None = None,
    remove: bool = False,
) -> Pruning:
    """Say which earlier runs could go from a database, and remove them if asked to.

    A pruned run loses its network and its detailed results. Its thresholds, verdicts and doubts
    stay, with its study and the hashes of its files, so `threshold_history` is unchanged. The
    latest run and your own tables, views and macros are never removed.

    Parameters
    ----------
    database : str or path-like
        The DuckDB file.
    keep : int, optional
        How many of the latest runs stay whole.
    since : str or date, optional
        Runs that finished on this day or later stay whole. Text is written as "2024-01-31", and
        the day is that of UTC. With `keep` too, a run stays if either asks for it.
    remove : bool, default False
        Whether to remove the other runs, which cannot be undone. By default nothing changes.

    Returns
    -------
    Pruning
        The runs and the rows that go, and the size of the file.

    Raises
    ------
    InputError
        If neither `keep` nor `since` is given, or the database has no run or is being written.
    EpicoreError
        If the file cannot be replaced. It then stays as it was.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import epicore
    >>> scratch = tempfile.TemporaryDirectory()
    >>> study = pathlib.Path(scratch.name, "study.toml")
    >>> _ = study.write_text('contacts.files = "*.csv"\\nmodel.mu = 0.1\\nreport.enabled = false')
    >>> for day in (1, 2):
    ...     text = f"date,source,target\\n2024-01-0{day},A,B\\n"
    ...     _ = study.with_name(f"{day}.csv").write_text(text)
    ...     database = epicore.run_study(study, direct=True).database
    >>> found = epicore.prune(database, keep=1)
    >>> found.runs, found.kept, found.removed
    ((1,), (2,), False)
    >>> scratch.cleanup()
    """
    if not isinstance(database, str | os.PathLike):
        raise InputError(f"database must be a path, not {type(database).__name__}.")
    if not isinstance(remove, bool):  # "no" would count as true
        raise InputError(f"remove must be True or False, not {remove!r}.")
    path = Path(database).resolve()
    if keep is None and since is None:
        raise InputError("Say which runs to keep: a number of the latest, or those since a date.")
    if keep is not None and (type(keep) is not int or keep < 1):
        raise InputError(f"keep must be a whole number from 1 up, not {keep!r}.")
    moment = None if since is None else _moment(since)
    with open_database(path) as connection:
        require_runs(connection, path)
        found = _survey(connection, path, keep or 1, moment)
    return remove_runs(path, found) if remove else found


def remove_runs(database: Path, found: Pruning) -> Pruning:
    """Remove exactly the runs that `prune` has listed, whatever has been added since."""
    if not found.runs:
        return found
    path = database.resolve()
    require_database(path)
    with sole_writer(path), publication(path, shrink=True) as draft:
        forget_runs(draft.connection, list(found.runs))
    size = path.stat().st_size
    return replace(found, removed=True, bytes_after=size, warnings=tuple(draft.warnings))


def forget_runs(connection: DuckDBPyConnection, runs: list[int]) -> None:
    """Delete the runs' rows, and whatever no other run shares."""
    if connection.execute("FROM latest_run WHERE run_id <= ?", [max(runs)]).fetchall():
        raise InputError("The database has been replaced meanwhile. Prune it again.")
    connection.execute("DELETE FROM all_runs.pruned_runs WHERE list_contains(?, run_id)", [runs])
    append_rows(connection, "pruned_runs", pl.DataFrame({"run_id": runs, "pruned_at": utc_now()}))
    for table in (*tables_of_runs(connection), *STORAGE_OF_RUNS):
        if table not in (*_KEPT, *VIEWS_OF_STORAGE):
            connection.execute(
                f"DELETE FROM all_runs.{table} WHERE list_contains(?, run_id)", [runs]
            )
    connection.execute(script("storage/forget"))
    forget_givens(connection)
    pack_older_runs(connection)


def _moment(since: object) -> datetime:
    """In UTC, without a zone."""
    try:
        given = datetime.fromisoformat(since) if isinstance(since, str) else since
    except ValueError:
        given = None
    if isinstance(given, datetime):
        return given.astimezone(UTC).replace(tzinfo=None) if given.tzinfo else given
    if isinstance(given, date):
        return datetime.combine(given, time())
    raise InputError(f"since must be a date such as 2024-01-31, not {since!r}.")


def _survey(
    connection: DuckDBPyConnection, path: Path, keep: int, since: datetime | None
) -> Pruning:
    whole = connection.sql(
        "SELECT run_id, graph_id, finished_at FROM all_runs.runs "
        "ANTI JOIN all_runs.pruned_runs USING (run_id) ORDER BY run_id DESC"
    ).pl()
    stays = pl.int_range(pl.len()) < min(keep, whole.height)
    if since is not None:
        stays |= pl.col("finished_at") >= since
    kept, going = whole.filter(stays).reverse(), whole.filter(~stays).reverse()
    runs = going["run_id"].to_list()
    stored = {
        view: " UNION ALL ".join(f"SELECT run_id FROM all_runs.{each}" for each in tables)
        for view, tables in LARGE.items()
    }
    counts = " UNION ALL ".join(
        f"SELECT '{table}' AS \"table\", count(*) AS rows "
        f"FROM ({stored.get(table, f'FROM all_runs.{table}')}) "
        "WHERE list_contains($runs::INTEGER[], run_id)"
        for table in tables_of_runs(connection)
        if table not in _KEPT
    )
    rows = connection.sql(
        f"FROM ({counts}) WHERE rows > 0 ORDER BY rows DESC, 1", params={"runs": runs}
    ).pl()
    graphs, size = len(set(going["graph_id"]) - set(kept["graph_id"])), path.stat().st_size
    return Pruning(tuple(runs), tuple(kept["run_id"]), False, graphs, size, size, rows)
