"""The database's format version, and the migrations that raise it."""

import hashlib
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from time import time

from duckdb import CatalogException, DuckDBPyConnection

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.store.comments import MARK, VIEWS_OF_STORAGE, dictionary, own_objects, write_comments
from epicore.store.queries import identifier, script, script_names

_FIRST_WITH_MARKS = 3
_STAMP = "all_runs.views_digest()"
_LATEST_ROWS = """
    CREATE OR REPLACE VIEW {name} AS
    SELECT * EXCLUDE (run_id) FROM all_runs.{name} WHERE run_id = all_runs.latest_run_id()
"""


def newest_version() -> int:
    return len(script_names("migrations"))


def format_version(connection: DuckDBPyConnection, path: Path) -> int:
    """The number of migrations applied, 0 for a database without epicore's tables."""
    known = connection.execute(
        "SELECT 1 FROM duckdb_tables() WHERE database_name = current_database() "
        "AND schema_name = 'all_runs' AND table_name = 'migrations'"
    ).fetchall()
    if not known:
        return 0
    [(version,)] = connection.execute("SELECT max(version) FROM all_runs.migrations").fetchall()
    if version > newest_version():
        raise InputError(
            f"{path} has format version {version}, but this epicore knows versions up to "
            f"{newest_version()}. The file was left as it is. Upgrade epicore."
        )
    return int(version)


def migrate(connection: DuckDBPyConnection, path: Path, comments: bool = True) -> list[Finding]:
    """Apply the missing migrations, and make the views again if they or their files have changed.

    Returns a finding for each table, view or index of the user's that had to make way. Only a
    scratch database that is never migrated again can do without `comments`.
    """
    current = format_version(connection, path)
    if current == newest_version():
        with suppress(CatalogException):  # the views take longer to make than a small run's results
            [(stored,)] = connection.execute(f"SELECT {_STAMP}").fetchall()
            if stored == _digest(connection):
                return []
    connection.begin()  # or each of a thousand statements would wait for the disk
    renamed = _make_way(connection, marked=not 0 < current < _FIRST_WITH_MARKS)
    renamed += _drop_indexes(connection)
    for version, name in enumerate(script_names("migrations")[current:], start=current + 1):
        connection.execute(script(name))
        connection.execute("INSERT INTO all_runs.migrations VALUES (?, ?)", [version, utc_now()])
    runs, *others = script_names("views")
    connection.execute(script(runs))
    for name in dictionary()["views"]:
        connection.execute(_LATEST_ROWS.format(name=name))
    for name in others:
        connection.execute(script(name))
    if comments:
        write_comments(connection)
        connection.execute(f"CREATE OR REPLACE MACRO {_STAMP} AS '{_digest(connection)}'")
    connection.commit()
    return renamed


def _digest(connection: DuckDBPyConnection) -> str:
    """A hash of what the database holds, and of the files that its views are made from."""
    held = connection.execute(script("queries/comments")).fetchall()
    sources = [*map(script, script_names("views")), _LATEST_ROWS, dictionary()]
    return hashlib.sha256(repr((held, sources)).encode()).hexdigest()


def _make_way(connection: DuckDBPyConnection, marked: bool) -> list[Finding]:
    rows = connection.execute(
        "SELECT table_name, table_type, table_comment FROM information_schema.tables "
        "WHERE table_catalog = current_database() AND table_schema = 'main'"
    ).fetchall()
    ours, taken, messages = own_objects(), {name.lower() for name, _, _ in rows}, []
    for name, kind, comment in rows:
        is_ours = kind == "VIEW" and (not marked or (comment or "").endswith(MARK))
        if name.lower() in ours and not is_ours:
            new = f"{name}_own"
            while new.lower() in taken:
                new += "_own"
            kind = "VIEW" if kind == "VIEW" else "TABLE"
            connection.execute(f"ALTER {kind} {identifier(name)} RENAME TO {identifier(new)}")
            messages.append(Finding("own_name_needed", name=name, kind=kind.lower(), renamed=new))
    return messages


def _drop_indexes(connection: DuckDBPyConnection) -> list[Finding]:
    """A user's index would keep a table from becoming a view."""
    indexes = connection.execute(
        "SELECT index_name, table_name FROM duckdb_indexes() WHERE schema_name = 'all_runs' "
        "AND database_name = current_database() AND list_contains(?, table_name)",
        [list(VIEWS_OF_STORAGE)],
    ).fetchall()
    for name, _ in indexes:
        connection.execute(f"DROP INDEX all_runs.{identifier(name)}")
    return [Finding("own_index_dropped", view=view, name=name) for name, view in indexes]


def utc_now() -> datetime:
    """The time as the database holds it: in UTC, without a zone. Tests set it through `time`."""
    return datetime.fromtimestamp(time(), UTC).replace(tzinfo=None)
