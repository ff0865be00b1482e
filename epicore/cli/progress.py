"""A run's progress: a live bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from epicore.cli.terminal import tell
from epicore.pipeline.progress import Progress, printable

_QUIET_SECONDS = 30
_STAGES = {
    "start-prefect": "Starting Prefect",
    "start-cluster": "Connecting to the cluster",
    "ingest": "Reading the files",
    "build-graph": "Building nodes, edges and contacts",
    "extract-cores": "Finding each region's core",
    "compute": "Computing",
    "publish": "Writing the database",
    "report": "Drawing the report",
    "figures": "Writing the figures for papers",
}


class _Lines(Progress):
    def __init__(self, every_job: bool) -> None:
        self.every_job = every_job

    def remark(self, text: str) -> None:
        tell(text)

    def stage(self, name: str, total: int | None = None) -> None:
        self.done, self.total, self.told = 0, total, time.monotonic()
        tell(f"{_STAGES.get(name, name)} ...")

    def advance(self, part: str) -> None:
        self.done += 1
        if self.every_job or time.monotonic() - self.told > _QUIET_SECONDS:
            self.told = time.monotonic()
            tell(f"  [{self.done}/{self.total}] {part}")

    def end_bar(self) -> None:
        """Leave the terminal to the answer. Later stages are plain lines."""


class _Bar(_Lines):
    def __init__(self, display: bars.Progress) -> None:
        super().__init__(every_job=False)
        self.display = display

    def stage(self, name: str, total: int | None = None) -> None:
        if not self.display.live.is_started:
            super().stage(name, total)
            return
        for earlier in self.display.task_ids:
            self.display.remove_task(earlier)
        self.task = self.display.add_task(_STAGES.get(name, name), total=total, part="")

    def end_bar(self) -> None:
        self.display.stop()

    def advance(self, part: str) -> None:
        self.display.update(self.task, advance=1, part=printable(f"done: {part}"))


@contextmanager
def shown_progress(every_job: bool = False) -> Iterator[_Lines]:
    """In a log, a finished job is named now and then, unless `every_job` is asked for."""
    if every_job or not sys.stderr.isatty():
        yield _Lines(every_job)
        return
    with bars.Progress(
        bars.TextColumn("{task.description}"),
        bars.BarColumn(bar_width=20),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[part]}", markup=False),
        console=Console(stderr=True),
        transient=True,
    ) as display:
        yield _Bar(display)
