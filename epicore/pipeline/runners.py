"""What carries out the steps and jobs of a run. The runners for Prefect are in `epicore.flows`."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, Protocol, TypeVar

from epicore.pipeline.jobs import Job
from epicore.store.writing import Tables

Content = TypeVar("Content")


class Handle(Generic[Content]):
    """A reference to data in this process, which one step passes to the next.

    Prefect follows a handle from task to task to draw its graph, but cannot look into it.
    """

    def __init__(self, content: Content) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("The data behind a handle does not leave its process.")


class Runner(Protocol):
    """Carries out the steps and jobs of a run. `plan` is the step's result that holds the jobs."""

    flow_run_id: str | None

    def step(self, function: Callable[..., Content], *inputs: Handle[Any]) -> Handle[Content]:
        """Call a function of `epicore.pipeline.steps` in this process."""

    def reuse(self, plan: Handle[Any], job: Job, tables: Tables) -> Handle[Tables]:
        """Take a job's rows from an earlier run."""

    def jobs(self, plan: Handle[Any], jobs: Sequence[Job]) -> Iterator[tuple[Job, Handle[Tables]]]:
        """Run jobs anywhere and in any order."""


class DirectRunner:
    """Plain calls, one after the other."""

    flow_run_id: str | None = None

    def step(self, function: Callable[..., Content], *inputs: Handle[Any]) -> Handle[Content]:
        return Handle(function(*(handle.content for handle in inputs)))

    def reuse(self, plan: Handle[Any], job: Job, tables: Tables) -> Handle[Tables]:
        return Handle(tables)

    def jobs(self, plan: Handle[Any], jobs: Sequence[Job]) -> Iterator[tuple[Job, Handle[Tables]]]:
        return ((job, Handle(job.run())) for job in jobs)
