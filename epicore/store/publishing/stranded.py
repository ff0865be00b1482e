"""Work that an analyst saves into a file which a refresh has already replaced.

A connection that was open for writing stays with the old file. That file is therefore kept, and
once the connection has closed, the next publication brings over whatever changed in it.
"""

import json
import os
from collections.abc import Iterator
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from epicore.store.catalogs import attached, current_catalog
from epicore.store.connections import absorb_log
from epicore.store.publishing.additions import additions, copy_addition
from epicore.store.snapshots import log_of, snapshot, writers_kept_out


def keep_replaced(database: Path, folder: Path, carried: dict[str, str]) -> None:
    """Keep the file that is about to be replaced, with the digests of what was carried over."""
    number = max((int(path.stem.split("-")[1]) for path in _kept(folder)), default=0) + 1
    kept = folder / f"replaced-{number:06}.duckdb"
    kept.with_suffix(".json").write_text(json.dumps(carried), encoding="utf-8")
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


def bring_over(connection: DuckDBPyConnection, kept: Path) -> list[str]:
    """Copy what changed in a kept file. Returns a sentence for each thing that did not fit."""
    carried = json.loads(kept.with_suffix(".json").read_text(encoding="utf-8"))
    copy, messages = kept.with_name("stranded.duckdb"), []
    with kept.open("rb") as file:
        snapshot(file, kept, copy)
    absorb_log(copy)
    ours = {a.key: text for a, text in additions(connection, current_catalog(connection)).items()}
    with attached(connection, copy) as theirs:
        for addition, text in additions(connection, theirs).items():
            before, now = carried.get(addition.key), ours.get(addition.key)
            if text in (before, now):
                continue
            name = addition.name
            if now != before:
                name += f"_{kept.stem.replace('-', '_')}"
                messages.append(
                    f"{addition.name} was changed in two sessions; one version is {name}."
                )
            try:
                copy_addition(connection, addition, name)
            except duckdb.Error:
                rescued = kept.with_name(kept.name.replace("replaced", "rescued"))
                messages.append(f"{addition.name} could not be carried over. It is in {rescued}.")
                if not rescued.exists():
                    os.link(copy, rescued)
    copy.unlink()
    return messages


def discard(kept: Path) -> None:
    for path in (kept, log_of(kept), kept.with_suffix(".json")):
        path.unlink(missing_ok=True)


def _kept(folder: Path) -> list[Path]:
    return sorted(folder.glob("replaced-*.duckdb"))
