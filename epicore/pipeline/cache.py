"""Finished jobs on disk, so that a refresh or a resumed run computes only what is new."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import polars as pl

from epicore.pipeline.fingerprints import code_fingerprint
from epicore.pipeline.jobs import Job
from epicore.store.writing import Tables


class JobCache:
    """A folder for each job with a Parquet file for each table. Losing it only costs time."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, job: Job) -> Tables | None:
        try:
            paths = sorted(self._place(job).iterdir())
            return {path.stem: pl.read_parquet(path.read_bytes()) for path in paths} or None
        except (OSError, pl.exceptions.PolarsError):
            return None

    def put(self, job: Job, tables: Tables) -> None:
        """Keep all the rows or none. A full disk is ignored here, and reported on publishing."""
        partial = self.folder / "partial"
        for stale in (partial, self._place(job)):
            shutil.rmtree(stale, ignore_errors=True)
        with suppress(OSError, pl.exceptions.PolarsError):
            partial.mkdir(parents=True)
            for name, rows in tables.items():
                with (partial / f"{name}.parquet").open("wb") as file:
                    rows.write_parquet(file)
            partial.rename(self._place(job))

    def keep_only(self, jobs: Iterable[Job]) -> None:
        for place in set(self.folder.glob("*")) - {self._place(job) for job in jobs}:
            shutil.rmtree(place, ignore_errors=True)

    def _place(self, job: Job) -> Path:
        return self.folder / f"{code_fingerprint()[:16]}-{job.fingerprint[:32]}"
