"""A study as a Prefect flow. `epicore run`, `epicore serve` and deployments all run this flow."""

from contextlib import ExitStack
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import polars as pl
from prefect import flow, get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.client.schemas.objects import State
from prefect.exceptions import PrefectHTTPStatusError
from prefect.runtime import deployment, flow_run
from prefect.states import Completed, Failed

from epicore.errors import EpicoreError
from epicore.flows import unattended
from epicore.flows.session import NotRecording, UnusableHistory, require_dask, shown_api_url
from epicore.flows.withholding import FAILURES, original_errors, stand_in
from epicore.pipeline.loading import load_to_run
from epicore.pipeline.refresh import Postponed, Run, refresh
from epicore.pipeline.reporting import wanted_report
from epicore.pipeline.request import RunRequest
from epicore.store.connections import open_database
from epicore.store.queries import run_rows
from epicore.study.loading import load_study


@dataclass
class _Call:
    """A run for which `run_study` already holds the lock, and how far it has come."""

    request: RunRequest
    began: bool = False
    run_id: int | None = None
    error: BaseException | None = None


# A request is passed beside the flow's parameters, because those are sent to the server.
_call: ContextVar[_Call | None] = ContextVar("call", default=None)


def _run_name() -> str:
    if call := _call.get():
        return call.request.study.name
    study_file = flow_run.parameters["study_file"]
    try:
        return load_study(study_file).name
    except Exception:  # The flow meets the same error, and reports it.
        return Path(study_file).stem


@flow(
    name="epicore-study",
    description="Runs an epicore study if its files, its settings or epicore have changed.",
    flow_run_name=_run_name,
    persist_result=False,
    log_prints=False,
    on_crashed=[unattended.report_crash],
)
def study_flow(study_file: str | Path, force: bool = False) -> Run | None:
    """Bring a study's database and report up to date, as a Prefect flow.

    Call it from a flow of your own, or deploy it on your work pool with the entrypoint
    ``epicore.flows.study:study_flow``. It reports to the server that Prefect is set to use. It
    takes the database's lock, and computes nothing if nothing has changed since the last run.

    Parameters
    ----------
    study_file : str or Path
        The study file, as the machine that runs the flow sees it.
    force : bool, default False
        Whether to compute everything again, even if nothing has changed.

    Returns
    -------
    Run or None
        Where the results are. None means that the run was postponed, which happens if a deployment
        runs a study with a ``[schedule]`` while a file that it needs is still being written.

    Raises
    ------
    EpicoreError
        If the run fails. The error names only the kind of failure, because Prefect records it. The
        full message goes to standard error, and ``epicore status`` shows why a run failed.

    See Also
    --------
    epicore.run_study : Runs this flow on a private server, and raises errors in full.

    Examples
    --------
    >>> from epicore.flows import study_flow
    >>> study_flow.to_deployment("weekly", cron="0 6 * * 1").name
    'weekly'
    >>> study_flow("study.toml").run_id  # doctest: +SKIP
    1
    """
    # Prefect pickles this function for Dask's workers, so the work is in another.
    return cast(Run | None, _outcome(study_file, force))


def run_as_flow(request: RunRequest) -> int:
    """Carry out a request in `study_flow`. Returns the run's number, or raises the full error."""
    call = _Call(request)
    token = _call.set(call)
    try:
        study_flow(str(request.study.path), force=not request.reuse)
    except Exception as error:
        kind = type(call.error or error).__name__
        if not call.began:
            failed_within = (
                isinstance(error, PrefectHTTPStatusError) and error.response.is_server_error
            )
            raise (UnusableHistory if failed_within else NotRecording)(
                f"The Prefect server at {shown_api_url()} would not begin the run ({kind})."
            ) from error
        if call.run_id is None:
            call.error = call.error or error
        else:
            request.progress.remark(f"Warning: Prefect did not record the run's end ({kind}).")
    finally:
        _call.reset(token)
    if call.run_id is None:
        raise call.error or EpicoreError("Prefect has cancelled the run.")
    return call.run_id


def _outcome(study_file: str | Path, force: bool) -> Run | State[Any]:
    """The run, or else a final state that is safe to send to the server."""
    call, log = _call.get(), unattended.TerminalLog()
    try:
        if call:
            call.began, study = True, call.request.study
            return Run(study.database_path, _run_tasks(call.request), report=wanted_report(study))
        unattended.end_with_serving_process()
        study = load_to_run(study_file, log, unattended.served_study())
        settle = study.schedule.settle if study.schedule and deployment.id else None
        run = refresh(study, _run_tasks, log, force=force, settle=settle)
    except Postponed as reason:
        log.remark(str(reason))
        return Completed(name="Postponed", message="An input file is still being written.")
    except FAILURES as error:
        if call:
            call.error = error
        else:
            cause = str(error) if isinstance(error, EpicoreError) else repr(error)
            unattended.report_failure(cause)
        withheld = stand_in(error)
        return Failed(data=withheld, message=str(withheld))
    outcome = f"{'Published' if run.changed else 'Nothing has changed since'} run {run.run_id}."
    log.remark(outcome)
    if run.changed:
        _tell_changes(run.database, log)
    else:
        get_run_logger().info(outcome)
    return run


def _tell_changes(database: Path, log: unattended.TerminalLog) -> None:
    from epicore.report.briefing.changes import change_lines

    with open_database(database) as connection:
        for line in change_lines(connection):
            log.remark(line)


def _run_tasks(request: RunRequest) -> int:
    """Carry out the steps as tasks of this flow run, on the study's cluster if it has one."""
    # These load Numba, which a run that finds nothing changed does not need.
    from epicore.flows.tasks import PrefectRunner
    from epicore.pipeline.steps import run_steps

    with original_errors(), ExitStack() as stack:
        runner = PrefectRunner()
        if request.study.cluster is not None:
            require_dask()
            from epicore.flows.dask.runner import cluster_runner

            request.progress.stage("start-cluster")
            runner = stack.enter_context(cluster_runner(request.study.cluster))
        run_id = run_steps(request, runner)
    if call := _call.get():
        call.run_id = run_id
    _leave_artifact(request.study.database_path, run_id)
    return run_id


def _leave_artifact(database: Path, run_id: int) -> None:
    """Attach the run's thresholds to the flow run, rounded to three significant digits."""
    with open_database(database) as connection:
        rows = run_rows(connection, "thresholds", run_id)
    table = rows.sort("region", "mu_label", "model").select(
        "region",
        pl.col("mu_label").alias("mu"),
        pl.col("model").str.to_uppercase(),
        pl.col("beta_crit", "beta_low", "beta_high").round_sig_figs(3),
        "status",
    )
    create_table_artifact(
        table.to_dicts(), key="epicore-thresholds", description=f"Thresholds of run {run_id}"
    )
