"""The regions side by side: on a map, and ranked."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from epicore.report.blocks import Panel, Section
from epicore.report.figures.areas import Areas, region_areas
from epicore.report.figures.regions import draw_map, draw_ranking
from epicore.report.figures.style import METHODS
from epicore.report.source import Source
from epicore.report.text import Row, listed, number, sentence_case

_MOST_RANKED = 30


def risk_section(source: Source) -> Section:
    regions = source.query("report_standings").filter(~pl.col("whole"))
    ground = (
        region_areas(source.view("boundaries"), source.view("nodes")) if regions.height else None
    )
    maps: list[Panel] = []
    rankings: list[Panel] = []
    for group in regions.partition_by("mu", "mu_label"):
        rows = group.to_dicts()
        if rows[0]["basis"] is not None:
            rankings.append(_ranking(source, rows))
            if ground is not None:
                maps += _maps(source, ground, rows)
    lead = (
        "The threshold is how contagious a disease must be to spread by a region's own contacts, "
        "so a low one means high risk."
    )
    if maps and ground is not None:
        lead += f" Each disease or infectious time has a colour scale of its own. {ground.remark}"
        drawn = {area.region for area in ground.areas}
        if missing := sorted(set(regions["region"]) - drawn):
            lead += f" Not on the map: {listed(list(map(source.region_name, missing)))}."
    return Section("Risk by region", lead.strip(), [*maps, *rankings])


def _maps(source: Source, ground: Areas, rows: Sequence[Row]) -> Iterator[Panel]:
    """The maps by the methods that do not decide the ranking are for the appendix."""
    label, unit = rows[0]["mu_label"], source.beta_unit
    values = [row[model] for row in rows for model in METHODS if row[model] is not None]
    scale = min(values) / 1.15, min(max(values) * 1.15, 1.0)
    regions = {row["region"]: row for row in rows}
    drawn = {area.region for area in ground.areas}
    for model in METHODS:
        shown = [row[model] for row in rows if row["region"] in drawn and row[model] is not None]
        if shown:
            low, high = number(min(shown)), number(max(shown))
            span = f"is {low}" if low == high else f"runs from {low} (darkest) to {high}"
            yield Panel(
                f"map-{model}-mu-{label}",
                f"{sentence_case(source.disease_title(label))}: map by {model.upper()}",
                f"The threshold on this map {span} {unit}.",
                partial(draw_map, ground, regions, model, scale, unit, source.names.regions),
                in_appendix=model != rows[0]["basis"],
            )


def _ranking(source: Source, rows: Sequence[Row]) -> Panel:
    label, basis = rows[0]["mu_label"], rows[0]["basis"]
    found = [row for row in rows if any(row[model] is not None for model in METHODS)]
    shown = found[:_MOST_RANKED]
    reading = f"Lowest {basis.upper()} threshold first"
    if basis == "mc":
        reading += "; where the bars of the 95% intervals overlap, the order is not certain"
    if any(row["beta"] is None for row in shown):
        reading += f"; those without {basis.upper()} are not ranked"
    if len(shown) < len(rows):
        reading += f". {len(shown)} of {len(rows):,} regions are shown; the tables have all"
    return Panel(
        f"ranking-mu-{label}",
        f"{sentence_case(source.disease_title(label))}: the regions ranked",
        f"{reading}.",
        partial(draw_ranking, shown, source.beta_unit, source.names.regions),
    )
