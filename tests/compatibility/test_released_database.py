"""The databases that releases wrote, in formats 7 and 14, are read and refreshed."""

import html
import json
import re
import tarfile
import zipfile
from collections import Counter
from pathlib import Path

import duckdb
import polars as pl
import pytest

from epicore.store.connections import open_database, open_writable
from epicore.store.schema import migrate, newest_version
from epicore.study.loading import load_study
from tests.studies import queries, query, write_movements

# A table whole_x holds only the latest rows. Those of all runs are in the view x.
TABLES = """
    SELECT schema_name || '.' || table_name, string_agg('"' || column_name || '"', ', ')
    FROM duckdb_columns()
    WHERE (schema_name, table_name) IN (
        SELECT (schema_name, replace(table_name, 'whole_', '')) FROM duckdb_tables()
    )
    GROUP BY ALL
"""
ANALYSTS = "SELECT *, percent(0.1234) FROM visited ORDER BY node"
VISITED = [("001", "east", "Stall geprüft", 12.3), ("002", "east", "not yet", 12.3)]

# Digits within a number such as 0.012 or 1,000 are no identifier.
HOLDING = re.compile(
    r"(?i)erlengrund|lindenau|(?<![\w.-])(?<!\d,)0[01]\d(?![\w.])|(?<=,)0[01]\d(?=,)"
)
MIGRATED = pytest.mark.parametrize("database", ["14, migrated"], indirect=True)


def unpacked(version, folder):
    with tarfile.open(Path(__file__).with_name(f"format-{version}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    path = folder / "valley.duckdb"
    assert query(path, "SELECT max(version) FROM all_runs.migrations") == [(version,)]
    return path


@pytest.fixture(scope="module")
def migrated(tmp_path_factory):
    """Format 14 after the migration that each command would otherwise make of its own copy."""
    with open_writable(path := unpacked(14, tmp_path_factory.mktemp("migrated"))) as connection:
        migrate(connection, path)
    return path


@pytest.fixture(params=[7, 14])
def database(request, tmp_path):
    if request.param == "14, migrated":
        return request.getfixturevalue("migrated")
    return unpacked(request.param, tmp_path)


@pytest.fixture
def answer(database, cli):
    """The output of a command on the database, which must succeed."""

    def call(*arguments):
        status, output, messages = cli(*arguments, "--db", database)
        assert status == 0, messages
        return output

    return call


def test_commands_read_it_and_leave_it_as_it_is(database, answer, tmp_path):
    before = database.read_bytes()
    thresholds = query(database, "SELECT region, model, beta_crit FROM thresholds")
    assert "Run 2 of Synthetic valley" in answer("status")
    assert (
        pl.read_csv(
            answer("sql", ANALYSTS, "--format", "csv").encode(),
            schema_overrides={"node": pl.String},
        ).rows()
        == VISITED
    )
    answer("report", "--no-figures", "--output", tmp_path / "page.html")
    [(beta,)] = query(
        database,
        "SELECT beta_crit FROM thresholds WHERE (region, model) = ('all', 'cb') AND mu > 0",
    )
    assert f"{beta:#.3g}" in (tmp_path / "page.html").read_text("utf-8")
    answer("export", "--output", tmp_path / "export")
    exported = pl.read_parquet(tmp_path / "export" / "thresholds.parquet")
    assert set(exported.select("region", "model", "beta_crit").rows()) == set(thresholds)
    assert database.read_bytes() == before


def test_a_refresh_keeps_every_row_and_the_analysts_work(database, cli, tmp_path):
    def rows(tables):
        asked = (f"SELECT COLUMNS(*)::VARCHAR FROM (SELECT {c} FROM {t})" for t, c in tables)
        return dict(zip(dict(tables), map(Counter, queries(database, asked)), strict=True))

    tables = query(database, TABLES)
    before = rows(tables)
    assert sum(map(bool, before.values())) >= 30
    write_movements(tmp_path / "week-3.csv", [("2024-01-22", "001", "002", 3)])
    status, _, messages = cli("run", tmp_path / "study.toml", "--direct")
    assert status == 0, messages
    assert query(database, "SELECT max(version) FROM all_runs.migrations") == [(newest_version(),)]
    assert query(database, "SELECT run_id, period FROM latest_run") == [(3, 22)]
    after = rows(tables)
    bookkeeping = {"all_runs.graph_sets", "all_runs.stored_graphs"}  # where a graph's rows lie
    assert {table for table in before if before[table] - after[table]} <= bookkeeping
    assert query(database, ANALYSTS) == VISITED


def test_it_opens_with_every_row_of_every_table(database):
    tables = [(name, each) for name, each in query(database, TABLES) if "migrations" not in name]
    with duckdb.connect(database, read_only=True) as old:
        before = [old.sql(f"SELECT {c} FROM {t} ORDER BY ALL").pl() for t, c in tables]
    with open_database(database) as opened:
        for (table, columns), rows in zip(tables, before, strict=True):
            assert opened.sql(f"SELECT {columns} FROM {table} ORDER BY ALL").pl().equals(rows), (
                table
            )
        for (view,) in opened.execute("SHOW TABLES").fetchall():
            opened.sql(f"FROM {view}").pl()


@MIGRATED
@pytest.mark.usefixtures("blank_figures")
def test_its_notes_and_its_doubt_stay_readable(database, answer, tmp_path):
    for run in (1, 2):
        stored = query(
            database,
            "SELECT level, message FROM all_runs.notes WHERE run_id = $1 "
            "UNION SELECT level, remark FROM all_runs.investigation_notes WHERE run_id = $1",
            run,
        )
        shown = answer("sql", "FROM findings", "--run", run, "--format", "json")
        levels = {row["message"]: row["level"] for row in json.loads(shown)}
        warnings = {message for level, message in stored if level == "warning"}
        assert len(warnings) >= 4
        assert warnings <= set(levels)
        doubts = [message for message, level in levels.items() if level == "doubt"]
        assert ["'HOF ERLENGRUND'" in doubt for doubt in doubts] == [True] * (run == 1)
        answer("report", "--run", run, "--no-figures", "--output", tmp_path / "page.html")
        page = html.unescape((tmp_path / "page.html").read_text("utf-8"))
        assert [text for text in warnings if text not in page] == []


@MIGRATED
@pytest.mark.parametrize("run", [1, 2])
def test_pseudonyms_hide_every_holding(answer, tmp_path, run):
    def holdings_named(*options):
        folder = tmp_path / f"shared{len(options)}"
        folder.mkdir()
        how = "--run", run, *options, "--output"
        answer("export", "--format", "csv", *how, folder)
        answer("export", "--format", "xlsx", *how, folder / "book.xlsx")
        with zipfile.ZipFile(folder / "book.xlsx") as book:
            parts = [name for name in book.namelist() if re.search("Strings|sheets/", name)]
            texts = [book.read(name).decode() for name in parts]
        texts += [file.read_text("utf-8-sig") for file in folder.glob("*.csv")]
        return set(HOLDING.findall(re.sub("<[^>]*>", " ", " ".join(texts))))

    assert {"001", "012", "Erlengrund", "Lindenau"} <= holdings_named()
    assert holdings_named("--pseudonymise") == set()


@MIGRATED
@pytest.mark.usefixtures("blank_figures")
def test_a_pseudonymised_report_names_no_holding(answer, tmp_path):
    answer("report", "--run", 1, "--pseudonymise", "--no-figures", "-o", tmp_path / "page.html")
    page = html.unescape((tmp_path / "page.html").read_text("utf-8"))
    assert "Synthetic valley" in page
    assert HOLDING.findall(re.sub(r"(?s)<(style|script).*?</\1>|<[^>]*>", " ", page)) == []


def test_a_run_that_lacks_what_a_replay_needs_is_refused_but_gives_its_study(
    migrated, cli, tmp_path
):
    [(run,)] = query(migrated, "SELECT run_id FROM latest_run")
    code, _, message = cli("replay", run, "--db", migrated)
    assert code == 2
    assert "did not store its outbreak's test results" in message
    assert cli("study", run, "--db", migrated, "-o", tmp_path / "study.toml")[0] == 0
    assert load_study(tmp_path / "study.toml").entries("outbreak")
