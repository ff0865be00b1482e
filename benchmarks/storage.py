"""The size of a database that is refreshed every week."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

import epicore
from benchmarks.timing import Row, country, in_turn
from epicore.pipeline.progress import Progress
from epicore.pipeline.replaying import replay
from epicore.store.connections import open_database
from epicore.store.graph import read_graph
from epicore.store.sharing.extracts import open_run

WEEKS = 52
STUDY = """synthetic = true
report.enabled = false
model.mu = ["1/28", "1/120"]
sensitivity.mu = "1/28"

[contacts]
files = "week-*.csv"
time = "date"
source = "source"
target = "target"
weight = "animals"

[nodes]
file = "holdings.csv"
id = "holding"
region = "state"
type = "type"
x = "lon"
y = "lat"
"""
CHECKSUMS = "checksum_older_runs = true\n"
WITHOUT_SIMULATION = "[monte_carlo]\nruns = 0\n"
VERDICT = """[[diseases]]
name = "Example fever"
latent = "5d"
infectious = "28d"
beta = [0.01, 0.05]
runs = 2000
monte_carlo = false
"""


def weekly_files(scale: float) -> list[pl.DataFrame]:
    """The year's movements by week. One row in 200 lacks its target, and will be rejected."""
    week = ((pl.col("date").dt.ordinal_day() - 1) // 7).clip(upper_bound=WEEKS - 1)
    target = pl.when(pl.int_range(pl.len()) % 200 > 0).then("target")
    movements = country(scale).movements.with_columns(target, week=week)
    return movements.partition_by("week", include_key=False)


def shown(database: Path, run_id: int | None = None) -> list[object]:
    """A digest of the run's graph, rejected rows and thresholds."""
    with open_run(database, run_id) as connection:
        return [
            connection.execute(f"SELECT count(*), sum(hash(*COLUMNS(*))) FROM {view}").fetchall()
            for view in ("nodes", "edges", "contacts", "rejected_rows", "thresholds")
        ]


def read_latest(database: Path) -> int:
    with open_database(database) as connection:
        return read_graph(connection).contacts.height


def weekly_database() -> Iterator[Row]:
    """52 weekly refreshes of the country's year, beside one fresh run on the final files.

    Each run has thresholds for every state, and every holding's share of the risk.
    WEEKLY_SIMULATED=1 adds sweeps and a disease's verdict, which takes many times as long, and
    has the older runs keep checksums, unless WEEKLY_CHECKSUMS=0. One run is replayed.
    """
    scale = float(os.environ.get("WEEKLY_SCALE", 1))
    simulated = bool(os.environ.get("WEEKLY_SIMULATED"))
    checksums = simulated and os.environ.get("WEEKLY_CHECKSUMS") != "0"
    text = CHECKSUMS * checksums + STUDY + (VERDICT if simulated else WITHOUT_SIMULATION)
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch, "weekly", "study.toml")
        study.parent.mkdir()
        study.write_text(text, "utf-8")
        country(scale).holdings.write_csv(study.with_name("holdings.csv"))
        for week, movements in enumerate(weekly_files(scale), start=1):
            movements.write_csv(study.with_name(f"week-{week:02}.csv"))
            run = epicore.run_study(study, direct=True)
            if week == WEEKS // 2:
                halfway = shown(run.database)
        anew = Path(scratch, "fresh")
        shutil.copytree(study.parent, anew, ignore=shutil.ignore_patterns("data"))
        weekly, fresh = run.database, epicore.run_study(anew / study.name, direct=True).database
        assert run.run_id == WEEKS
        assert shown(weekly) == shown(fresh)
        assert shown(weekly, WEEKS // 2) == halfway
        checks = replay(weekly, WEEKS // 2, Progress()).checks
        assert {check.outcome for check in checks} == {"same"}
        assert any(check.by_checksum for check in checks) == checksums
        sizes = [database.stat().st_size / 1e6 for database in (weekly, fresh)]
        (ours, _), (beside, _) = in_turn(
            lambda: read_latest(weekly), lambda: read_latest(fresh), repeats=5
        )
    yield Row("the database", *sizes, at_most=3, unit="MB")
    yield Row("reading its latest graph", ours, beside, at_most=1.25)
