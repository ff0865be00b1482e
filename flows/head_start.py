"""Beginning a run while Prefect's private server starts, which takes several seconds.

No flow can begin before its server answers. Until then the run's steps and jobs are plain calls.
The flow's tasks then take over their results, or their errors.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, cast

from epicore.flows.withholding import FAILURES
from epicore.pipeline.jobs import Job
from epicore.pipeline.progress import Progress
from epicore.pipeline.request import Request
from epicore.pipeline.runners import Content, DirectRunner, Handle
from epicore.store.writing import Tables


@dataclass(frozen=True)
class _Outcome:
    result: Handle[Any] | BaseException
    seconds: float


_outcomes: ContextVar[dict[Callable[..., Any], _Outcome]] = ContextVar("outcomes")


class _HandOver(Exception):
    """Ends the head start."""


class HeadStart(DirectRunner):
    """A runner for the part of a run that comes before its flow. It never publishes."""

    def __init__(self, request: Request) -> None:
        self.progress = _WithoutRepeats(request.progress)
        self.request = replace(request, progress=self.progress)
        self.outcomes: dict[Callable[..., Any], _Outcome] = {}

    def work_until(self, is_ready: Callable[[], bool]) -> None:
        """Carry out steps and jobs until the server is ready, one fails, or none is left."""
        from epicore.pipeline.steps import run_steps  # the server starts while this loads

        self.is_ready = is_ready
        with suppress(_HandOver):
            run_steps(self.request, self)

    @contextmanager
    def handed_over(self) -> Iterator[Request]:
        """The request for the flow. Within the block, `carry_out` finds what has been done."""
        self.progress.begin_again()
        token = _outcomes.set(self.outcomes)
        try:
            yield self.request
        finally:
            _outcomes.reset(token)

    def step(self, function: Callable[..., Content], *inputs: Handle[Any]) -> Handle[Content]:
        if self.is_ready():
            raise _HandOver
        start = perf_counter()
        try:
            result = super().step(function, *inputs)
        except FAILURES as error:
            self.outcomes[function] = _Outcome(error, perf_counter() - start)
            raise _HandOver from None
        self.outcomes[function] = _Outcome(result, perf_counter() - start)
        return result

    def jobs(self, plan: Handle[Any], jobs: Sequence[Job]) -> Iterator[tuple[Job, Handle[Tables]]]:
        """The rows are held back, because the flow would find them in the cache as reused."""
        for job in jobs if self.request.study.cluster is None else ():
            self.step(job.run)
        raise _HandOver


def carry_out(function: Callable[..., Content], *arguments: Any) -> Content:
    """Call a step or a job's `run` in a task, unless the head start has done so."""
    from prefect import get_run_logger

    if (outcome := _outcomes.get({}).pop(function, None)) is None:
        return function(*arguments)
    get_run_logger().info(f"This took {outcome.seconds:.1f} s, while Prefect was starting.")
    if isinstance(outcome.result, BaseException):
        raise outcome.result
    return cast(Content, outcome.result.content)


class _WithoutRepeats(Progress):
    """The flow goes through the run from its beginning, but the user hears everything once."""

    def __init__(self, shown: Progress) -> None:
        self.shown = shown
        self.said: list[str] = []
        self.to_skip: Counter[str] = Counter()
        self.showing = self.left_at = ""

    def begin_again(self) -> None:
        self.to_skip, self.left_at = Counter(self.said), self.showing

    def stage(self, name: str, total: int | None = None) -> None:
        # The unfinished stage is shown again if another, such as the cluster's start, came between.
        if self._is_new(name) or name == self.left_at != self.showing:
            self.showing = name
            self.shown.stage(name, total)

    def advance(self, part: str) -> None:
        self.shown.advance(part)

    def remark(self, text: str) -> None:
        if self._is_new(text):
            self.shown.remark(text)

    def _is_new(self, text: str) -> bool:
        if self.to_skip[text]:
            self.to_skip[text] -= 1
            return False
        self.said.append(text)
        return True
