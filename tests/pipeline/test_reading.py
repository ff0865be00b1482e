"""Durations, doubts and missing thresholds, from the files to every output."""

import json
import tomllib

import pytest

import epicore
from epicore.report.figures.pictures import Picture
from tests.studies import DATABASE, STUDY, holdings, movements, query, write_rows, write_study

QUICK = STUDY.replace("runs = 500", "runs = 0").replace(", 0.01]", "]")
WITH_REPORT = QUICK.replace("report.enabled = false", "report.figures = []")
CB = "SELECT beta_crit FROM thresholds WHERE model = 'cb' AND region = 'all'"


@pytest.fixture(scope="module", autouse=True)
def _no_pictures():
    """These tests read only the page's words."""
    with pytest.MonkeyPatch.context() as patched:
        patched.setattr(Picture, "png_base64", lambda _: "")
        yield


def run(folder, text):
    (folder / "study.toml").write_text(text)
    return epicore.run_study(folder / "study.toml", direct=True).database


def with_mu(mu, contacts=""):
    return QUICK.replace('["1/28"]', mu).replace('*.csv"]', f'*.csv"]\n{contacts}')


def test_init_writes_a_duration_that_means_the_same_at_any_step(study, cli, monkeypatch):
    monkeypatch.chdir(study.parent)
    assert cli("init", "raw/*.csv", "--step", "1w", "--force")[0] == 0
    text = study.read_text() + "[monte_carlo]\nruns = 0\n[report]\nenabled = false\n"
    mu = query(run(study.parent, text), "SELECT DISTINCT mu FROM thresholds")
    assert mu == [(0.25,)]


def test_durations_in_a_study_and_in_a_node_table(study):
    folder = study.parent
    slow = '[{ default = "1/4", type = { trader = 0.5 } }]'
    meant = query(run(folder, with_mu(slow, 'step = "1w"')), CB)
    by_type = '[{ default = "28d", type = { trader = "2w" } }]'
    assert query(run(folder, with_mu(by_type, 'step = "1w"')), CB) == meant
    rows = [(*row, "14 days" if row[2] == "trader" else "") for row in holdings()]
    write_rows(folder / "holdings.csv", [("holding", "state", "type", "mu"), *rows])
    from_table = '[{ default = "28d", from_table = true }]'
    assert query(run(folder, with_mu(from_table, 'step = "1w"')), CB) == meant


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    """A run with a μ and identifiers in two spellings, and two regions that are only a chain."""
    folder = write_study(tmp_path_factory.mktemp("varied")).parent
    chain = [("2024-01-05", f"c{n}", f"c{n + 1}", 1) for n in range(40)]
    write_rows(folder / "raw/more.csv", [("date", "from", "to", "animals"), *chain])
    rows = [(int(node), state, kind) for node, state, kind in holdings()]
    rows += [(f"c{n}", "long" if n < 36 else "short", "farm") for n in range(41)]
    write_rows(folder / "holdings.csv", [("holding", "state", "type"), *rows])
    return run(folder, with_mu('"28d"') + '[limits]\nmu = "1/28"\n')


def test_an_analysis_finds_its_mu_in_either_spelling(varied):
    assert query(varied, "SELECT DISTINCT mu_label FROM limits") == [("28d",)]
    assert query(varied, "SELECT DISTINCT round(infectious_days, 9) FROM thresholds") == [(28,)]


@pytest.mark.parametrize(
    ("mu", "message"),
    [('["28d", "1/28"]', "the same at a step of 1 day"), ('"12h"', "shorter than one step")],
)
def test_unusable_durations_are_refused(study, mu, message):
    with pytest.raises(epicore.InputError, match=message):
        run(study.parent, with_mu(mu))


def test_a_node_table_in_another_spelling_is_matched(varied):
    assert query(varied, "SELECT count(region) FROM nodes WHERE node NOT LIKE 'c%'") == [(85,)]


@pytest.fixture(scope="module")
def doubted(tmp_path_factory):
    """A study whose head count has a name that says nothing, and the threshold that it means."""
    study = write_study(tmp_path_factory.mktemp("doubted"), WITH_REPORT)
    meant = epicore.threshold(epicore.read_network(study.parent / "raw/moves.csv").gscc(), 1 / 28)
    write_rows(study.parent / "raw/moves.csv", [("date", "from", "to", "<QZ>"), *movements()])
    epicore.run_study(study, direct=True)
    return study, meant.beta


def test_a_doubt_is_in_the_database_with_the_other_result(doubted):
    study, meant = doubted
    found = query(study.parent / DATABASE, "SELECT kind, other_beta FROM doubts")
    assert found == [("unused_column", pytest.approx(meant))]


def test_a_doubt_opens_the_report(doubted):
    page = (doubted[0].parent / DATABASE).with_name("epicore.report.html").read_text("utf-8")
    briefing, evidence = page.split("</article>")
    assert "Cannot tell for sure. As the records were read" in briefing
    assert "A column that was not used may hold the size of each contact" in briefing
    behind = evidence[evidence.index('id="section-1"') : evidence.index('id="section-2"')]
    assert "Read as directed contacts in 60 steps of 1 day, from 2024-01-01" in behind
    assert behind.count("&lt;QZ&gt;&#39; holds numbers") == 1


@pytest.mark.parametrize("command", [["run", "--direct"], ["status"], ["intervene", "--budget=1"]])
def test_a_doubt_stands_beside_each_answer_from_the_database(doubted, cli, command):
    status, out, err = cli(*command, doubted[0])
    assert status == 0
    assert "Read as directed contacts in 60 steps" in out
    assert "IN DOUBT (unused column)" in out
    assert "IN DOUBT (unused column)" in err


def test_a_doubt_is_in_every_format_of_one_files_answer(doubted, cli):
    arguments = "threshold", doubted[0].parent / "raw/moves.csv", "--mu", "28d"
    out = cli(*arguments)[1]
    assert out.splitlines()[0] == (
        "Read as directed contacts in 60 steps of 1 day, from 2024-01-01 to "
        "2024-02-29; each record "
        "counts 1. A case is infectious for 28 days."
    )
    assert f"the CB threshold is {doubted[1]:.3g}" in out
    assert "unused_column: " in cli(*arguments, "--format", "csv")[1]
    for row in json.loads(cli(*arguments, "--format", "json")[1]):
        assert row["doubts"][0]["settings"] == {"weight": "<QZ>"}


def test_init_does_not_confirm_what_is_in_doubt(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_rows(
        tmp_path / "a.csv",
        [
            (20 * row[0].toordinal() % 20_000, *sorted(row[1:3]))
            for row in movements(days=range(900))
        ],
    )
    assert cli("init", "a.csv")[0] == 0
    text = (tmp_path / "study.toml").read_text()
    assert not {"directed", "step"} & tomllib.loads(text)["contacts"].keys()
    assert "# directed = false\n" in text
    assert "# step = 20\n" in text


def test_beta_is_per_animal_when_the_weight_was_recognised(study):
    moves = study.parent / "raw/moves.csv"
    for name in ("qty_pigs", "num.animais"):
        write_rows(moves, [("date", "from", "to", name), *movements(count=300)])
        assert epicore.read_network(moves).reading.weight == "animals"
    page = run(study.parent, WITH_REPORT).with_name("epicore.report.html")
    assert "per animal moved" in page.read_text("utf-8")
    assert "per unit of weight" not in page.read_text("utf-8")


def test_regions_with_equal_cores_get_equal_verdicts(varied):
    reasons = "SELECT DISTINCT reason FROM region_networks WHERE region IN ('long', 'short')"
    [(reason,)] = query(varied, reasons)
    assert reason.startswith("no threshold")


def test_no_threshold_says_how_near_the_edge_is(study, cli):
    folder = study.parent
    write_rows(folder / "raw/moves.csv", [("date", "from", "to", "animals"), *movements(count=400)])
    (folder / "study.toml").write_text(with_mu('"2d"'))
    out = cli("run", "--direct", study)[1]
    outlook = "SELECT outlook FROM thresholds WHERE region = 'all' AND model = 'cb'"
    [(text,)] = query(folder / DATABASE, outlook)
    assert text in " ".join(out.split())
    days = float(text.split("more than ")[1].split(" days")[0])
    core = epicore.read_network(folder / "raw/moves.csv").gscc()
    assert epicore.threshold(core, 1 / (0.99 * days)).beta is None
    assert epicore.threshold(core, 1 / (1.01 * days)).beta is not None


def test_too_small_says_what_to_try(finished):
    [(outlook,)] = query(finished, "SELECT outlook FROM region_networks WHERE region = 'isle'")
    assert "min_nodes = 5" in outlook


def test_the_terminal_ranks_regions_as_the_report_does(published, cli):
    import duckdb

    with duckdb.connect(published.parent / DATABASE) as connection:
        connection.execute(
            "UPDATE all_runs.thresholds SET status = 'found', beta_low = 0.01, beta_high = 0.9, "
            "beta_crit = CASE WHEN (model = 'cb') = (region = 'south') THEN 0.1 ELSE 0.2 END"
        )
    out = cli("run", "--direct", published, "--details")[1]
    assert out.index("\nsouth") < out.index("\nnorth")
