"""The sections on what drives the risk, and on what to close."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from epicore.models.control.wording import describe_plan
from epicore.report.blocks import Panel, Section, Statement, Table
from epicore.report.figures.axes import deferred
from epicore.report.figures.decisions import draw_plan, draw_step_shares
from epicore.report.source import Source
from epicore.report.text import case_name, case_title, number, percent, value_or_status

Item = Panel | Table | Statement
_CASE = ("region", "mu_label", "model")
_MOST_CASES = 12
_LISTED = 10
_LISTED_CLOSURES = 30
_OUTCOMES = {
    "target_met": "The target is met.",
    "no_threshold_left": (
        "What remains cannot sustain an outbreak, but one case can still reach others. The run's "
        "notes give the reason, and say how near the edge it is."
    ),
    "nothing_left_to_close": "Nothing more that may be closed carries any risk.",
}


def sensitivity_section(source: Source) -> Section:
    nodes = source.view("node_sensitivity")
    items: list[Item] = []
    for case in nodes.select(_CASE).unique(maintain_order=True).head(_MOST_CASES).to_dicts():
        title = f"{case_title(case)}, {case['model'].upper()}"
        for view, columns, kind in (
            ("node_sensitivity", ["node"], "Holdings"),
            ("link_sensitivity", ["source", "target"], "Links"),
            ("region_sensitivity", ["node_region"], "Regions"),
        ):
            rows = source.view(view).filter(**case).sort("share", descending=True).head(_LISTED)
            if rows.height > 1:
                cells = [
                    [" → ".join(name or "no region" for name in names), percent(share)]
                    for *names, share in rows.select(*columns, "share").rows()
                ]
                reading = (
                    f"These {rows.height} hold {percent(float(rows['share'].sum()))} of the risk."
                )
                items.append(Table(f"{kind}: {title}", reading, [kind[:-1], "Share"], cells))
        steps = source.view("step_sensitivity").filter(**case).sort("step")
        (unit, length), top = source.time_unit, steps.sort("share").row(-1, named=True)
        when = f"{top['step'] * length:,.0f} {unit} after the start"
        reading = f"The largest share, {percent(top['share'])}, falls {when}."
        draw = deferred(draw_step_shares, steps, case["model"], source.time_unit)
        items.append(
            Panel(case_name("risk-by-step", case), f"Risk by step: {title}", reading, draw)
        )
    lead = (
        "A share says how much of the spread at the threshold runs over a holding, a link or a "
        "step. Halving transmission there does more than where the share is smaller."
    )
    return Section("What drives the risk", lead, items)


def closure_section(source: Source) -> Section:
    items: list[Item] = []
    closures = source.view("closures")
    for plan in source.view("closure_plans").head(_MOST_CASES).to_dicts():
        rows = closures.filter(**{key: plan[key] for key in (*_CASE, "plan")}).sort("closures")
        title = f"{plan['plan'][:1].upper()}{plan['plan'][1:]}: {case_title(plan)}"
        items.append(Statement(title, [*_verdict(plan), *_cost(source, plan, rows)], "answer"))
        if plan["closures"] == 0:
            continue
        reading = "The threshold as the plan goes on, beside simpler rankings; higher is safer."
        draw = deferred(draw_plan, rows, plan["model"], source.beta_unit)
        items.append(Panel(case_name("closures", plan), title, reading, draw))
        own = rows.filter(strategy="sensitivity").slice(1, _LISTED_CLOSURES)
        cells = [
            [f"{count}. {node or f'{sender} → {receiver}'}", _threshold(beta)]
            for count, node, sender, receiver, beta in own.select(
                "closures", "node", "source", "target", "beta_crit"
            ).rows()
        ]
        reading = f"The first {own.height} of {plan['closures']} closures, in order."
        items.append(Table(title, reading, ["Close", "Threshold after it"], cells))
    lead = "A plan closes what holds the largest share of the risk, and then looks again."
    return Section("What to close", lead, items)


def _threshold(beta: float | None) -> str:
    return value_or_status(beta, "no_threshold")


def _cost(source: Source, plan: dict[str, Any], rows: pl.DataFrame) -> Iterator[str]:
    if plan["closures"]:
        lost = source.query("closure_cost", **{key: plan[key] for key in (*_CASE, "plan")}).item()
        yield describe_plan(plan["closures"], rows["node"].is_null().all(), lost)


def _verdict(plan: dict[str, Any]) -> Iterator[str]:
    yield (
        f"With {plan['closures']} closed, the {plan['model'].upper()} threshold goes from "
        f"{number(plan['beta_before'])} to {_threshold(plan['beta_after'])}. "
        + _OUTCOMES.get(plan["outcome"], "")
    )
    if plan["beta"] is not None:
        before, after = (
            value_or_status(plan[s], plan[f"{s}_status"]) for s in ("mc_before", "mc_after")
        )
        yield (
            f"In simulation it goes from {before} to {after}, and at β = {number(plan['beta'])} "
            f"the mean outbreak goes from {plan['size_before']:,.1f} to "
            f"{plan['size_after']:,.1f} holdings."
        )
    if plan["held_out"]:
        yield (
            "A plan made on the first half of the period takes the second half from "
            f"{_threshold(plan['second_half_open'])} to {_threshold(plan['second_half_planned'])}; "
            f"with hindsight it would be {_threshold(plan['second_half_hindsight'])}."
        )
