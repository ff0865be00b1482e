"""Decisions on a network of two separate cliques, of 8 and of 7."""

import json
import shutil

import duckdb
import pytest

import epicore
from epicore.report.sections.rolling import rolling_section
from epicore.report.sections.scenarios import scenarios_section
from epicore.report.source import Source
from epicore.store.connections import open_database
from tests.networks import clique
from tests.studies import query, write_rows

STUDY = """report.enabled = false
contacts.files = ["moves.csv"]
model = { mu = 0.1, min_nodes = 3 }
monte_carlo = { runs = 600, threads = 1 }
critical_mu.beta = 0.04
sensitivity = {}
rolling.length = 1

[[closures]]
target = 0.04
runs = 300
holdout = false

[[closures]]
budget = 15
runs = 0
holdout = false

[[scenarios]]
name = "careful"
reduce = { factor = 0.1, either.node = ["a", "b", "c", "d", "e", "f", "g", "h"] }

[[scenarios]]
name = "pairs"
close.node = ["a", "b", "c", "d", "e", "f", "t", "u", "v", "w", "x", "y"]
"""


def beta_of_clique(size, mu=0.1):
    """From β/(β + μ − βμ) = 1/(size − 2)."""
    return mu / (size - 3 + mu)


def run(folder, weight, text=STUDY, later=()):
    rows = [(*row[:3], 1) for row in clique("abcdefgh", [0])]
    rows += [(*row[:3], weight) for row in clique("tuvwxyz", [0])]
    write_rows(folder / "moves.csv", [("time", "source", "target", "animals"), *rows, *later])
    (folder / "study.toml").write_text(text)
    return epicore.run_study(folder / "study.toml", direct=True).database


@pytest.fixture(scope="module")
def even(tmp_path_factory):
    return run(tmp_path_factory.mktemp("even"), 1)


@pytest.fixture(scope="module")
def smaller_is_worse(tmp_path_factory):
    text = STUDY.replace("runs = 600", "runs = 0").partition("[[closures]]")[0]
    return run(tmp_path_factory.mktemp("uneven"), 3, text, later=[(1, "a", "b", 1)])


def test_a_plan_meets_its_target_on_every_component(even):
    plan = "SELECT outcome, closures, beta_after FROM closure_plans WHERE plan LIKE '%0.04'"
    assert query(even, plan) == [("target_met", 5, pytest.approx(beta_of_clique(5)))]


def test_the_command_meets_its_target_on_every_component(even, cli):
    rows = json.loads(cli("intervene", "--db", even, "--target", 0.04, "--format", "json")[1])
    closed = [row["node"] for row in rows if row["node"]]
    assert [len(set(closed) & set(side)) for side in ("abcdefgh", "tuvwxyz")] == [3, 2]


def test_a_plan_starts_from_the_simulated_threshold_of_the_run(even):
    [(simulated,)] = query(even, "SELECT beta_crit FROM thresholds WHERE model = 'mc'")
    assert simulated is not None
    assert query(even, "SELECT mc_before FROM closure_plans WHERE beta = 0.04") == [(simulated,)]


def test_the_shares_lie_on_the_component_at_most_risk(smaller_is_worse):
    shares = dict(
        query(smaller_is_worse, "SELECT node, share FROM node_sensitivity WHERE share > 0")
    )
    assert shares == pytest.approx(dict.fromkeys("tuvwxyz", 1 / 7))


def test_the_critical_mu_contains_every_component(smaller_is_worse):
    whole = epicore.read_network(smaller_is_worse.parents[2] / "moves.csv")
    expected = epicore.critical_mu(whole, 0.04).mu
    assert expected > 2 * epicore.critical_mu(whole.gscc(), 0.04).mu
    found = query(smaller_is_worse, "SELECT mu_crit FROM critical_mu WHERE model = 'cb'")
    assert found == [(pytest.approx(expected),)]


def test_a_window_has_the_threshold_of_its_worst_component(smaller_is_worse):
    sql = "SELECT beta_crit FROM rolling_thresholds WHERE model = 'cb' AND first_step = 0"
    expected = 1 - (1 - beta_of_clique(7)) ** (1 / 3)
    assert query(smaller_is_worse, sql) == [(pytest.approx(expected),)]


def test_a_scenario_is_judged_by_the_component_that_it_leaves_at_most_risk(even):
    with open_database(even) as connection:
        *_, table = scenarios_section(Source(connection)).items
    baseline, left = (f"{beta_of_clique(size):#.3g}" for size in (8, 7))
    assert ["careful", "CB", baseline, left] in [row[:4] for row in table.rows]
    assert "its core has fewer than 3 nodes" in table.reading


def test_a_plan_that_leaves_no_threshold_says_why_and_what_remains(even, cli):
    [(note,)] = query(even, "SELECT message FROM notes WHERE message LIKE 'Closure plan%'")
    for text in (note, " ".join(cli("intervene", "--db", even, "--budget", 15)[1].split())):
        assert "No threshold left: outbreaks die out" in text
        assert "could still reach up to 2 others" in text


def test_a_window_without_a_threshold_says_why_and_what_remains(smaller_is_worse):
    [(note,)] = query(smaller_is_worse, "SELECT message FROM notes WHERE message LIKE '%windows%'")
    assert "no cycle" in note
    assert "could still reach up to 1 other " in note
    with open_database(smaller_is_worse) as connection:
        panel, *_ = rolling_section(Source(connection)).items
    assert "No threshold: 1 window, since the network has no cycle" in panel.reading


@pytest.mark.parametrize("command", [("intervene", "--budget", 1), ("trace", "a")])
def test_an_answer_repeats_the_doubts_of_its_run(even, tmp_path, cli, command):
    database = shutil.copy(even, tmp_path)
    with duckdb.connect(database) as connection:
        connection.execute(
            "INSERT INTO all_runs.doubts (run_id, kind, message) VALUES (1, 'direction', 'Mutual?')"
        )
    code, _, messages = cli(*command, "--db", database)
    assert (code, "IN DOUBT (direction). Mutual?" in messages) == (0, True)
