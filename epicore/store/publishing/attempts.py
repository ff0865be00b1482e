"""Attempts to run a study. They are kept beside the database, which a failure never changes.

Each has a file of its own. A killed run cannot record its end, so the file says "running" from the
start, which means "killed" as soon as nobody holds the lock. The next run that is published takes
the failures into the database.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import polars as pl
from duckdb import DuckDBPyConnection
from filelock import FileLock
from polars.exceptions import PanicException
from pydantic import TypeAdapter

from epicore.checked_files import read_checked, write_checked
from epicore.errors import error_kind
from epicore.store.publishing.swap import work_folder
from epicore.store.queries import append_rows
from epicore.store.schema import utc_now

Status = Literal["running", "finished", "failed", "killed", "stopped"]

_LOCK, _KEY = "unfinished.lock", "attempt"
_REASONS = {
    "killed": "The run was killed. If nobody did that, it probably ran out of memory.",
    "stopped": "The run was interrupted before it had finished.",
}
_TEXT_NOTES: dict[str, Status] = {
    "last-failure.txt": "failed",
    "stopped.txt": "stopped",
    "unfinished.txt": "running",
}
"""What earlier releases left, each as "2024-01-31 06:00:00 UTC: the reason"."""


@dataclass(frozen=True)
class Attempt:
    started: datetime
    status: Status
    reason: str | None = None
    error: str | None = None
    """The kind of the error whose message is the reason. Only such a reason can name a holding."""

    @classmethod
    def ended_by(cls, error: BaseException, started: datetime) -> "Attempt":
        if _was_stopped(error):
            return cls(started, "stopped", _REASONS["stopped"])
        reason = (str(error) or type(error).__name__).encode(errors="replace").decode()
        return cls(started, "failed", reason, error_kind(error))

    @property
    def has_failed(self) -> bool:
        """A run that somebody stops has not."""
        return self.status in ("failed", "killed")


_AS_JSON = TypeAdapter(Attempt)


@contextmanager
def attempting(database: Path, started: datetime, but: type[Exception]) -> Iterator[None]:
    """Note how the block ends. If it raises `but`, it does not count as an attempt."""
    with FileLock(work_folder(database) / _LOCK):
        _end_running(database, "killed")
        note_attempt(database, Attempt(started, "running"))
        try:
            yield
        except but:
            _path(database, started).unlink(missing_ok=True)
            raise
        except BaseException as error:
            note_attempt(database, Attempt.ended_by(error, started))
            raise
        note_attempt(database, Attempt(started, "finished"))
        for path, attempt in _kept(database).items():
            if attempt.status == "finished" and attempt.started != started:
                path.unlink(missing_ok=True)


def note_attempt(database: Path, attempt: Attempt) -> None:
    path = _path(database, attempt.started)
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
    write_checked(path, _KEY, lambda file: file.write(_AS_JSON.dump_json(attempt)))


def note_ended_process(database: Path, status: Literal["killed", "stopped"]) -> None:
    """Say how a run's process has ended, which the run could not do itself."""
    with suppress(OSError), FileLock(work_folder(database) / _LOCK, blocking=False):
        if not _end_running(database, status) and status == "killed":  # before it had begun
            note_attempt(database, Attempt(utc_now(), status, _REASONS[status]))


def recent_attempts(database: Path) -> list[Attempt]:
    """The last finished attempt, and all others since the last published run, oldest first."""
    database = database.resolve()
    found = list(_kept(database).values())
    if any(each.status == "running" for each in found):
        # The lock's Timeout is an OSError, and means that the run is still at work.
        with suppress(OSError), FileLock(work_folder(database) / _LOCK, blocking=False):
            found = [_ended(each, "killed") for each in _kept(database).values()]
    return sorted(found, key=lambda each: each.started)


def last_failure(attempts: list[Attempt]) -> Attempt | None:
    """The latest failure, unless a run has finished since. A stopped run does not hide it."""
    ended = [each for each in attempts if each.has_failed or each.status == "finished"]
    return ended[-1] if ended and ended[-1].has_failed else None


def store_attempts(connection: DuckDBPyConnection, database: Path, run_id: int) -> None:
    """Add to a draft the attempts that did not finish, as far as it lacks them."""
    known = set(connection.sql("SELECT started FROM all_runs.unfinished_attempts").pl()["started"])
    if new := [
        asdict(each)
        for each in _kept(database).values()
        if each.status not in ("running", "finished") and each.started not in known
    ]:
        # Pseudonymised copies keep a column called "reason", and withhold this one.
        rows = pl.DataFrame(new, infer_schema_length=None).rename({"reason": "failure"})
        append_rows(connection, "unfinished_attempts", rows, run_id=run_id)


def forget_stored_attempts(database: Path, started: datetime) -> None:
    """The attempt that began then has published a run, and with it all others."""
    for path, attempt in _kept(database).items():
        if attempt.started != started:
            path.unlink(missing_ok=True)


def _path(database: Path, started: datetime) -> Path:
    return work_folder(database) / "attempts" / f"{started:%Y%m%d-%H%M%S-%f}"


def _kept(database: Path) -> dict[Path, Attempt]:
    folder, found = work_folder(database), {}
    with suppress(OSError):
        for path in (folder / "attempts").iterdir():
            if content := read_checked(path, _KEY):
                found[path] = _AS_JSON.validate_json(content)
    for name, status in _TEXT_NOTES.items():
        with suppress(OSError):
            found[folder / name] = _from_text(folder / name, status)
    return found


def _from_text(note: Path, status: Status) -> Attempt:
    time, _, reason = note.read_text("utf-8", errors="replace").partition(" UTC: ")
    try:
        started = datetime.fromisoformat(time)
    except ValueError:
        started = datetime.fromtimestamp(note.stat().st_mtime, UTC).replace(tzinfo=None)
    error = "unknown" if status == "failed" else None
    return Attempt(started, status, reason or "The reason is not known.", error)


def _ended(attempt: Attempt, status: Status) -> Attempt:
    if attempt.status != "running":
        return attempt
    return replace(attempt, status=status, reason=_REASONS[status])


def _end_running(database: Path, status: Status) -> bool:
    """Needs the lock. Returns whether any attempt was still noted as running."""
    running = {path: each for path, each in _kept(database).items() if each.status == "running"}
    for path, attempt in running.items():
        path.unlink(missing_ok=True)
        note_attempt(database, _ended(attempt, status))
    return bool(running)


def _was_stopped(error: BaseException | None) -> bool:
    """Libraries report an interruption as an error of their own, with the first as its context."""
    while isinstance(error, Exception):
        error = error.__cause__ or error.__context__
    return error is not None and not isinstance(error, PanicException)
