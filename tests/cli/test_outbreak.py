"""`epicore outbreak` and the study's [outbreak], on a trade whose answers are known by hand."""

import dataclasses
import io
import json
import re
import shutil
import zipfile
from datetime import date

import polars as pl
import pytest

import epicore
from epicore.pipeline.investigation import answers
from epicore.report.blocks import Panel
from epicore.report.sections.outbreak import outbreak_section
from epicore.report.source import Source
from epicore.store.connections import open_database
from epicore.study.analyses.outbreak import OutbreakSection
from tests.studies import DATABASE, query, write_movements, write_rows

# A is the origin, and is still infectious when it sends to B. So with β = 1/2, B is infected with
# the probability 1/2, and C and D with 1/4. Of these, only C sells after the 10th.
MOVES = [
    (1, "X", "Y"), (2, "A", "B"), (3, "B", "C"), (3, "B", "D"), (4, "Y", "Z"), (9, "Z", "X"),
    (11, "C", "E"), (12, "C", "F"), (15, "C", "G"), (20, "X", "Y"),
]  # fmt: skip
NORTH = "=1+1 <b>"
STUDY = """report.enabled = false
contacts.files = ["raw/*.csv"]
nodes = { file = "holdings.csv", region = "state", type = "type", x = "lon", y = "lat" }
monte_carlo.runs = 0

[model]
mu = "28d"

[outbreak]
tests = "raw/FARM_tests.csv"
beta = 0.5
introduced_from = 2024-03-01
introduced_to = 2024-03-01
now = 2024-03-10
horizon = "7d"
trade = "recorded"
scenarios = { name = "own", stop = { start = 2024-03-15, duration = "1d", node = "FARM_G" } }
"""
A_POSITIVE = "FARM_A,2024-03-02,positive\n"


def write_tests(folder, rows, name="raw/FARM_tests.csv"):
    (folder / name).write_text(f"holding,date,result\n{rows}", "utf-8")
    return folder / name


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outbreak")
    moves = [(date(2024, 3, day), f"FARM_{s}", f"FARM_{t}", 1) for day, s, t in MOVES]
    write_movements(folder / "raw" / "moves.csv", moves)
    holdings = [
        (f"FARM_{name}", NORTH if name in "ABC" else "south", "farm", 9 + i / 7, 50 + i % 3)
        for i, name in enumerate("ABCDEFGXYZ")
    ]
    write_rows(folder / "holdings.csv", [("holding", "state", "type", "lon", "lat"), *holdings])
    write_tests(folder, A_POSITIVE + "FARM_Q,2024-03-02,negative\n")
    (folder / "study.toml").write_text(STUDY, "utf-8")
    epicore.run_study(folder / "study.toml", direct=True)
    return folder


@pytest.fixture
def outbreak(folder, cli, tmp_path):
    """The command on the study's file, or on another with these rows. Text is not wrapped."""

    def call(*options, rows=None):
        tests = folder / "raw" / "FARM_tests.csv"
        if rows is not None:
            tests = write_tests(tmp_path, rows, "other.csv")
        status, *texts = cli("outbreak", tests, "--db", folder / DATABASE, *options)
        return status, *(text.replace("\n  ", " ") for text in texts)

    return call


def test_the_views_hold_what_is_known_by_hand(folder):
    def found(sql):
        return dict(query(folder / DATABASE, sql))

    risk = {"FARM_A": 1, "FARM_B": 0.5, "FARM_C": 0.25, "FARM_D": 0.25}
    assert found("SELECT node, infected FROM infection_risk") == pytest.approx(risk)
    assert found("SELECT node, probability FROM probable_origins") == {"FARM_A": pytest.approx(1)}
    regions = found("SELECT region, infected FROM undetected_cases")
    assert regions == pytest.approx({NORTH: 0.75, "south": 0.25})
    visits = query(folder / DATABASE, "SELECT node, source, time::DATE FROM visiting_list")
    assert visits == [
        ("FARM_C", "FARM_B", date(2024, 3, 3)),
        ("FARM_B", "FARM_A", date(2024, 3, 2)),
        ("FARM_D", "FARM_B", date(2024, 3, 3)),
    ]
    assert found("SELECT scenario, round(3 * trade_lost, 9) FROM forecast_scenarios") == {
        "no measures": 0,
        "stop everywhere for 3 days": 2,
        "stop in 1 region for 7 days": 3,
        "close the first 3 holdings of the list": 3,
        "own": 1,
    }
    assert found("SELECT role, rows_rejected FROM data_quality")["tests"] == 1


def test_the_command_gives_the_studys_answers(folder, outbreak):
    status, text, _ = outbreak()
    assert status == 0
    assert "An estimated 1.0 more (probably 0 to 3) were infected and not found" in text
    assert re.search(r"1\. FARM_C +farm .* from FARM_B on 2024-03-03 +25%", text)
    assert "A one-off stop of all movements for 3 days" in text
    assert "The tests are taken as perfect" in text
    assert "'FARM_Q' (line 3)" in text


def test_csv_has_the_studys_list_and_keeps_a_formula_as_text(folder, outbreak):
    listed = pl.read_csv(io.StringIO(outbreak("--format", "csv")[1]))
    stored = query(folder / DATABASE, "SELECT node, prevented FROM visiting_list")
    assert listed.select("node", "prevented").rows() == stored
    assert listed["region"][0] == f"'{NORTH}"


def test_a_flag_overrules_the_study(outbreak):
    tables = json.loads(outbreak("--beta", "0.2", "--format", "json")[1])
    assert tables["investigation"][0]["undetected"] == pytest.approx(0.2 + 2 * 0.04)


@pytest.mark.parametrize(
    "given", ["0.1..0.6", "0.1-0.6", "[0.1, 0.6]", "1e-1:6e-1", "0,1 to 0,6", "0.1,0.6"]
)
def test_a_range_of_beta_is_read_as_people_write_it(given):
    assert OutbreakSection(tests="tests.csv", beta=[given]).beta == [0.1, 0.6]


def test_the_command_takes_a_range_of_beta(outbreak):
    assert "the given range of 0.1 to 0.6" in outbreak("--beta", "0,1 to 0,6")[1]


def test_a_refresh_picks_up_a_changed_file_of_results(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    assert not epicore.run_study(copy / "study.toml", direct=True).changed
    write_tests(copy, A_POSITIVE + "FARM_D,2024-03-04,positive\n")
    database = epicore.run_study(copy / "study.toml", direct=True).database
    risk = dict(query(database, "SELECT node, infected FROM visiting_list"))
    assert risk == pytest.approx({"FARM_B": 1, "FARM_C": 0.5})
    assert query(database, "SELECT task FROM tasks WHERE NOT reused") == [("outbreak",)]
    write_tests(copy, "FARM_A,2024-03-02,maybe\n")
    with pytest.raises(epicore.InputError, match=r"\[outbreak\]: .*line 2: the result 'maybe'"):
        epicore.run_study(copy / "study.toml", direct=True)
    assert query(database, "SELECT positives FROM investigation") == [(2,)]


def test_the_workbook_opens_on_the_list_and_keeps_text_as_text(outbreak, tmp_path):
    assert outbreak("-o", tmp_path / "visits.xlsx")[0] == 0
    sheets = pl.read_excel(tmp_path / "visits.xlsx", sheet_id=0)
    visits = next(iter(sheets.values()))
    assert visits.select("node", "region", "source").row(0) == ("FARM_C", NORTH, "FARM_B")
    assert visits["reason"][0] == "1 head from FARM_B on 2024-03-03"
    assert "The tests are taken as perfect" in " ".join(sheets["summary"]["text"])
    with zipfile.ZipFile(tmp_path / "visits.xlsx") as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


@pytest.mark.slow
def test_pseudonymised_answers_name_no_holding_and_match_the_export(
    folder, outbreak, cli, tmp_path
):
    _, *texts = outbreak("--pseudonymise", "-o", tmp_path / "visits.xlsx")
    shared = ("--db", folder / DATABASE, "--pseudonymise")
    assert cli("export", *shared, "--format", "xlsx", "-o", tmp_path / "all.xlsx")[0] == 0
    assert cli("report", *shared, "--no-figures", "-o", tmp_path / "page.html")[0] == 0
    own, exported = (pl.read_excel(tmp_path / f"{n}.xlsx", sheet_id=0) for n in ("visits", "all"))
    page = re.sub(r"base64,[^\"']+", "", (tmp_path / "page.html").read_text("utf-8"))
    cells = [rows.write_csv() for rows in (*own.values(), *exported.values())]
    assert not [text for text in (*texts, *cells, page) if "FARM" in text]
    nodes = own["visiting_list"]["node"].to_list()
    assert nodes == exported["visiting_list"]["node"].to_list()
    assert f"1. {nodes[0]}" in page
    assert f"1. {nodes[0]}" in texts[0]
    assert "has (withheld) (line 3), so 1 negative result went unused" in texts[0]


def test_the_reports_figures_show_the_views(folder):
    with open_database(folder / DATABASE) as connection:
        items = outbreak_section(Source(connection)).items
    places, ahead = (item.draw().axes[0] for item in items if isinstance(item, Panel))
    assert places.collections[0].get_array().tolist() == pytest.approx([0.25, 0.25, 0.5])
    final = query(folder / DATABASE, "SELECT new_cases FROM forecast_scenarios ORDER BY rank")
    assert [(line.get_ydata()[-1],) for line in ahead.lines] == final
    assert final[0][0] > final[1][0] > final[2][0] == 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("FARM_AA,2024-03-02,pos\n", "'FARM_AA' (line 2). The nearest identifier to"),
        ("FARM_A,2023-03-02,pos\n", "line 2: the date '2023-03-02' is before the movement records"),
        (A_POSITIVE + "FARM_A,2025-03-02,neg\n", "line 3: the date is 2025-03-02, outside the rec"),
        (
            A_POSITIVE + "FARM_A,2024-03-04,neg\nFARM_A,2024-03-06,pos\n",
            "other.csv, lines 2, 3 and 4: ",
        ),
    ],
)
def test_results_that_cannot_be_are_refused_with_their_lines(outbreak, rows, message):
    status, text, messages = outbreak(rows=rows)
    assert (status, text) == (2, "")
    assert message in messages


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--disease", "flu"), "There is no disease 'flu'"),
        (("--beta", "0.5..0.1"), "the low and the high end"),
        (("--sensitivity", "2"), "such as 0.95"),
        (("--set", "horizn=3"), "horizon"),
        (("--markets", "bypassed"), "Name them in the study's [markets]"),
        (("-o", "visits.csv"), "--format csv"),
        (("--introduced-from", "2015-01-31"), "introduction is 2015-01-31, outside the records"),
        (("--introduced-to", "2031-01-31"), "introduction is 2031-01-31, outside the records"),
        (("--set", "measures_from=2015-01-31"), "2015-01-31 is outside the horizon"),
        (("--horizon", "100000d"), "beyond the limit of 1,830 days"),
        (("--horizon", "100000"), "beyond the limit of 1,830 days"),
        (("--now", "2015-01-31"), "now is 2015-01-31, outside the records"),
    ],
)
def test_unusable_options_are_named(outbreak, options, message):
    status, _, messages = outbreak(*options)
    assert (status, message in messages) == (2, True)


def test_no_positive_is_not_called_freedom_from_disease(outbreak, tmp_path):
    status, text, _ = outbreak("-o", tmp_path / "a.xlsx", rows="FARM_A,2024-03-02,neg\n")
    assert status == 0
    assert "No result is positive, at 1 tested holding" in text
    assert "does not show freedom from disease" in text
    assert "Whom to visit" not in text


def test_positives_that_no_movements_join_are_separate_introductions(outbreak):
    text = outbreak("--trade", "latest", rows=A_POSITIVE + "FARM_X,2024-03-02,pos\n")[1]
    assert "2 separate introductions" in text
    assert "nan" not in text.lower().split()


def test_every_number_of_an_unsettled_computation_is_marked(outbreak, monkeypatch, tmp_path):
    def unsettled(*given, **named):
        return dataclasses.replace(epicore.infer(*given, **named), converged=False)

    assert "NOT CONVERGED" not in outbreak()[1]
    monkeypatch.setattr(answers, "infer", unsettled)
    text = outbreak("-o", tmp_path / "visits.xlsx")[1]
    for title in ("Where the outbreak stands", "Where it came from", "Whom to visit", "7 days"):
        assert f"{title} (NOT CONVERGED)" in text
    for sheet in ("visiting_list", "infection_risk", "forecast"):
        cautions = pl.read_excel(tmp_path / "visits.xlsx", sheet_name=sheet)["caution"]
        assert set(cautions) == {"NOT CONVERGED"}


@pytest.mark.slow
def test_a_market_is_bypassed_unless_it_is_positive(folder, cli, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "study.toml").write_text(f'{STUDY}[markets]\nnode = "FARM_B"\nstay = "3d"\n', "utf-8")
    database = epicore.run_study(copy / "study.toml", direct=True).database
    assert query(database, "SELECT markets FROM investigation") == [("bypassed",)]
    assert query(database, "SELECT DISTINCT source FROM visiting_list") == [("FARM_A",)]
    text = " ".join(cli("outbreak", copy / "raw" / "FARM_tests.csv", "--db", database)[1].split())
    assert "from FARM_A via a market on 2024-03-02" in text
    assert "With markets as farms, 1.0 undetected cases are expected" in text
    write_tests(copy, "FARM_B,2024-03-03,positive\n")
    epicore.run_study(copy / "study.toml", direct=True)
    assert query(database, "SELECT markets FROM investigation") == [("as recorded",)]


def test_trace_points_to_the_command(folder, cli):
    assert "`epicore outbreak tests.csv`" in cli("trace", "FARM_A", "--db", folder / DATABASE)[1]
