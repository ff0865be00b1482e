"""The last attempt, if it failed. It is kept beside the database, which a failure never changes.

A killed run cannot record its failure, so each run writes a marker file as it begins and removes it
as it ends.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from polars.exceptions import PanicException

from epicore.store.publishing.swap import work_folder
from epicore.store.schema import utc_now

_FAILURE, _UNFINISHED, _LOCK = "last-failure.txt", "unfinished.txt", "unfinished.lock"
_STOPPED = "stopped.txt"
_KILLED = "The run that began then was killed. If nobody did that, it probably ran out of memory."


@contextmanager
def noting_failure(database: Path, but: type[Exception]) -> Iterator[None]:
    """Note what the block raises, other than `but`, and forget the last failure if it ends well.

    A run that somebody stops is noted apart, so that it does not hide why the one before failed.
    """
    folder = work_folder(database)
    with FileLock(folder / _LOCK):
        if (folder / _UNFINISHED).exists():
            (folder / _UNFINISHED).replace(folder / _FAILURE)
        _write(folder / _UNFINISHED, _KILLED)
        try:
            yield
        except BaseException as error:
            if _was_stopped(error):
                _write(folder / _STOPPED, "The run was interrupted before it had finished.")
            elif not isinstance(error, but):
                note_failure(database, str(error) or type(error).__name__)
            raise
        else:
            for name in (_FAILURE, _STOPPED):
                (folder / name).unlink(missing_ok=True)
        finally:
            (folder / _UNFINISHED).unlink(missing_ok=True)


def forget_stopped_run(database: Path) -> None:
    """A run that ended because its schedule was stopped has not failed."""
    folder = work_folder(database)
    with suppress(OSError), FileLock(folder / _LOCK, blocking=False):
        for name in (_UNFINISHED, _STOPPED):
            (folder / name).unlink(missing_ok=True)


def note_failure(database: Path, cause: str) -> None:
    _write(work_folder(database) / _FAILURE, cause)


def last_failure(database: Path) -> str | None:
    """The time and the cause of the last run's failure, or None if it did not fail."""
    folder = work_folder(database.resolve())
    notes = [_read(folder / _FAILURE)]
    with suppress(OSError):  # which includes the lock's Timeout, while that run is still at work
        if (folder / _UNFINISHED).exists():
            with FileLock(folder / _LOCK, blocking=False):
                notes.append(_read(folder / _UNFINISHED))
    return max(notes) or _read(folder / _STOPPED) or None  # each starts with its time


def _was_stopped(error: BaseException | None) -> bool:
    """Libraries report an interruption as an error of their own, with the first as its context."""
    while isinstance(error, Exception):
        error = error.__cause__ or error.__context__
    return error is not None and not isinstance(error, PanicException)


def _read(note: Path) -> str:
    try:
        return note.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _write(note: Path, cause: str) -> None:
    with suppress(OSError):
        text = f"{utc_now():%Y-%m-%d %H:%M:%S} UTC: {cause}"
        note.write_text(text, encoding="utf-8", errors="replace")
