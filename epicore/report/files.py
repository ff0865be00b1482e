"""The report's files on disk."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from uuid import uuid4

from epicore.errors import EpicoreError
from epicore.network.labels import name_some
from epicore.store.publishing.rights import copy_rights

FORMATS = ("pdf", "png")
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


def figure_folder(page: Path) -> Path:
    return page.with_suffix(".figures")


class FigureFolder:
    """The figures of one report, in a folder that may hold other files too.

    It is cleared before the page is replaced, and filled after that. Trouble with it never keeps
    the page from being written: `fill` raises it.
    """

    def __init__(
        self, path: Path, formats: Sequence[str] = FORMATS, written: Iterable[str] = ()
    ) -> None:
        """`written` names files of an earlier report, in case the listing has lost them."""
        self.path, self.formats = path, tuple(dict.fromkeys(formats))
        self._listing, self._written = path / LISTING, list(written)
        self._stems: dict[int, str] = {}
        self._left: set[str] = set()
        self._errors: list[OSError] = []

    @property
    def names(self) -> set[str]:
        """The files that `clear` has reserved."""
        return {f"{stem}.{form}" for stem in self._stems.values() for form in self.formats}

    def clear(self, names: Mapping[int, str]) -> None:
        """Remove an earlier report's files, and reserve names for the numbered figures."""
        with self._noting_errors():
            earlier = self._listed() + self._written
            self._left = set(filter(_OWN_NAME.fullmatch, earlier))
            for name in sorted(self._left):
                with self._noting_errors():
                    (self.path / name).unlink(missing_ok=True)
                    self._left.remove(name)
            for number, name in names.items() if self.formats else ():
                self._stems[number] = next(filter(self._free, file_stems(name)))
            if earlier or self._stems:
                self._list()  # first, so that every file is listed

    def fill(self, figures: Iterable[tuple[int, Mapping[str, bytes]]]) -> int:
        """Write as many of the figures' files as can be written. Returns the number of figures."""
        for number, files in figures:
            for form, content in files.items() if number in self._stems else ():
                with self._noting_errors():
                    replace_file(self.path / f"{self._stems[number]}.{form}", content)
        if self._errors:
            left = f" Left from an earlier report: {name_some(sorted(self._left))}."
            raise EpicoreError(
                f"The report is finished, but not its figures for papers in {self.path} "
                f"({self._errors[0]}).{left if self._left else ''} Close any that are open, and "
                "run `epicore report`."
            ) from self._errors[0]
        return len(self._stems)

    @contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._errors.append(error)

    def _free(self, stem: str) -> bool:
        others = {f"{stem}.{form}" for form in FORMATS} - self._left
        foreign = any((self.path / name).exists() for name in others)
        return stem not in self._stems.values() and not foreign

    def _listed(self) -> list[str]:
        found = self._listing.is_file()
        return self._listing.read_text("ascii", "replace").split() if found else []

    def _list(self) -> None:
        lines = (f"{name}\n" for name in sorted(self.names | self._left))
        replace_file(self._listing, "".join(lines).encode())


def file_stems(name: str) -> Iterator[str]:
    """The names that a figure's file can have: a safe one, and then that with -2, -3 and so on."""
    base = _safe(name)
    return (base if n == 1 else f"{base}-{n}" for n in count(1))


def _safe(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    stem = "-".join(re.findall("[a-z0-9]+", letters.lower()))[:80].rstrip("-") or "figure"
    return f"figure-{stem}" if _WINDOWS_DEVICE.fullmatch(stem) else stem
