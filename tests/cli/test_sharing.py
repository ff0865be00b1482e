import re
import zipfile

import polars as pl
import pytest

import epicore
from epicore.store.sharing.extracts import open_run
from tests.studies import ANALYSES, STUDY, holdings, movements, query, write_movements, write_rows

ODD = {"north": "=1+1", "south": "<b>O'Brien</b>", "isle": "$a_$"}
DECISIONS = """
[sensitivity]
mu = 0.01

[[closures]]
mu = 0.01
budget = 2
exclude = "005"
runs = 0

[[closures]]
mu = 0.01
close = "links"
budget = 1
runs = 0

[[scenarios]]
name = "one farm closed"
mu = 0.01
close = { node = "006" }

[[sentinels]]
mu = 0.01
beta = 0.1
budget = 2
exclude = "007"
runs = 200

[tracing]
end = 3
holdings = ["008"]
"""


@pytest.fixture(scope="module")
def secret(tmp_path_factory):
    """A database in which identifiers turn up in every place that they can."""
    folder = tmp_path_factory.mktemp("secret")
    rows = [(day, f"FARM{s}", f"FARM{t}", n) for day, s, t, n in movements()]
    write_movements(folder / "raw" / "FARM001.csv", [*rows, ("never", "FARM002", "FARM003", 1)])
    table = [
        (f"FARM{node}", ODD[state], kind, 9.123456 + int(node) // 10, 50.654321 + int(node) // 30)
        for node, state, kind in holdings()
    ]
    write_rows(folder / "holdings.csv", [("holding", "state", "type", "lon", "lat"), *table])
    text = STUDY.replace("0.01]", '0.01, {default = 0.1, node = {"004" = 0.2}}]') + ANALYSES
    text = text.replace("runs = 500", "runs = 100").replace("runs = 300", "runs = 100") + DECISIONS
    text = text.replace('type = "type"', 'type = "type"\nx = "lon"\ny = "lat"').replace(
        "north", "=1+1"
    )
    (folder / "study.toml").write_text(re.sub(r'"(00\d)"', r'"FARM\1"', text))
    return epicore.run_study(folder / "study.toml", direct=True).database


def test_every_format_holds_the_thresholds_with_text_as_text(secret, cli, tmp_path):
    columns = ["region", "mu_label", "model", "beta_crit"]
    expected = sorted(query(secret, f"SELECT {', '.join(columns)} FROM thresholds"))
    for form in ("parquet", "csv", "xlsx"):
        assert cli("export", "--db", secret, "--format", form, "-o", tmp_path / form)[0] == 0
    parquet = pl.read_parquet(tmp_path / "parquet" / "thresholds.parquet")
    assert sorted(parquet.select(columns).rows()) == expected
    text = pl.read_csv(tmp_path / "csv" / "thresholds.csv")
    assert set(text["region"]) == {"all", "'=1+1", "<b>O'Brien</b>"}
    assert text["beta_crit"].equals(parquet["beta_crit"])
    workbook = tmp_path / "xlsx" / "results.xlsx"
    sheet = pl.read_excel(workbook, sheet_name="thresholds")
    assert sheet["region"].equals(parquet["region"])
    assert sheet["beta_crit"].to_list() == pytest.approx(parquet["beta_crit"].to_list(), rel=1e-15)
    with zipfile.ZipFile(workbook) as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


def test_no_table_of_a_pseudonymised_run_gives_a_holding_away(secret):
    def everything(key):
        with open_run(secret, key=key) as connection:
            names = connection.execute("SELECT table_name FROM duckdb_tables()").fetchall()
            return str(
                [connection.execute(f"FROM all_runs.{name}").fetchall() for (name,) in names]
            )

    plain, shared = everything(None), everything(b"0123456789abcdef")
    for giveaway in ("FARM", "9.123456", "50.654321", "never"):
        assert giveaway in plain
        assert giveaway not in shared


def test_pseudonyms_follow_the_key_and_keep_the_structure(secret, cli, tmp_path):
    def edges(name, *options):
        views = ("--view", "edges", "--view", "nodes", "--view", "node_risk")
        assert (
            cli(
                "export", "--db", secret, *views, "--pseudonymise", "-o", tmp_path / name, *options
            )[0]
            == 0
        )
        return pl.read_parquet(tmp_path / name / "edges.parquet")

    (tmp_path / "key").write_text("another key, long enough")
    first, again, other = edges("a"), edges("b"), edges("c", "--key-file", tmp_path / "key")
    assert first.equals(again)
    assert not set(first["source"]) & set(other["source"])
    degrees = query(secret, "SELECT count(*) AS n FROM edges GROUP BY source ORDER BY n")
    assert first.group_by("source").len().select("len").sort("len").rows() == degrees
    nodes = pl.read_parquet(tmp_path / "a" / "nodes.parquet")
    assert not {"x", "y"} & set(nodes.columns)
    assert set(pl.read_parquet(tmp_path / "a" / "node_risk.parquet")["node"]) < set(nodes["node"])
    assert secret.with_suffix(".duckdb.key").stat().st_mode & 0o077 == 0


@pytest.mark.slow
def test_a_pseudonymised_report_names_no_holding(secret, cli, tmp_path):
    page = tmp_path / "shared.html"
    assert cli("report", "--db", secret, "--pseudonymise", "--no-figures", "-o", page)[0] == 0
    words = re.sub(r"base64,[^\"']+", "", page.read_text("utf-8"))
    assert "&lt;b&gt;O" in words
    assert "Nothing moves to or from 1 chosen holding" in words
    assert "FARM" not in words


def test_an_earlier_run_is_exported_as_it_was(published, finished, cli, tmp_path):
    write_movements(published.parent / "raw" / "late.csv", movements(seed=2, count=300))
    epicore.run_study(published, direct=True)
    views = ("--view", "thresholds", "--view", "contacts")
    assert cli("export", published, "--run", 1, *views, "-o", tmp_path / "old")[0] == 0
    for view in ("thresholds", "contacts"):
        rows = pl.read_parquet(tmp_path / "old" / f"{view}.parquet").rows()
        assert rows == query(finished, f"FROM {view} ORDER BY ALL")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("export", "--run", "7"), "no run 7"),
        (("export", "--view", "treshold"), "thresholds"),
        (("export", "--key-file", "key"), "without --pseudonymise"),
        (("report", "--pseudonymise", "--key-file", __file__ + ".gone"), "key file"),
        (("report", "-o", "report.duckdb"), ".html"),
    ],
)
def test_unusable_options_are_named(finished, cli, arguments, message):
    status, _, messages = cli(*arguments, "--db", finished)
    assert (status, message in messages) == (2, True)
