"""The run that a report is about."""

import json
import re
import threading
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.network import reading
from epicore.network.clock import UNTIMED, Clock
from epicore.report.names import Names
from epicore.report.text import Row, TimeUnit, mu_title, shortened, time_unit_for
from epicore.store.graph import clock_of
from epicore.store.queries import named_query, view_rows
from epicore.store.sharing.pseudonyms import WITHHELD

if TYPE_CHECKING:
    from epicore.report.figures.areas import Areas

Found = TypeVar("Found")

_ANIMALS = re.compile(r"anima[il]|\bheads?\b|cattle|\bpigs\b|sheep|tiere", re.IGNORECASE)


class Source:
    """A database whose views show the run; see `epicore.store.sharing.extracts.open_run`.

    Each view and query is read once, so the database must not change. Threads may share it.
    """

    def __init__(
        self,
        connection: DuckDBPyConnection,
        pseudonymised: bool = False,
        chosen_unit: TimeUnit | None = None,
    ) -> None:
        self.connection, self.pseudonymised = connection, pseudonymised
        self.chosen_unit, self._lock = chosen_unit, threading.Lock()
        self._known: dict[object, Any] = {}

    def read(self, reader: Callable[..., Found], *arguments: Any, **options: Any) -> Found:
        """Call a function that takes the connection first, which serves one thread at a time."""
        with self._lock:
            return reader(self.connection, *arguments, **options)

    def once(self, reader: Callable[..., Found], *arguments: Any, **options: Any) -> Found:
        """As `read`, and the result is kept."""
        if (key := (reader, repr((arguments, options)))) not in self._known:
            self._known[key] = self.read(reader, *arguments, **options)
        return cast(Found, self._known[key])

    def view(self, name: str) -> pl.DataFrame:
        return self.once(view_rows, name).clone()

    def query(self, name: str, **parameters: Any) -> pl.DataFrame:
        """The rows of `sql/queries/<name>.sql`."""
        return self.once(named_query, name, **parameters)

    @cached_property
    def run(self) -> dict[str, Any]:
        """The row of `latest_run`."""
        return self.view("latest_run").row(0, named=True)

    @property
    def in_doubt(self) -> bool:
        """Whether the records may be wrong, or may have been misread."""
        return self.view("doubts").height > 0

    @property
    def has_markets(self) -> bool:
        return self.view("market_flows").height > 0

    @cached_property
    def time_unit(self) -> TimeUnit:
        """The plural name of a unit that suits the period, and the length of a step in it."""
        return self.chosen_unit or time_unit_for(self.run["period"], self.run["step_seconds"])

    @cached_property
    def beta_unit(self) -> str:
        """The unit of β, such as "per animal moved"."""
        return reading.beta_unit(self._weight, self.setting("model", "weighting"))

    @property
    def counts_animals(self) -> bool:
        return self._weight == "animals"

    @cached_property
    def _weight(self) -> str:
        if self.run["weight_counts"] is not None:
            return str(self.run["weight_counts"])
        # A run of format 7 knows only the study's own name for the column.
        if _ANIMALS.search(str(self.setting("contacts", "weight"))):
            return "animals"
        return "units" if self.query("report_weights").item() else "records"

    @cached_property
    def clock(self) -> Clock:
        return clock_of(self.run)

    @property
    def axis_clock(self) -> Clock:
        """The clock for a figure's time axis, which shows dates unless a unit was chosen."""
        return UNTIMED if self.chosen_unit else self.clock

    @cached_property
    def names(self) -> Names:
        """A pseudonymised run has no names for its regions, since they are free text."""
        given = self.view("region_names").filter(pl.col("region_name") != WITHHELD)
        return Names(dict(given.rows()), self.view("nodes").select("node", "type", "region"))

    @cached_property
    def ground(self) -> "Areas | None":
        """The regions' outlines, if the run has boundaries or coordinates."""
        from epicore.report.figures.areas import region_areas  # loads Matplotlib

        return region_areas(self.view("boundaries"), self.view("nodes"))

    @cached_property
    def people(self) -> bool:
        """Contacts that work both ways and count no animals are taken as those of people."""
        return not self.run["directed"] and not self.counts_animals

    @property
    def one(self) -> str:
        """What a node is called."""
        return "person" if self.people else "holding"

    @property
    def many(self) -> str:
        return "people" if self.people else "holdings"

    @cached_property
    def study(self) -> dict[str, Any]:
        """The run's study, as far as it has not been withheld."""
        return json.loads(self.run["study"] or "{}") or {}

    def setting(self, section: str, key: str) -> Any:
        """A value of the run's study, or None if it was not given or has been withheld."""
        return (self.study.get(section) or {}).get(key)

    def duration(self, steps: float) -> str:
        return self.clock.duration(steps)

    def disease_title(self, label: str) -> str:
        """The name of a disease, or for a value of μ the time that it stands for."""
        mu = next(iter(self.view("thresholds").filter(mu_label=label)["mu"]), None)
        if mu and mu_title(label) != label:
            return f"infectious for {self.duration(1 / mu)}"
        return mu_title(label)

    def case_title(self, case: Row) -> str:
        """The region and disease of a row of results, and its β and outbreak if it has them."""
        region = "whole network" if case["region"] == "all" else self.names.region(case["region"])
        parts = [shortened(region, 60), self.disease_title(case["mu_label"])]
        if "outbreak" in case:
            parts += [f"β = {case['beta_label']}", shortened(case["outbreak"], 60)]
        return ", ".join(parts)
