"""What every output says of an outbreak is true, and the same in each."""

import io
import json
import re
import shutil
from datetime import date, timedelta

import duckdb
import numpy as np
import polars as pl
import pytest

import epicore
from epicore.report.briefing.answers import Topic
from epicore.report.briefing.outbreak import outbreak_answers
from epicore.report.briefing.words import Words
from epicore.report.source import Source
from epicore.store.connections import open_database
from tests.studies import DATABASE, query, write_movements, write_rows

STUDY = """report.enabled = false
contacts = { files = ["raw/*.csv"] }
nodes.file = "holdings.csv"
monte_carlo.runs = 0
model.mu = "5d"

[outbreak]
tests = "tests.csv"
beta = 0.1
runs = 100
"""
HEAD = "holding,date,result\n"
RECENT = HEAD + "F03,2024-04-05,positive\n"


def movements():
    """40 farms with 200 pairs, and 1,500 movements from 1 January to 9 April."""
    rng = np.random.default_rng(1)
    pairs = [pair for pair in rng.integers(0, 40, (230, 2)) if pair[0] != pair[1]][:200]
    rows = sorted((int(rng.integers(100)), *pairs[rng.integers(200)]) for _ in range(1500))
    return [(date(2024, 1, 1) + timedelta(day), f"F{a:02}", f"F{b:02}", 1) for day, a, b in rows]


def run(folder, tests, settings="", moves=None, study=STUDY):
    write_movements(folder / "raw" / "moves.csv", moves or movements())
    farms = [(f"F{n:02}", "north" if n < 20 else "south") for n in range(40)]
    idle = [("QUIET1", "north"), ("QUIET2", "isle"), ("QUIET3", "isle")]
    write_rows(folder / "holdings.csv", [("holding", "region"), *farms, *idle])
    (folder / "tests.csv").write_text(tests, "utf-8")
    (folder / "study.toml").write_text(study + settings, "utf-8")
    epicore.run_study(folder / "study.toml", direct=True)
    return folder


def briefed(folder):
    with open_database(folder / DATABASE) as connection:
        return list(outbreak_answers(Words(Source(connection))))


def of(answers, topic):
    return " ".join(
        text for each in answers if each.topic is topic for text in (each.headline, *each.details)
    )


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return run(tmp_path_factory.mktemp("base"), RECENT)


@pytest.fixture
def ask(base, cli, tmp_path):
    """The command's output, unwrapped, for the study in a folder or for other results."""

    def call(*options, folder=base, tests=None):
        path = folder / "tests.csv"
        if tests is not None:
            (path := tmp_path / "other.csv").write_text(tests, "utf-8")
        status, text, messages = cli("outbreak", path, "--db", folder / DATABASE, *options)
        assert status == 0, messages
        return text.replace("\n  ", " ")

    return call


def test_an_outbreak_that_is_over_is_in_the_past_and_needs_no_visit(ask, tmp_path):
    folder = run(tmp_path, HEAD + "F03,2024-01-12,positive\n", "now = 2024-04-09")
    answers, text = briefed(folder), ask(folder=folder)
    for said in (of(answers, Topic.OUTBREAK), text):
        assert "were infected and not found; none of them is likely to be infectious now" in said
    for said in (of(answers, Topic.RESPONSE), text):
        assert "No visit is worth making" in said
        assert "of the list" not in said
    assert query(folder / DATABASE, "SELECT count(*) FROM visiting_list") == [(0,)]
    assert ask("--format", "csv", folder=folder).count("\n") == 1


def test_only_visits_that_can_achieve_something_are_advised(ask):
    listed = pl.read_csv(io.StringIO(ask("--format", "csv")))
    last = listed.filter(pl.max_horizontal("infectious", "prevented") >= 0.001)["rank"].max()
    useful = listed["node"].head(last).to_list()
    assert 0 < len(useful) < listed.height
    assert re.findall(r"^\d+\. (F\d\d)", ask("--top", "40"), re.MULTILINE) == useful


def test_every_output_lists_the_settings_that_acted_and_gives_the_same_numbers(ask, tmp_path):
    settings = 'other_routes = 2\nnoticed = 0.3\nlatent_sensitivity = 0.5\norigins = ["F03", "F04"]'
    folder = run(tmp_path, RECENT, settings)
    text, answers = ask("-o", tmp_path / "v.xlsx", folder=folder), briefed(folder)
    summary = pl.read_excel(tmp_path / "v.xlsx", sheet_name="summary")
    in_terminal = text.partition("What is assumed")[2].partition("\n\n")[0]
    for assumed in (in_terminal, " ".join(summary.filter(subject="What is assumed")["text"])):
        for setting in ("other_routes = 2", "noticed = 0.3", "latent_sensitivity = 0.5", '"F04"'):
            assert setting in assumed
    [state] = (each for each in answers if each.topic is Topic.OUTBREAK)
    points = {point.label: point for point in state.points}
    assert points["Assumes"].essential
    for words in ("2 were infected by other routes", "30% of cases", "50% of", "the study names"):
        assert words in points["Assumes"].text
    for sentence in (state.headline, points["Outlook"].text):
        assert sentence in text
        assert sentence in summary["text"]
    assert state.tone == "danger"
    assert not re.search(r"F\d\d", ask("--pseudonymise", folder=folder))


def test_a_holding_that_never_traded_can_be_positive(ask, tmp_path):
    folder = run(tmp_path, RECENT + "QUIET2,2024-04-11,positive\nQUIET1,2024-04-08,negative\n")
    stored = query(folder / DATABASE, "SELECT tested, positives, time::DATE FROM investigation")
    assert stored == [(3, 2, date(2024, 4, 11))]
    text = ask(folder=folder)
    assert "Of 3 tested holdings, 2 are positive" in text
    assert "No recorded movement involves 1 positive holding" in text
    assert "Stop all movements in isle and north for 28 days" in of(briefed(folder), Topic.RESPONSE)
    assert "QUIET" not in ask("--pseudonymise", folder=folder)
    assert query(folder / DATABASE, "SELECT count(*) FROM nodes") == [(40,)]


def test_a_zone_may_list_holdings_that_never_traded(ask):
    def zone(name, chosen):
        return f'{{ name = "{name}", stop = {{ start = 2024-04-10, duration = "9d", {chosen} }} }}'

    zones = (
        zone("a", 'node = ["F05"]'),
        zone("b", 'node = ["F05", "QUIET1"]'),
        zone("c", 'region = "isle"'),
    )
    tables = json.loads(
        ask("--format", "json", "--beta", "0.5", "--set", f"scenarios=[{', '.join(zones)}]")
    )
    found = {
        row["scenario"]: (row["trade_lost"], row["new_cases"])
        for row in tables["forecast_scenarios"]
    }
    assert found["a"] == found["b"] != found["c"] == found["no measures"]


def test_vaccination_prevents_cases_and_costs_no_trade(ask):
    scenario = 'scenarios={ name = "vaccination", reduce = { factor = 0.2 } }'
    tables = json.loads(ask("--format", "json", "--beta", "0.5", "--set", scenario))
    row = tables["forecast_scenarios"][-1]
    assert row["prevented"] > 0 == row["trade_lost"]


def test_a_skipped_positive_puts_the_answer_in_doubt(ask):
    text = ask("--set", "skip_unknown=true", tests=RECENT + "NOBODY,2024-04-06,positive\n")
    assert "Where the outbreak stands (IN DOUBT)" in text
    assert "1 is positive. That leaves out 1 positive result of unknown holdings" in text
    rows = HEAD + "F03,2024-04-05,negative\nNOBODY,2024-04-06,positive\n"
    assert "No positive result could be used" in ask("--set", "skip_unknown=true", tests=rows)


@pytest.mark.parametrize(
    "rows", ["X1,2024-04-05,negative\nX2,2024-04-05,neg\n", "F03,2024-04-05,?\n"]
)
def test_a_file_without_a_usable_result_is_no_sign_of_anything(ask, rows):
    text = ask(tests=HEAD + rows)
    assert "No result could be used" in text
    assert "No sign of an outbreak" not in text


def test_without_a_positive_the_briefing_is_neither_alarmed_nor_calm(tmp_path):
    folder = run(tmp_path, HEAD + "F03,2024-04-05,negative\n", "introduced_from = 2024-04-01")
    [state] = (each for each in briefed(folder) if each.topic is Topic.OUTBREAK)
    assert state.tone == "unsure"
    assert "If the disease came in" in state.headline


def test_a_culled_holding_is_not_visited_and_infects_nobody(ask):
    def answer(rows, *options):
        tests = f"holding,date,result,culled\nF03,2024-04-05,positive,\n{rows}"
        return json.loads(ask("--format", "json", *options, tests=tests))

    before = answer("")
    first = before["visiting_list"][0]["node"]
    after = answer(f"{first},2024-04-08,pending,2024-04-09\n")
    assert first not in [row["node"] for row in after["visiting_list"]]
    [was], [now] = (
        [r for r in each["infection_risk"] if r["node"] == first] for each in (before, after)
    )
    assert (now["infected"], now["infectious"], now["culled"]) == (was["infected"], 0, True)
    assert (
        after["forecast_scenarios"][0]["new_cases"] < before["forecast_scenarios"][0]["new_cases"]
    )
    earlier = answer(f"{first},2024-04-08,pending,2024-04-09\n", "--now", "2024-04-08")
    assert first in [row["node"] for row in earlier["visiting_list"]]


@pytest.mark.parametrize("way", ["later now", "stated end", "one late record"])
def test_movements_that_end_before_now_are_a_doubt_on_the_outbreak_alone(ask, tmp_path, way):
    moves = [row for row in movements() if row[0] <= date(2024, 3, 26)]
    moves += [(date(2024, 4, 9), "F01", "F02", 1)] * (way == "one late record")
    study = STUDY.replace('"] }', '"], end = "2024-04-09" }') if way == "stated end" else STUDY
    folder = run(tmp_path, RECENT, "now = 2024-04-10" * (way == "later now"), moves, study)
    text = ask(folder=folder)
    assert "Whom to visit (IN DOUBT)" in text
    assert re.search(r"records end on 2024-03-26|From 2024-03-27 on, the records hold 1 c", text)
    assert "Many more" in of(briefed(folder), Topic.DOUBT).replace("many more", "Many more")
    doubts = query(folder / DATABASE, "SELECT concerns FROM findings WHERE level = 'doubt'")
    assert doubts == [("outbreak",)]


def test_complete_records_raise_no_doubt(ask):
    assert "IN DOUBT" not in ask() + ask("--now", "2024-04-12") + ask("--now", "2024-04-06")


def test_notes_that_are_only_text_are_still_told(base, tmp_path):
    folder = shutil.copytree(base, tmp_path / "copy")
    assert query(folder / DATABASE, "FROM investigation_notes WHERE code IS NULL") == []
    with duckdb.connect(folder / DATABASE) as connection:
        connection.execute(
            "UPDATE all_runs.investigation_notes SET code = NULL, facts = NULL, doubt = NULL;"
            "UPDATE all_runs.forecast_scenarios SET stop_steps = NULL, stop_regions = NULL"
        )
    answers = briefed(folder)
    assert "The tests are taken as perfect" in of(answers, Topic.DOUBT)
    assert "Stop everywhere for 3 days." in of(answers, Topic.RESPONSE)
