"""The section on where to sample."""

import polars as pl

from epicore.report.blocks import Item, Panel, Section, Statement, Table
from epicore.report.figures.axes import deferred
from epicore.report.figures.decisions import draw_sentinels
from epicore.report.sentinel_tables import list_cells, score_cells, with_holdings
from epicore.report.source import Source
from epicore.report.text import case_name, sentence_case

_MOST_CASES = 12
_LISTED = 30


def sentinels_section(source: Source) -> Section:
    items: list[Item] = []
    plans, unit = source.view("sentinel_plans"), source.time_unit
    for plan in plans.head(_MOST_CASES).to_dicts():
        case = {key: plan[key] for key in ("region", "mu_label", "plan")}
        title = f"{sentence_case(plan['plan'])}: {source.case_title(plan)}"
        sentences = [plan[part] for part in ("comparison", "setting", "cautions") if plan[part]]
        items.append(Statement(title, sentences, "answer"))
        listed = with_holdings(source.view("sentinels").filter(**case), source.view("nodes"))
        listed = listed.with_columns(pl.col("node_region").replace(source.names.regions))
        header, rows = list_cells(listed.head(_LISTED), unit)
        reading = "Each row scores the list up to it on fresh outbreaks."
        if listed.height > _LISTED:
            reading += f" These are the first {_LISTED} of {listed.height:,}; the export has all."
        items.append(Table("The sentinels, in order", reading, header, rows, len(header) - 3))
        scores = source.view("sentinel_scores").filter(**case)
        draw = deferred(draw_sentinels, scores.filter(trial="fresh"), plan["aim"], unit)
        better = "higher" if plan["aim"] == "often" else "lower"
        reading = f"Fresh outbreaks as each list grows, with 95% intervals; {better} is better."
        items.append(Panel(case_name("sentinels", plan), "What each sentinel gains", reading, draw))
        reading = "Means over simulated outbreaks, with 95% intervals of the sampling error."
        cells = score_cells(scores, unit)
        items.append(Table(f"Scores. {title}", reading, *cells, 2, in_appendix=True))
    lead = (
        "Sentinels are holdings that are sampled regularly. An outbreak that they miss counts as "
        "unnoticed until the horizon, with the size that it has then."
    )
    if plans.height > _MOST_CASES:
        lead += f" The first {_MOST_CASES} of {plans.height} lists are shown; the export has all."
    return Section("Where to watch", lead, items)
