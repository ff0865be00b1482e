"""Keeping a user's query from writing files and from fetching extensions.

A read-only connection guards only the database. This catches mistakes, and is not a sandbox.
"""

import re

import duckdb
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from epicore.errors import InputError

_REFUSED = {"COPY", "COPY_DATABASE", "EXPORT", "ATTACH", "LOAD", "EXTENSION", "UPDATE_EXTENSIONS"}
# These are recognised by their words, because DuckDB reports another type of statement for them.
# A COPY that has a WITH or a PIVOT, for example, gets the type of that clause.
_REFUSED_WORDS = re.compile(
    r"(?:^|\( )COPY (?:.* )?TO\b"
    r"|^(?:CREATE|DROP) (?:OR REPLACE )?(?:PERSISTENT |TEMPORARY )?SECRET\b"
    r"|^(?:PRAGMA )?IMPORT[ _]DATABASE\b"
)
_WRAPPERS = ("EXPLAIN", "PREPARE")
_WORD = re.compile(rb"\w+|.", re.DOTALL)
_FREE_SETTINGS = [
    *("TimeZone", "Calendar", "schema", "search_path", "threads", "memory_limit"),
    *("default_collation", "default_order", "default_null_order", "preserve_insertion_order"),
    *("integer_division", "ieee_floating_point_ops", "scalar_subquery_error_on_multiple_rows"),
    *("pivot_limit", "max_expression_depth", "explain_output", "enable_progress_bar"),
]


def user_query(connection: DuckDBPyConnection, query: str) -> DuckDBPyRelation:
    """The rows of the query's last statement. DuckDB's errors are left to the caller."""
    _lock_settings(connection)
    _require_reading(connection, query)
    relation = connection.sql(query)
    if relation is None:
        raise InputError("The query returns no rows. End it with a SELECT, as in: FROM thresholds")
    return relation


def _lock_settings(connection: DuckDBPyConnection) -> None:
    """Until the database is closed, only settings that name no file and no host can change."""
    [(locked,)] = connection.execute("SELECT current_setting('lock_configuration')").fetchall()
    if not locked:
        connection.execute(f"SET allowed_configs = {_FREE_SETTINGS}; SET lock_configuration = true")


def _require_reading(connection: DuckDBPyConnection, query: str) -> None:
    """Raises `InputError` if a statement would write, or one that it wraps."""
    for statement in duckdb.extract_statements(query, connection=connection):
        text = statement.query.encode()  # tokens are located in bytes
        tokens = duckdb.tokenize(statement.query)
        starts = [start for start, kind in tokens if kind.name != "comment"]
        words = [
            word[0].decode(errors="replace").upper()
            for start in starts
            if (word := _WORD.match(text, start))
        ]
        if statement.type.name in _REFUSED or _REFUSED_WORDS.search(" ".join(words)):
            raise InputError("epicore sql only reads. To save a result, use --format and --output.")
        if words and words[0] in _WRAPPERS:
            # The wrapped statement is the longest tail of the text that parses.
            for start in starts[1:]:
                try:
                    _require_reading(connection, text[start:].decode())
                except duckdb.ParserException:
                    continue
                break
