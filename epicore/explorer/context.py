"""What the pages share."""

from collections import OrderedDict
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from epicore.errors import InputError
from epicore.explorer.cases import Case, cases_of
from epicore.explorer.enquiry import Enquiry
from epicore.explorer.latest import Latest
from epicore.explorer.maps import Atlas
from epicore.explorer.run import Run
from epicore.explorer.tables import Tables
from epicore.explorer.work import Task, Work


class Context:
    def __init__(self, latest: Latest, tell: Callable[[str], None]) -> None:
        self.latest, self.tell = latest, tell
        self.work, self.tables = Work(tell), Tables()
        self.cases, self.atlas = lru_cache(1)(cases_of), lru_cache(1)(Atlas)
        self.enquiries: OrderedDict[str, tuple[Enquiry, dict[str, Any]]] = OrderedDict()
        """The latest test results that were sent in, each with the entries of its form."""
        self.atlas(self.run)

    @property
    def run(self) -> Run:
        return self.latest.run

    def case(self, key: str | None) -> Case:
        """The disease that an address names, or else the first."""
        cases = self.cases(self.run)
        if key and key not in cases:
            raise InputError("The latest run does not have the disease that this address names.")
        return cases[key or next(iter(cases))]

    def shares(self, case: Case) -> Task:
        key = case.run.version, case.key
        return self.work.ask("Finding the shares of the risk", key, lambda _: case.shares())
