"""The database's format version, and the migrations that raise it."""

from datetime import UTC, datetime
from pathlib import Path

from duckdb import DuckDBPyConnection

from epicore.errors import InputError
from epicore.store.scripts import script, script_names


def newest_version() -> int:
    return len(script_names("migrations"))


def format_version(connection: DuckDBPyConnection, path: Path) -> int:
    """The number of migrations applied, 0 for a database without epicore's tables."""
    known = connection.execute(
        "SELECT 1 FROM duckdb_tables() WHERE schema_name = 'all_runs' AND table_name = 'migrations'"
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


def migrate(connection: DuckDBPyConnection, path: Path) -> None:
    """Apply the missing migrations. Views hold no data, so they are simply made again."""
    current = format_version(connection, path)
    for version, name in enumerate(script_names("migrations")[current:], start=current + 1):
        connection.execute(script(name))
        connection.execute("INSERT INTO all_runs.migrations VALUES (?, ?)", [version, utc_now()])
    for name in script_names("views"):
        connection.execute(script(name))


def utc_now() -> datetime:
    """The time as the database holds it: in UTC, without a zone."""
    return datetime.now(UTC).replace(tzinfo=None)
