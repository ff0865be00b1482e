"""Work that an analyst saves into a file which a refresh has already replaced.

A connection that was open for writing stays with the old file. That file is therefore kept, and
once the connection has closed, the next publication brings over whatever changed in it.
"""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from epicore.checked_files import read_checked, write_checked
from epicore.findings import Finding
from epicore.store.catalogs import attached, current_catalog
from epicore.store.connections import absorb_log
from epicore.store.publishing.additions import additions, copy_addition
from epicore.store.snapshots import log_of, snapshot, writers_kept_out


def keep_replaced(database: Path, folder: Path, carried: dict[str, str]) -> None:
    """Keep the file that is about to be replaced, with the digests of what was carried over."""
    number = max((int(path.stem.split("-")[1]) for path in _kept(folder)), default=0) + 1
    kept = folder / f"replaced-{number:06}.duckdb"
    digests = json.dumps(carried).encode()
    write_checked(kept.with_suffix(".json"), kept.name, lambda file: file.write(digests))
    os.link(database, kept)
    if log_of(database).exists():
        log_of(database).replace(log_of(kept))


def undo_unfinished(database: Path, folder: Path) -> None:
    """Give the database back its log, if a run died between `keep_replaced` and the swap."""
    for kept in _kept(folder):
        if database.exists() and kept.samefile(database):
            if log_of(kept).exists():
                log_of(kept).replace(log_of(database))
            discard(kept)


def adopt_log(database: Path, folder: Path) -> None:
    """Move a log that a stranded connection left under the database's name to its own file."""
    if log_of(database).exists():
        log_of(database).replace(log_of([folder / "unknown.duckdb", *_kept(folder)][-1]))


def released(folder: Path) -> Iterator[Path]:
    """The kept files that nobody writes to any more."""
    for kept in _kept(folder):
        with writers_kept_out(kept) as (_, free):
            if free:
                yield kept


def bring_over(connection: DuckDBPyConnection, kept: Path) -> list[Finding]:
    """Copy what changed in a kept file. Returns a finding for each thing that did not fit.

    If the digests are lost, whatever differs between the two files is kept twice.
    """
    carried = json.loads(read_checked(kept.with_suffix(".json"), kept.name) or "{}")
    copy, found = kept.with_name("stranded.duckdb"), []
    with writers_kept_out(kept) as (file, _):
        snapshot(file, kept, copy)
    # Kept files are numbered from 1 again once they are gone, but rescued ones stay.
    places = (kept.with_name(f"rescued-{number:06}.duckdb") for number in count(1))
    rescued = next(path for path in places if not path.exists())
    ours = {a.key: text for a, text in additions(connection, current_catalog(connection)).items()}
    with ExitStack() as stack:
        try:
            absorb_log(copy)
            saved = additions(connection, stack.enter_context(attached(connection, copy)))
        except (duckdb.IOException, duckdb.SerializationException):
            stack.close()
            if log_of(copy).exists():
                log_of(copy).replace(log_of(rescued))
            return [Finding("replaced_database_damaged", path=copy.replace(rescued))]
        for addition, text in saved.items():
            before, now = carried.get(addition.key), ours.get(addition.key)
            if text in (before, now):
                continue
            name = addition.name
            if now != before:
                name += f"_{kept.stem.replace('-', '_')}"
                found.append(Finding("own_work_kept_twice", name=addition.name, renamed=name))
            try:
                copy_addition(connection, addition, name)
            except duckdb.Error:
                found.append(Finding("own_work_left_behind", name=addition.name, path=rescued))
                if not rescued.exists():
                    os.link(copy, rescued)
    copy.unlink()
    return found


def discard(kept: Path) -> None:
    for path in (kept, log_of(kept), kept.with_suffix(".json")):
        path.unlink(missing_ok=True)


def _kept(folder: Path) -> list[Path]:
    return sorted(folder.glob("replaced-*.duckdb"))
