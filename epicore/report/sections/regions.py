"""The regions side by side: on a map, and ranked."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from epicore.report.blocks import Panel, Section
from epicore.report.figures.areas import Areas, region_areas
from epicore.report.figures.regions import draw_map, draw_ranking
from epicore.report.figures.style import METHODS
from epicore.report.source import Source
from epicore.report.text import Row, listed, mu_title, number

_MOST_RANKED = 30


def risk_section(source: Source) -> Section:
    regions = source.query("report_standings").filter(~pl.col("whole"))
    ground = (
        region_areas(source.view("boundaries"), source.view("nodes")) if regions.height else None
    )
    unit = source.beta_unit
    maps: list[Panel] = []
    rankings: list[Panel] = []
    for (mu, label), group in regions.group_by("mu", "mu_label", maintain_order=True):
        rows = group.to_dicts()
        if rows[0]["basis"] is not None:
            rankings.append(_ranking(rows, source.recovery(mu, label), unit))
            if ground is not None:
                maps += _maps(ground, rows, unit)
    lead = "A low threshold means high risk."
    if maps and ground is not None:
        lead += f" The maps for one μ share a logarithmic colour scale. {ground.remark}"
        drawn = {area.region for area in ground.areas}
        if missing := sorted(set(regions["region"]) - drawn):
            lead += f" Not on the map: {listed(missing)}."
    return Section("Risk by region", lead.strip(), [*maps, *rankings])


def _maps(ground: Areas, rows: Sequence[Row], unit: str) -> Iterator[Panel]:
    label = rows[0]["mu_label"]
    values = [row[model] for row in rows for model in METHODS if row[model] is not None]
    scale = min(values) / 1.15, min(max(values) * 1.15, 1.0)
    regions = {row["region"]: row for row in rows}
    drawn = {area.region for area in ground.areas}
    for model, style in METHODS.items():
        shown = [row[model] for row in rows if row["region"] in drawn and row[model] is not None]
        if shown:
            low, high = number(min(shown)), number(max(shown))
            span = f"is {low}" if low == high else f"runs from {low} (darkest) to {high}"
            yield Panel(
                f"map-{model}-mu-{label}",
                f"{style.label}, {mu_title(label)}",
                f"The threshold on this map {span} {unit}.",
                partial(draw_map, ground, regions, model, scale, unit),
            )


def _ranking(rows: Sequence[Row], disease: str, unit: str) -> Panel:
    label, basis = rows[0]["mu_label"], rows[0]["basis"]
    found = [row for row in rows if any(row[model] is not None for model in METHODS)]
    shown = found[:_MOST_RANKED]
    reading = f"Lowest {basis.upper()} threshold first, if a case is {disease}"
    if basis == "mc":
        reading += "; where the bars of the 95% intervals overlap, the order is not certain"
    if any(row["beta"] is None for row in shown):
        reading += f"; those without {basis.upper()} are not ranked"
    if len(shown) < len(rows):
        reading += f"; {len(shown)} of {len(rows):,} regions are shown, and the table has all"
    return Panel(
        f"ranking-mu-{label}",
        f"Regions ranked, {mu_title(label)}",
        f"{reading}.",
        partial(draw_ranking, shown, unit),
    )
