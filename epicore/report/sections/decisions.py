"""The sections on what drives the risk, and on what to close."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from epicore.models.control.wording import describe_plan
from epicore.network.reading import AS_RECORDED, BYPASSED, READINGS
from epicore.report.blocks import Columns, Item, Panel, Section, Statement, Table
from epicore.report.figures.axes import deferred
from epicore.report.figures.decisions import draw_plan
from epicore.report.figures.timing import draw_step_shares
from epicore.report.source import Source
from epicore.report.text import Row, case_name, number, percent, sentence_case, value_or_status

_CASE = ("region", "mu_label", "model")
_MOST_CASES = 12
_LISTED = 10
_LISTED_CLOSURES = 30
_OUTCOMES = {
    "target_met": "The target is met.",
    "no_threshold_left": (
        "What remains cannot sustain an outbreak, but one case can still reach others. The run's "
        "notes, under Data quality, give the reason and say how near the edge it is."
    ),
    "nothing_left_to_close": "Nothing more that may be closed carries any risk.",
}


def sensitivity_section(source: Source) -> Section:
    cases = source.view("node_sensitivity").select(_CASE).unique(maintain_order=True)
    items: list[Item] = []
    for case in cases.head(_MOST_CASES).to_dicts():
        title = f"{source.case_title(case)}, {case['model'].upper()}"
        items += _share_tables(source, case, title)
        steps = source.view("step_sensitivity").filter(**case).sort("step")
        top = steps.sort("share").row(-1, named=True)
        (unit, length), clock = source.time_unit, source.axis_clock
        when = f"{top['step'] * length:,.0f} {unit} after the start"
        if clock.has_dates:
            when = f"on {clock.spell(top['step'])}"
        reading = f"The largest share, {percent(top['share'])}, falls {when}."
        draw = deferred(draw_step_shares, steps, case["model"], source.time_unit, clock)
        items.append(Panel(case_name("risk-by-step", case), f"When: {title}", reading, draw))
    lead = (
        f"A share says how much of the spread at the threshold runs over a {source.one} or a link, "
        "or at one time. Halving transmission there does more than where the share is smaller."
    )
    return Section("What drives the risk", lead, items)


def _share_tables(source: Source, case: Row, title: str) -> Iterator[Item]:
    kinds = {"node": source.many.capitalize(), "region": "Regions", "link": "Links"}
    for view, kind in kinds.items():
        rows = source.view(f"{view}_sensitivity").filter(**case)
        rows = rows.sort("share", descending=True).head(_LISTED)
        if rows.height > 1:
            reading = f"These {rows.height} hold {percent(float(rows['share'].sum()))} of the risk."
            share: Columns = {"Share": lambda row: percent(row["share"])}
            table = Table.of(f"{kind}: {title}", reading, rows, _subjects(source, rows), share)
            yield replace(table, in_appendix=view == "link")


def _subjects(source: Source, rows: pl.DataFrame) -> Columns:
    """The columns that say which holding, link or region each row is about."""
    names = source.names
    if "node" in rows and rows["node"].count():
        return names.columns(source.one)
    if "source" not in rows:
        return {"Region": lambda row: names.region(row["node_region"])}
    first, second = ("From", "To") if source.run["directed"] else ("Between", "And")
    return {
        first: lambda row: names.holding(row["source"]),
        second: lambda row: names.holding(row["target"]),
    }


def closures_section(source: Source) -> Section:
    items: list[Item] = []
    closures = source.view("closures")
    for plan in source.view("closure_plans").head(_MOST_CASES).to_dicts():
        rows = closures.filter(**{key: plan[key] for key in (*_CASE, "plan")}).sort("closures")
        title = f"{sentence_case(plan['plan'])}: {source.case_title(plan)}"
        sentences = [*_verdict(source, plan), *_cost(source, plan, rows)]
        items.append(Statement(title, sentences, "answer"))
        if plan["closures"] == 0:
            continue
        own = rows.filter(strategy="sensitivity").slice(1, _LISTED_CLOSURES)
        reading = "Each threshold holds once this one and all above it are closed."
        if own.height < plan["closures"]:
            reading += f" These are the first {own.height} of {plan['closures']:,}."
        closed = {"Rank": "{closures}", **_subjects(source, own)}
        after: Columns = {"Threshold": lambda row: _threshold(row["beta_crit"])}
        items.append(Table.of("The closures, in order", reading, own, closed, after))
        reading = (
            "The threshold as the plan goes on, beside closing by number of partners (degree), by "
            "volume or at random. Higher is safer."
        )
        draw = deferred(draw_plan, rows, plan["model"], source.beta_unit)
        items.append(Panel(case_name("closures", plan), "What each closure gains", reading, draw))
    lead = (
        "A plan closes what holds the largest share of the risk, and then looks again. The higher "
        "the threshold, the more contagious a disease must be to spread."
    )
    return Section("What to close", lead, items)


def _threshold(beta: float | None) -> str:
    return value_or_status(beta, "no_threshold")


def _cost(source: Source, plan: Row, rows: pl.DataFrame) -> Iterator[str]:
    through_markets = plan["markets"] == BYPASSED and not rows["node"].count()
    if plan["closures"] and not through_markets:
        lost = source.query("closure_cost", **{key: plan[key] for key in (*_CASE, "plan")}).item()
        yield describe_plan(plan["closures"], rows["node"].is_null().all(), lost)


def _verdict(source: Source, plan: Row) -> Iterator[str]:
    unit = source.beta_unit
    after = _threshold(plan["beta_after"]) + f" {unit}" * (plan["beta_after"] is not None)
    yield (
        f"With {plan['closures']} closed, the {plan['model'].upper()} threshold goes from "
        f"{number(plan['beta_before'])} to {after}. " + _OUTCOMES.get(plan["outcome"], "")
    )
    if source.has_markets:
        yield f"The plan was made {READINGS[plan['markets'] or AS_RECORDED]}."
    if plan["beta"] is not None:
        before, after = (
            value_or_status(plan[s], plan[f"{s}_status"]) for s in ("mc_before", "mc_after")
        )
        yield (
            f"In simulation it goes from {before} to {after}, and at β = {number(plan['beta'])} "
            f"the mean outbreak goes from {plan['size_before']:,.1f} to "
            f"{plan['size_after']:,.1f} {source.many}."
        )
    if plan["held_out"]:
        yield (
            "A plan made on the first half of the period takes the second half from "
            f"{_threshold(plan['second_half_open'])} to {_threshold(plan['second_half_planned'])}; "
            f"one made with hindsight, on the second half, gives "
            f"{_threshold(plan['second_half_hindsight'])}."
        )
