"""The usual layout: each row is one movement, with a time, a source and a target."""

from collections.abc import Collection

import polars as pl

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
            weights = Distinct.of(table, "weight")
            amounts = as_floats(plain_numbers(weights, options.decimal))
            rows = rows.with_columns(amount=weights.spread(amounts))
            checks[Reason.MISSING_WEIGHT] = pl.col("weight").is_null()
            checks[Reason.BAD_WEIGHT] = pl.col("amount").is_null()
            checks[Reason.WEIGHT_NOT_POSITIVE] = pl.col("amount") <= 0
            if "animal" in rows.columns and options.weight is None and (amounts > 1).any():
                notes.warn(
                    f"{table.file.name} has a row for each animal, yet {notes.columns['weight']!r} "
                    'was taken as the number of animals. Set weight to it, or to "none".'
                )
        rows = rows.with_columns(first_reason({**checks, Reason.SELF_LOOP: source == target}))
        if "direction" in rows.columns:
            rows = rows.with_columns(both_ways=pl.col("direction").str.contains(_BOTH_WAYS))
        elif table.declared.directed is False:
            rows = rows.with_columns(both_ways=True)
        return rows
