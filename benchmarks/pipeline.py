"""From a file to nodes, edges and contacts."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
import psutil

from benchmarks.timing import SCALES, Row, agree, country, in_turn, peak_memory, scaling_rows, timed
from epicore.ingest import ContactOptions
from epicore.ingest.contacts import read_coded
from epicore.store.graph import Graph, build_graph

MOVEMENTS = "synthetic_movements.csv"


def to_contacts(folder: Path) -> Graph:
    contacts = read_coded(ContactOptions(files=[MOVEMENTS]), folder)
    return build_graph(contacts.records, None, contacts.clock.period, contacts.directed)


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


def ingest_scaling() -> Iterator[Row]:
    """The cost a row from CSV to `contacts`, from 0.55 to 3.2 to 32 million rows."""
    costs, memory = [], []
    for scale in SCALES:
        with tempfile.TemporaryDirectory() as scratch:
            country(scale).write(Path(scratch))
            rows = country(scale).movements.height
            country.cache_clear()
            output = subprocess.check_output([sys.executable, "-m", "benchmarks.pipeline", scratch])
        seconds, peak = map(float, output.split())
        costs.append(1e9 * seconds / rows)
        memory.append(peak / rows)
    yield from scaling_rows(costs, memory)


if __name__ == "__main__":
    idle = psutil.Process().memory_info().rss
    first = timed(lambda: to_contacts(Path(sys.argv[1])).period)[0]
    peak = peak_memory()
    print(min(first, timed(lambda: to_contacts(Path(sys.argv[1])).period)[0]), peak - idle)
