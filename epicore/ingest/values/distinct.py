"""A column reduced to its distinct values, so that each is parsed once."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from epicore.ingest.formats.table import RawTable
from epicore.network.codes import positions_by_code

_FEW = 1000


@dataclass(frozen=True, eq=False)
class Distinct:
    """The values of one role in one table, in order, without repeats unless those are rare."""

    table: RawTable
    role: str
    values: pl.Series
    codes: pl.Series
    """For each row, the position of its cell in `values`."""

    @classmethod
    def of(cls, table: RawTable, role: str) -> "Distinct":
        cells = table.rows[role]
        if cells.dtype != pl.String:
            found = cells.unique(maintain_order=True).drop_nulls()
            values = found.cast(pl.String).alias("value")
            positions = positions_by_code(found).astype(np.min_scalar_type(len(found)))
            codes = pl.Series(positions).gather(cells.to_physical())
        elif _rarely_repeat(cells):
            # As with time stamps: finding the repeats would cost more than parsing them again.
            values = cells.drop_nulls().alias("value")
            present = cells.is_not_null()
            codes = null_unless(present, present.cum_sum() - 1)
        else:
            values = cells.unique(maintain_order=True).drop_nulls().alias("value")
            codes = cells.cast(pl.Enum(values)).cat.physical()
        wide = values.str.contains("[\uff01-\uff5e]")  # full-width digits and signs
        if wide.any():
            values = values.str.normalize("NFKC").zip_with(wide, values)
        return cls(table, role, values, codes)

    def only(self, marked: pl.Series) -> "Distinct":
        """The same column, with null for each value that is not marked."""
        return replace(self, values=null_unless(marked, self.values))

    def spread(self, parsed: pl.Series) -> pl.Series:
        """One result for each row, from one for each value."""
        return parsed.rechunk().gather(self.codes)

    def count_rows(self, marked: pl.Series) -> int:
        """How many rows hold one of the marked values."""
        return int(self.spread(marked).sum()) if marked.any() else 0

    def cite(self, marked: pl.Series) -> str:
        """The first marked value and its line, for a message."""
        value = self.values.filter(marked)[0]
        line = self.table.rows["line"].filter(self.spread(marked))[0]
        return f"{value[:60]!r} on line {line}"

    @property
    def file(self) -> str:
        return self.table.name


def null_unless(marked: pl.Series, values: pl.Series) -> pl.Series:
    return pl.select(pl.when(marked).then(values)).to_series()


def _rarely_repeat(cells: pl.Series) -> bool:
    distinct = cells.to_frame().select(pl.first().approx_n_unique()).item()
    return bool(distinct > max(len(cells) / 4, _FEW))
