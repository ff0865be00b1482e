"""A run that is about to be carried out."""

from dataclasses import dataclass
from datetime import datetime

from epicore.pipeline.fingerprints import InputSnapshot
from epicore.pipeline.progress import Progress
from epicore.pipeline.reporting import Reporting
from epicore.study.sections import Study


@dataclass(frozen=True)
class RunRequest:
    """A study whose database is locked, with the files that this run is to read."""

    study: Study
    snapshot: InputSnapshot
    started_at: datetime
    progress: Progress
    reuse: bool
    """Whether finished tasks of earlier runs may stand in for this run's."""
    reporting: Reporting
