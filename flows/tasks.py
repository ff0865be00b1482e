"""The steps and jobs of a run as Prefect tasks, and the runner that calls them.

Tasks take and return handles and persist nothing, so the server learns which task feeds which, but
sees no data. Their log holds counts and kinds only.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.runtime import flow_run
from prefect.states import Completed

from epicore.flows.head_start import carry_out
from epicore.flows.withholding import withholding
from epicore.pipeline import steps
from epicore.pipeline.inputs import Inputs
from epicore.pipeline.jobs import Job
from epicore.pipeline.request import Request
from epicore.pipeline.retries import RETRY_SECONDS, may_pass
from epicore.pipeline.runners import Content, Handle, with_small_jobs_aside
from epicore.pipeline.steps import JobPlan
from epicore.store.graph import Graph
from epicore.store.writing import Tables

# The values of a job's other keys, such as an outbreak's title, may name holdings.
_SHOWN_KEYS = ("disease", "markets", "region", "mu_label", "beta_label")


def _may_pass(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    return may_pass(getattr(state.data, "original", None))


def private_task(
    name: str, retried: bool = False
) -> Callable[[Callable[..., Any]], Task[..., Any]]:
    """A decorator for a task that shows the server neither its result nor an error's message."""
    as_task = task(
        name=name,
        task_run_name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        log_prints=False,
        retries=len(RETRY_SECONDS) if retried else 0,
        retry_delay_seconds=list(RETRY_SECONDS),
        retry_condition_fn=_may_pass if retried else None,
    )
    return lambda function: as_task(withholding(function))


@private_task("ingest", retried=True)
def ingest(request: Handle[Request]) -> Handle[Inputs]:
    """Read the study's files."""
    inputs, log = carry_out(steps.ingest, request.content), get_run_logger()
    files = inputs.contacts.files
    log.info(
        f"Read {files['rows_read'].sum():,} rows from {files.height:,} contact "
        f"file{'s' * (files.height != 1)}: {files['rows_used'].sum():,} used, "
        f"{files['rows_rejected'].sum():,} rejected."
    )
    if inputs.node_table is not None:
        log.info(f"Read {inputs.node_table.files['rows_read'].sum():,} rows of the node table.")
    if kinds := ", ".join(dict.fromkeys(doubt.kind.replace("_", " ") for doubt in inputs.doubts)):
        log.warning(f"The result is in doubt: {kinds}. `epicore status` says why.")
    return Handle(inputs)


@private_task("build-graph")
def build_graph(inputs: Handle[Inputs]) -> Handle[tuple[Inputs, Graph]]:
    """Build nodes, edges and contacts."""
    built = carry_out(steps.build_graph, inputs.content)
    network = built[1].network
    get_run_logger().info(
        f"Built {network.n_nodes:,} nodes, {network.n_edges:,} edges and "
        f"{network.n_contacts:,} contacts over {network.period:,} steps."
    )
    return Handle(built)


@private_task("extract-cores")
def extract_cores(request: Handle[Request], graph: Handle[tuple[Inputs, Graph]]) -> Handle[JobPlan]:
    """Find each region's core, and plan the jobs on them."""
    plan = carry_out(steps.extract_cores, request.content, graph.content)
    analysed = sum(region.skipped is None for region in plan.regions)
    get_run_logger().info(
        f"Planned {len(plan.jobs):,} jobs on {analysed:,} of {len(plan.regions):,} cores."
    )
    return Handle(plan)


@private_task("compute")
def compute(cores: Handle[JobPlan], work: Handle[Callable[[], Tables]]) -> Handle[Tables]:
    """Compute one job."""
    return Handle(carry_out(work.content))


@private_task("reuse")
def reuse(cores: Handle[JobPlan], rows: Handle[Tables]) -> State[Handle[Tables]]:
    """Take one job's rows from an earlier run."""
    return Completed(name="Cached", data=rows)


@private_task("publish", retried=True)
def publish(request: Handle[Request], cores: Handle[JobPlan], *results: Handle[Any]) -> Handle[int]:
    """Add the run to the database."""
    run_id = steps.publish(request.content, cores.content, *(one.content for one in results))
    get_run_logger().info(f"Published run {run_id} in {request.content.study.database_path}")
    return Handle(run_id)


@private_task("report")
def report(request: Handle[Request], run_id: Handle[int]) -> Handle[Path]:
    """Write the report."""
    path = steps.report(request.content, run_id.content)
    get_run_logger().info(f"The report is at {path}")
    return Handle(path)


_TASK_OF_STEP: dict[Callable[..., Any], Task[..., Any]] = {
    steps.ingest: ingest,
    steps.build_graph: build_graph,
    steps.extract_cores: extract_cores,
    steps.publish: publish,
    steps.report: report,
}


def named(generic: Task[..., Any], plan: JobPlan, job: Job) -> Task[..., Any]:
    """The task under the job's name. Outbreaks, plans and scenarios are numbered, not named."""
    keys = dict(job.keys)
    for key in keys.keys() - _SHOWN_KEYS:
        values = list(dict.fromkeys(other.keys[key] for other in plan.jobs if key in other.keys))
        keys[key] = f"{key} {values.index(keys[key]) + 1}"
    template = replace(job, keys=keys).title.replace("{", "{{").replace("}", "}}")
    return generic.with_options(name=job.name, task_run_name=template)


class PrefectRunner:
    """Runs every step and job as a task of the current flow run, in this process."""

    def __init__(self) -> None:
        self.flow_run_id: str | None = flow_run.id

    def step(self, function: Callable[..., Content], *inputs: Handle[Any]) -> Handle[Content]:
        result: Handle[Content] = _TASK_OF_STEP[function](*inputs)
        return result

    def reuse(self, plan: Handle[JobPlan], job: Job, tables: Tables) -> Handle[Tables]:
        rows = Handle(tables)
        named(reuse, plan.content, job)(plan, rows)
        return rows

    def jobs(
        self, plan: Handle[JobPlan], jobs: Sequence[Job]
    ) -> Iterator[tuple[Job, Handle[Tables]]]:
        return with_small_jobs_aside(
            lambda job: named(compute, plan.content, job)(plan, Handle(job.run)), jobs
        )
