import json
import re

import pytest

import epicore
from epicore.report.blocks import Panel
from epicore.report.sections.decisions import closures_section, sensitivity_section
from epicore.report.source import Source
from epicore.store.connections import open_database
from tests.studies import STUDY, holdings, movements, query, region_core, write_study

SECTIONS = """
[sensitivity]
mu = 0.01
models = ["cb", "ib"]

[[closures]]
regions = "north"
mu = "1/28"
budget = 4
exclude_types = "trader"
runs = 500
"""
LINKS = '[[closures]]\nmu = "1/28"\nbudget = 3\nclose = "links"\nruns = 0\nholdout = false\n'
TRADERS = [node for node, state, kind in holdings() if (state, kind) == ("north", "trader")]


@pytest.fixture(scope="module")
def decided(tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("decided"), STUDY.replace("500", "0") + SECTIONS)
    return epicore.run_study(study, direct=True).database


@pytest.fixture(scope="module")
def plan(decided):
    return epicore.plan_closures(
        region_core(decided.parents[2], "north"), 1 / 28, 4, exclude=TRADERS
    )


def test_the_views_hold_the_shares(decided):
    found = epicore.sensitivity(region_core(decided.parents[2], "all"), 0.01)
    assert (
        query(decided, "SELECT node, share FROM node_sensitivity WHERE model = 'cb'")
        == found.to_polars().rows()
    )
    regions = query(decided, "SELECT node_region, share FROM region_sensitivity WHERE model = 'cb'")
    assert dict(regions) == pytest.approx(
        found.by_region({node: state for node, state, _ in holdings()})
    )
    for view in ("link_sensitivity", "step_sensitivity"):
        assert query(decided, f"SELECT round(sum(share), 9) FROM {view} GROUP BY model") == [
            (1,),
            (1,),
        ]


def test_the_views_and_the_command_give_the_plan(decided, plan, cli):
    rows = plan.to_polars()
    assert query(decided, f"SELECT {', '.join(rows.columns)} FROM closures") == rows.rows()
    checks = "SELECT beta_after, size_after < size_before, held_out FROM closure_plans"
    assert query(decided, checks) == [(plan.beta_crit[-1], True, True)]
    asked = (
        "intervene",
        "--db",
        decided,
        "--region",
        "north",
        "--budget",
        4,
        "--exclude-type",
        "trader",
    )
    assert json.loads(cli(*asked, "--format", "json")[1]) == rows.to_dicts()
    assert re.findall(r"(?m)^ *[1-4] +(\d{3}) ", cli(*asked)[1]) == list(plan.nodes)


@pytest.mark.parametrize(
    ("options", "status", "answer"),
    [
        (("--region", "west"), 2, "no region 'west'"),
        (("--exclude", "999"), 2, "no node '999'"),
        (("--mu", "7"), 2, '"1/7"'),
        (("--region", "isle", "--mu", "1"), 0, "There is no threshold"),
    ],
)
def test_the_command_answers_clearly(decided, cli, options, status, answer):
    code, output, messages = cli("intervene", "--db", decided, *options)
    assert (code, answer in output + messages) == (status, True)


def test_the_report_draws_the_plan(decided, plan):
    with open_database(decided) as connection:
        items = [
            *closures_section(Source(connection)).items,
            *sensitivity_section(Source(connection)).items,
        ]
    figures = [item.draw() for item in items if isinstance(item, Panel)]
    assert len(figures) == 3
    closed = [[n, "trader" if int(n) % 10 == 0 else "farm", "north"] for n in plan.nodes]
    assert [row[1:4] for row in items[1].rows] == closed
    assert list(figures[0].axes[0].lines[0].get_ydata()) == [plan.beta_before, *plan.beta_crit]


def said_of_the_plan(database, cli, *options):
    with open_database(database) as connection:
        report = closures_section(Source(connection)).items[0].sentences[-1]
    assert report in cli("intervene", "--db", database, *options)[1]
    return report


def test_a_plan_is_described_with_the_trade_that_it_costs(decided, plan, cli):
    lost = sum(n for _, *ends, n in movements() if set(ends) & set(plan.nodes))
    share = 100 * lost / sum(n for *_, n in movements())
    asked = "--region", "north", "--budget", 4, "--exclude-type", "trader"
    assert said_of_the_plan(decided, cli, *asked) == (
        "Under this plan nothing moves to or from 4 holdings, permanently. This costs "
        f"{share:.2g}% of the whole network's trade in the period."
    )


@pytest.mark.slow
@pytest.mark.parametrize("directed", ["true", "false"])
def test_closed_links_cost_the_same_in_the_report_and_the_command(tmp_path, cli, directed):
    text = STUDY.replace("500", "0").replace("[contacts]", f"[contacts]\ndirected = {directed}")
    database = epicore.run_study(write_study(tmp_path, text + LINKS), direct=True).database
    assert "over 3 links" in said_of_the_plan(database, cli, "--budget", 3, "--close", "links")
