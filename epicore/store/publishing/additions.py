"""The tables, views and macros that analysts have added to a database."""

import re
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from epicore.store.catalogs import identifier, string_literal
from epicore.store.comments import MARK
from epicore.store.scripts import script

_NAME = r'"(?:[^"]|"")*"|[^\s".(]+'
_MACRO = re.compile(rf"\s*CREATE MACRO (?:({_NAME})\.)?({_NAME})\s*(.*?)[;\s]*", re.DOTALL)


@dataclass(frozen=True)
class Addition:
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


def additions(connection: DuckDBPyConnection, catalog: str) -> dict[Addition, str]:
    """Each addition in an attached database, with a text that changes when its content does."""
    parameters = {"catalog": catalog, "mark": MARK}
    listed = connection.execute(script("queries/additions"), parameters).fetchall()
    has_macros = any(kind == "MACRO" for kind, *_ in listed)
    macros = macro_definitions(connection, catalog) if has_macros else {}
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
        found[Addition(kind, schema, name, tuple(bodies))] = text
    return found


def copy_addition(connection: DuckDBPyConnection, addition: Addition, name: str) -> None:
    """Make it in the current database, under `name`. Its own database must still be attached."""
    target = f"{identifier(addition.schema)}.{identifier(name)}"
    connection.execute(f"CREATE SCHEMA IF NOT EXISTS {identifier(addition.schema)}")
    for body in addition.bodies:
        connection.execute(f"CREATE OR REPLACE {addition.kind} {target} {body}")


def macro_definitions(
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
