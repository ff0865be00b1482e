"""A study's jobs as Prefect tasks on a Dask cluster."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any

from distributed import Future
from prefect.client.schemas.objects import StateDetails
from prefect.states import Completed
from prefect.utilities.engine import collect_task_run_inputs_sync, link_state_to_task_run_result

from epicore.flows.dask import worker
from epicore.flows.dask.session import dask_session
from epicore.flows.dask.workers import DaskWorkers
from epicore.flows.tasks import PrefectRunner, compute, named, private_task
from epicore.pipeline.jobs import Job, worth_dividing
from epicore.pipeline.runners import Handle
from epicore.pipeline.steps import JobPlan
from epicore.store.writing import Tables

# A second job fills the time in which the first waits for a message.
_JOBS_PER_SLOT = 2


@private_task("compute")  # type: ignore[untyped-decorator]
def compute_on_worker(
    work: worker.Shipment, shared: Mapping[str, worker.Shipment]
) -> worker.Shipment:
    """Compute one job on a Dask worker."""
    return worker.call(work, shared)


class ClusterRunner(PrefectRunner):  # type: ignore[misc]
    """Steps run in the flow's process, and jobs on the workers.

    A job that is divided is a task of the flow's process, and its pieces are plain Dask calls.
    """

    def __init__(self, workers: DaskWorkers, threads: ThreadPoolExecutor) -> None:
        super().__init__()
        self.workers = workers
        self.threads = threads

    def jobs(
        self, plan: Handle[JobPlan], jobs: Sequence[Job]
    ) -> Iterator[tuple[Job, Handle[Tables]]]:
        """The largest come first, so that small ones fill the gaps at the end."""
        divided = worth_dividing(jobs, self.workers.slots)
        started = {
            self.threads.submit(copy_context().run, self._carry_out, plan, job, job in divided): job
            for job in sorted(jobs, key=lambda job: job.contacts, reverse=True)
        }
        return ((started[future], future.result()) for future in as_completed(started))

    def _carry_out(self, plan: Handle[JobPlan], job: Job, divide: bool) -> Handle[Tables]:
        if job.divided is None or not divide:
            return self._on_worker(plan, job)
        work = Handle(partial(job.divided, self.workers, **job.arguments))
        rows: Handle[Tables] = named(compute, plan.content, job)(plan, work)
        return rows

    def _on_worker(self, plan: Handle[JobPlan], job: Job) -> Handle[Tables]:
        """Prefect cannot follow a handle into another process, so both edges are declared here."""
        task, attempts = named(compute_on_worker, plan.content, job), []
        upstream = {"work": collect_task_run_inputs_sync(plan)}

        def submit(*arguments: object, key: str) -> Future[Any]:
            future: Future[Any] = self.workers.client.submit(
                task, *arguments, key=key, dependencies=upstream
            )
            attempts.append(future.task_run_id)  # type: ignore[attr-defined]
            return future

        [tables] = self.workers.map(job.function, [job.arguments], submit)
        rows = Handle(tables)
        details = StateDetails(task_run_id=attempts[-1])
        link_state_to_task_run_result(Completed(state_details=details), rows)
        return rows


@contextmanager
def cluster_runner(cluster: int | str) -> Iterator[ClusterRunner]:
    """For the study's setting `cluster`, within a flow run."""
    with dask_session(cluster) as client:
        workers = DaskWorkers(client)
        threads = ThreadPoolExecutor(_JOBS_PER_SLOT * workers.slots)
        try:
            yield ClusterRunner(workers, threads)
        finally:
            workers.stopped.set()
            threads.shutdown(cancel_futures=True)
