"""A run's progress: a live bar on a terminal, plain lines in a log."""

import sys
import time

from rich import progress as bars
from rich.console import Console

from epicore.cli.terminal import tell
from epicore.pipeline.progress import Progress, printable

_QUIET_SECONDS = 30
_STAGES = {
    "start-prefect": "Starting Prefect",
    "start-cluster": "Connecting to the cluster",
    "query": "Querying the database",
    "ingest": "Reading the files",
    "build-graph": "Building nodes, edges and contacts",
    "extract-cores": "Finding each region's core",
    "compute": "Computing",
    "publish": "Writing the database",
    "report": "Drawing the report",
    "figures": "Writing the figures for papers",
}


class TerminalProgress(Progress):
    """Without a bar, a finished job is named now and then, unless `every_job` is asked for."""

    def __init__(self, every_job: bool = False) -> None:
        self.every_job = every_job
        self.bar = bars.Progress(
            bars.TextColumn("{task.description}"),
            bars.BarColumn(bar_width=20),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.fields[part]}", markup=False),
            console=Console(stderr=True),
            transient=True,
        )

    def start_bar(self) -> None:
        if sys.stderr.isatty() and not self.every_job:
            self.bar.start()

    def end_bar(self) -> None:
        """Leave the terminal to the answer. Later stages are plain lines."""
        if self.bar.live.is_started:
            self.bar.stop()

    def remark(self, text: str) -> None:
        tell(text)

    def stage(self, name: str, total: int | None = None) -> None:
        self.done, self.total, self.told = 0, total, time.monotonic()
        for earlier in self.bar.task_ids:
            self.bar.remove_task(earlier)
        self.task = self.bar.add_task(words := _STAGES.get(name, name), total=total, part="")
        if not self.bar.live.is_started:
            tell(f"{words} ...")

    def advance(self, part: str) -> None:
        self.done += 1
        if self.bar.live.is_started:
            self.bar.update(self.task, advance=1, part=printable(f"done: {part}"))
        elif self.every_job or time.monotonic() - self.told > _QUIET_SECONDS:
            self.told = time.monotonic()
            tell(f"  [{self.done}/{self.total}] {part}")
