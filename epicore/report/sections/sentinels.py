"""The section on where to sample."""

from epicore.report.blocks import Panel, Section, Statement, Table
from epicore.report.figures.axes import deferred
from epicore.report.figures.sentinels import draw_sentinels
from epicore.report.sentinel_tables import list_cells, score_cells, with_holdings
from epicore.report.source import Source
from epicore.report.text import case_name, case_title

_MOST_CASES = 12
_LISTED = 30


def sentinel_section(source: Source) -> Section:
    items: list[Panel | Table | Statement] = []
    plans, unit = source.view("sentinel_plans"), source.time_unit
    for plan in plans.head(_MOST_CASES).to_dicts():
        case = {key: plan[key] for key in ("region", "mu_label", "plan")}
        title = f"{plan['plan'][:1].upper()}{plan['plan'][1:]}: {case_title(plan)}"
        sentences = [plan[part] for part in ("comparison", "setting", "cautions") if plan[part]]
        items.append(Statement(title, sentences, "answer"))
        scores = source.view("sentinel_scores").filter(**case)
        draw = deferred(draw_sentinels, scores.filter(trial="fresh"), plan["aim"], unit)
        better = "higher" if plan["aim"] == "often" else "lower"
        reading = f"Fresh outbreaks as each list grows, with 95% intervals; {better} is better."
        items.append(Panel(case_name("sentinels", plan), title, reading, draw))
        reading = "Means over simulated outbreaks, with 95% intervals of the sampling error."
        items.append(Table(f"Scores. {title}", reading, *score_cells(scores, unit), 2))
        listed = with_holdings(source.view("sentinels").filter(**case), source.view("nodes"))
        header, rows = list_cells(listed.head(_LISTED), unit)
        reading = "Each row scores the list up to it on fresh outbreaks."
        if listed.height > _LISTED:
            reading += f" These are the first {_LISTED} of {listed.height:,}; the export has all."
        items.append(Table(f"The list. {title}", reading, header, rows, len(header) - 3))
    lead = (
        "Sentinels are holdings that are sampled regularly. An outbreak that they miss counts as "
        "unnoticed until the horizon, with the size that it has then."
    )
    if plans.height > _MOST_CASES:
        lead += f" The first {_MOST_CASES} of {plans.height} lists are shown; the export has all."
    return Section("Where to watch", lead, items)
