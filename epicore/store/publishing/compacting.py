"""Writing a draft anew, since DuckDB reuses the room of deleted rows but never gives it back."""

from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from epicore.findings import Finding
from epicore.store.catalogs import attached, current_catalog, identifier
from epicore.store.connections import open_writable
from epicore.store.snapshots import log_of

_FEWEST_FREE_BLOCKS = 32
_LEAST_FREE_SHARE = 0.25


def wastes_room(connection: DuckDBPyConnection) -> bool:
    """Whether enough of the file is free to be worth the copying."""
    [(free, total)] = connection.execute(
        "SELECT free_blocks, total_blocks FROM pragma_database_size() "
        "WHERE database_name = current_database()"
    ).fetchall()
    return bool(free >= max(_FEWEST_FREE_BLOCKS, _LEAST_FREE_SHARE * total))


def copy_everything(connection: DuckDBPyConnection, catalog: str) -> None:
    """Fill an empty database from an attached one."""
    ours = current_catalog(connection)
    connection.execute(f"COPY FROM DATABASE {identifier(catalog)} TO {identifier(ours)}")


def compact(draft: Path) -> list[Finding]:
    """Returns a finding if the draft cannot be copied, and has been left as it was."""
    old = draft.replace(draft.with_name(f"loose-{draft.name}"))
    try:
        with open_writable(draft) as connection:
            with attached(connection, old) as theirs:
                copy_everything(connection, theirs)
            connection.execute("CHECKPOINT")
    except duckdb.Error as error:
        log_of(draft).unlink(missing_ok=True)
        old.replace(draft)
        return [Finding("database_not_compacted", cause=str(error))]
    if old.stat().st_size < draft.stat().st_size:
        old.replace(draft)
    return []
