"""Finding the input files, and loading their bytes."""

import glob
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from epicore.errors import InputError


@dataclass(frozen=True)
class FileIdentity:
    """A file as it was on disk when it was read."""

    name: str
    sha256: str
    size: int


def find_files(patterns: Sequence[str], base: Path) -> list[Path]:
    """The files that the paths or globs name, sorted, each once. Relative ones start at `base`."""
    found: dict[Path, Path] = {}
    for pattern in patterns:
        for path in _matches(pattern, base):
            found.setdefault(path.resolve(), path)
    return sorted(found.values())


def load_file(path: Path, base: Path) -> tuple[FileIdentity, bytes]:
    """The file's identity and the very bytes that were hashed."""
    full, root = (Path(os.path.normpath(p.absolute())) for p in (path, base))
    name = (full.relative_to(root) if full.is_relative_to(root) else full).as_posix()
    name = name.encode(errors="replace").decode()
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{name} cannot be read ({error.strerror}). Check its permissions."
        ) from None
    return FileIdentity(name, hashlib.sha256(content).hexdigest(), len(content)), content


def _matches(pattern: str, base: Path) -> list[Path]:
    expanded = os.path.expanduser(pattern)  # noqa: PTH111 - Path's raises for "~$export.csv"
    literal = base / expanded
    try:
        if literal.is_dir():
            raise InputError(
                f"{literal} is a folder. Name the files in it, as in {Path(pattern) / '*.csv'}."
            )
        if literal.exists():
            return [literal]
        # Unlike Path.glob, this takes absolute patterns and passes over hidden files.
        names = glob.glob(expanded, root_dir=base, recursive=True)  # noqa: PTH207
        paths = [base / name for name in names if (base / name).is_file()]
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{pattern!r} cannot be opened ({error}). Check the path.") from None
    if not paths:
        where = "" if Path(expanded).is_absolute() else f" in {base.absolute()}"
        raise InputError(f"No file matches {pattern!r}{where}. Check the path.")
    return paths
