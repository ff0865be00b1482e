"""A study's jobs as Prefect tasks on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from contextvars import copy_context

from prefect import task
from prefect.cache_policies import NO_CACHE

from epicore.flows.dask import worker
from epicore.flows.dask.session import dask_session
from epicore.flows.dask.workers import DaskWorkers
from epicore.flows.study import PrefectRunner
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.jobs import Job, Result
from epicore.store.writing import Tables

# A second job fills the time in which the first waits for a message.
_JOBS_PER_SLOT = 2


class ClusterRunner:
    """Steps run in the flow's process, and jobs on the workers.

    A job that can be divided is a task of the flow's process, and its pieces are plain Dask calls.
    """

    def __init__(self, workers: DaskWorkers, threads: ThreadPoolExecutor) -> None:
        self.workers = workers
        self.threads = threads
        self.here = PrefectRunner()
        self.flow_run_id: str | None = self.here.flow_run_id

    def step(self, name: str, function: Callable[[], Result]) -> Result:
        result: Result = self.here.step(name, function)
        return result

    def jobs(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Tables]]:
        """The largest come first, so that small ones fill the gaps at the end."""
        started = {
            self.threads.submit(copy_context().run, self._carry_out, job): job
            for job in sorted(jobs, key=_contacts, reverse=True)
        }
        return ((started[future], future.result()) for future in as_completed(started))

    def _carry_out(self, job: Job) -> Tables:
        tables: Tables
        if divided := job.divided:
            tables = self.here.step(
                job.name, lambda: divided(self.workers, **job.arguments), job.title
            )
        else:
            named = task(
                name=job.name,
                task_run_name=job.title.replace("{", "{{").replace("}", "}}"),
                cache_policy=NO_CACHE,
                persist_result=False,
            )(worker.call)
            [tables] = self.workers.map(job.function, [job.arguments], through=named)
        return tables


def _contacts(job: Job) -> int:
    values = job.arguments.values()
    return sum(value.n_contacts for value in values if isinstance(value, TemporalNetwork))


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
