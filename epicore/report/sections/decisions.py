"""The sections on what drives the risk, and on what to close."""

from collections.abc import Iterator

import polars as pl

from epicore.models.control.wording import describe_plan
from epicore.network.reading import AS_RECORDED, BYPASSED, READINGS
from epicore.report.blocks import Item, Panel, Section, Statement, Table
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


def _share_tables(source: Source, case: Row, title: str) -> Iterator[Table]:
    kinds = {"node": source.many.capitalize(), "region": "Regions", "link": "Links"}
    for view, kind in kinds.items():
        rows = source.view(f"{view}_sensitivity").filter(**case)
        rows = rows.sort("share", descending=True).head(_LISTED)
        if rows.height < 2:
            continue
        if view == "region":
            header, cells = ["Region"], [[source.names.region(r)] for r in rows["node_region"]]
        else:
            header, cells = _holdings_or_links(source, rows)
        yield Table(
            f"{kind}: {title}",
            f"These {rows.height} hold {percent(float(rows['share'].sum()))} of the risk.",
            [*header, "Share"],
            [[*words, percent(share)] for words, share in zip(cells, rows["share"], strict=True)],
            len(header),
            in_appendix=view == "link",
        )


def _holdings_or_links(source: Source, rows: pl.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and the cells that say what each row is about."""
    if "node" in rows.columns and rows["node"].count():
        header = [source.one.capitalize(), *source.names.facts]
        return header, list(map(source.names.cells, rows["node"]))
    ends = [list(map(source.names.holding, pair)) for pair in rows["source", "target"].rows()]
    return ["From", "To"] if source.run["directed"] else ["Between", "And"], ends


def closure_section(source: Source) -> Section:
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
        header, words = _holdings_or_links(source, own)
        rows_of_plan = zip(own["closures"], words, own["beta_crit"], strict=True)
        cells = [[str(count), *closed, _threshold(beta)] for count, closed, beta in rows_of_plan]
        reading = "Each threshold holds once this one and all above it are closed."
        if own.height < plan["closures"]:
            reading += f" These are the first {own.height} of {plan['closures']:,}."
        name = "The closures, in order"
        items.append(Table(name, reading, ["Rank", *header, "Threshold"], cells, len(header) + 1))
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
