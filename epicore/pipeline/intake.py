"""Which files a run reads, and whether anything differs from the last run."""

import hashlib
import os
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from epicore.errors import InputError
from epicore.ingest.files import find_files
from epicore.pipeline.provenance import code_fingerprint
from epicore.study.sections import Study

_NO_BEARING_ON_RESULTS = {
    "database": True,
    "cluster": True,
    "schedule": True,
    "report": {"enabled"},
    "monte_carlo": {"threads"},
}


@dataclass(frozen=True)
class Intake:
    """A study's files as they were when a run began."""

    contact_files: list[Path]
    stamps: dict[Path, tuple[int, int]]
    fingerprint: str
    """Of the code, the study, and the files' names and contents."""

    @classmethod
    def of(cls, study: Study, contact_files: list[Path]) -> "Intake":
        settings = study.model_dump_json(exclude=_NO_BEARING_ON_RESULTS)  # type: ignore[arg-type]
        digest = hashlib.sha256((code_fingerprint() + settings).encode())
        stamps = {}
        for path in contact_files + other_files(study):
            try:
                stamps[path] = _stamp(path)
                with path.open("rb") as file:
                    content = hashlib.file_digest(file, "sha256")
            except OSError as error:
                raise InputError(
                    f"{path} cannot be read ({error.strerror}). Check its permissions."
                ) from None
            digest.update(os.fsencode(_name(path, study.folder)) + content.digest())
        return cls(contact_files, stamps, digest.hexdigest())

    def require_unchanged(self) -> None:
        for path, stamp in self.stamps.items():
            if not path.exists() or _stamp(path) != stamp:
                raise InputError(
                    f"{path} changed while it was read. Run again when it is complete."
                )


def other_files(study: Study) -> list[Path]:
    """The study's input files that hold no contacts."""
    named = [study.nodes.file if study.nodes else None, study.report.boundaries]
    return find_files([name for name in named if name], study.folder)


def still_being_written(paths: list[Path], settle: float) -> list[Path]:
    """The files that changed in the last `settle` seconds, or that a program has open to write."""
    written = _open_for_writing()
    return [
        path
        for path in paths
        if abs(time.time() - path.stat().st_mtime) < settle or str(path.resolve()) in written
    ]


def _open_for_writing() -> set[str]:
    """Only Linux says how a file was opened, and on Windows the question itself can hang."""
    written: set[str] = set()
    if sys.platform == "linux":
        for process in psutil.process_iter():
            with suppress(psutil.Error):  # other users' processes are closed to us
                written |= {file.path for file in process.open_files() if file.mode != "r"}
    return written


def _name(path: Path, folder: Path) -> str:
    """Relative where it can be, so that a study's folder may be moved."""
    try:
        return os.path.relpath(path, folder)
    except ValueError:  # on another drive or a share
        return str(path)


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
