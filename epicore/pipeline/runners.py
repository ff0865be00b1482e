"""What carries out the steps and jobs of a run. The runners for Prefect are in `epicore.flows`."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from contextvars import copy_context
from itertools import chain
from threading import Thread
from typing import Any, Generic, TypeVar

from epicore.pipeline.jobs import Job
from epicore.processes import usable_cores
from epicore.store.writing import Tables

Content = TypeVar("Content")
MOST_IN_A_SMALL_JOB = 2_000_000  # contacts


class Handle(Generic[Content]):
    """A reference to data in this process, which one step passes to the next.

    Prefect follows a handle from task to task to draw its graph, but cannot look into it.
    """

    def __init__(self, content: Content) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        """The data does not leave its process, so a handle arrives empty in another."""
        return Handle, (None,)


class Runner:
    """Carries out steps and jobs as plain calls. `plan` is the step's result that has the jobs."""

    flow_run_id: str | None = None

    def step(self, function: Callable[..., Content], *inputs: Handle[Any]) -> Handle[Content]:
        """Call a function of `epicore.pipeline.steps` in this process."""
        return Handle(function(*(handle.content for handle in inputs)))

    def reuse(self, plan: Handle[Any], job: Job, tables: Tables) -> Handle[Tables]:
        """Take a job's rows from an earlier run."""
        return Handle(tables)

    def compute(self, plan: Handle[Any], job: Job, work: Callable[[], Tables]) -> Handle[Tables]:
        """Do a job's work in this thread."""
        return Handle(work())

    def jobs(
        self, plan: Handle[Any], jobs: Sequence[Job], threads: int | None
    ) -> Iterator[tuple[Job, Handle[Tables]]]:
        """Run jobs anywhere and in any order. `threads` is the study's limit for this machine."""
        return with_small_jobs_aside(lambda job: self.compute(plan, job, job.run), jobs, threads)


def with_small_jobs_aside(
    run: Callable[[Job], Content], jobs: Sequence[Job], threads: int | None = None
) -> Iterator[tuple[Job, Content]]:
    """Run the jobs, those on small networks also on a second thread, and yield them as they end.

    The small ones use the core that a large job leaves idle between its parallel parts. Two large
    jobs never run at once, which would double the memory.
    """
    one_core = 1 in (threads, usable_cores())
    small = deque(job for job in jobs if 0 < job.contacts <= MOST_IN_A_SMALL_JOB and not one_core)
    set_aside = set(small)
    large = deque(job for job in jobs if job not in set_aside)
    done: deque[tuple[Job, Content]] = deque()
    failures: list[BaseException] = []

    def work_aside() -> None:
        try:
            for job in _emptying(small):
                done.append((job, run(job)))
        except BaseException as error:
            failures.append(error)

    aside = Thread(target=copy_context().run, args=[work_aside], daemon=True)
    aside.start()
    try:
        for job in chain(_emptying(large), _emptying(small)):
            done.append((job, run(job)))
            yield from _emptying(done)
            if failures:
                break
    except Exception as error:  # but Ctrl-C does not wait for the other thread
        failures.insert(0, error)
    finally:
        small.clear()
    aside.join()
    yield from _emptying(done)  # a resumed run reuses them
    if failures:
        raise failures[0]


def _emptying(queue: deque[Content]) -> Iterator[Content]:
    """Take from a queue that another thread may take from too."""
    with suppress(IndexError):
        while True:
            yield queue.popleft()
