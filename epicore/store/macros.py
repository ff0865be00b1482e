"""The definitions of a database's macros, with their defaults, types and overloads.

DuckDB gives these in full only when it exports a database, so an empty copy is exported.
"""

import re
import tempfile
from collections import defaultdict
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from epicore.store.catalogs import identifier, string_literal

_NAME = r'"(?:[^"]|"")*"|[^\s".(]+'
_MACRO = re.compile(rf"\s*CREATE MACRO (?:({_NAME})\.)?({_NAME})\s*(.*?)[;\s]*", re.DOTALL)


def macro_definitions(
    connection: DuckDBPyConnection, catalog: str
) -> dict[tuple[str, str], list[str]]:
    """What follows the name in CREATE MACRO, by schema and name.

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
