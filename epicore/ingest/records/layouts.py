"""What a layout of rows is: the steps of reading that depend on what one row stands for.

The layouts are in `movements`, `spells`, `notifications` and `events`. To add one, derive a class
from `RowLayout` or from one of these in a module of its own, list it in `rows.LAYOUTS`, and give
its columns their settings in `ContactOptions`.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

import polars as pl

from epicore.ingest.columns.roles import KEEP, Roles
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats.table import Outline, Table
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.axis import Axis
from epicore.ingest.records.clock import Window
from epicore.ingest.values.times import Scale

OPEN = 10**38
"""The end, in ticks, of a contact that lasts as long as the records."""

TIME_PARTS = ("time_of_day", "year", "month")

Header = Sequence[str] | None


class RowLayout(ABC):
    """One layout of rows. The methods are called in the order in which they stand here.

    `across_files`, `into_window`, `last_tick` and `to_records` get the rows of all files. In the
    rows of other layouts, this layout's own columns are null.
    """

    holding_columns: tuple[str, ...] = ("source", "target")
    """The columns that name holdings."""
    other_identifiers: tuple[str, ...] = ()
    """The further columns whose identifiers must be exact."""
    date_columns: tuple[str, ...] = ("time",)
    """The columns that are parsed as times before `read`, if the file has them."""
    end_columns: tuple[str, ...] = ()
    """The columns of ticks at which a row ends. A row that is one instant has none."""
    has_weights = True
    """Whether a file can have a column of weights."""
    direction_reason: str | None = None
    """Why the rows cannot be read as undirected, if they cannot."""
    german_numbers = False
    """Whether holding numbers may well be written both with and without Germany's code."""

    def roles(self, header: Header, movements: Roles, options: ContactOptions) -> Roles | None:
        """The columns to look for, if the header calls for others than those of `movements`."""
        return None

    @abstractmethod
    def fits(self, columns: Collection[str]) -> bool:
        """Whether rows with these columns have this layout."""

    @abstractmethod
    def form(self, columns: Collection[str]) -> str:
        """What such rows are called. Files are searched for overlaps only within one form."""

    @abstractmethod
    def read(
        self,
        table: Table,
        rows: pl.DataFrame,
        scale: Scale | None,
        options: ContactOptions,
        notes: Notes,
    ) -> pl.DataFrame:
        """The rows of one file with ticks, source, target, amount and is_arrival.

        From here on they have the layout that fits their new columns, which may be a simpler one.
        """

    def across_files(
        self, rows: pl.DataFrame, axis: Axis, options: ContactOptions, notes: Notes
    ) -> pl.DataFrame:
        """The rows, completed by what other rows say."""
        return rows

    def into_window(self, rows: pl.DataFrame, window: Window) -> pl.DataFrame:
        """The rows, with a time inside the study's window for each that reaches into it."""
        return rows

    def by_line(self, table: Outline, rows: pl.DataFrame, notes: Notes) -> pl.DataFrame:
        """One row for each line of one file, from which the file's account is made."""
        return rows

    def last_tick(self, rows: pl.DataFrame, span: tuple[int, int], axis: Axis) -> int:
        """The last tick that the rows cover, given the span of their starts."""
        return span[1]

    def to_records(
        self, rows: pl.DataFrame, span: tuple[int, int], axis: Axis, directed: bool
    ) -> pl.DataFrame:
        """The usable rows, each once for every step in which it is a contact."""
        return rows


def stated_roles(options: ContactOptions, roles: Sequence[str]) -> dict[str, str | int | None]:
    """Those of the roles for which the user named a column."""
    given = {role: getattr(options, role) for role in roles}
    return {role: column for role, column in given.items() if column not in (None, "none")}


def optional_roles(options: ContactOptions, roles: Sequence[str]) -> dict[str, str | int | None]:
    """Those of the roles that the user did not turn off, and the columns named in `keep`."""
    given: dict[str, str | int | None] = {
        role: getattr(options, role)
        for role in roles
        if getattr(options, role) != "none" and not (options.region_from_id and "region" in role)
    }
    return given | {KEEP + column: column for column in options.keep}
