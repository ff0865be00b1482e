"""The setting `memory`: a limit for DuckDB, beyond which it spills to a private folder."""

import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from epicore.errors import InputError
from epicore.network.sizes import bytes_in

_PREFIX = "epicore-spill-"
# A commit or a checkpoint that runs out of memory raises an error of another type.
_ALL_USED = re.compile(r"\([0-9.]+ \w+/[0-9.]+ \w+ used\)")
_limit: ContextVar[tuple[int, Path] | None] = ContextVar("limit", default=None)


@contextmanager
def limited_memory(setting: str | None, parent: Path | None = None) -> Iterator[None]:
    """Hold each database that is opened in the block to a size such as "2GB", if one is given.

    They spill to a new private folder, which is removed at the end. It lies in `parent`, which no
    other process may be using, or else in the system's folder for temporary files.
    """
    for left_by_a_killed_run in parent.glob(f"{_PREFIX}*") if parent else ():
        shutil.rmtree(left_by_a_killed_run, ignore_errors=True)
    if setting is None:
        yield
        return
    size = bytes_in(setting)
    with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent) as folder:
        token = _limit.set((size, Path(folder)))
        try:
            yield
        except Exception as error:
            if not _lacked_memory(error):
                raise
            raise InputError(
                f'memory = "{setting}" (--memory) is too little for these data, or there is no '
                f"room to spill in {Path(folder).parent}. Raise the limit, or leave it out."
            ) from error
        finally:
            _limit.reset(token)


def apply_limit(connection: DuckDBPyConnection) -> None:
    """Hold a new connection to the limit of the enclosing `limited_memory`, if there is one."""
    if (limit := _limit.get()) is None:
        return
    size, folder = limit
    [(spills_to,)] = connection.execute("SELECT current_setting('temp_directory')").fetchall()
    if Path(spills_to).parent == folder:  # another connection to this file is open
        return
    try:
        # Each database gets a folder of its own, as all give their files the same names.
        connection.execute("SET temp_directory = ?", [str(folder / uuid.uuid4().hex)])
        connection.execute("SET memory_limit = ?", [f"{size}B"])
    except duckdb.Error:
        connection.close()
        raise


def _lacked_memory(error: BaseException | None) -> bool:
    while error is not None:
        if isinstance(error, duckdb.OutOfMemoryException):
            return True
        if isinstance(error, duckdb.Error) and _ALL_USED.search(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False
