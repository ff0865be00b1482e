"""The report's files on disk."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from uuid import uuid4

from epicore.store.publishing.rights import copy_rights

LISTING = ".epicore-figures"
"""Names the files that reports have written, and that a later one may therefore remove."""
_OWN_NAME = re.compile(r"[a-z0-9-]+\.(?:pdf|png)")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(?:com|lpt)\d")


def replace_file(path: Path, content: bytes) -> None:
    """Replace a file atomically, and keep its permissions."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            if path.is_file():
                copy_rights(path, partial)
            file.write(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class FigureFolder:
    """The figures of one report, in a folder that may hold other files too."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._listing = path / LISTING
        listed = self._listing.read_text("ascii", "replace") if self._listing.is_file() else ""
        self._earlier = set(filter(_OWN_NAME.fullmatch, listed.split()))
        self._written: set[str] = set()

    def add(self, name: str, files: Mapping[str, bytes]) -> None:
        stem = next(s for s in file_stems(name) if all(self._free(s + suffix) for suffix in files))
        self._written.update(stem + suffix for suffix in files)
        self._list(self._earlier | self._written)  # first, so that every file is listed
        for suffix, content in files.items():
            replace_file(self._path / (stem + suffix), content)

    def remove_stale(self) -> None:
        for name in self._earlier - self._written:
            (self._path / name).unlink(missing_ok=True)
        if self._earlier:
            self._list(self._written)

    def _free(self, name: str) -> bool:
        foreign = name not in self._earlier and (self._path / name).exists()
        return name not in self._written and not foreign

    def _list(self, names: set[str]) -> None:
        replace_file(self._listing, "".join(f"{name}\n" for name in sorted(names)).encode())


def file_stems(name: str) -> Iterator[str]:
    """The names that a figure's file can have: a safe one, and then that with -2, -3 and so on."""
    base = _safe(name)
    return (base if n == 1 else f"{base}-{n}" for n in count(1))


def _safe(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    stem = "-".join(re.findall("[a-z0-9]+", letters.lower()))[:80].rstrip("-") or "figure"
    return f"figure-{stem}" if _WINDOWS_DEVICE.fullmatch(stem) else stem
