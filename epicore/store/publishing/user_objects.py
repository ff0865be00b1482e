"""Keeping the tables, views and macros that analysts add, even to a file that has been replaced.

A connection that was open for writing stays with the old file. That file is therefore kept, and
once the connection has closed, the next publication brings over whatever changed in it.
"""

import json
import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from epicore.checked_files import read_checked, write_checked
from epicore.findings import Finding
from epicore.store.comments import MARK
from epicore.store.connections import absorb_log
from epicore.store.queries import attached, current_catalog, identifier, script, string_literal
from epicore.store.snapshots import log_of, snapshot, writers_kept_out

_NAME = r'"(?:[^"]|"")*"|[^\s".(]+'
_MACRO = re.compile(rf"\s*CREATE MACRO (?:({_NAME})\.)?({_NAME})\s*(.*?)[;\s]*", re.DOTALL)


@dataclass(frozen=True)
class UserObject:
    kind: str
    schema: str
    name: str
    bodies: tuple[str, ...]
    """What follows the name in each statement that makes it."""

    @property
    def key(self) -> str:
        """A macro may have the name of a table or view."""
        call = "()" if self.kind == "MACRO" else ""
        return f"{identifier(self.schema)}.{identifier(self.name)}{call}"


def digests(connection: DuckDBPyConnection, catalog: str) -> dict[str, str]:
    """For the key of each of the user's objects, a text that changes when its content does."""
    return {each.key: text for each, text in _user_objects(connection, catalog).items()}


def _user_objects(connection: DuckDBPyConnection, catalog: str) -> dict[UserObject, str]:
    """Those of an attached database, each with its digest."""
    parameters = {"catalog": catalog, "mark": MARK}
    listed = connection.execute(script("queries/user_objects"), parameters).fetchall()
    has_macros = any(kind == "MACRO" for kind, *_ in listed)
    macros = _macro_definitions(connection, catalog) if has_macros else {}
    found = {}
    for kind, schema, name, text in listed:
        if kind == "MACRO":
            bodies = macros[schema, name]
            text = ";".join(bodies)
        elif kind == "VIEW":
            bodies = [re.sub(r'^CREATE VIEW (?:"[^"]*"|[^\s"(])+', "", text)]
        else:
            rows = ".".join(map(identifier, (catalog, schema, name)))
            bodies = [f"AS FROM {rows}"]
            digest = connection.execute(f"SELECT count(*), sum(hash(*COLUMNS(*))) FROM {rows}")
            text += str(digest.fetchall())
        found[UserObject(kind, schema, name, tuple(bodies))] = text
    return found


def _copy_object(connection: DuckDBPyConnection, own: UserObject, name: str) -> None:
    """Make it in the current database, under `name`. Its own database must still be attached."""
    target = f"{identifier(own.schema)}.{identifier(name)}"
    connection.execute(f"CREATE SCHEMA IF NOT EXISTS {identifier(own.schema)}")
    for body in own.bodies:
        connection.execute(f"CREATE OR REPLACE {own.kind} {target} {body}")


def _macro_definitions(
    connection: DuckDBPyConnection, catalog: str
) -> dict[tuple[str, str], list[str]]:
    """What follows the name in CREATE MACRO, by schema and name.

    DuckDB gives defaults, types and overloads only in an export, so an empty copy is exported.
    A name has two entries if it is both a scalar macro and a table macro.
    """
    empty = identifier(f"outline of {catalog}")
    connection.execute(f"ATTACH ':memory:' AS {empty}")
    connection.execute(f"COPY FROM DATABASE {identifier(catalog)} TO {empty} (SCHEMA)")
    with tempfile.TemporaryDirectory() as folder:
        connection.execute(f"EXPORT DATABASE {empty} TO {string_literal(folder)}")
        schema = Path(folder, "schema.sql").read_bytes().decode()
    connection.execute(f"DETACH {empty}")
    found = defaultdict(list)
    for statement in duckdb.extract_statements(schema, connection=connection):
        if macro := _MACRO.fullmatch(statement.query):
            found[_unquoted(macro[1] or "main"), _unquoted(macro[2])].append(macro[3])
    return {name: sorted(definitions) for name, definitions in found.items()}


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if name.startswith('"') else name


def keep_replaced(database: Path, folder: Path, carried: dict[str, str]) -> None:
    """Keep the file that is about to be replaced, with the digests of what was carried over."""
    number = max((int(path.stem.split("-")[1]) for path in _kept(folder)), default=0) + 1
    kept = folder / f"replaced-{number:06}.duckdb"
    content = json.dumps(carried).encode()
    write_checked(kept.with_suffix(".json"), kept.name, lambda file: file.write(content))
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
    """Give a kept file the log that its connection left under the database's name."""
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
    copy, found = kept.with_name("late-changes.duckdb"), []
    with writers_kept_out(kept) as (file, _):
        snapshot(file, kept, copy)
    # Kept files are numbered from 1 again once they are gone, but rescued ones stay.
    paths = (kept.with_name(f"rescued-{number:06}.duckdb") for number in count(1))
    rescued = next(path for path in paths if not path.exists())
    ours = digests(connection, current_catalog(connection))
    with ExitStack() as stack:
        try:
            absorb_log(copy)
            saved = _user_objects(connection, stack.enter_context(attached(connection, copy)))
        except (duckdb.IOException, duckdb.SerializationException):
            stack.close()
            if log_of(copy).exists():
                log_of(copy).replace(log_of(rescued))
            return [Finding("replaced_database_damaged", path=copy.replace(rescued))]
        for own, text in saved.items():
            before, now = carried.get(own.key), ours.get(own.key)
            if text in (before, now):
                continue
            name = own.name
            if now != before:
                name += f"_{kept.stem.replace('-', '_')}"
                found.append(Finding("own_work_kept_twice", name=own.name, renamed=name))
            try:
                _copy_object(connection, own, name)
            except duckdb.Error:
                found.append(Finding("own_work_left_behind", name=own.name, path=rescued))
                if not rescued.exists():
                    os.link(copy, rescued)
    copy.unlink()
    return found


def discard(kept: Path) -> None:
    for path in (kept, log_of(kept), kept.with_suffix(".json")):
        path.unlink(missing_ok=True)


def _kept(folder: Path) -> list[Path]:
    return sorted(folder.glob("replaced-*.duckdb"))
