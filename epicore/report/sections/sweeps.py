"""The report's section on the simulations behind each threshold."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from epicore.report.blocks import Panel, Section, for_appendix
from epicore.report.figures.axes import deferred
from epicore.report.figures.sweeps import draw_sweep_sizes, draw_variation
from epicore.report.source import Source
from epicore.report.text import amount, case_name, counted

MOST_SWEEPS = 30
_KEYS = ("region", "mu_label")


def sweep_section(source: Source) -> Section:
    """Two figures for each region and μ, or for the `MOST_SWEEPS` pairs most at risk."""
    cases = source.query("figure_sweep_order")
    views = [source.view(name) for name in ("sweeps", "outbreak_sizes", "thresholds")]
    panels: list[Panel] = []
    for case in cases.head(MOST_SWEEPS).sort("place").iter_rows(named=True):
        chosen = {key: case[key] for key in _KEYS}
        panels += _panels(source, case, *(rows.filter(**chosen) for rows in views))
    lead = (
        "Outbreaks were simulated from random nodes at many transmission probabilities β. Their "
        "sizes vary most where large outbreaks first become possible, and that peak is the "
        "simulated (MC) threshold. The contact-based (CB) and individual-based (IB) thresholds "
        "are calculated, and usually lie below it. μ is the probability of recovery in one step."
    )
    if len(cases) > MOST_SWEEPS:
        lead += (
            f" Of {len(cases):,} pairs of region and μ, only the {MOST_SWEEPS} most at risk are "
            "drawn: for each μ, those with the lowest CB thresholds. The database holds them all."
        )
    return Section("How the thresholds were found", lead, for_appendix(panels))


def _panels(
    source: Source,
    case: dict[str, Any],
    points: pl.DataFrame,
    sizes: pl.DataFrame,
    thresholds: pl.DataFrame,
) -> Iterator[Panel]:
    points = points.filter(pl.col("beta") > 0).sort("beta")
    first, last = points.row(0, named=True), points.row(-1, named=True)
    yield Panel(
        case_name("sizes", case),
        f"Outbreak sizes: {source.case_title(case)}",
        f"The mean outbreak reaches {counted(first['mean_size'], 'node')} at β = "
        f"{amount(first['beta'])} and {amount(last['mean_size'])} at β = {amount(last['beta'])}, "
        f"of the {case['nodes']:,} in the analysed core.",
        deferred(draw_sweep_sizes, points, sizes, thresholds),
    )
    yield Panel(
        case_name("variation", case),
        f"Variation of sizes: {source.case_title(case)}",
        _variation_reading({row["model"]: row for row in thresholds.iter_rows(named=True)}),
        deferred(draw_variation, points, thresholds),
    )


def _variation_reading(thresholds: dict[str, dict[str, Any]]) -> str:
    mc = thresholds["mc"]
    if mc["status"] == "found":
        simulated = (
            f"Sizes vary most at β = {amount(mc['beta_crit'])} (95% interval "
            f"{amount(mc['beta_low'])} to {amount(mc['beta_high'])})"
        )
    elif mc["status"] == "no_threshold":
        simulated = f"Simulation finds no threshold ({mc['reason']})"
    else:
        simulated = f"The simulated threshold is unresolved ({mc['reason']})"
    spectral = " and ".join(
        f"{model.upper()} gives "
        + (amount(row["beta_crit"]) if row["status"] == "found" else "no threshold")
        for model in ("cb", "ib")
        if (row := thresholds.get(model))
    )
    return f"{simulated}; {spectral}." if spectral else f"{simulated}."
