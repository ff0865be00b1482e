"""A study as a Prefect flow: each step and each job is a named task."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from prefect import flow, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from epicore.flows.session import require_dask
from epicore.pipeline.jobs import Job, Result
from epicore.pipeline.request import Request
from epicore.store.connections import open_database
from epicore.store.queries import run_rows
from epicore.store.writing import Tables


class PrefectRunner:
    """Runs everything as tasks of the current flow.

    Tasks take no parameters and persist no result, so Prefect never sees a record.
    """

    def __init__(self) -> None:
        self.flow_run_id: str | None = flow_run.id

    def step(self, name: str, function: Callable[[], Result], title: str | None = None) -> Result:
        results: list[Result] = []

        @task(
            name=name,
            task_run_name=lambda: title or name,
            cache_policy=NO_CACHE,
            persist_result=False,
        )
        def call() -> None:
            results.append(function())

        call()
        return results[0]

    def jobs(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Tables]]:
        return ((job, self.step(job.name, job.run, job.title)) for job in jobs)


def run_in_flow(request: Request) -> int:
    """Carry out the study's steps as tasks of the current flow, on its cluster if it has one."""
    from epicore.pipeline.steps import run_steps

    if request.study.cluster is None:
        return run_steps(request, PrefectRunner())
    require_dask()
    from epicore.flows.dask.runner import cluster_runner

    request.progress.stage("start-cluster")
    with cluster_runner(request.study.cluster) as runner:
        return run_steps(request, runner)


class _KeptHere:
    """Prefect pickles the flow into each task for a worker. This stays out of the copy."""

    def __init__(self, request: Request) -> None:
        self.request = request

    def __reduce__(self) -> tuple[type[object], tuple[()]]:
        return object, ()


def run_as_flow(request: Request) -> int:
    """Carry out the study in a flow run, and return the run's number in the database."""
    kept = _KeptHere(request)

    @flow(name="epicore-study", flow_run_name=lambda: kept.request.study.name, persist_result=False)
    def study_flow() -> int:
        run_id = run_in_flow(kept.request)
        leave_artifact(kept.request.study.database_path, run_id)
        return run_id

    return study_flow()


def leave_artifact(database: Path, run_id: int) -> None:
    """Attach the run's thresholds to the current flow run."""
    with open_database(database) as connection:
        rows = run_rows(connection, "thresholds", run_id).drop("run_id", "mu").to_dicts()
    create_table_artifact(rows, key="epicore-thresholds", description=f"Thresholds of run {run_id}")
