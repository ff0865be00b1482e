"""The last attempt, if it failed. It is kept beside the database, which a failure never changes."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from epicore.store.publishing import work_folder
from epicore.store.schema import utc_now


@contextmanager
def noting_failure(database: Path, but: type[Exception]) -> Iterator[None]:
    """Note what the block raises, other than `but`, and forget the last failure if it ends well."""
    try:
        yield
    except but:
        raise
    except Exception as error:
        with suppress(OSError):
            text = f"{utc_now():%Y-%m-%d %H:%M:%S} UTC: {error or type(error).__name__}"
            _note(database).write_text(text, encoding="utf-8", errors="replace")
        raise
    _note(database).unlink(missing_ok=True)


def last_failure(database: Path) -> str | None:
    with suppress(OSError):
        return _note(database.resolve()).read_text(encoding="utf-8")
    return None


def _note(database: Path) -> Path:
    return work_folder(database) / "last-failure.txt"
