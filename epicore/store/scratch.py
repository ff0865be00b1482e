"""Temporary folders for copies of confidential data."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX = "epicore-scratch-"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private folder that is removed at the end, or by the next caller if this one is killed."""
    from filelock import FileLock

    folder = tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True)
    with folder as name, FileLock(Path(name, "lock")):
        own = Path(name)
        # A folder gets its content only once its lock is held, so a free lock means a dead owner.
        for other in (content.parent for content in own.parent.glob(f"{_PREFIX}*/content")):
            with suppress(OSError):  # which includes the lock's Timeout
                if other.lstat().st_uid == own.stat().st_uid:
                    FileLock(other / "lock").acquire(blocking=False).lock.release()
                    shutil.rmtree(other)
        (own / "content").mkdir()
        yield own / "content"
