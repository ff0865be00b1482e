"""The comments that describe epicore's views and macros, and mark them as its own."""

import re

from duckdb import DuckDBPyConnection

from epicore.store.catalogs import string_literal
from epicore.store.scripts import script, script_names

MARK = " [epicore]"

_DEFINITION = re.compile(
    r"((?:^--.*\n)+)CREATE OR REPLACE (VIEW|MACRO) (\w+)\b(?!\.)", re.MULTILINE
)


def own_objects() -> dict[str, tuple[str, str]]:
    """For each view and macro of the main schema, its kind and the comment above its definition."""
    return {
        name: (kind, " ".join(line.lstrip("- ") for line in comment.splitlines()))
        for source in script_names("views")
        for comment, kind, name in _DEFINITION.findall(script(source))
    }


def write_comments(connection: DuckDBPyConnection) -> None:
    for name, (kind, text) in own_objects().items():
        kind = "MACRO TABLE" if kind == "MACRO" else kind
        connection.execute(f"COMMENT ON {kind} main.{name} IS {string_literal(text + MARK)}")
