"""Finished jobs on disk, so that a refresh or a resumed run computes only what is new."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from epicore.ingest.cache import read_entry, write_entry
from epicore.pipeline.fingerprints import code_fingerprint
from epicore.pipeline.jobs import Job
from epicore.store.writing import Tables


class JobCache:
    """A checked file for each job, with all its tables. Losing or damaging it only costs time."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, job: Job) -> Tables | None:
        entry = read_entry(self._place(job))
        return entry[1] if entry else None

    def put(self, job: Job, tables: Tables) -> None:
        write_entry(self._place(job), tables)

    def keep_only(self, jobs: Iterable[Job]) -> None:
        for place in set(self.folder.glob("*")) - {self._place(job) for job in jobs}:
            shutil.rmtree(place, ignore_errors=True)  # earlier releases kept a folder for each job
            with suppress(OSError):
                place.unlink()

    def _place(self, job: Job) -> Path:
        return self.folder / f"{code_fingerprint()[:16]}-{job.fingerprint[:32]}.zip"
