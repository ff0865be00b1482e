"""What the pages share."""

from collections.abc import Callable
from functools import lru_cache

from epicore.errors import InputError
from epicore.explorer.cases import Case, cases_of
from epicore.explorer.investigations import Entries, Shelf
from epicore.explorer.latest import Latest
from epicore.explorer.maps import Atlas
from epicore.explorer.masking import Mask
from epicore.explorer.run import Run
from epicore.explorer.tables import Tables
from epicore.explorer.work import Task, Work


class Context:
    def __init__(self, latest: Latest, tell: Callable[[str], None]) -> None:
        self.latest, self.tell = latest, tell
        self.work, self.tables = Work(tell), Tables()
        self.cases, self.atlas = lru_cache(1)(cases_of), lru_cache(1)(Atlas)
        self.shelf, self._mask = Shelf(latest.database, latest.key), lru_cache(1)(Mask)
        self.atlas(self.run)

    @property
    def run(self) -> Run:
        return self.latest.run

    def case(self, key: str | None) -> Case:
        """The disease that an address names, or else the first."""
        cases = self.cases(self.run)
        if key and key not in cases:  # an address may name a reading of the markets too
            key = key.removesuffix(" (bypassed)")
        if key and key not in cases:
            raise InputError("The latest run does not have the disease that this address names.")
        return cases[key or next(iter(cases))]

    def masked(self, entries: Entries) -> Entries:
        """The entries as they may be kept, used and shown again."""
        return self._mask(self.run).entries(entries) if self.run.key else entries

    def shares(self, case: Case) -> Task:
        key = case.run.version, case.key
        return self.work.ask("Finding the shares of the risk", key, lambda _: case.shares())
