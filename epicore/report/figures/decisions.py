"""Figures of the shares of the risk and of closure plans."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from epicore.network.clock import Clock
from epicore.report.figures.axes import date_axis, legend_above, log_y, time_places, weekly_mean
from epicore.report.figures.style import INK, METHODS, MUTED
from epicore.report.text import TimeUnit

_SIMPLER = {
    "degree": ("By degree", INK, "v"),
    "volume": ("By volume", "#CC79A7", "D"),
    "random": ("At random", MUTED, "x"),
}


def draw_step_shares(
    axes: Axes, steps: pl.DataFrame, model: str, unit: TimeUnit, clock: Clock
) -> None:
    """`steps` has step and share."""
    places = time_places(steps["step"], unit, clock)
    lines = axes.vlines(places, 0, steps["share"], color=METHODS[model].color, linewidth=0.8)
    if weekly_mean(axes, np.bincount(steps["step"], steps["share"], clock.period), clock):
        lines.set_alpha(0.45)
    axes.set(xlabel=f"Time ({unit[0]})", ylabel="Share of the risk")
    axes.set_ylim(bottom=0)
    if clock.has_dates:
        date_axis(axes, "Date")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def draw_plan(axes: Axes, rows: pl.DataFrame, model: str, unit: str) -> None:
    """`rows` has strategy, closures and beta_crit. "No threshold" is drawn above the scale."""
    style = METHODS[model]
    known = rows["beta_crit"].drop_nulls().to_numpy()
    beyond = 2 * known.max()
    looks = {"sensitivity": ("The plan", style.color, style.marker), **_SIMPLER}
    for (strategy,), curve in rows.group_by("strategy", maintain_order=True):
        label, color, marker = looks[strategy]
        line = style.linestyle if strategy == "sensitivity" else "none"
        values = curve["beta_crit"].fill_null(beyond)
        axes.plot(
            curve["closures"],
            values,
            label=label,
            color=color,
            marker=marker,
            linestyle=line,
            markersize=4,
        )
    if none_left := rows["beta_crit"].has_nulls():
        axes.axhline(beyond, color=MUTED, linewidth=0.5)
        axes.annotate("no threshold", (0, beyond), (0, 2), textcoords="offset points", color=MUTED)
    if none_left or known.max() > 5 * known.min():
        log_y(axes, [*known, 1.2 * beyond] if none_left else known)
        lowest, highest = axes.get_ylim()[0], 1.3 * known.max()
        axes.set_yticks([tick for tick in axes.get_yticks() if lowest <= tick <= highest])
    else:
        axes.set_ylim(0, 1.1 * known.max())
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Closures", ylabel=f"Threshold β, {unit}")
    legend_above(axes, 4)
