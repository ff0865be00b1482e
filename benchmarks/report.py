"""The report's share of a national run."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from time import perf_counter

from benchmarks.timing import Row
from epicore import run_study
from epicore.network.synthetic import generate_country
from epicore.network.synthetic.outbreak import generate_outbreak
from epicore.pipeline.progress import Progress

_READING = ("ingest", "build-graph", "extract-cores")


class _Stopwatch(Progress):
    """The seconds of each stage and kind of job, in a run that does one thing at a time."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._stage, self._since = "start", perf_counter()

    def stage(self, name: str, total: int | None = None) -> None:
        self.advance(self._stage)
        self._stage = name

    def advance(self, part: str) -> None:
        now = perf_counter()
        self.seconds[part.partition(":")[0]] += now - self._since
        self._since = now


def _timed_demo(folder: Path, scale: float) -> tuple[Counter[str], Path]:
    country, raw = generate_country(scale, 1), folder / "data" / "raw"
    country.write(raw)
    generate_outbreak(country, 1).write(raw)
    del country
    (folder / "study.toml").write_bytes(files("epicore.study").joinpath("demo.toml").read_bytes())
    watch = _Stopwatch()
    run = run_study(folder / "study.toml", direct=True, progress=watch)
    watch.stage("end")
    assert run.report is not None
    return watch.seconds, run.report


def national_report(scale: float = 1.0) -> Iterator[Row]:
    """The report of the full-size demo, beside that run's reading, thresholds and sweeps."""
    with tempfile.TemporaryDirectory() as scratch:
        _timed_demo(Path(scratch, "warm"), 0.01)  # compiles the kernels
        seconds, page = _timed_demo(Path(scratch, "full"), scale)
        figures = page.read_text("utf-8").count("data:image/png") - 1  # the briefing has no files
        written = Counter(path.suffix for path in page.with_suffix(".figures").glob("[!.]*"))
    assert written == {".pdf": figures, ".png": figures}
    print(f"  {', '.join(f'{name} {spent:.2f} s' for name, spent in seconds.items())}")
    print(f"  after the answer, {figures} figures as PDF and PNG: {seconds['figures']:.2f} s")
    beside = sum(seconds[name] for name in (*_READING, "thresholds", "sweep"))
    yield Row("from the database to the finished page", seconds["report"], beside, at_most=0.25)
