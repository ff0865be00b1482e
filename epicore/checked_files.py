"""Files that are kept only to save time, and are believed only if they are whole.

Such a file ends with a checksum of its content and of a key, which says what the content is for.
A file that is damaged, cut, missing or in another's place therefore reads as None.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def write_checked(path: Path, key: str, write: Callable[[BinaryIO], object]) -> bool:
    """Replace the file whole by what `write` gives, and say whether that was possible."""
    draft = path.with_name(f"{uuid4().hex}.partial")
    try:
        with draft.open("w+b") as file:
            write(file)
            file.seek(0)
            file.write(hashlib.file_digest(file, lambda: hashlib.sha256(key.encode())).digest())
        draft.replace(path)
    except OSError:
        return False
    finally:
        with suppress(OSError):
            draft.unlink()
    return True


def read_checked(path: Path, key: str) -> bytes | None:
    """The content that was written under this key, or None."""
    try:
        with path.open("rb") as file:
            content, checksum = file.read(max(path.stat().st_size - _CHECKSUM_SIZE, 0)), file.read()
    except OSError:
        return None
    digest = hashlib.sha256(key.encode())
    digest.update(content)
    return content if digest.digest() == checksum else None
