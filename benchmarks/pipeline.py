"""Reading files, and whole runs."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

import duckdb

from benchmarks.timing import Row, agree, country, in_turn, timed
from epicore.ingest import ContactOptions, read_contacts
from epicore.store.graph import Graph, build_graph

MOVEMENTS = "synthetic_movements.csv"


def to_contacts(folder: Path) -> Graph:
    contacts = read_contacts(ContactOptions(files=[MOVEMENTS]), folder)
    return build_graph(contacts.records, None, contacts.clock.period, contacts.directed)


def epicore_command(*arguments: object) -> None:
    subprocess.run(
        [sys.executable, "-m", "epicore", *map(str, arguments)], check=True, capture_output=True
    )


def ingest() -> Iterator[Row]:
    """3.2 million rows from CSV to `contacts`, beside DuckDB's bare load of the file."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        country().write(folder)

        def bare_load() -> float:
            with duckdb.connect() as connection:
                connection.execute("CREATE TABLE t AS FROM read_csv(?)", [str(folder / MOVEMENTS)])
                return connection.execute("SELECT sum(animals) FROM t").fetchall()[0][0]

        (beside, animals), (ours, graph) = in_turn(
            bare_load, lambda: to_contacts(folder), repeats=7
        )
    agree(graph.contacts["weight"].sum(), animals, 0)
    yield Row("CSV to nodes, edges and contacts", ours, beside, at_most=5)


def unchanged_refresh() -> Iterator[Row]:
    """`epicore run` on the full-size demo with nothing changed, beside its first run."""
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch, "study.toml")
        study.write_bytes(files("epicore.study").joinpath("demo.toml").read_bytes())
        country().write(Path(scratch, "data", "raw"))
        beside, _ = timed(lambda: epicore_command("run", study))
        ours, _ = timed(lambda: epicore_command("run", study), 3)
    yield Row("unchanged refresh", ours, beside, at_most=1 / 20)
