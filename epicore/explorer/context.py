"""What the pages share: the latest run, which follows the database, and the work on it."""

import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import duckdb

from epicore.errors import EpicoreError, InputError
from epicore.explorer.background import BackgroundTasks, Task, Tell
from epicore.explorer.cases import ShownDisease, cases_of
from epicore.explorer.investigations import Investigations
from epicore.explorer.maps import Atlas
from epicore.explorer.run import ShownRun
from epicore.explorer.tables import Tables


class Context:
    def __init__(self, database: Path, key: bytes | None, tell: Tell) -> None:
        self.database, self.key, self.tell = database, key, tell
        self._reading, self._seen = threading.Lock(), self._stamp()
        self.run = ShownRun(database, key)
        self.stale = False
        """Whether the file has changed or gone since, and could not be read."""
        self.work, self.tables = BackgroundTasks(tell), Tables()
        self.investigations = Investigations(database, key)
        self.cases, self.atlas = lru_cache(1)(cases_of), lru_cache(1)(Atlas)
        self.atlas(self.run)

    def follow(self) -> ShownRun:
        """Read the file again if it has changed. Other callers keep the old run meanwhile."""
        if not self._reading.acquire(blocking=False):
            return self.run
        try:
            if (stamp := self._stamp()) != self._seen or self.stale:
                self._seen, self.run, self.stale = stamp, ShownRun(self.database, self.key), False
        except (EpicoreError, OSError, duckdb.Error) as error:
            if not self.stale:
                self.tell(f"Warning: The explorer stays on run {self.run.head['run_id']}. {error}")
            self.stale = True
        finally:
            self._reading.release()
        return self.run

    def _stamp(self) -> tuple[int, ...]:
        with suppress(OSError):
            status = self.database.stat()
            return status.st_ino, status.st_size, status.st_mtime_ns
        return ()

    def case(self, key: str | None) -> ShownDisease:
        """The disease that an address names, or else the first."""
        cases = self.cases(self.run)
        if key and key not in cases:  # an address may name a reading of the markets too
            key = key.removesuffix(" (bypassed)")
        if key and key not in cases:
            raise InputError("The latest run does not have the disease that this address names.")
        return cases[key or next(iter(cases))]

    def shares(self, case: ShownDisease) -> Task:
        key = case.run.version, case.label
        return self.work.ask("Finding the shares of the risk", key, lambda _: case.shares())
