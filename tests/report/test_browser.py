import shutil

import pytest

from epicore.report.source import Source
from epicore.store.connections import open_writable
from tests.report.pages import write_report
from tests.studies import query

pytestmark = pytest.mark.slow

NAMES = {"north": '<b>x</b> $a_$ "O\'Brien"', "south": "=1+1 北海道 " + "Long" * 40}


@pytest.fixture(scope="module")
def database(finished, tmp_path_factory):
    """The small study, with coordinates and with awkward names for its regions."""
    copy = shutil.copy(finished, tmp_path_factory.mktemp("browser") / "copy.duckdb")
    with open_writable(copy) as connection:
        connection.execute(
            "UPDATE all_runs.whole_nodes SET x = node_index % 10, y = node_index // 10"
        )
        connection.execute("UPDATE all_runs.runs SET name = ?, synthetic = true", [NAMES["north"]])
        for table in (
            "whole_nodes",
            "region_networks",
            "thresholds",
            "sweeps",
            "whole_outbreak_sizes",
        ):
            for old, new in NAMES.items():
                rename = f"UPDATE all_runs.{table} SET region = ? WHERE region = ?"
                connection.execute(rename, [new, old])
        for table in ("thresholds", "sweeps", "whole_outbreak_sizes"):
            connection.execute(f"DELETE FROM all_runs.{table} WHERE mu_label <> '1/28'")
    return copy


@pytest.fixture(scope="module")
def opened(browser, database):
    """The page at the width of a phone, what it requested, and what the browser complained of."""
    html = database.with_name("report.html")
    with open_writable(database) as connection:
        write_report(Source(connection, pseudonymised=True), html)
    page = browser.new_page(viewport={"width": 360, "height": 740}, offline=True)
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(html.as_uri())
    return page, requests, complaints


def cells(page, selector):
    return page.eval_on_selector_all(
        selector, "all => all.map(cell => ({...cell.dataset, text: cell.innerText}))"
    )


def test_the_numbers_are_those_of_the_database(opened, database):
    page = opened[0]
    shown = {(c["region"], c["mu"], c["model"]): c for c in cells(page, "td[data-model]")}
    stored = query(database, "SELECT region, mu_label, model, status, beta_crit FROM thresholds")
    assert len(stored) == 9
    for *key, status, beta in stored:
        cell = shown.pop(tuple(key))
        assert cell["status"] == status
        if beta is None:
            assert cell["text"] == status.replace("_", " ")
        else:
            assert float(cell["value"]) == beta
            assert float(cell["text"]) == float(f"{beta:.3g}")
    assert {(c["region"], c["text"]) for c in shown.values()} == {("isle", "too small to analyse")}
    intervals = {
        c["region"]: [float(end) for end in c["text"].split("–")]
        for c in cells(page, "td[data-low]")
    }
    stored = query(
        database, "SELECT region, beta_low, beta_high FROM thresholds WHERE beta_low > 0"
    )
    assert stored
    assert intervals == {name: [float(f"{end:.3g}") for end in ends] for name, *ends in stored}


def test_nothing_is_requested_or_refused(opened):
    page, requests, complaints = opened
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert complaints == []
    assert "default-src 'none'" in page.get_attribute("meta[http-equiv]", "content")


def test_a_phone_shows_every_figure_without_scrolling_sideways(opened):
    page = opened[0]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    images = page.evaluate("[...document.images].map(i => [i.naturalWidth, i.alt.length])")
    assert len(images) > 4
    assert all(width and alt for width, alt in images)


def test_names_stay_text_and_the_data_is_declared(opened):
    page = opened[0]
    assert page.locator("b, script").count() == 0
    assert page.inner_text("h1") == NAMES["north"]
    assert "Synthetic data" in page.inner_text("header")
    assert "Pseudonymised" in page.inner_text("header")
