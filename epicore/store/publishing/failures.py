"""The last attempt, if it failed. It is kept beside the database, which a failure never changes.

A killed run cannot record its failure, so each run writes a marker file as it begins and removes it
as it ends.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from epicore.store.publishing.swap import work_folder
from epicore.store.schema import utc_now

_FAILURE, _UNFINISHED, _LOCK = "last-failure.txt", "unfinished.txt", "unfinished.lock"
_STOPPED = (
    "The run that began then was killed or interrupted. If nobody stopped it, it probably ran out "
    "of memory."
)


@contextmanager
def noting_failure(database: Path, but: type[Exception]) -> Iterator[None]:
    """Note what the block raises, other than `but`, and forget the last failure if it ends well."""
    folder = work_folder(database)
    with FileLock(folder / _LOCK):
        if (folder / _UNFINISHED).exists():
            (folder / _UNFINISHED).replace(folder / _FAILURE)
        _write(folder / _UNFINISHED, _STOPPED)
        try:
            yield
        except Exception as error:
            if not isinstance(error, but):
                note_failure(database, str(error) or type(error).__name__)
            (folder / _UNFINISHED).unlink(missing_ok=True)
            raise
        for name in (_FAILURE, _UNFINISHED):
            (folder / name).unlink(missing_ok=True)


def note_failure(database: Path, cause: str) -> None:
    _write(work_folder(database) / _FAILURE, cause)


def last_failure(database: Path) -> str | None:
    """The time and the cause of the last run's failure, or None if it did not fail."""
    folder, notes = work_folder(database.resolve()), []
    with suppress(OSError):
        notes.append((folder / _FAILURE).read_text(encoding="utf-8"))
    with suppress(OSError):  # which includes the lock's Timeout, while that run is still at work
        if (folder / _UNFINISHED).exists():
            with FileLock(folder / _LOCK, blocking=False):
                notes.append((folder / _UNFINISHED).read_text(encoding="utf-8"))
    return max(notes, default=None)  # each starts with its time


def _write(note: Path, cause: str) -> None:
    with suppress(OSError):
        text = f"{utc_now():%Y-%m-%d %H:%M:%S} UTC: {cause}"
        note.write_text(text, encoding="utf-8", errors="replace")
