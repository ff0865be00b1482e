"""The tables, views and macros that analysts have added to a database."""

import re
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from epicore.store.catalogs import identifier
from epicore.store.comments import MARK
from epicore.store.scripts import script


@dataclass(frozen=True)
class Addition:
    kind: str
    schema: str
    name: str
    definition: str

    @property
    def key(self) -> str:
        return f"{identifier(self.schema)}.{identifier(self.name)}"


def additions(connection: DuckDBPyConnection, catalog: str) -> dict[Addition, str]:
    """Each addition in an attached database, with a text that changes when its content does."""
    found = {}
    listed = connection.execute(script("queries/additions"), {"catalog": catalog, "mark": MARK})
    for row in listed.fetchall():
        addition = Addition(*row)
        found[addition] = addition.definition
        if addition.kind == "TABLE":
            rows = f"{identifier(catalog)}.{addition.key}"
            digest = connection.execute(f"SELECT count(*), sum(hash(*COLUMNS(*))) FROM {rows}")
            found[addition] += str(digest.fetchall())
    return found


def copy_addition(
    connection: DuckDBPyConnection, addition: Addition, catalog: str, name: str
) -> None:
    """Make it in the current database, under `name`, from the attached `catalog`."""
    target = f"{identifier(addition.schema)}.{identifier(name)}"
    connection.execute(f"CREATE SCHEMA IF NOT EXISTS {identifier(addition.schema)}")
    if addition.kind == "TABLE":
        body = f"AS FROM {identifier(catalog)}.{addition.key}"
    else:
        body = re.sub(r'^CREATE VIEW (?:"[^"]*"|[^\s"(])+', "", addition.definition)
    connection.execute(f"CREATE OR REPLACE {addition.kind} {target} {body}")
