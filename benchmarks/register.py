"""The demo's movements and holdings from a PostgreSQL server, beside its CSV files.

The server runs on this machine, so its work counts in the time, but not in the memory.
"""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import Cost, measured
from benchmarks.studies import afresh
from benchmarks.timing import Row, country
from tests.postgres import PASSWORD, VARIABLE, NoServer, Server, running_server

SCALE = float(os.environ.get("SCALE", 1))
_MODEL = 'model.mu = "28d"\nmonte_carlo.runs = 0\nreport.enabled = false\n'
_FILES = 'contacts.files = "synthetic_movements.csv"\nnodes.file = "synthetic_holdings.csv"\n'
_QUERIES = {"contacts": "select * from movements", "nodes": "select * from holdings"}
_LOGIN = {VARIABLE: PASSWORD}


def from_postgres() -> Iterator[Row]:
    """`epicore init`, which only reads, and `epicore run` to thresholds. SCALE sets the size."""
    try:
        with running_server() as server, tempfile.TemporaryDirectory() as scratch:
            yield from _beside_files(server, Path(scratch))
    except NoServer as reason:
        print(f"  skipped: {reason}")


def postgres_scaling() -> Iterator[Row]:
    """`epicore init` on a server, at ten times SCALE beside SCALE."""
    try:
        with running_server() as server, tempfile.TemporaryDirectory() as scratch:
            rows, small = _load(server, SCALE), _reading(server, Path(scratch))
            more, large = _load(server, 10 * SCALE), _reading(server, Path(scratch))
    except NoServer as reason:
        print(f"  skipped: {reason}")
        return
    sizes = f"{more:,} rows beside {rows:,}"
    times = 1e9 * large.seconds / more, 1e9 * small.seconds / rows
    yield Row(f"time a row, {sizes}", *times, at_most=1, unit="ns")
    yield Row(f"memory a row, {sizes}", large.peak / more, small.peak / rows, at_most=1, unit="B")


def _beside_files(server: Server, folder: Path) -> Iterator[Row]:
    country(SCALE).write(folder)
    _load(server, SCALE)
    files = folder / "synthetic_movements.csv", "--nodes", folder / "synthetic_holdings.csv"
    yield from _compared("reading", _reading(server, folder), _init(folder, *files))
    queries = "".join(
        f'{section} = {{ url = "{server.url}", query = "{query}" }}\n'
        for section, query in _QUERIES.items()
    )
    study, runs = folder / "study.toml", []
    for sources in (_FILES, _FILES, queries):  # the first run compiles the kernels
        study.write_text(_MODEL + sources)
        runs.append(afresh(study, _LOGIN, "--direct"))
    _, (beside, expected), (ours, found) = runs
    assert found == expected != []
    yield from _compared("a run to thresholds", ours, beside)


def _load(server: Server, scale: float) -> int:
    made = country(scale)
    country.cache_clear()
    server.load("movements", made.movements)
    server.load("holdings", made.holdings)
    server.execute("VACUUM ANALYZE")  # or else the first reader does part of that work
    return made.movements.height


def _reading(server: Server, folder: Path) -> Cost:
    queries = "--query", _QUERIES["contacts"], "--nodes-query", _QUERIES["nodes"]
    return _init(folder, server.url, *queries)


def _init(folder: Path, *arguments: object) -> Cost:
    output = "--output", folder / "init.toml", "--force"
    return measured("init", *arguments, *output, environment=_LOGIN)


def _compared(work: str, ours: Cost, beside: Cost) -> Iterator[Row]:
    yield Row(work, ours.seconds, beside.seconds, at_most=3)
    yield Row("its memory", ours.peak / 1e6, beside.peak / 1e6, at_most=1, unit="MB")
