"""Sentinels in a study, in its report and export, and on the command line."""

import json
import re
import zipfile

import polars as pl
import pytest

import epicore
from epicore import InputError
from tests.studies import DISEASE, STUDY, holdings, query, write_movements, write_study

QUICK = STUDY.replace("runs = 500", "runs = 0").replace('["1/28", 0.01]', '["1/28"]')
SECTIONS = """
[[sentinels]]
mu = "1/28"
beta = 0.05
budget = 4
horizon = "20d"
every = "7d"
sensitivity = 0.9
candidate_types = "farm"
exclude = "001"
runs = 2000

[[sentinels]]
name = "early"
regions = ["north", "isle"]
aim = "soon"
budget = 2
runs = 500
"""


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("sentinels"), QUICK + DISEASE + SECTIONS)
    return epicore.run_study(study, direct=True).database


def stored_list(database):
    rows = query(database, "SELECT node, found FROM sentinels WHERE region = 'all' ORDER BY rank")
    return [list(column) for column in zip(*rows, strict=True)]


def test_the_study_stores_what_the_call_gives(database):
    net = epicore.read_network(database.parents[2] / "raw" / "moves.csv")
    farms = [node for node, _, kind in holdings() if kind == "farm"]
    chosen = epicore.choose_sentinels(
        net, 0.05, 1 / 28, 4, 20, every=7, sensitivity=0.9, candidates=farms, exclude="001",
        runs=2000,
    )  # fmt: skip
    assert stored_list(database) == [list(chosen.nodes), chosen.to_polars()["found"].to_list()]


def test_a_disease_brings_its_beta_and_a_region_needs_no_core(database):
    plans = "SELECT region, mu_label, beta FROM sentinel_plans WHERE plan = 'early' ORDER BY 1"
    assert query(database, plans) == [("isle", "fever", 0.2), ("north", "fever", 0.2)]
    assert query(database, "SELECT analysed FROM region_networks WHERE region = 'isle'") == [
        (False,)
    ]
    astray = "FROM sentinels s JOIN nodes n USING (node) WHERE s.region NOT IN ('all', n.region)"
    assert query(database, astray) == []


def test_the_command_without_options_repeats_the_studys_first_list(database, cli):
    status, shown, _ = cli("sentinels", "--db", database)
    assert status == 0
    assert re.findall(r"^ +\d+  (\d+) ", shown, re.MULTILINE) == stored_list(database)[0]
    assert "sampled every 7 days" in shown
    assert "tried on the second" in shown


def test_options_replace_the_studys_settings(database, cli):
    options = "--mu fever --budget 2 --candidate-type trader --region south --format json"
    status, shown, told = cli("sentinels", "--db", database, *options.split())
    assert status == 0
    assert [(row["type"], row["node_region"]) for row in json.loads(shown)] == [
        ("trader", "south")
    ] * 2
    assert "beta = 0.2" in told


def test_the_command_and_the_export_give_the_same_pseudonyms(database, cli, tmp_path):
    shared = ("--db", database, "--pseudonymise")
    status, shown, told = cli("sentinels", *shared, "-o", tmp_path / "list.csv")
    assert status == cli("export", *shared, "--view", "sentinels", "-o", tmp_path)[0] == 0
    exported = pl.read_parquet(tmp_path / "sentinels.parquet").filter(region="all").sort("rank")
    assert pl.read_csv(tmp_path / "list.csv")["node"].to_list() == exported["node"].to_list()
    assert exported["node"].str.starts_with("H-").all()
    assert not any(f" {node} " in shown + told for node in stored_list(database)[0])


def test_the_workbook_has_the_list_and_its_scores(database, cli, tmp_path):
    assert cli("sentinels", "--db", database, "-o", tmp_path / "list.xlsx")[0] == 0
    with zipfile.ZipFile(tmp_path / "list.xlsx") as book:
        assert b"sentinel_scores" in book.read("xl/workbook.xml")
        assert f">{stored_list(database)[0][0]}<".encode() in book.read("xl/worksheets/sheet1.xml")


@pytest.mark.slow
def test_the_report_has_the_list_and_the_comparison(database, cli, tmp_path):
    assert cli("report", "--db", database, "--no-figures", "-o", tmp_path / "page.html")[0] == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert all(f">{node}<" in page for node in stored_list(database)[0])
    assert all(text in page for (text,) in query(database, "SELECT comparison FROM sentinel_plans"))


def test_without_a_disease_the_command_says_which_beta_it_assumes(finished, cli):
    status, shown, _ = cli("sentinels", "--db", finished, "--runs", 500)
    [(threshold,)] = query(
        finished,
        "SELECT beta_crit FROM thresholds WHERE region = 'all' AND model = 'cb' AND mu > 0.03",
    )
    assert status == 0
    assert f"so {2 * threshold:.2g} is assumed" in " ".join(shown.split())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--region west", "no region 'west'"),
        ("--mu 9d", "--beta 0.05"),
        ("--candidate-type pond", "The types are 'farm', 'trader'"),
        ("--exclude nobody", "no holding 'nobody'"),
        ("--every often", "--every"),
        ("--budget 0", "--budget"),
        ("-o list.pdf", ".csv or .xlsx"),
    ],
)
def test_the_command_names_what_it_cannot_use(finished, cli, options, words):
    status, _, told = cli("sentinels", "--db", finished, *options.split())
    assert status == 2
    assert words in told


def test_the_saved_list_is_the_one_that_is_printed(database, cli, tmp_path):
    options = "--format", "csv", "--aim", "small", "--every", 2, "--no-holdout"
    status, shown, told = cli("sentinels", "--db", database, *options, "-o", tmp_path / "a.csv")
    assert status == 0
    assert shown.splitlines() == (tmp_path / "a.csv").read_text("utf-8").splitlines()
    assert "while they are smallest" in told
    assert "sampled every 2 days" in told
    assert "tried on the second" not in told


def test_a_section_without_beta_or_disease_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\[sentinels\] needs beta"):
        epicore.run_study(write_study(tmp_path, f"{QUICK}\n[sentinels]\n"), direct=True)


def test_a_study_without_outbreaks_ends_with_a_warning(tmp_path):
    study = write_study(tmp_path, f"{QUICK}\n[sentinels]\nbeta = 0\n")
    write_movements(tmp_path / "raw" / "moves.csv", [("2024-01-01", "001", "002", 1)])
    database = epicore.run_study(study, direct=True).database
    assert query(database, "FROM notes WHERE level = 'warning' AND message LIKE '%no outbreak to%'")
    assert query(database, "FROM sentinels") == []


def test_a_sentinels_name_is_no_formula_in_csv(tmp_path, cli):
    study = write_study(tmp_path, QUICK)
    moves = [(f"2024-01-0{day}", "001", "=1+1", 5) for day in range(1, 9)]
    write_movements(tmp_path / "raw" / "moves.csv", moves)
    database = epicore.run_study(study, direct=True).database
    options = "--beta", 0.5, "--runs", 200, "--exclude", "001", "--format", "csv"
    shown = cli("sentinels", "--db", database, *options)[1]
    assert pl.read_csv(shown.encode())["node"].to_list() == ["'=1+1"]


def test_too_many_runs_are_refused_before_any(database, cli):
    status, _, told = cli("sentinels", "--db", database, "--runs", 100_000_000)
    assert status == 2
    assert "10000000" in told.replace(",", "")
    assert "Simulating" not in told


def test_a_lists_cautions_are_stored_as_findings(database):
    stored = "SELECT DISTINCT facts ->> 'half' FROM findings WHERE code = 'sentinels_short_half'"
    assert query(database, stored) == [("30 days",)]
