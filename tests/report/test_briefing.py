import ast
import html
import re
import shutil
import tarfile
import zipfile
from pathlib import Path

import polars as pl
import pytest
from matplotlib.text import Text

import epicore
from epicore.report import page
from epicore.report.briefing.answers import Topic
from epicore.report.briefing.doubts import MISREADINGS
from epicore.report.briefing.fitting import fitted
from epicore.report.briefing.gathering import plain_answers
from epicore.report.briefing.picture import picture
from epicore.report.briefing.words import Words
from epicore.report.sections.headline import headline_section
from epicore.report.source import Source
from epicore.store.connections import open_writable
from epicore.store.sharing.extracts import open_run
from epicore.study.analyses import declarations
from tests.report.edits import CLEAR, COORDINATES, NOTHING_ANALYSED, SECOND_RUN, absent, found
from tests.report.pages import write_report
from tests.studies import ANALYSES, DISEASE, MARKETS, STUDY, query, write_rows, write_study

FORBIDDEN = re.compile(r"\b(CB|IB|MC|mu|beta|nodes?|cores?|spectral)\b|[μµβ]", re.IGNORECASE)
KEY = b"0123456789abcdef"
DOUBT = """INSERT INTO all_runs.doubts (run_id, kind, message, other_reading, other_beta)
    VALUES (1, '{}', 'Two nodes in the core.', 'The CB threshold at mu = 1.', 0.02)"""
WARNINGS = """INSERT INTO all_runs.notes SELECT 1, 'warning', * FROM (VALUES
    ('north', 'At mu = 1/28 a smaller strongly connected component has a lower CB threshold'),
    (NULL, 'nodes.csv: 3 rows were set aside.'), (NULL, 'The spectral radius of the core is μ.'),
    (NULL, 'There is a gap of 9 days without records, from 2024-01-02 to 2024-01-10. Set x = 1.')
)"""
MEASURES = """
[outbreak]
tests = "tests.csv"
beta = 0.05
introduced_from = 2024-02-20
horizon = "7d"
runs = 100

[sensitivity]

[[closures]]
mu = "fever"
budget = 3
runs = 200

[[sentinels]]
budget = 2
runs = 300

[[scenarios]]
name = "close the traders"
close = { type = "trader" }
beta = 0.05
runs = 200

[[scenarios]]
name = "a stop in the north"
stop = { start = 2024-01-10, duration = "3d", region = "north" }

[rolling]
regions = "all"
length = "30d"
warn_below = 0.9

[tracing]
holdings = "001"
"""


def said(source, topic=Topic.SPREAD):
    """The first answer on a topic, as running text."""
    answer = plain_answers(Words(source))[topic][0]
    return " ".join([answer.subject, answer.headline, *answer.details])


def everything(source, topic):
    answers = plain_answers(Words(source))[topic]
    return " ".join(" ".join([a.headline, *a.details, a.cost]) for a in answers)


@pytest.fixture
def written(monkeypatch, tmp_path):
    """Write a page with the briefing and only the first section of the evidence."""
    monkeypatch.setattr(page, "section_makers", lambda: [headline_section])

    def write(source):
        write_report(source, tmp_path / "page.html")
        return tmp_path / "page.html"

    return write


def briefing_text(path):
    """With the picture's alternative text."""
    [markup] = re.findall(r"<article.*</article>", path.read_text("utf-8"), re.DOTALL)
    words = re.sub(r"<[^>]*>", " ", markup) + " ".join(re.findall(r'alt="([^"]*)"', markup))
    return " ".join(html.unescape(words).split())


def assert_plain(source, written):
    drawn = [text.get_text() for text in picture(Words(source)).draw().findobj(Text)]
    others = [everything(source, topic) for topic in plain_answers(Words(source))]
    text = briefing_text(written(source))
    assert "Can it spread, and where?" in text
    assert FORBIDDEN.findall(" ".join([text, *drawn, *others])) == []
    return text


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    """The database of a study with every analysis."""
    folder = tmp_path_factory.mktemp("rich")
    rows = [("001", "2024-02-26", "positive"), ("002", "2024-02-27", "negative")]
    write_rows(folder / "tests.csv", [("holding", "date", "result"), *rows])
    study = write_study(folder, STUDY + ANALYSES + DISEASE + MARKETS + MEASURES)
    return epicore.run_study(study, direct=True).database


@pytest.fixture
def enriched(rich, tmp_path):
    """As `edited`, for that study."""
    with open_writable(shutil.copy(rich, tmp_path / "rich.duckdb")) as connection:

        def edit(*statements):
            for statement in statements:
                connection.execute(statement)
            return Source(connection)

        yield edit


def test_a_threshold_is_given_as_odds_with_its_interval_and_the_cautious_figure(edited):
    text = said(edited(*CLEAR, found("all", "mc", 0.025, 0.02, 0.04), found("all", "cb", 0.0125)))
    assert text.startswith(
        "For a disease infectious for 28 days An outbreak can take off if more than 1 in 40 "
        "animals moved from an infected holding pass the disease on."
    )
    assert "Most at risk is south (1 in 50). Next: north. 1 region has no figure" in text
    assert "between 1 in 50 and 1 in 25. To be careful, plan with the calculated 1 in 80." in text


def test_an_order_of_regions_is_claimed_only_as_far_as_it_is_known(edited):
    text = said(edited(*CLEAR, found("north", "mc", 0.04, 0.021, 0.05)))
    assert "Most at risk are south and north (from 1 in 50), in no certain order." in text
    text = said(edited(absent("unresolved", "region = 'north' AND model = 'mc'")))
    assert "It may be worse still in north." in text
    assert "worse still" not in said(edited(found("north", "cb", 0.03)))
    assert "puts north first" in said(edited(*CLEAR, found("south", "cb", 0.03)))


@pytest.mark.parametrize(
    ("statements", "headline"),
    [
        ([], "No lasting spread was found in these records, but an outbreak can still do harm."),
        ([absent("unresolved", "model = 'mc'")], "These records cannot tell"),
        ([DOUBT.format("direction")], "These records cannot tell"),
        (NOTHING_ANALYSED, "These records cannot tell"),
        ([found("all", "ib", 0.5)], "the methods disagree"),
        ([found("north", "cb", 0.5)], "may take off in a smaller group"),
        ([WARNINGS.replace("'north'", "'all'")], "may take off in a smaller group"),
    ],
    ids=["none", "unresolved", "misread", "too small", "crude", "region", "minor component"],
)
def test_no_threshold_never_passes_for_safe(edited, statements, headline):
    [part, *_] = fitted(plain_answers(Words(edited(absent("no_threshold"), *statements))))
    first = part.answers[0]
    assert (headline in first.headline, first.tone) == (True, "unsure")
    assert any(p.essential and "does not mean safe" in p.text for p in first.points)


def test_a_region_without_a_threshold_is_not_drawn_as_calm_while_in_doubt(edited):
    def legend(source):
        return {text.get_text() for text in picture(Words(source)).draw().legends[0].get_texts()}

    source = edited(COORDINATES, *CLEAR, absent("no_threshold", "region = 'north'"))
    assert legend(source) >= {"1 in 50", "no lasting spread"}
    assert "no lasting spread" not in legend(edited(DOUBT.format("step")))


def test_without_places_the_regions_are_ranked_and_without_regions_the_holdings(edited):
    def names(source):
        return [
            label.get_text() for label in picture(Words(source)).draw().axes[0].get_yticklabels()
        ]

    assert names(edited(*CLEAR)) == ["south", "north"]
    source = edited("DELETE FROM all_runs.region_networks WHERE region <> 'all'")
    degrees = dict(source.view("node_statistics").select("node", "total_degree").rows())
    assert [degrees[node] for node in names(source)] == sorted(degrees.values())[::-1][:10]


def test_proximity_data_speaks_of_people(edited, written):
    source = edited(
        "UPDATE all_runs.graphs SET directed = false, start_time = NULL, step_seconds = 20",
        "UPDATE all_runs.runs SET weight_counts = 'records'",
    )
    text = assert_plain(source, written)
    assert "contacts with an infected person" in text
    assert not re.search("holding|animal|trade", text)


def test_doubts_and_warnings_are_said_plainly_and_none_is_lost(edited, written):
    source = edited(DOUBT.format("direction"), DOUBT.format("a_later_kind"), WARNINGS)
    text = assert_plain(source, written)
    for part in (
        "pass the disease on, but the files may have been misread.",
        "one way or both ways. Read the other way, an outbreak can take off above 1 in 50.",
        "A file may have been misread.",
        "understate the risk in north",
        "There is a gap of 9 days without records, from 2024-01-02 to 2024-01-10.",
        "5 of 90 holdings have no region.",
        "2 technical warnings",
    ):
        assert part in text


def test_every_kind_of_doubt_has_plain_words():
    kinds = {
        call.args[0].value
        for path in Path(epicore.__file__).parent.rglob("*.py")
        if re.search(r"[.\s][dD]oubt\(", text := path.read_text("utf-8"))
        for call in ast.walk(ast.parse(text))
        if isinstance(call, ast.Call)
        and ast.unparse(call.func).lower().rpartition(".")[2] == "doubt"
        and call.args
        and isinstance(call.args[0], ast.Constant)
    }
    assert kinds == set(MISREADINGS)
    assert not FORBIDDEN.search(" ".join(MISREADINGS.values()))


def test_doubts_that_do_not_fit_are_counted_and_follow_the_briefing(edited):
    source = edited(
        "INSERT INTO all_runs.notes SELECT 1, 'warning', NULL, 'Gap ' || i FROM range(200) t(i)"
    )
    doubts = fitted(plain_answers(Words(source)))[-1]
    left_out = len(doubts.whole) - len(doubts.answers)
    assert doubts.footnote == f"{left_out} more doubts follow after the briefing."
    [box] = [item for item in headline_section(source).items if "sure is this" in item.title]
    shown = [*(answer.headline for answer in doubts.answers), *box.sentences]
    assert [text for text in shown if "Gap" in text] == [f"Gap {n}." for n in range(200)]


def test_changes_are_told_as_more_or_less_risk(edited):
    def change(*statements):
        return said(edited(*statements), Topic.CHANGE)

    assert "first run" in change(*CLEAR)
    assert "not changed noticeably" in change(SECOND_RUN, found("south", "mc", 0.021, 0.019, 0.023))
    text = change(absent("unresolved", "region = 'north' AND model = 'mc' AND run_id = 2"))
    assert "no clear change in the risk" in text
    text = change(found("south", "cb", 0.008))
    assert "The risk has risen in places." in text
    assert "south: more risk" in text
    assert "above 1 in 120 where it was 1 in 100" in text
    assert "cannot be compared" in change(
        "UPDATE all_runs.runs SET study = replace(study, 'compound', 'none') WHERE run_id = 1"
    )


def test_a_study_without_measures_is_told_how_to_get_them(edited):
    assert "[[closures]]" in everything(edited(), Topic.ACTION)
    text = everything(edited(absent("no_threshold")), Topic.ACTION)
    assert ("[[closures]]" in text, "[[sentinels]]" in text) == (False, True)


@pytest.mark.slow
def test_a_pseudonymised_run_and_one_of_format_7_get_a_briefing(finished, written, tmp_path):
    with open_run(finished, key=KEY) as connection:
        assert "withholds 1 warning" in assert_plain(Source(connection, True), written)
    with tarfile.open(Path(__file__).parents[1] / "compatibility/format-7.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    with open_run(tmp_path / "valley.duckdb") as connection:
        text = assert_plain(Source(connection), written)
    assert "An outbreak can take off if more than" in text
    assert "Since the run of" in text


def test_the_terminal_and_the_workbook_give_the_same_answers(published, finished, cli, tmp_path):
    with open_run(finished) as connection:
        answers = plain_answers(Words(Source(connection)))
    headlines = [answer.headline for some in answers.values() for answer in some]
    output = " ".join(cli("run", "--direct", published)[1].split())
    assert all(headline in output for headline in headlines)
    path = tmp_path / "results.xlsx"
    assert cli("export", published, "--format", "xlsx", "-o", path)[0] == 0
    sheet = pl.read_excel(path)
    assert all(map(str.endswith, sheet["Answer"][1:], headlines))
    assert sheet.height == 1 + len(headlines)
    with zipfile.ZipFile(path) as parts:
        assert b'tabSelected="1"' in parts.read("xl/worksheets/sheet1.xml")


@pytest.mark.slow
def test_every_analysis_gives_an_outcome_in_plain_words(rich, written):
    with open_run(rich) as connection:
        source = Source(connection)
        assert [each.key for each in declarations() if not list(each.teller()(Words(source)))] == []
        assert_plain(source, written)
    with open_run(rich, key=KEY) as connection:
        text = assert_plain(Source(connection, True), written)
    assert "H-" in text
    assert not re.search(r"\b0\d\d \(", text)


@pytest.mark.slow
def test_measures_have_the_effect_and_the_cost_of_the_database(rich, enriched):
    source = enriched(
        "UPDATE all_runs.closure_plans SET beta_before = 0.01, beta_after = 0.03",
        "UPDATE all_runs.scenarios SET trade_lost = 0.25 WHERE scenario = 'close the traders'",
    )
    by_name = {a.headline: a for a in plain_answers(Words(source))[Topic.ACTION]}
    plan = by_name["Close 3 holdings of high risk, permanently."]
    assert plan.details[0] == (
        "Makes it 3 times as hard for fever to take off. That may not be enough."
    )
    closed = "(FROM (SELECT node FROM closures WHERE strategy = 'sensitivity'))"
    [(lost,)] = query(
        rich,
        f"""SELECT sum(weight) FILTER (source IN {closed} OR target IN {closed}) / sum(weight)
            FROM edges""",
    )
    assert float(plan.cost.removesuffix("% of all trade")) == pytest.approx(100 * lost, abs=0.5)
    assert by_name["Close the traders."].cost == "25% of all trade"
    assert "not as timed to an outbreak" in by_name["A stop in the north."].details[1]
    assert "Stop all movements in north for 7 days." in everything(source, Topic.RESPONSE)


@pytest.mark.slow
def test_a_verdict_follows_the_graver_reading_and_is_never_calm_in_doubt(enriched):
    def verdict(*statements):
        answer = plain_answers(Words(enriched(*statements)))[Topic.SPREAD][0]
        return answer.headline, answer.tone

    judged = "UPDATE all_runs.verdicts SET circle = 50, margin_from = 2, verdict = "
    assert verdict(f"{judged}'can spread'") == (
        "Fever can spread through the trade in animals.",
        "danger",
    )
    assert verdict(f"{judged}'dies out' WHERE markets = 'as recorded'")[0] == (
        "Fever can spread if animals only pass through markets, and dies out if markets stay "
        "infected as farms do."
    )
    chance = "UPDATE all_runs.outbreak_chances SET chance = "
    assert "may first infect many holdings" in verdict(f"{judged}'dies out'", f"{chance}0.2")[0]
    assert verdict(f"{chance}0.001")[1] == "calm"
    headline, tone = verdict(DOUBT.format("step"))
    assert ("cannot be ruled out" in headline, tone) == (True, "unsure")


@pytest.mark.slow
def test_a_changed_verdict_leads_the_changes_also_with_pseudonyms(rich, tmp_path):
    with open_writable(copy := shutil.copy(rich, tmp_path / "copy.duckdb")) as connection:
        connection.execute(
            """INSERT INTO all_runs.runs SELECT * REPLACE (0 AS run_id) FROM all_runs.runs;
            INSERT INTO all_runs.verdicts
                SELECT * REPLACE (0 AS run_id, 'dies out' AS verdict) FROM all_runs.verdicts"""
        )
    with open_run(copy, key=KEY) as connection:
        text = said(Source(connection, True), Topic.CHANGE)
    assert text == " The verdict on fever has changed from “dies out” to “may spread”."


def copies(table, column, count, name, where="true"):
    return f"""INSERT INTO all_runs.{table} SELECT r.* REPLACE ({name} || i AS {column})
        FROM all_runs.{table} r, range({count}) t(i) WHERE {where}"""


def crowd(word, diseases):
    """Statements that add diseases, regions, measures and doubts, all with long names."""
    name = f"'{word}'"
    of_diseases = ("diseases", "verdicts", "outbreak_chances", "whole_origin_sizes")
    of_regions = ("verdicts", "region_networks", "thresholds")
    return [
        COORDINATES,
        f"UPDATE all_runs.runs SET synthetic = true, name = left({name}, 90)",
        f"UPDATE all_runs.whole_nodes SET type = {name}",
        f"UPDATE all_runs.diseases SET citation = repeat({name}, 5)",
        *(copies(table, "region", 60, name, "region = 'north'") for table in of_regions),
        *(copies(table, "disease", diseases, name) for table in of_diseases),
        *(
            copies(table, "scenario", 1, f"scenario || {name}")
            for table in ("scenarios", "scenario_thresholds")
        ),
        copies("forecast_scenarios", "scenario", 3, name, "rank > 1"),
        *(DOUBT.format(kind) for kind in MISREADINGS),
        WARNINGS,
        f"""INSERT INTO all_runs.notes SELECT 1, 'warning', NULL, repeat({name}, i)
            FROM range(1, 40) t(i)""",
        "INSERT INTO all_runs.runs SELECT * REPLACE (0 AS run_id) FROM all_runs.runs",
        """INSERT INTO all_runs.thresholds
            SELECT * REPLACE (0 AS run_id, beta_crit / 2 AS beta_crit) FROM all_runs.thresholds""",
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "statements",
    [
        [],
        crowd("Foot-and-mouth disease of cattle, serotype ", 2),
        crowd("Foot-and-mouth disease of cattle, serotype ", 30),
        crowd("WAMMOW" * 20, 8),
        crowd("北海道" * 30, 8),
    ],
    ids=["every analysis", "three diseases", "thirty diseases", "wide letters", "Chinese"],
)
def test_the_briefing_prints_to_two_pages(enriched, written, browser, statements):
    source = enriched(*statements)
    path = written(Source(source.connection, pseudonymised=True))  # for a second banner
    assert ("more doubts follow" in briefing_text(path)) == bool(statements)
    assert not FORBIDDEN.search(briefing_text(path))
    [spread, *_] = fitted(plain_answers(Words(source)), source.run["name"])
    if left_out := len(spread.whole) - len(spread.answers):
        assert re.search(rf"{left_out} more verdicts? follow.*May spread: ", briefing_text(path))
    tab = browser.new_page(viewport={"width": 360, "height": 740}, offline=True)
    tab.goto(path.as_uri())
    tab.evaluate("document.querySelectorAll('#briefing ~ *').forEach(each => each.remove())")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    for paper in ("A4", "Letter"):
        pages = len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format=paper)))
        assert (paper, pages) == (paper, 2)
