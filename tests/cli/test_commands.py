import io
import json
import re
import shlex
import subprocess
import sys

import polars as pl
import pytest

import epicore
from epicore.store.connections import open_database
from tests.networks import clique
from tests.studies import DATABASE, STUDY, query, write_rows


@pytest.fixture
def clique_file(tmp_path):
    rows = [(t, i, j) for t, i, j in clique(range(5), [0]) if i < j]
    write_rows(tmp_path / "clique.csv", [*rows, (0, 0, "leaf")])
    return tmp_path / "clique.csv"


def test_threshold_prints_an_object_for_each_model_and_mu(cli, clique_file):
    status, output, _ = cli(
        "threshold", clique_file, "--mu", "1/10", "--mu", "0.5", "--undirected", "--format", "json"
    )
    rows = {(row["model"], row["mu"]): row for row in json.loads(output)}
    assert (status, set(rows)) == (0, {(m, mu) for m in ("ib", "cb") for mu in (0.1, 0.5)})
    row = rows["cb", 0.1]
    assert (row["status"], row["nodes"], row["edges"], row["contacts"]) == ("found", 6, 22, 22)
    assert row["beta_crit"] == pytest.approx(1 / 21)


def test_threshold_says_why_there_is_none(cli, clique_file):
    status, output, _ = cli("threshold", clique_file, "--mu", "0.1")
    assert (status, output.count("no threshold: the network has no cycle")) == (0, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--mu", "28"), 'write "1/28"'),
        (("--mu", "0.1", "--time", "9"), "9"),
        (("--mu", "0.1", "--set", "decimals=,"), "Did you mean decimal?"),
    ],
)
def test_threshold_refuses_bad_options(cli, clique_file, options, message):
    status, output, messages = cli("threshold", clique_file, *options)
    assert (status, output, message in messages) == (2, "", True)


def test_sql_gives_the_same_rows_in_every_format(cli, finished, tmp_path):
    sql = "SELECT region, model, beta_crit FROM thresholds ORDER BY beta_crit DESC"
    expected = query(finished, sql)
    ask = ("sql", sql, "--db", finished, "--format")
    assert pl.read_csv(io.StringIO(cli(*ask, "csv")[1])).rows() == expected
    assert [tuple(row.values()) for row in json.loads(cli(*ask, "json")[1])] == expected
    assert cli(*ask, "parquet", "--output", tmp_path / "it's.parquet")[0] == 0
    assert pl.read_parquet(tmp_path / "it's.parquet").rows() == expected
    assert cli(*ask, "table")[1].splitlines()[2].split() == list(map(str, expected[0]))


@pytest.mark.parametrize(
    "sql", ["DELETE FROM all_runs.runs", "COPY nodes TO 'nodes.csv'", "SELEC 1", "FROM nowhere", ""]
)
def test_sql_only_reads(cli, finished, tmp_path, monkeypatch, sql):
    monkeypatch.chdir(tmp_path)
    before = finished.read_bytes()
    assert cli("sql", sql, "--db", finished)[0] == 2
    assert (finished.read_bytes(), list(tmp_path.iterdir())) == (before, [])


def test_sql_does_not_create_a_missing_database(cli, tmp_path):
    status, _, messages = cli("sql", "FROM runs", "--db", tmp_path / "none.duckdb")
    assert (status, "no database" in messages, list(tmp_path.iterdir())) == (2, True, [])


def test_duckdb_downloads_no_extensions(finished):
    with open_database(finished) as connection:
        rows = connection.execute(
            "SELECT value FROM duckdb_settings() WHERE name LIKE 'auto%known%'"
        )
        assert rows.fetchall() == [("false",)] * 2


def test_a_regions_name_is_only_text_in_the_terminal(cli, study):
    table = study.parent / "holdings.csv"
    table.write_text(table.read_text().replace("north", "[/b]O'B\x1b[31m"))
    study.write_text(STUDY.replace("500", "0").replace(", 0.01]", "]"))
    status, output, messages = cli("run", study, "--direct", "--details")
    assert (status, "[/b]O'B\\x1b[31m" in output, "\x1b" in output + messages) == (0, True, False)


def test_quick_commands_never_import_prefect_and_find_the_kernels_of_another_process(
    cli, finished, clique_file
):
    calls = [
        ["--help"],
        ["threshold", str(clique_file), "--mu", "0.1", "--undirected"],
        ["sql", "FROM runs", "--db", str(finished)],
    ]
    assert cli(*calls[1])[0] == 0
    program = f"""if True:
        import logging, sys, epicore
        from epicore.cli import app
        logging.basicConfig(format="compiling%(message).0s")
        logging.getLogger("epicore.compiling").setLevel("INFO")
        [getattr(epicore, name) for name in epicore.__all__]
        for call in {calls!r}:
            app(call, standalone_mode=False)
        sys.exit('prefect' in sys.modules)"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, "compiling" in done.stderr) == (0, False), done.stderr
    assert "0.047619" in done.stdout


@pytest.mark.slow
def test_demo_runs_a_study_on_data_labelled_synthetic(cli, tmp_path):
    status, output, _ = cli("demo", tmp_path, "--scale", "0.01", "--direct")
    assert (status, "SYNTHETIC" in output) == (0, True)
    assert query(tmp_path / DATABASE, "SELECT count(*) FROM region_networks") == [(17,)]
    assert query(tmp_path / DATABASE, "SELECT DISTINCT mu FROM thresholds ORDER BY mu") == [
        (1 / 120,),
        (1 / 28,),
        (None,),
    ]
    assert re.search(
        r"- Example fever (can spread|may spread|dies out) through recorded trade", output
    )
    assert query(tmp_path / DATABASE, "SELECT count(*) FROM sentinels") == [(20,)]
    assert "THE OUTBREAK UNDER WAY" in output
    suggested = shlex.split(output.partition("Try: epicore ")[2].splitlines()[0])
    [(first,)] = query(tmp_path / DATABASE, "SELECT node FROM visiting_list LIMIT 1")
    assert f"1. {first} " in cli(*suggested)[1]


def test_demo_spares_a_users_study(cli, study):
    assert cli("demo", study.parent)[0] == 2
    assert study.read_text() == STUDY


def test_version(cli):
    assert cli("--version")[:2] == (0, f"epicore {epicore.__version__}\n")
