"""Following the database from run to run, without holding it open."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import duckdb

from epicore.errors import EpicoreError
from epicore.explorer.run import Run
from epicore.store.connections import open_copy


class Latest:
    """The latest run, in memory. The file is open only while it is copied."""

    def __init__(self, database: Path, key: bytes | None, tell: Callable[[str], None]) -> None:
        self.database, self.key, self.tell = database, key, tell
        self.stale = False
        """Whether the file has changed or gone since, and could not be read."""
        self._reading = threading.Lock()
        self._seen = self._stamp()
        self.run = self._read()

    def follow(self) -> Run:
        """Read the file again if it has changed. Other callers keep the old run meanwhile."""
        if not self._reading.acquire(blocking=False):
            return self.run
        try:
            if (stamp := self._stamp()) != self._seen or self.stale:
                self._seen, self.run, self.stale = stamp, self._read(), False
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

    def _read(self) -> Run:
        with open_copy(self.database) as whole:
            return Run(whole, self.database, self.key)
