"""Loading a study in order to run it. A file that no longer loads is a failed attempt too."""

import os

from epicore.pipeline.notifying import notify
from epicore.pipeline.progress import Progress
from epicore.store.publishing.attempts import Attempt, note_attempt
from epicore.store.publishing.swap import work_folder
from epicore.store.schema import utc_now
from epicore.study.loading import load_head, load_study
from epicore.study.sections import Study, StudyHead


def load_to_run(
    path: str | os.PathLike[str], progress: Progress, known: StudyHead | None = None
) -> Study:
    """As `load_study`. A failure is kept and told as `known` says, or else what still loads."""
    try:
        return load_study(path)
    except Exception as error:
        head = known or load_head(path)
        if head and work_folder(head.database_path).exists():
            note_attempt(head.database_path, Attempt.ended_by(error, utc_now()))
            notify(head, progress, error)
        raise
