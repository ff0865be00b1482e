"""The report's share of a national run."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

from benchmarks.studies import NATIONAL, write_study
from benchmarks.timing import Row
from epicore import run_study
from epicore.pipeline.progress import Progress

_BEFORE = ("ingest", "build-graph", "extract-cores", "compute")


class _Stopwatch(Progress):
    """The seconds of each stage."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._stage, self._since = "start", perf_counter()

    def stage(self, name: str, total: int | None = None) -> None:
        now = perf_counter()
        self.seconds[self._stage] += now - self._since
        self._stage, self._since = name, now


def _timed_run(folder: Path, scale: float) -> tuple[Counter[str], Path]:
    study, watch = write_study(folder, NATIONAL, scale), _Stopwatch()
    run = run_study(study, direct=True, progress=watch)
    watch.stage("end")
    assert run.report is not None
    return watch.seconds, run.report


def national_report() -> Iterator[Row]:
    """The report of a national run, beside that run's reading, thresholds and sweeps."""
    with tempfile.TemporaryDirectory() as scratch:
        _timed_run(Path(scratch, "warm"), 0.01)  # compiles the kernels
        seconds, page = _timed_run(Path(scratch, "full"), 1)
        written = Counter(path.suffix for path in page.with_suffix(".figures").glob("[!.]*"))
    assert written[".pdf"] == written[".png"] > 0
    print(f"  {', '.join(f'{name} {spent:.2f} s' for name, spent in seconds.items())}")
    print(f"  after the answer, {written['.pdf']} figures as PDF and PNG")
    beside = sum(seconds[name] for name in _BEFORE)
    yield Row("from the database to the finished page", seconds["report"], beside, at_most=0.25)
