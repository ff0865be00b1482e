"""The run that a report is about."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.store.queries import named_query, view_rows

_UNITS = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))


@dataclass(frozen=True)
class Source:
    """A database whose views show the run; see `epicore.store.extracts.open_run`."""

    connection: DuckDBPyConnection
    pseudonymised: bool = False

    def view(self, name: str) -> pl.DataFrame:
        return view_rows(self.connection, name)

    def query(self, name: str, **parameters: Any) -> pl.DataFrame:
        """The rows of `sql/queries/<name>.sql`."""
        return named_query(self.connection, name, **parameters)

    @cached_property
    def run(self) -> dict[str, Any]:
        """The row of `latest_run`."""
        return self.view("latest_run").row(0, named=True)

    @cached_property
    def time_unit(self) -> tuple[str, float]:
        """The plural name of a unit that suits the period, and the length of a step in it."""
        if (step := self.run["step_seconds"]) is None:
            return "steps", 1.0
        fitting = (unit for unit in _UNITS if self.run["period"] * step >= 3 * unit[1])
        name, seconds = next(fitting, _UNITS[-1])
        return f"{name}s", step / seconds
