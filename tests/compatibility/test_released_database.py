"""A database that release 0.1.0 wrote, in format 7, is read and refreshed."""

import tarfile
from collections import Counter
from pathlib import Path

import polars as pl
import pytest

from epicore.store.schema import newest_version
from tests.studies import query, write_movements

TABLES = """
    SELECT schema_name || '.' || table_name, string_agg('"' || column_name || '"', ', ')
    FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid) GROUP BY ALL
"""
ANALYSTS = "SELECT *, percent(0.1234) FROM visited ORDER BY node"
VISITED = [("001", "east", "Stall geprüft", 12.3), ("002", "east", "not yet", 12.3)]


@pytest.fixture
def database(tmp_path):
    with tarfile.open(Path(__file__).with_name("format-7.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    path = tmp_path / "valley.duckdb"
    assert query(path, "SELECT max(version) FROM all_runs.migrations") == [(7,)]
    return path


def test_commands_read_it_and_leave_it_as_it_is(database, cli, tmp_path):
    before = database.read_bytes()
    thresholds = query(database, "SELECT region, model, beta_crit FROM thresholds")

    def answer(*arguments):
        status, output, messages = cli(*arguments, "--db", database)
        assert status == 0, messages
        return output

    assert "Run 2 of Synthetic valley" in answer("status")
    assert (
        pl.read_csv(
            answer("sql", ANALYSTS, "--format", "csv").encode(),
            schema_overrides={"node": pl.String},
        ).rows()
        == VISITED
    )
    answer("report", "--no-figures", "--output", tmp_path / "page.html")
    [beta] = [beta for region, model, beta in thresholds if (region, model) == ("all", "cb")]
    assert f"{beta:#.3g}" in (tmp_path / "page.html").read_text("utf-8")
    answer("export", "--output", tmp_path / "export")
    exported = pl.read_parquet(tmp_path / "export" / "thresholds.parquet")
    assert set(exported.select("region", "model", "beta_crit").rows()) == set(thresholds)
    assert database.read_bytes() == before


def test_a_refresh_keeps_every_row_and_the_analysts_work(database, cli, tmp_path):
    def rows(tables):
        return {
            table: Counter(query(database, f"SELECT COLUMNS(*)::VARCHAR FROM ({select})"))
            for table, columns in tables
            for select in [f"SELECT {columns} FROM {table}"]
        }

    tables = query(database, TABLES)
    before = rows(tables)
    assert sum(map(bool, before.values())) >= 30
    write_movements(tmp_path / "week-3.csv", [("2024-01-22", "001", "002", 3)])
    status, _, messages = cli("run", tmp_path / "study.toml", "--direct")
    assert status == 0, messages
    assert query(database, "SELECT max(version) FROM all_runs.migrations") == [(newest_version(),)]
    assert query(database, "SELECT run_id, period FROM latest_run") == [(3, 22)]
    after = rows(tables)
    assert [table for table in before if before[table] - after[table]] == []
    assert query(database, ANALYSTS) == VISITED
