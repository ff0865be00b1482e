"""A database of each earlier format opens whole."""

import duckdb
import polars as pl
import pytest

import epicore
from epicore.network.synthetic import generate_country
from epicore.store.graph import build_graph
from epicore.store.queries import append_rows, script, script_names, string_literal
from epicore.store.schema import newest_version
from tests.studies import DATABASE, STUDY, query

RELEASED = 7
"""The first format that was released."""
TABLES = """
    SELECT table_name, string_agg('"' || column_name || '"', ', ') FROM duckdb_columns()
    WHERE schema_name = 'all_runs' AND database_name = current_database()
        AND table_name <> 'migrations'
    GROUP BY table_name
"""


def begin_in_format(connection, version):
    connection.begin()
    for number, name in enumerate(script_names("migrations")[:version], start=1):
        connection.execute(script(name))
        connection.execute("INSERT INTO all_runs.migrations VALUES (?, now())", [number])
    connection.commit()


@pytest.mark.parametrize(
    "version",
    [
        pytest.param(n, marks=[pytest.mark.slow] * (n != RELEASED))
        for n in range(1, newest_version())
    ],
)
def test_every_row_survives(study, analysed, cli, version):
    database = study.parent / DATABASE
    database.parent.mkdir(parents=True)
    with duckdb.connect(database) as old:
        begin_in_format(old, version)
        tables = old.execute(TABLES).fetchall()
        old.execute(f"ATTACH {string_literal(str(analysed))} AS source (READ_ONLY)")
        for table, columns in tables:
            rows = f"SELECT {columns} FROM source.all_runs.{table}"
            old.execute(f"INSERT INTO all_runs.{table} BY NAME {rows}")
    before = database.read_bytes()
    assert cli("status", "--db", database)[0] == 0
    assert cli("sql", "SELECT count(*) FROM thresholds", "--db", database)[1].split()[-1] == "18"
    assert database.read_bytes() == before

    assert epicore.run_study(study, direct=True, force=True).run_id == 2
    assert query(database, "SELECT max(version) FROM all_runs.migrations") == [(newest_version(),)]
    for table, columns in tables:
        rows = f"SELECT {columns} FROM all_runs.{table}"
        assert set(query(analysed, rows)) <= set(query(database, rows)), table


@pytest.mark.slow
def test_a_database_of_many_runs_gets_smaller(study):
    database, country = study.parent / DATABASE, generate_country(0.1)
    database.parent.mkdir(parents=True)
    records = country.movements.select(
        "source",
        "target",
        step=pl.col("date").dt.ordinal_day().cast(pl.Int32) - 1,
        weight="animals",
    ).cast({"weight": pl.Float64})
    with duckdb.connect(database) as old:
        begin_in_format(old, RELEASED)
        for number, period in enumerate(range(316, 366, 7), start=1):
            graph = build_graph(records.filter(pl.col("step") < period), None, period, True)
            old.execute(
                "INSERT INTO all_runs.graphs (graph_id, fingerprint, directed, period) "
                "VALUES (?, '', true, ?)",
                [number, period],
            )
            for table in ("nodes", "edges", "contacts"):
                append_rows(old, table, getattr(graph, table), graph_id=number)
        old.execute("CREATE INDEX by_name ON all_runs.nodes (node)")
    digests = [
        f"SELECT count(*), sum(hash(*COLUMNS(*))) FROM all_runs.{table} WHERE graph_id <= 8"
        for table in ("nodes", "edges", "contacts")
    ]
    before, size = [query(database, digest) for digest in digests], database.stat().st_size
    study.write_text(STUDY.replace("runs = 500", "runs = 0"))
    epicore.run_study(study, direct=True)
    assert [query(database, digest) for digest in digests] == before
    assert database.stat().st_size < size / 2
    assert query(database, "FROM notes WHERE message LIKE '%your index by_name is gone.'")
