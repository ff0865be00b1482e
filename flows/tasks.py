"""The steps and jobs of a run as Prefect tasks.

Tasks take and return handles and persist nothing, so the server learns which task feeds which, but
sees no data. Their log holds counts and kinds only.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.exceptions import TerminationSignal
from prefect.futures import PrefectFuture
from prefect.runtime import flow_run
from prefect.states import Completed

from epicore.flows.withholding import withholding
from epicore.pipeline import steps
from epicore.pipeline.jobs import Job
from epicore.pipeline.retries import RETRY_SECONDS, may_pass
from epicore.pipeline.runners import Content, Handle, Runner
from epicore.pipeline.steps import JobPlan
from epicore.store.writing import Tables

# The values of a job's other keys, such as an outbreak's title, may name holdings.
_SHOWN_KEYS = ("disease", "markets", "region", "mu_label", "beta_label")


class PrefectRunner(Runner):
    """Runs every step and job as a task of the current flow run, in this process."""

    def __init__(self) -> None:
        self.flow_run_id = flow_run.id
        self.submitted: list[PrefectFuture[Any]] = []
        """The tasks in other processes that feed the next step. A handle cannot show that."""

    def step(self, function: Callable[..., Content], *inputs: Handle[Any]) -> Handle[Content]:
        name, feeding = function.__name__.replace("_", "-"), self.submitted
        self.submitted, options = [], {"description": function.__doc__}
        if function in (steps.ingest, steps.publish):
            options |= _RETRIED
        as_task = _private_task(_step, name, name, **options)
        return _call(as_task, Handle(function), *inputs, wait_for=feeding)

    def reuse(self, plan: Handle[JobPlan], job: Job, tables: Tables) -> Handle[Tables]:
        _call(job_task(_reuse, plan.content, job), plan, rows := Handle(tables))
        return rows

    def compute(
        self, plan: Handle[JobPlan], job: Job, work: Callable[[], Tables]
    ) -> Handle[Tables]:
        return _call(job_task(_compute, plan.content, job), plan, Handle(work))


def _call(as_task: Task[..., Any], *inputs: Handle[Any], **options: Any) -> Handle[Any]:
    """If a run is stopped while a task begins, Prefect raises an error of its own. Undo that."""
    try:
        result: Handle[Any] = as_task(*inputs, **options)
    except Exception as error:
        cause: BaseException | None = error
        while isinstance(cause, Exception):
            cause = cause.__context__
        if isinstance(cause, TerminationSignal | KeyboardInterrupt):
            raise cause from None
        raise
    return result


def job_task(function: Callable[..., Any], plan: JobPlan, job: Job) -> Task[..., Any]:
    """A task under the job's name. Outbreaks, plans and scenarios are numbered, not named."""
    keys = dict(job.keys)
    for key in keys.keys() - _SHOWN_KEYS:
        values = list(dict.fromkeys(other.keys[key] for other in plan.jobs if key in other.keys))
        keys[key] = f"{key} {values.index(keys[key]) + 1}"
    template = replace(job, keys=keys).title.replace("{", "{{").replace("}", "}}")
    return _private_task(function, job.name, template)


def _private_task(
    function: Callable[..., Any], name: str, title: str, **options: Any
) -> Task[..., Any]:
    """A task that shows the server neither its result nor an error's message."""
    options |= {"cache_policy": NO_CACHE, "persist_result": False, "log_prints": False}
    return task(name=name, task_run_name=title, **options)(withholding(function))


def _may_pass(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    return may_pass(getattr(state.data, "original", None))


_RETRIED: dict[str, Any] = {
    "retries": len(RETRY_SECONDS),
    "retry_delay_seconds": list(RETRY_SECONDS),
    "retry_condition_fn": _may_pass,
}


def _compute(cores: Handle[JobPlan], work: Handle[Callable[[], Tables]]) -> Handle[Tables]:
    """Compute one job."""
    return Handle(work.content())


def _reuse(cores: Handle[JobPlan], rows: Handle[Tables]) -> State[Handle[Tables]]:
    """Take one job's rows from an earlier run."""
    return Completed(name="Cached", data=rows)


def _step(function: Handle[Callable[..., Any]], *inputs: Handle[Any]) -> Handle[Any]:
    """Carry out a step, and log what it has made."""
    made, log = function.content(*(handle.content for handle in inputs)), get_run_logger()
    match function.content:
        case steps.ingest:
            files = made.contacts.files
            log.info(
                f"Read {files['rows_read'].sum():,} rows from {files.height:,} contact "
                f"file{'s' * (files.height != 1)}: {files['rows_used'].sum():,} used, "
                f"{files['rows_rejected'].sum():,} rejected."
            )
            if table := made.node_table:
                log.info(f"Read {table.files['rows_read'].sum():,} rows of the node table.")
            if kinds := ", ".join(dict.fromkeys(d.kind.replace("_", " ") for d in made.doubts)):
                log.warning(f"The result is in doubt: {kinds}. `epicore status` says why.")
        case steps.build_graph:
            network = made[1].network
            log.info(
                f"Built {network.n_nodes:,} nodes, {network.n_edges:,} edges and "
                f"{network.n_contacts:,} contacts over {network.period:,} steps."
            )
        case steps.extract_cores:
            analysed, cores = sum(each.skipped is None for each in made.regions), len(made.regions)
            log.info(f"Planned {len(made.jobs):,} jobs on {analysed:,} of {cores:,} cores.")
        case steps.publish:
            log.info(f"Published run {made} in {inputs[0].content.study.database_path}")
        case steps.report:
            log.info(f"The report is at {made}")
    return Handle(made)
