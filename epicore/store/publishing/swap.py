"""Changing the database whole or not at all: write a copy, then put it in place.

Open connections keep the old file, so they neither block a run nor see part of one.
"""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from epicore.errors import EpicoreError, InputError
from epicore.findings import Finding
from epicore.store.connections import absorb_log, open_writable
from epicore.store.publishing import user_objects
from epicore.store.publishing.rights import copy_rights, make_staging_folder
from epicore.store.queries import attached, current_catalog, identifier
from epicore.store.schema import migrate
from epicore.store.snapshots import log_of, snapshot, writers_kept_out

_SWAP_ATTEMPTS = 10
_SWAP_PAUSE = 0.1  # seconds
_FEWEST_FREE_BLOCKS = 32
_LEAST_FREE_SHARE = 0.25


@dataclass(frozen=True)
class Draft:
    connection: DuckDBPyConnection
    warnings: list[Finding]
    """What the user should know about analysts' own tables."""


def work_folder(database: Path) -> Path:
    """Where runs keep their lock, their finished tasks and replaced files."""
    return database.with_name(f"{database.name}.work")


@contextmanager
def sole_writer(database: Path) -> Iterator[None]:
    """Hold the lock that lets one run at a time publish. It ends with the process."""
    if database.is_dir():
        raise InputError(f"{database} is a folder. Set database to a file's path.")
    folder = work_folder(database)
    lock = FileLock(folder / "lock")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"Another run is writing to {database}. Wait for it to finish, then run again."
        ) from None
    except OSError as error:
        raise InputError(
            f"{database} cannot be written ({error.strerror}). Choose another database path."
        ) from None
    try:
        user_objects.undo_unfinished(database, folder)
        shutil.rmtree(_draft_folder(database), ignore_errors=True)
        yield
    finally:
        lock.release()


def has_late_changes(database: Path) -> bool:
    """Whether a publication would bring over what an analyst saved into a replaced file."""
    return any(user_objects.released(work_folder(database)))


@contextmanager
def publication(database: Path, shrink: bool = False) -> Iterator[Draft]:
    """A migrated copy, which replaces the database if the block ends well. Needs `sole_writer`.

    The copy is made as small as it can be if much of it is free, or if `shrink` asks for that.
    """
    folder = work_folder(database)
    drafts = _draft_folder(database)
    draft = drafts / database.name  # analysts' views may use the name that the file gives it
    try:
        make_staging_folder(drafts)
        with ExitStack() as stack:
            carried = _copy(database, draft, stack) if database.exists() else None
            finished = list(user_objects.released(folder))
            with open_writable(draft) as connection:
                warnings = migrate(connection, database)
                for kept in finished:
                    warnings += user_objects.bring_over(connection, kept)
                yield Draft(connection, warnings)
                connection.execute("CHECKPOINT")
                shrink = shrink or _wastes_room(connection)
            if shrink:
                warnings += _compact(draft)
            _flush(draft)
            if database.exists():
                copy_rights(database, draft)
            if carried is not None:
                user_objects.keep_replaced(database, folder, carried)
            log_of(database).unlink(missing_ok=True)
            _swap(draft, database, stack)
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        raise EpicoreError(
            f"The results could not be written to {database}, which is unchanged: {error}. "
            "Check the free space and the permissions, and on Windows close every program that has "
            "it open. Then run again; finished tasks are kept."
        ) from error
    finally:
        user_objects.undo_unfinished(database, folder)
        shutil.rmtree(drafts, ignore_errors=True)
    # The run is published now, and nothing that fails from here on changes that.
    with suppress(OSError):
        _flush(database.parent)
    with suppress(OSError):
        for kept in finished:
            user_objects.discard(kept)


def _draft_folder(database: Path) -> Path:
    """It lies outside the private work folder, whose rights a file would keep on Windows."""
    return database.with_name(f".{database.name}.draft")


def _swap(draft: Path, database: Path, held: ExitStack) -> None:
    """Keeps writers out until the file is replaced, where the system allows that.

    Windows cannot replace an open file, so this closes its own handle and then retries, in case a
    virus scanner has the file open for a moment.
    """
    for attempt in range(_SWAP_ATTEMPTS):
        with suppress(PermissionError):
            draft.replace(database)
            return
        held.close()
        time.sleep(_SWAP_PAUSE if attempt else 0)
    draft.replace(database)


def _copy(database: Path, draft: Path, stack: ExitStack) -> dict[str, str] | None:
    """Copy the database. Returns the digests of user objects if the old file has to be kept."""
    file, free = stack.enter_context(writers_kept_out(database))
    snapshot(file, database, draft)
    if not absorb_log(draft):
        user_objects.adopt_log(database, work_folder(database))
    if free and not log_of(database).exists():
        return None
    # A new file has a new identity, so DuckDB can never replay the old one's log into it.
    old = draft.replace(draft.with_name(f"old-{draft.name}"))
    with open_writable(draft) as connection, attached(connection, old) as theirs:
        _copy_everything(connection, theirs)
        return user_objects.digests(connection, theirs)


def _copy_everything(connection: DuckDBPyConnection, catalog: str) -> None:
    """Fill an empty database from an attached one."""
    ours = current_catalog(connection)
    connection.execute(f"COPY FROM DATABASE {identifier(catalog)} TO {identifier(ours)}")


def _wastes_room(connection: DuckDBPyConnection) -> bool:
    """Whether enough of the file is free to be worth the copying."""
    [(free, total)] = connection.execute(
        "SELECT free_blocks, total_blocks FROM pragma_database_size() "
        "WHERE database_name = current_database()"
    ).fetchall()
    return bool(free >= max(_FEWEST_FREE_BLOCKS, _LEAST_FREE_SHARE * total))


def _compact(draft: Path) -> list[Finding]:
    """Write the draft anew, since DuckDB reuses the room of deleted rows but never gives it back.

    Returns a finding if the draft cannot be copied, and has been left as it was.
    """
    old = draft.replace(draft.with_name(f"loose-{draft.name}"))
    try:
        with open_writable(draft) as connection:
            with attached(connection, old) as theirs:
                _copy_everything(connection, theirs)
            connection.execute("CHECKPOINT")
    except duckdb.Error as error:
        log_of(draft).unlink(missing_ok=True)
        old.replace(draft)
        return [Finding("database_not_compacted", cause=str(error))]
    if old.stat().st_size < draft.stat().st_size:
        old.replace(draft)
    return []


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network mounts cannot sync
            raise
    finally:
        os.close(descriptor)
