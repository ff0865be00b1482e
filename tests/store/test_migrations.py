"""A database of each earlier format opens whole."""

import duckdb
import pytest

import epicore
from epicore.store.catalogs import string_literal
from epicore.store.schema import newest_version
from epicore.store.scripts import script, script_names
from tests.studies import DATABASE, query

RELEASED = 7
"""The first format that was released."""
TABLES = """
    SELECT table_name, string_agg('"' || column_name || '"', ', ') FROM duckdb_columns()
    WHERE schema_name = 'all_runs' AND database_name = current_database()
        AND table_name <> 'migrations'
    GROUP BY table_name
"""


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
        for number, name in enumerate(script_names("migrations")[:version], start=1):
            old.execute(script(name))
            old.execute("INSERT INTO all_runs.migrations VALUES (?, now())", [number])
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
