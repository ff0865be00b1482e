"""Finding the input files, and loading their bytes even while another program has them open."""

import glob
import hashlib
import os
import re
import stat
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from epicore.errors import InputError
from epicore.ingest.formats.limits import check_size
from epicore.ingest.formats.partitions import is_one_table, partition_of

_GENERIC_READ = 0x80000000
_SHARE_READ_WRITE_DELETE = 0x7
_OPEN_EXISTING = 3
_ATTEMPTS = 3
_PAUSE = 0.2  # seconds
_LOCK_FILE = re.compile(r"(?i)~\$.*\.(?:xl[a-z]{1,2}|doc[xm]?|ppt[xm]?|ods)|\.~lock\..*#")
_FOLDER_SETTINGS = {"thumbs.db", "desktop.ini"}


@dataclass(frozen=True)
class FileIdentity:
    """A file as it was on disk when it was read."""

    name: str
    size: int
    sha256: str

    @property
    def content(self) -> str:
        """Equal for copies of a file. The same bytes in another partition are other rows."""
        return f"{self.sha256}{partition_of(self.name)}"


@dataclass(frozen=True, eq=False)
class InMemory:
    """What is read in place of a file."""

    name: str
    content: bytes
    rows_hash: str | None = None
    """A hash that is the same for the same rows in any order. It stands for that of the bytes."""

    @property
    def sha256(self) -> str:
        return self.rows_hash or hashlib.sha256(self.content).hexdigest()


def find_files(patterns: Sequence[str], base: Path) -> list[Path]:
    """List the files that some paths or glob patterns name.

    The files that Excel, LibreOffice and Windows leave beside the data are passed over, also in a
    list that a shell has made from a pattern.

    Parameters
    ----------
    patterns : sequence of str
        Paths, patterns such as ``"exports/*.csv"``, or folders of Parquet files.
    base : Path
        The folder at which relative patterns start.

    Returns
    -------
    list of Path
        The files in sorted order, each once.

    Raises
    ------
    InputError
        If a pattern matches no file or names another folder, or only lock files are named.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from epicore.ingest import find_files
    >>> with TemporaryDirectory() as folder:
    ...     for name in ("may.xlsx", "~$may.xlsx", "april.xlsx"):
    ...         Path(folder, name).touch()
    ...     [path.name for path in find_files(["*.xlsx"], Path(folder))]
    ['april.xlsx', 'may.xlsx']
    """
    wanted = [pattern for pattern in patterns if not _is_bystander(base / pattern)]
    if patterns and not wanted:
        raise InputError(
            f"{patterns[0]} is a lock file or a settings file, and holds no data. "
            "Name the workbook or export itself."
        )
    found: dict[Path, Path] = {}
    for pattern in wanted:
        for path in _matches(pattern, base):
            found.setdefault(path.resolve(), path)
    return sorted(found.values())


def shown_name(path: Path | InMemory, base: Path) -> str:
    """What messages and tables call a file: its path, from `base` if it lies within."""
    if isinstance(path, InMemory):
        return path.name
    full, root = (Path(os.path.normpath(p.absolute())) for p in (path, base))
    name = (full.relative_to(root) if full.is_relative_to(root) else full).as_posix()
    return name.encode(errors="replace").decode()


def find_one(pattern: str, base: Path, what: str) -> Path:
    """The only file that a path or pattern names, or the folder of Parquet files that it names."""
    path, *others = find_files([pattern], base)
    if folder := folder_named(pattern, base):
        return folder
    if others:
        raise InputError(f"{pattern!r} matches {len(others) + 1} files. Name one {what}.")
    return path


def folder_named(pattern: str, base: Path) -> Path | None:
    """The folder, if that is what the pattern names."""
    path = base / os.path.expanduser(pattern)  # noqa: PTH111 - Path's raises for "~$export.csv"
    return path if os.path.isdir(path) else None  # noqa: PTH112 - and this for a long name


def load_file(path: Path | InMemory, base: Path) -> tuple[FileIdentity, bytes]:
    """The file's identity and the very bytes that were hashed."""
    name = shown_name(path, base)
    if isinstance(path, InMemory):
        return FileIdentity(name, len(path.content), path.sha256), path.content
    content = _read_settled(name, path)
    return FileIdentity(name, len(content), hashlib.sha256(content).hexdigest()), content


def _read_settled(name: str, path: Path) -> bytes:
    """A copy of the file that did not change meanwhile. A memory map would crash on a change."""
    for _ in range(_ATTEMPTS):
        try:
            before = path.stat()
            check_size(name, before.st_size)
            content = _read_shared(path)
            after = path.stat() if stat.S_ISREG(before.st_mode) else before  # a pipe is read once
        except FileNotFoundError:
            raise InputError(f"{name} was moved or deleted before it could be read.") from None
        except OSError as error:
            raise InputError(
                f"{name} cannot be read ({error.strerror}). Check its permissions, and close it "
                "in any program that has locked it."
            ) from None
        if (before.st_size, before.st_mtime_ns) == (after.st_size, after.st_mtime_ns):
            return content
        time.sleep(_PAUSE)
    raise InputError(f"{name} is being changed by another program. Try again when it is complete.")


def _read_shared(path: Path) -> bytes:
    """The bytes of a file, even of a workbook that is open in Excel.

    Windows opens a file only for a program that tolerates all that its other users may do. Excel
    can hold the right to delete a workbook, as it does in synchronised folders, and Python's `open`
    does not tolerate that.
    """
    try:
        return path.read_bytes()
    except PermissionError:
        if sys.platform == "win32":
            import ctypes
            import msvcrt
            from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

            create = ctypes.WinDLL("kernel32").CreateFileW
            create.argtypes = [LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE]
            create.restype = HANDLE
            handle = create(
                str(path), _GENERIC_READ, _SHARE_READ_WRITE_DELETE, None, _OPEN_EXISTING, 0, None
            )
            if handle != HANDLE(-1).value:
                with os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY), "rb") as stream:
                    return stream.read()
        raise


def _is_bystander(path: Path) -> bool:
    name = path.name
    if _LOCK_FILE.fullmatch(name) or name.lower() in _FOLDER_SETTINGS:
        return True
    # Under another ending, only the file that it locks tells a lock file from an export.
    return name.startswith("~$") and os.path.isfile(path.parent / name[2:])  # noqa: PTH113


def _parts(folder: Path, pattern: str) -> list[Path]:
    """The files of a Parquet folder, without marks such as _SUCCESS."""
    names = glob.glob("**/[!_]*", root_dir=folder, recursive=True)  # noqa: PTH207
    paths = [
        path for name in names if (path := folder / name).is_file() and not _is_bystander(path)
    ]
    if not is_one_table(folder, paths):
        raise InputError(
            f"{folder} is a folder, and not one of Parquet files alone. Name the files in it, as "
            f"in {Path(pattern) / '*.csv'}."
        )
    return paths


def _matches(pattern: str, base: Path) -> list[Path]:
    expanded = os.path.expanduser(pattern)  # noqa: PTH111 - Path's raises for "~$export.csv"
    literal = base / expanded
    try:
        if literal.is_dir():
            return _parts(literal, pattern)
        if literal.exists():
            return [literal]
        # Unlike Path.glob, this takes absolute patterns and passes over hidden files.
        names = glob.glob(expanded, root_dir=base, recursive=True)  # noqa: PTH207
        paths = [base / name for name in names]
        paths = [path for path in paths if path.is_file() and not _is_bystander(path)]
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{pattern!r} cannot be opened ({error}). Check the path.") from None
    if not paths:
        where = "" if Path(expanded).is_absolute() else f" in {base.absolute()}"
        raise InputError(f"No file matches {pattern!r}{where}. Check the path.")
    return paths
