"""Whether rows that were computed again are those that a run has stored."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from epicore.store.checksums import checksum, checksums_of
from epicore.store.queries import run_rows

ROUNDING = 1e-9
"""Another processor may add numbers in another order, and so change their last digits."""


@dataclass(frozen=True)
class ResultCheck:
    result: str
    """The name of the table in `all_runs`."""
    outcome: Literal["same", "same but for rounding", "differs", "not stored"]
    """It is "not stored" if the run's format did not have this result."""
    rows: int
    stored_rows: int
    by_checksum: bool = False
    columns: tuple[str, ...] = ()
    """Those that differ, if the numbers of rows do not."""
    largest_change: float | None = None
    """The largest relative difference, if nothing but numbers differs."""


def as_stored(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the columns and types of the table, except for `run_id`."""
    schema = run_rows(connection, table, 0).drop("run_id").schema
    return pl.concat(
        [schema.to_frame(), rows.cast({n: schema[n] for n in rows.columns})], how="diagonal"
    )


def check_result(
    connection: DuckDBPyConnection,
    run_id: int,
    table: str,
    rows: pl.DataFrame,
    is_earlier_format: bool,
) -> ResultCheck | None:
    """None if there are no rows on either side. An earlier format is asked only for what it had."""
    rows = as_stored(connection, table, rows)
    if kept := checksums_of(connection, run_id).get(table):
        same = (rows.height, checksum(rows)) == kept
        return ResultCheck(table, "same" if same else "differs", rows.height, kept[0], True)
    stored = run_rows(connection, table, run_id).drop("run_id")
    if rows.is_empty() and (stored.is_empty() or table == "notes"):
        return None
    if is_earlier_format:
        if stored.is_empty():
            return ResultCheck(table, "not stored", rows.height, 0)
        # Migrations leave a value empty where that format had none.
        had = [
            name for name in rows.columns if rows[name].has_nulls() or not stored[name].has_nulls()
        ]
        had = [name for name in had if stored[name].null_count() < stored.height]
        rows, stored = rows.select(had), stored.select(had)
    if table == "notes":  # the others are about the files, which are not read again
        rows = rows.unique()
        stored = stored.unique().join(rows, on=rows.columns, how="semi", nulls_equal=True)
    if rows.height != stored.height:
        return ResultCheck(table, "differs", rows.height, stored.height)
    return _beside(table, rows, stored)


def _beside(table: str, rows: pl.DataFrame, stored: pl.DataFrame) -> ResultCheck:
    """Compare as many rows, each with the one that has its place once both are sorted."""
    numbers = [name for name, kind in rows.schema.items() if kind.is_float()]
    keys = [name for name in rows.columns if name not in numbers]
    order = [*(name for name in numbers if name in ("mu", "beta")), *keys]
    new, old = (each.sort(list(dict.fromkeys([*order, *numbers]))) for each in (rows, stored))
    columns = tuple(name for name in rows.columns if not new[name].equals(old[name]))
    counts = rows.height, stored.height
    if not columns:
        return ResultCheck(table, "same", *counts)
    if set(columns) & set(keys):
        return ResultCheck(table, "differs", *counts, columns=columns)
    largest = max(_largest_change(new[name], old[name]) for name in columns)
    if largest <= ROUNDING:
        return ResultCheck(table, "same but for rounding", *counts, False, columns, largest)
    return ResultCheck(
        table, "differs", *counts, False, columns, largest if largest < np.inf else None
    )


def _largest_change(new: pl.Series, old: pl.Series) -> float:
    """Relative to the larger of two values. It is infinite where only one is a number."""
    a, b = (column.filter(new.ne_missing(old)).to_numpy() for column in (new, old))
    if not (np.isfinite(a) & np.isfinite(b)).all():
        return np.inf
    return float((abs(a - b) / np.maximum(abs(a), abs(b))).max(initial=0))
