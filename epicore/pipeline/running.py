"""Running a study, through Prefect or directly."""

import os
from dataclasses import dataclass
from pathlib import Path

from epicore.ingest.files import find_files
from epicore.pipeline.progress import Progress
from epicore.store.publishing import sole_writer
from epicore.store.schema import utc_now
from epicore.study.loading import load_study
from epicore.study.sections import Study


@dataclass(frozen=True)
class Run:
    """Where a run's results are."""

    database: Path
    run_id: int


def run_study(
    study: str | os.PathLike[str] | Study, *, direct: bool = False, progress: Progress | None = None
) -> Run:
    """Carry out a study file as a Prefect flow, or without Prefect if `direct`.

    Raises `InputError`, and leaves the database as it was, if the study or its files are unusable.
    """
    started_at = utc_now()
    study = study if isinstance(study, Study) else load_study(study)
    progress = progress or Progress()
    find_files(study.contacts.files + ([study.nodes.file] if study.nodes else []), study.folder)
    with sole_writer(study.database_path):
        if direct:
            from epicore.pipeline.jobs import DirectRunner
            from epicore.pipeline.steps import run_steps

            run_id = run_steps(study, DirectRunner(), progress, started_at)
        else:
            from epicore.flows.session import prefect_session

            progress.stage("start-prefect")
            with prefect_session():
                from epicore.flows.study import run_as_flow

                run_id = run_as_flow(study, progress, started_at)
    return Run(study.database_path, run_id)
