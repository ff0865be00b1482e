"""Running a study: through Prefect or directly, and only if something has changed."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from epicore.errors import EpicoreError
from epicore.ingest.formats.files import find_files
from epicore.open_files import require_written
from epicore.pipeline.fingerprints import (
    InputSnapshot,
    contact_files,
    other_files,
    still_being_written,
)
from epicore.pipeline.loading import load_to_run
from epicore.pipeline.notifying import notifying
from epicore.pipeline.notifying.addresses import check_addresses
from epicore.pipeline.progress import Progress
from epicore.pipeline.reporting import Reporting, wanted_report
from epicore.pipeline.request import RunRequest
from epicore.pipeline.retries import with_retries
from epicore.store.connections import open_database
from epicore.store.publishing.attempts import attempting, forget_stored_attempts
from epicore.store.publishing.swap import has_late_changes, publication, sole_writer, work_folder
from epicore.store.schema import utc_now
from epicore.store.spilling import limited_memory
from epicore.study.sections import Study


@dataclass(frozen=True)
class Run:
    """Where the results of a study are.

    Attributes
    ----------
    database : Path
        The DuckDB file that holds every run of the study.
    run_id : int
        The run's number in the database, counted from 1.
    changed : bool
        False if nothing had changed, so that the results are those of an earlier run.
    report : Path or None
        The HTML report, or None if the study asks for none.
    """

    database: Path
    run_id: int
    changed: bool = True
    report: Path | None = None


class Postponed(EpicoreError):
    """A file that the run cannot do without is still being written."""


def run_study(
    study: str | os.PathLike[str] | Study,
    *,
    direct: bool = False,
    force: bool = False,
    progress: Progress | None = None,
    figures: bool = True,
    on_answer: Callable[[Run], None] | None = None,
) -> Run:
    """Run a study, from its movement files to a database of results and a report.

    Only what differs from the last run is computed. The run is the Prefect flow
    `epicore.flows.study_flow`. It is recorded by the server in ``PREFECT_API_URL``, or else in the
    history beside the database. If nothing has changed, Prefect is not started.

    Parameters
    ----------
    study : str, path-like or Study
        The study file, or a study that has been loaded.
    direct : bool, default False
        Whether to run the same steps without Prefect, and without the study's cluster.
    force : bool, default False
        Whether to compute everything again, even if nothing has changed.
    progress : Progress, optional
        An `epicore.pipeline.progress.Progress` that is told of each stage, each finished job and
        each remark. By default nothing is shown.
    figures : bool, default True
        Whether to write the report's figures for papers, in the formats that the study names.
    on_answer : callable, optional
        Called with the `Run` as soon as the database and the report are finished. The figures for
        papers are written after that, and are complete when this function returns.

    Returns
    -------
    Run
        The paths of the database and the report, and the run's number.

    Raises
    ------
    InputError
        If the study or its files are unusable, or another run is writing to the database. The
        database stays as it was.
    EpicoreError
        If the results, the report or its figures cannot be written, or the server in
        ``PREFECT_API_URL`` does not begin the run.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import epicore
    >>> scratch = tempfile.TemporaryDirectory()
    >>> folder = pathlib.Path(scratch.name)
    >>> _ = (folder / "moves.csv").write_text(
    ...     "date,source,target\\n2024-01-01,A,B\\n2024-01-02,B,C\\n2024-01-03,C,A\\n"
    ... )
    >>> _ = (folder / "study.toml").write_text(
    ...     'contacts.files = "moves.csv"\\nmodel.mu = "28d"\\nreport.enabled = false'
    ... )
    >>> epicore.run_study(folder / "study.toml", direct=True).run_id
    1
    >>> epicore.run_study(folder / "study.toml", direct=True).changed
    False
    >>> scratch.cleanup()
    """
    progress = progress or Progress()
    study = study if isinstance(study, Study) else load_to_run(study, progress)
    if not figures:
        study = study.model_copy(update={"report": study.report.model_copy(update={"figures": []})})
    execute = _directly if direct else _as_flow
    return refresh(study, execute, progress, force=force, on_answer=on_answer)


def refresh(
    study: Study,
    execute: Callable[[RunRequest], int],
    progress: Progress,
    *,
    force: bool = False,
    settle: float | None = None,
    on_answer: Callable[[Run], None] | None = None,
) -> Run:
    """Have `execute` run the study if need be. With `settle`, files being written are left out."""
    database = study.database_path
    if settle is None and not study.notify and not database.parent.exists():
        find_files(study.contacts.files, study.folder)  # a mistyped path should leave no folder
    with notifying(study, progress), sole_writer(database):
        reporting, started = Reporting(study), utc_now()
        limit = limited_memory(study.memory, work_folder(database))
        with attempting(database, started, but=Postponed), limit:
            check_addresses(study.notify.urls if study.notify else [])
            run = _answer(study, execute, progress, reporting, force, settle, started)
        if run.changed:
            forget_stored_attempts(database, started)
        try:
            if on_answer:
                on_answer(run)
        except BrokenPipeError:  # as in `epicore run study.toml | head`
            reporting.write_figures(Progress())
            raise
        with attempting(database, started, but=Postponed):
            reporting.write_figures(progress)
    return run


def _answer(
    study: Study,
    execute: Callable[[RunRequest], int],
    progress: Progress,
    reporting: Reporting,
    force: bool,
    settle: float | None,
    started_at: datetime,
) -> Run:
    """Bring the database and the page up to date."""
    database, report = study.database_path, wanted_report(study)
    run_id, fingerprint, read_before = _last_run(study)
    files = contact_files(study)
    if settle is None:
        require_written(files + other_files(study), progress.remark)
    else:
        files = _complete_files(study, files, read_before, settle, progress)
    if not files:
        progress.stage("query")
    snapshot = with_retries(lambda: InputSnapshot.of(study, files))
    if force or snapshot.fingerprint != fingerprint:
        run_id = execute(RunRequest(study, snapshot, started_at, progress, not force, reporting))
        return Run(database, run_id, report=report)
    if has_late_changes(database):
        with publication(database) as draft:
            for warning in draft.warnings:
                progress.remark(f"Warning: {warning}")
    if reporting.is_lacking():
        progress.stage("report")
        reporting.write_page()
    return Run(database, run_id, changed=False, report=report)


def _last_run(study: Study) -> tuple[int, str | None, set[Path]]:
    """The latest run's number, fingerprint and input files."""
    if not study.database_path.exists():
        return 0, None, set()
    with open_database(study.database_path) as connection:
        latest = connection.execute("SELECT run_id, fingerprint FROM latest_run").fetchall()
        names = connection.execute("SELECT file FROM input_files").fetchall()
    run_id, fingerprint = latest[0] if latest else (0, None)
    return run_id, fingerprint, {(study.folder / name).resolve() for (name,) in names}


def _complete_files(
    study: Study, files: list[Path], read_before: set[Path], settle: float, progress: Progress
) -> list[Path]:
    """The contact files without any new one that is still being written.

    Raises `Postponed` if another file is being written, because leaving it out would be wrong.
    """
    busy = still_being_written(files + other_files(study), settle)
    complete = [path for path in files if path not in busy]
    for path in busy:
        if not complete or path not in files or path.resolve() in read_before:
            raise Postponed(f"{path} is still being written, so the study waits for the next run.")
        progress.remark(f"{path} is still being written, and is left for the next run.")
    return complete


def _directly(request: RunRequest) -> int:
    from epicore.pipeline.runners import Runner
    from epicore.pipeline.steps import run_steps

    if request.study.cluster is not None:
        request.progress.remark("The study's cluster is not used in a direct run.")
    return run_steps(request, Runner())


def _as_flow(request: RunRequest) -> int:
    """Run the flow. No trouble with a private server or its history stops the run."""
    from epicore.flows import session

    def recorded_in(history: Path) -> int:
        with session.prefect_session(history, request.progress.remark):
            from epicore.flows.study import run_as_flow

            return int(run_as_flow(request))

    if request.study.cluster is not None:
        session.require_dask()
    request.progress.stage("start-prefect")
    history = session.history_folder(request.study.database_path)
    try:
        return recorded_in(history)
    except session.NotRecording as error:
        if os.environ.get("PREFECT_API_URL"):
            raise
        is_history = isinstance(error, session.UnusableHistory)
        advice = f" If that lasts, delete {history} to begin a new history." * is_history
        request.progress.remark(
            f"Warning: This run is left out of Prefect's history. {error}{advice}"
        )
    if is_history and request.study.cluster is not None:  # a cluster needs a server
        with tempfile.TemporaryDirectory(prefix="epicore-prefect-") as scratch:
            return recorded_in(Path(scratch))
    return _directly(request)
