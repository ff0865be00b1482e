"""Investigations, saved beside the database with its rights."""

import hashlib
import hmac
import re
import secrets
import stat
import threading
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from epicore.errors import InputError
from epicore.report.files import replace_file
from epicore.store.publishing.rights import copy_rights

Entries = dict[str, str]
"""What stands in the form, by the names of its fields."""

_KEY = re.compile("[0-9a-f]{16}")


def new_key() -> str:
    return secrets.token_hex(8)


class Investigation(BaseModel):
    key: str = Field(default_factory=new_key)
    """Names its files and its address. Its own name could name a holding, or a Windows device."""
    entries: Entries
    asked: Entries | None = None
    """The entries that the answers are for."""
    revision: tuple[str, int] = ("", 0)
    """The open page that last changed it, and how many changes that page had made."""
    begun: datetime = Field(default_factory=lambda: datetime.now(UTC))
    saved: datetime = Field(default_factory=lambda: datetime.now(UTC))

    @property
    def name(self) -> str:
        usual = f"Investigation of {self.begun:%Y-%m-%d %H:%M} UTC"
        return self.entries.get("name", "").strip() or usual


class Investigations:
    """The investigations of a database that were made with one key of pseudonyms, or with none.

    What cannot be written is kept in memory, so that a read-only database can be investigated.
    """

    def __init__(self, database: Path, key: bytes | None) -> None:
        self.database = database
        self.folder = database.with_name(f"{database.name}.investigations")
        self._kind = hmac.digest(key, b"\0investigations", "sha256")[:4].hex() if key else "named"
        self._lock = threading.RLock()
        self._unsaved: dict[Path, bytes] = {}

    def listed(self) -> tuple[list[Investigation], list[str]]:
        """The investigations, the last saved first, and what is wrong with any others."""
        found, faults = [], []
        for path in self._files(f"{self._kind}-*.json"):
            try:
                found.append(self.get(path.stem.removeprefix(f"{self._kind}-")))
            except InputError as error:
                faults.append(str(error))
        return sorted(filter(None, found), key=lambda each: each.saved, reverse=True), faults

    def others(self) -> int:
        """How many investigations name the holdings in another way."""
        return len(self._files("*.json")) - len(self._files(f"{self._kind}-*.json"))

    def get(self, key: str) -> Investigation | None:
        if not _KEY.fullmatch(key) or not (content := self._read(path := self._path(key))):
            return None
        try:
            return Investigation.model_validate_json(content).model_copy(update={"key": key})
        except ValidationError:
            raise InputError(f"{self._shown(path)} is damaged. Restore or delete it.") from None

    def save(self, new: Investigation, opened: tuple[str, int]) -> None:
        """`opened` is the revision from which its page began. Raises `InputError` if not saved."""
        with self._lock:
            if old := self.get(new.key):
                if old.revision[0] not in (new.revision[0], opened[0]) or (
                    old.revision[0] == opened[0] and old.revision != opened
                ):
                    raise InputError(
                        "Not saved: this investigation has been changed in another window. Copy "
                        "what you typed here, and load the page again."
                    )
                if old.revision[0] == new.revision[0] and old.revision > new.revision:
                    return  # requests can overtake each other
                new = new.model_copy(update={"begun": old.begun})
            self._write(self._path(new.key), new.model_dump_json(indent=1).encode())
            if new.asked == new.entries:
                self._remove(new.key, but=self._path(new.key, new.entries.get("file")))

    def keep_upload(self, key: str, content: bytes) -> str:
        """The name by which `upload` finds it."""
        digest = hashlib.sha256(content).hexdigest()[:16]
        with suppress(InputError):  # saving the form says so
            self._write(self._path(key, digest), content)
        return digest

    def upload(self, key: str, digest: str) -> bytes:
        content = self._read(self._path(key, digest))
        if hashlib.sha256(content).hexdigest()[:16] != digest:
            raise InputError("The saved copy of the file is missing or damaged. Choose it again.")
        return content

    def delete(self, key: str) -> None:
        with self._lock:
            self._remove(key)
            self._unlink(self._path(key))

    def _path(self, key: str, upload: str | None = None) -> Path:
        if not _KEY.fullmatch(key) or (upload and not _KEY.fullmatch(upload)):
            raise InputError("There is no such investigation.")
        return self.folder / f"{self._kind}-{key}{f'-{upload}.upload' if upload else '.json'}"

    def _shown(self, path: Path) -> str:
        return f"{self.folder.name}/{path.name}"

    def _files(self, pattern: str) -> list[Path]:
        with self._lock:
            unsaved = [path for path in self._unsaved if path.match(pattern)]
            return sorted({*self.folder.glob(pattern), *unsaved})

    def _read(self, path: Path) -> bytes:
        try:
            with self._lock:
                return self._unsaved.get(path) or path.read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return b""
        except OSError as error:
            raise InputError(f"{self._shown(path)} cannot be read ({error.strerror}).") from None

    def _write(self, path: Path, content: bytes) -> None:
        with self._lock:
            try:
                self.folder.mkdir(exist_ok=True)
                with suppress(PermissionError):  # it is a colleague's, or the drive has no modes
                    self._give_rights(self.folder)
                path.touch()
                with suppress(PermissionError):
                    self._give_rights(path)
                replace_file(path, content)
            except OSError as error:
                self._unsaved[path] = content
                raise InputError(
                    f"Not saved: {self.folder.name} cannot be written ({error.strerror}). The "
                    "investigation is kept only until the explorer stops, so download its answers."
                ) from None
            self._unsaved.pop(path, None)

    def _give_rights(self, path: Path) -> None:
        """Those of the database. Its owner may also write, and whoever may read may enter."""
        copy_rights(self.database, path)
        mode = stat.S_IMODE(path.stat().st_mode) | 0o600
        path.chmod(mode | (mode & 0o444) >> 2 if path.is_dir() else mode)

    def _remove(self, key: str, but: Path | None = None) -> None:
        """Remove the uploads of an investigation."""
        for path in self._files(f"{self._path(key).stem}-*.upload"):
            if path != but:
                self._unlink(path)

    def _unlink(self, path: Path) -> None:
        try:
            if self._unsaved.pop(path, None) is None or path.exists():
                path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{self._shown(path)} cannot be removed ({error.strerror}).") from None
