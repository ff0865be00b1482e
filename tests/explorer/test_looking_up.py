"""Tables, the search and traces, by mouse and by keyboard."""

import re

import pytest

import epicore
from tests.explorer.browsing import cell, downloaded, expect, explorer, visit
from tests.studies import write_movements, write_rows

pytestmark = pytest.mark.slow
BUYERS = 2400
STUDY = """report.enabled = false
contacts.files = ["moves.csv"]
nodes = { file = "holdings.csv", id = "holding", region = "state", x = "x", y = "y" }
model.mu = [0.1]
monte_carlo.runs = 0
"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """A dealer sells to the holdings 1, 2, 3 and so on. Those last by name lie in the east."""
    folder, buyers = tmp_path_factory.mktemp("dealer"), range(1, BUYERS + 1)
    moves = [(i % 3, "dealer", str(i), 1) for i in buyers]
    write_movements(
        folder / "moves.csv",
        [*moves, (0, "dealer", "1", 1), (0, "dealer", "1", 1.2361), (5, "7", "x-y", 1)],
    )
    east = {i: str(i).startswith("9") for i in buyers}
    rows = [(i, "east" if east[i] else "west", i % 50 + 100 * east[i], i // 50) for i in buyers]
    write_rows(
        folder / "holdings.csv", [("holding", "state", "x", "y"), *rows, ("idle", "west", 1, 1)]
    )
    (folder / "study.toml").write_text(STUDY)
    with explorer(epicore.run_study(folder / "study.toml", direct=True).database) as printed:
        yield printed


@pytest.fixture
def page(browser, address):
    with visit(browser, address) as opened:
        opened.goto("/holding?id=dealer")
        cell(opened, "movements", "node").to_be_visible()
        yield opened


def set_filter(page, column, text):
    page.locator(f"#table-movements [col-id='{column}'] .ag-header-cell-filter-button").click()
    page.get_by_placeholder("Filter...").first.fill(text)


def test_a_download_and_the_footer_follow_the_filter_and_back_keeps_it(page):
    table, expected = (
        page.locator("#table-movements"),
        [i for i in range(BUYERS + 1) if "24" in str(i)],
    )
    table.get_by_text("Partner", exact=True).click()
    set_filter(page, "node", "24")
    cell(page, "movements", "node").to_contain_text("24")
    expect(table.locator(".ag-row", has_text="124").first).to_be_visible()
    page.keyboard.press("Escape")
    for form in ("CSV", "Excel"):
        assert [int(row["Partner"]) for row in downloaded(page, "movements", form)] == expected
    table.locator("[row-index='1'] a").click()
    expect(page.locator("h1")).to_have_text("124")
    for again in (page.go_back, page.reload):
        again()
        expect(table.locator(".foot")).to_contain_text(f"{len(expected)} of 2,401 rows")
        cell(page, "movements", "node", 1).to_have_text("124")


def test_numbers_in_names_are_sorted_as_numbers(page):
    page.locator("#table-movements").get_by_text("Partner", exact=True).click()
    cell(page, "movements", "node", 2).to_have_text("2")


def test_a_filter_compares_the_number_that_is_shown(page):
    set_filter(page, "weight", "2.24")
    cell(page, "movements", "node").to_have_text("1")
    cell(page, "movements", "weight").to_have_text("2.24")


def test_merged_records_are_explained(page):
    expect(page.locator("#tile-sent")).to_contain_text(re.compile("2,401 movements.*count as one"))


def test_a_holding_is_opened_by_keyboard_and_tab_leaves_the_table(page):
    page.locator("#table-movements .ag-header-cell").first.focus()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Tab")
    expect(page.locator("#table-movements").get_by_role("link", name="Excel")).to_be_focused()
    first = page.locator("#table-movements [row-index='0'] [col-id='node']")
    name = first.inner_text()
    first.press("Enter")
    expect(page.locator("h1")).to_have_text(name)


@pytest.mark.parametrize(
    ("pasted", "shown"),
    [("X-", "only holding"), ("00", "42 holdings match"), ("idle", "has no movement")],
)
def test_enter_finds_a_pasted_part_of_an_identifier(page, pasted, shown):
    paste = """(box, text) => {
        box.value = text;
        box.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", bubbles: true }));
    }"""
    page.goto("/holding")
    page.get_by_placeholder("Find a holding").evaluate(paste, pasted)
    expect(page.locator("#page")).to_contain_text(shown)
    expect(page.get_by_role("alert")).to_have_count(0)


def test_a_trace_with_an_open_start_is_the_same_after_a_reload(browser, database):
    with explorer(database) as address, visit(browser, address) as page:
        page.goto("/holding?id=FARM-010")
        page.get_by_label("From", exact=True).fill("")
        page.get_by_label("To", exact=True).fill("2024-01-10")
        for _ in range(2):
            expect(page.locator("#traces")).to_contain_text("Covers 2024-01-01 to 2024-01-10")
            page.reload()


def test_a_crowded_trace_map_leaves_no_region_empty(page):
    expect(page.locator("#figure-traces .point").first).to_be_attached()
    read = "(plot) => plot.data.flatMap((trace) => trace.customdata ?? [])"
    drawn = page.locator("#figure-traces .js-plotly-plot").evaluate(read)
    assert len(drawn) < BUYERS
    assert sum(name.startswith("9") for name in drawn) > 50
