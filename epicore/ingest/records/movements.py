"""The usual layout: each row is one movement, with a time, a source and a target."""

from collections.abc import Collection

import polars as pl

from epicore.findings import Finding
from epicore.ingest.columns.roles import JOIN
from epicore.ingest.diagnostics import Notes, Reason, first_reason
from epicore.ingest.formats.table import Table
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.layouts import (
    RowLayout,
)
from epicore.ingest.values.distinct import Distinct
from epicore.ingest.values.numbers import as_floats, plain_numbers
from epicore.ingest.values.times import Scale

_BOTH_WAYS = r"(?i)^(?:undirected|mutual|false|no|0|f)$"


class Movements(RowLayout):
    """Rows that are a contact each, at one instant."""

    def fits(self, columns: Collection[str]) -> bool:
        return "source" in columns

    def form(self, columns: Collection[str]) -> str:
        if "animal" in columns:
            return "movements of single animals"
        return "movements without an animal column"

    def read(
        self,
        table: Table,
        rows: pl.DataFrame,
        scale: Scale | None,
        options: ContactOptions,
        notes: Notes,
    ) -> pl.DataFrame:
        source, target = pl.col("source"), pl.col("target")
        checks = {Reason.MISSING_ID: source.is_null() | target.is_null()}
        rows = rows.rename({"time": "ticks"}).with_columns(amount=1.0, is_arrival=False)
        if "weight" in rows.columns:
            roles = ["weight", *(role for role in rows.columns if role.startswith("weight" + JOIN))]
            counts = [_counts(table, role, options.decimal) for role in roles]
            amounts = counts[0] if len(roles) == 1 else _total(rows, counts)
            checks[Reason.MISSING_WEIGHT] = pl.lit(
                rows.select(pl.all_horizontal(pl.col(roles).is_null())).to_series()
            )
            checks[Reason.BAD_WEIGHT] = pl.col("amount").is_null()
            checks[Reason.WEIGHT_NOT_POSITIVE] = pl.col("amount") <= 0
            rows = rows.with_columns(amount=amounts).drop(roles[1:])
            if "animal" in rows.columns and options.weight is None and (amounts > 1).any():
                column = notes.columns["weight"]
                notes.warn(Finding("weight_beside_animal", table.file.name, column=column))
        rows = rows.with_columns(first_reason({**checks, Reason.SELF_LOOP: source == target}))
        if "direction" in rows.columns:
            rows = rows.with_columns(both_ways=pl.col("direction").str.contains(_BOTH_WAYS))
        elif table.declared.directed is False:
            rows = rows.with_columns(both_ways=True)
        return rows


def _counts(table: Table, role: str, decimal: str | None) -> pl.Series:
    column = Distinct.of(table, role)
    return column.spread(as_floats(plain_numbers(column, decimal))).alias(role)


def _total(rows: pl.DataFrame, counts: list[pl.Series]) -> pl.Series:
    """The sum of each row. An empty cell counts 0, and any other that is no count spoils it."""
    cells = (
        pl.when(pl.col(count.name).is_null()).then(0.0).when(count >= 0).then(count)
        for count in counts
    )
    return rows.select(pl.sum_horizontal(cells, ignore_nulls=False)).to_series()
