"""A study's reading: again after one more file, and its memory at ten times a national year."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import duckdb
import polars as pl

from benchmarks.commands import measured
from benchmarks.timing import SCALES, Row, country
from epicore.pipeline.fingerprints import InputSnapshot, contact_files
from epicore.pipeline.inputs import Inputs, make_graph, read_inputs
from epicore.store.publishing.swap import work_folder
from epicore.study.loading import load_study
from epicore.study.sections import Study

STUDY = """
contacts.files = "{files}"
nodes.file = "synthetic_holdings.csv"
model.mu = "28d"
monte_carlo.runs = 0
report.enabled = false
"""
CAP = "500MB"


def _read(study: Study) -> tuple[float, float, Inputs, str]:
    """The seconds of reading, those with the graph, the inputs, and the graph's fingerprint."""
    start = perf_counter()
    inputs = read_inputs(study, InputSnapshot.of(study, contact_files(study)), reuse=True)
    read = perf_counter()
    graph = make_graph(inputs)
    return read - start, perf_counter() - start, inputs, graph.fingerprint


def one_more_week(scale: float = 1.0) -> Iterator[Row]:
    """A national year in 52 weekly files and a node table: with 51 weeks cached, and with none.

    Reading is all that a run does before it builds the graph: hashing, parsing or loading each
    file, comparing the files, the accounts and doubts, and writing the cache.
    """
    week = ((pl.col("date").dt.ordinal_day() - 1) // 7).clip(upper_bound=51).alias("week")
    weeks = country(scale).movements.with_columns(week).partition_by("week", include_key=False)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        country(scale).holdings.write_csv(folder / "synthetic_holdings.csv")
        for number, rows in enumerate(weeks[:-1], 1):
            rows.write_csv(folder / f"week{number:02}.csv")
        (folder / "study.toml").write_text(STUDY.format(files="week*.csv"))
        study = load_study(folder / "study.toml")
        work = work_folder(study.database_path)
        work.mkdir(parents=True)
        _read(study)
        shutil.copytree(work, folder / "after 51")
        weeks[-1].write_csv(folder / "week52.csv")
        first, again = [], []
        for _ in range(3):
            shutil.rmtree(work)
            work.mkdir()
            *seconds, fresh, graph = _read(study)
            first.append(seconds)
            shutil.rmtree(work)
            shutil.copytree(folder / "after 51", work)
            *seconds, cached, same_graph = _read(study)
            again.append(seconds)
            assert graph == same_graph
            for ours, theirs in zip(cached.tables(), fresh.tables(), strict=True):
                assert all(ours[name].equals(rows) for name, rows in theirs.items())
    ours, beside = (list(map(min, zip(*each, strict=True))) for each in (again, first))
    yield Row("reading again, beside the first reading", ours[0], beside[0], at_most=1 / 5)
    yield Row("the same with the graph, which has no target", ours[1], beside[1], at_most=1)


def reading_memory(scale: float = SCALES[-1]) -> Iterator[Row]:
    """The peak of whole commands on one CSV file of 32 million rows, Prefect's server included."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        country(scale).write(folder)
        country.cache_clear()
        study, peaks, results = folder / "study.toml", [], []
        study.write_text(STUDY.format(files="synthetic_movements.csv"))
        for flags in ([], ["--memory", CAP]):
            peaks.append(measured("run", study, *flags).peak / 1e9)
            with duckdb.connect(load_study(study).database_path, read_only=True) as connection:
                query = "SELECT region, model, beta_crit FROM thresholds ORDER BY ALL"
                results.append(connection.execute(query).fetchall())
            shutil.rmtree(folder / "data")
        alone = measured("threshold", folder / "synthetic_movements.csv", "--mu", "28d").peak / 1e9
    assert results[0] == results[1] != []
    yield Row("`epicore run` to published thresholds", peaks[0], 3, at_most=1, unit="GB")
    yield Row(f"the same with --memory {CAP}", peaks[1], 3, at_most=1, unit="GB")
    yield Row("`epicore threshold`", alone, 3, at_most=1, unit="GB")
