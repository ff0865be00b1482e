"""A copy of the database in which a run has the rows back that it kept only a checksum of."""

from pathlib import Path

from epicore.errors import InputError
from epicore.store.checksums import checksums_of
from epicore.store.connections import absorb_log, open_writable
from epicore.store.publishing.rights import copy_rights
from epicore.store.schema import migrate
from epicore.store.snapshots import log_of, snapshot, writers_kept_out
from epicore.store.writing import Tables, append_run_rows


def require_new_file(path: Path) -> None:
    if path.exists() or not path.parent.is_dir():
        problem = "exists already" if path.exists() else "is in a folder that does not exist"
        raise InputError(f"{path} {problem}. Give --output the path of a new file.")


def write_restored(database: Path, output: Path, run_id: int, tables: Tables) -> None:
    """The `tables` must have been checked against the run's checksums."""
    output.touch(mode=0o600, exist_ok=False)
    try:
        with writers_kept_out(database) as (file, _):
            snapshot(file, database, output)
        absorb_log(output)
        with open_writable(output) as connection:
            migrate(connection, database)
            for view in checksums_of(connection, run_id):
                append_run_rows(connection, view, tables[view], run_id)
            connection.execute("DELETE FROM all_runs.checksums WHERE run_id = ?", [run_id])
        copy_rights(database, output)
    except BaseException:
        for path in (output, log_of(output)):
            path.unlink(missing_ok=True)
        raise
