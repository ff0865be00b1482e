"""The report's files on disk."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from uuid import uuid4

from epicore.errors import EpicoreError
from epicore.network.labels import name_some
from epicore.store.publishing.rights import copy_rights

Contents = Callable[[str], bytes]
"""Makes the content of a figure's file in a format."""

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


def output_path(
    database: Path, ending: str, run_id: int | None = None, pseudonymised: bool = False
) -> Path:
    """A path such as epicore.report.html or epicore.run-3.pseudonymised.report.html."""
    marks = [f"run-{run_id}"] * (run_id is not None) + ["pseudonymised"] * pseudonymised
    return database.with_name(".".join([database.stem, *marks, ending]))


def figure_folder(page: Path) -> Path:
    return page.with_suffix(".figures")


class FigureFolder:
    """The figures of one report, in a folder that may hold other files too.

    It is cleared before the page is replaced, and filled after that. Trouble with it never keeps
    the page from being written: `fill` raises it.
    """

    def __init__(
        self,
        path: Path,
        formats: Sequence[str] = FORMATS,
        written: Iterable[str] = (),
        on_request: bool = True,
    ) -> None:
        """`written` names files of an earlier report, in case the listing has lost them.

        With `on_request` the folder also gets the figures that are not on the page.
        """
        self.path, self.formats, self.on_request = path, tuple(dict.fromkeys(formats)), on_request
        self._listing, self._written = path / LISTING, list(written)
        self._stems: dict[str, Contents] = {}
        self._left: set[str] = set()
        self._errors: list[OSError] = []

    @property
    def names(self) -> set[str]:
        """The files that `clear` has reserved."""
        return {f"{stem}.{form}" for stem in self._stems for form in self.formats}

    def clear(self, figures: Iterable[tuple[str, Contents]]) -> None:
        """Remove an earlier report's files, and reserve names for these figures."""
        with self._noting_errors():
            listed = self._listing.read_text("ascii", "replace") if self._listing.is_file() else ""
            earlier = listed.split() + self._written
            self._left = set(filter(_OWN_NAME.fullmatch, earlier))
            for name in sorted(self._left):
                with self._noting_errors():
                    (self.path / name).unlink(missing_ok=True)
                    self._left.remove(name)
            for name, contents in figures if self.formats else ():
                self._stems[next(filter(self._free, file_stems(name)))] = contents
            if earlier or self._stems:  # the listing comes first, so that it has every file
                lines = (f"{name}\n" for name in sorted(self.names | self._left))
                replace_file(self._listing, "".join(lines).encode())

    def fill(self) -> int:
        """Write as many of the figures' files as can be written. Returns the number of figures."""
        for stem, contents in self._stems.items():
            for form in self.formats:
                with self._noting_errors():
                    replace_file(self.path / f"{stem}.{form}", contents(form))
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
        return stem not in self._stems and not foreign


def file_stems(name: str) -> Iterator[str]:
    """The names that a figure's file can have: a safe one, and then that with -2, -3 and so on."""
    letters = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    stem = "-".join(re.findall("[a-z0-9]+", letters.lower()))[:80].rstrip("-") or "figure"
    stem = f"figure-{stem}" if _WINDOWS_DEVICE.fullmatch(stem) else stem
    return (stem if n == 1 else f"{stem}-{n}" for n in count(1))
