"""What a user reads, on trade whose right answer is known from the models alone."""

import re

import pytest

import epicore
from epicore.report.briefing.words import odds
from tests import trade
from tests.studies import query, write_rows
from tests.trade import answers, circle, database_of, disease, fairs, flat, terminal

MARKETS = '\n[markets]\ntype = "market"\n'
SLOW = circle("F", pairs=80, moves=500)
DENSE = circle("B", farms=28, moves=1200, seed=3)


def beta_crit(folder, prefixes, mu="28d"):
    network = epicore.read_network(folder / "moves.csv")
    inside = [node[0] in prefixes for node in network.nodes]
    return epicore.threshold(network.restrict(inside), mu).beta


def test_a_riskier_smaller_circle_gives_the_headline_and_a_ban_changes_nothing(tmp_path, cli):
    rows = [
        (when, *("G" + n[1:] if int(n[1:]) % 2 else n for n in ends), w) for when, *ends, w in SLOW
    ]
    text = 'model.mu = "28d"\n[[scenarios]]\nname = "closed borders"\nban = true\n'
    study = trade.write(tmp_path, rows + DENSE, text, {"F": "North", "G": "South", "B": "East"})
    said, lowest = terminal(cli, study), beta_crit(tmp_path, "B")
    assert f"can take off if more than {odds(lowest)} animals" in said
    assert "Closed borders. Makes next to no difference" in said
    whole = "WHERE region = 'all' AND model = 'cb'"
    [(giant,)] = query(database_of(study), f"SELECT beta_crit FROM thresholds {whole}")
    assert giant == pytest.approx(beta_crit(tmp_path, "FG"))
    assert giant > 2 * lowest
    ratio = query(database_of(study), f"SELECT threshold_ratio FROM scenario_thresholds {whole}")
    assert ratio == [(pytest.approx(1),)]
    shown = cli("threshold", tmp_path / "moves.csv", "--mu", "28d")[1]
    assert f"{lowest:.6g} in a component of 28 nodes; the giant one has {giant:.6g}" in shown


def test_the_python_comparison_goes_by_the_lowest_component(tmp_path):
    trade.write(tmp_path, SLOW + DENSE, "")
    network = epicore.read_network(tmp_path / "moves.csv")
    closed = epicore.Close(epicore.Holdings(node=[f"F{n:02}" for n in range(20)]))
    found = epicore.compare_scenario(network, "28d", closed)
    betas = [side["cb"].beta_crit for side in (found.baseline, found.scenario)]
    assert betas == pytest.approx([beta_crit(tmp_path, "B")] * 2)


def test_equal_verdicts_are_told_by_the_graver_reading_of_the_markets(tmp_path):
    scenario = '[[scenarios]]\nname = "vaccination"\nreduce = { factor = 0.4 }\n'
    study = trade.write(tmp_path, circle(moves=600) + fairs(), disease(0.3) + MARKETS + scenario)
    epicore.run_study(study, direct=True)
    rows = query(database_of(study), "SELECT verdict, doubling_steps_to FROM verdicts ORDER BY 2")
    assert [verdict for verdict, _ in rows] == ["can spread"] * 2
    assert rows[1][1] > 3 * rows[0][1]
    said = answers(study)
    assert f"can double every {rows[0][1]:.1f} days" in said
    assert "That is not enough." in said
    assert "enough to stop it" not in said


def test_origins_and_closures_are_those_of_the_reading_that_decides(tmp_path, cli):
    closures = "[[closures]]\nbudget = 2\nruns = 0\n"
    study = trade.write(tmp_path, fairs(), disease(0.3, "14d") + MARKETS + closures)
    epicore.run_study(study, direct=True)
    said = answers(study)
    assert "Close 2 holdings of high risk" in said
    assert "(market)" not in said
    closed = query(database_of(study), "SELECT node FROM closures WHERE node IS NOT NULL")
    assert [node[0] for (node,) in closed] == ["F", "F"]
    assert closed[0][0] in cli("intervene", study, "--budget", 1)[1]
    assert "left out" not in said  # every animal was matched


def test_closing_the_markets_also_ends_the_trade_that_passed_through_them(tmp_path):
    scenario = '[[scenarios]]\nname = "no fairs"\nclose = { type = "market" }\n'
    study = trade.write(tmp_path, SLOW + fairs(), disease(0.3) + MARKETS + scenario)
    epicore.run_study(study, direct=True)
    left = query(database_of(study), "SELECT beta_crit, milder_beta FROM measure_standings")
    assert left == [pytest.approx((beta_crit(tmp_path, "F"),) * 2)]


@pytest.mark.parametrize("cause", ["circle", "beta"])
def test_a_changed_verdict_leads_with_its_cause(tmp_path, cli, cause):
    study = trade.write(tmp_path, circle(), disease(0.06))
    epicore.run_study(study, direct=True)
    dense = circle("B", farms=28, moves=3000, seed=3)
    trade.write(
        tmp_path, circle() + dense * (cause == "circle"), disease(0.06 + (cause == "beta") / 4)
    )
    why = {"circle": "is now riskier than the largest", "beta": "now assumes that 31 in 100"}[cause]
    run, status = terminal(cli, study), flat(cli("status", study)[1])
    for said in (run.partition("WHAT HAS CHANGED")[2], status[status.index(" - ") :]):
        assert said.startswith(
            " - The verdict on fever has changed from “dies out” to “can spread”"
        )
        assert why in said
        assert "not changed noticeably" not in said
    assert ("No threshold moved" in status) == (cause == "beta")


def test_a_changed_convention_is_no_changed_risk(tmp_path, cli):
    head = trade.HEAD.replace("runs = 0", "runs = 1000")
    season = [row for row in circle(moves=4000) if row[0] > trade.day(50)] + [circle()[0]]
    study = trade.write(tmp_path, season, 'model.mu = "7d"\n', head=head)
    epicore.run_study(study, direct=True)
    study.write_text("monte_carlo.random_start = false\n" + study.read_text("utf-8"), "utf-8")
    assert "has not changed noticeably" in terminal(cli, study)
    assert "No threshold moved" in cli("status", study)[1]
    sql = "SELECT previous_run_id FROM threshold_history WHERE run_id = 2 ORDER BY model"
    assert query(database_of(study), sql) == [(1,), (1,), (None,)]


def test_a_live_outbreak_stands_above_a_disease_that_dies_out(tmp_path, cli):
    write_rows(
        tmp_path / "tests.csv", [("holding", "date", "result"), ("F01", trade.day(95), "positive")]
    )
    outbreak = '[outbreak]\ntests = "tests.csv"\nsensitivity = 0.9\nruns = 100\n'
    study = trade.write(tmp_path, circle(), disease(0.005, name="FMD") + outbreak)
    screen = terminal(cli, study)
    for said in (screen, answers(study), flat(cli("status", study)[1])):
        assert 0 < said.index("positive") < said.index("FMD dies out through recorded trade")
    assert "no forecast for the outbreak under way" in screen


def test_one_sentence_has_one_estimator_with_the_other_beside_it(tmp_path):
    head = trade.HEAD.replace("runs = 0", "runs = 1000")
    study = trade.write(tmp_path, SLOW, 'model.mu = "28d"\n' + disease(0.3), head=head)
    epicore.run_study(study, direct=True)
    said = answers(study)
    betas = dict(
        query(database_of(study), "SELECT model, min(beta_crit) FROM thresholds GROUP BY 1")
    )
    assert odds(betas["mc"]) != odds(betas["cb"])
    assert re.findall(r"can take off if more than (\d+ in \d+)", said) == [odds(betas["cb"])] * 2
    assert (
        len(re.findall("This rests on a .*?calculation.*?simulated outbreaks take off", said)) == 2
    )
    assert len(set(re.findall(r"carry most of the risk: (.*?)\.", said))) == 1


def test_lower_transmission_costs_no_trade(tmp_path, cli):
    scenarios = (
        '[[scenarios]]\nname = "vaccination"\nreduce = { factor = 0.2 }\n'
        '[[scenarios]]\nname = "both"\nreduce = { factor = 0.2 }\nclose.node = "F01"\n'
    )
    study = trade.write(tmp_path, circle(), 'model.mu = "28d"\n' + scenarios)
    assert "Cost: No trade is stopped" in terminal(cli, study)
    share = sum("F01" in row[1:3] for row in circle()) / 1500
    lost = query(database_of(study), "SELECT trade_lost FROM scenarios ORDER BY scenario")
    assert lost == [(pytest.approx(share),), (0,)]


def test_names_and_durations_are_given_as_the_study_has_them(tmp_path, cli):
    rows = [(f"{when} {n % 24:02}:00", *rest) for n, (when, *rest) in enumerate(circle(days=10))]
    text = 'contacts.step = "30min"\nmodel.mu = "19.5h"\n' + disease(0.9, "19.5h", "bTB")
    study = trade.write(tmp_path, [*rows, (rows[0][0], "F01", "X", 1)], text, {"X": "Far"})
    said = terminal(cli, study) + answers(study)
    assert "bTB can spread" in said
    assert "infectious for 19.5 hours" in said
    assert not re.search("BTB|20 hours|between them", said)


def test_a_verdicts_last_sentence_says_what_would_change():
    pairs = [(i, j) for i in range(30) for j in range(i)]
    herd = epicore.TemporalNetwork.from_arrays([0] * 435, *zip(*pairs, strict=True), directed=False)
    summary = epicore.verdict(herd, [0.001, 0.002], mu=0.1, runs=100).summary
    assert "It could spread at β = 0.002 if all holdings stayed infectious for over" in summary


def test_the_settings_that_shaped_an_answer_stand_with_it(tmp_path, cli):
    text = 'contacts.start = 2024-02-01\nmodel = { weighting = "linear", min_nodes = 10 }\n'
    study = trade.write(tmp_path, circle() + fairs(), text + disease(0.3) + MARKETS + 'stay = "2d"')
    verdict = terminal(cli, study).partition("WHAT TO DO")[0]
    for setting in ("in proportion", "from 10 holdings", "stay up to 2d", 'start = "2024-02-01"'):
        assert setting in verdict


def test_a_run_ends_with_one_screen_and_gives_the_rest_on_request(tmp_path, cli):
    diseases = "".join(disease(beta, name=f"fever {n}") for n, beta in enumerate([0.001, 0.1, 0.3]))
    text = 'model.mu = ["28d", "7d"]\n' + diseases + "[[closures]]\nbudget = 2\nruns = 0\n"
    study = trade.write(tmp_path, SLOW + DENSE, text, {"F": "North", "B": "East"})
    _, output, messages = cli("run", "--direct", study)
    assert len(output.splitlines()) <= 45
    assert len(messages.splitlines()) <= 10
    assert "can spread" in "".join(output.splitlines()[:7])
    assert all(f"ever {n}" in output for n in range(3))
    _, output, messages = cli("run", "--direct", study, "--details", "--force")
    assert "FURTHER RESULTS" in output
    assert re.search(r"region +nodes +edges +contacts +IB +CB", output)
    assert "thresholds: North, mu 7d" in messages


def test_a_measure_gains_nothing_by_taking_a_circle_under_the_size_that_counts(tmp_path, cli):
    scenario = '[[scenarios]]\nname = "two closed"\nclose.node = ["B00", "B01"]\n'
    said = terminal(
        cli, study := trade.write(tmp_path, DENSE, disease(0.3) + scenario), "--details"
    )
    network = epicore.read_network(tmp_path / "moves.csv")
    left = network.restrict([node not in ("B00", "B01") for node in network.nodes])
    after = query(database_of(study), "SELECT standing, beta_crit FROM measure_standings")
    assert after == [("above", pytest.approx(epicore.threshold(left, "28d").beta))]
    assert re.search(r"Two closed. Makes it \d+% harder .* That is not enough", said)


def test_what_only_holds_beside_a_small_circle_says_so(tmp_path, cli):
    rows = circle() + circle("S", farms=10, pairs=60, moves=1500, seed=4)
    scenario = '[[scenarios]]\nname = "south closed"\nclose.region = "South"\n'
    study = trade.write(tmp_path, rows, disease(0.3), {"F": "North", "S": "South"})
    assert "A riskier circle of only 10 holdings is excepted" in terminal(cli, study, "--details")
    trade.write(tmp_path, rows, disease(0.05) + scenario, {"F": "North", "S": "South"})
    said = terminal(cli, study, "--details")
    assert "may spread through recorded trade, but only in a circle of 10 holdings" in said
    assert "carry most of the risk" not in said
    assert re.search(r"times as hard for fever in the circle of 10 .* enough to stop it", said)


def test_without_a_circle_no_section_is_dropped_silently_and_no_tie_is_ranked(tmp_path, cli):
    rows = [(trade.day(50 - n), f"F{n:02}", f"F{n + 1:02}", 1) for n in range(40)]
    text = '[[scenarios]]\nname = "one closed"\nclose.node = "F00"\n[[closures]]\nbudget = 1\n'
    said = terminal(cli, trade.write(tmp_path, rows, disease(1e-9) + text), "--details")
    assert "One closed. There is no point of take-off" in said
    assert "Cost: 2.5% of all trade" in said
    assert "[closures] has no result" in said
    assert "grows largest" not in said
