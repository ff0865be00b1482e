"""A study as a Prefect flow: each step and each job is a named task."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from epicore.pipeline.jobs import Job, Result
from epicore.pipeline.progress import Progress
from epicore.pipeline.steps import run_steps
from epicore.store.writing import Tables
from epicore.study.sections import Study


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


def run_as_flow(study: Study, progress: Progress, started_at: datetime) -> int:
    """Carry out the study in a flow run, and return the run's number in the database."""

    @flow(name="epicore-study", flow_run_name=lambda: study.name, persist_result=False)
    def study_flow() -> int:
        return run_steps(study, PrefectRunner(), progress, started_at)

    return study_flow()
