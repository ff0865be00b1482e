"""Figures of an outbreak under way. Frames have the views' columns."""

from collections.abc import Sequence
from itertools import cycle

import polars as pl
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.ticker import NullFormatter, PercentFormatter

from epicore.network.clock import UNTIMED, Clock
from epicore.report.figures.areas import Areas, aspect_of
from epicore.report.figures.axes import PLAIN, date_axis, figure_of, legend_above, time_places
from epicore.report.figures.style import INK, SIZE, new_axes, styled
from epicore.report.text import TimeUnit, shortened

LEAST_DRAWN = 0.01
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00")
_LINES = ("--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MOST_PLACES = 20_000


@styled()
def draw_infection_map(risk: pl.DataFrame, places: pl.DataFrame, ground: Areas | None) -> Figure:
    """The rows of `infection_risk` with their x and y, over the regions or else over all places."""
    axes = new_axes((SIZE[0], 4.4))
    if ground is None:
        some = places.gather_every(places.height // _MOST_PLACES + 1)
        axes.plot(some["x"], some["y"], ".", color="#dddddd", ms=2, zorder=0, rasterized=True)
    for area in ground.areas if ground else ():
        axes.add_artist(PathPatch(area.path, fc="#e8e8e8", ec="#999999", lw=0.3, zorder=0))
        axes.update_datalim(area.path.vertices)
    positive = pl.col("result").eq_missing("positive")
    found, others = risk.filter(positive), risk.filter(~positive).sort("infected")
    dots = axes.scatter(
        others["x"], others["y"], 6 + 30 * others["infected"], others["infected"],
        cmap="inferno_r", norm=LogNorm(LEAST_DRAWN / 2, 1), linewidths=0,
    )  # fmt: skip
    axes.plot(
        found["x"], found["y"], "P", color="#0072B2", mec="white", ms=9, label="Positive result"
    )
    axes.set_aspect(aspect_of(places.select("x", "y").to_numpy()))
    axes.set_axis_off()
    bar = figure_of(axes).colorbar(dots, ax=axes, shrink=0.8, label="Probability of infection")
    bar.set_ticks([0.01, 0.03, 0.1, 0.3, 1])
    bar.ax.yaxis.set_major_formatter(PercentFormatter(1, 0))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    legend_above(axes)
    return figure_of(axes)


@styled()
def draw_forecast(
    forecast: pl.DataFrame, scenarios: Sequence[str], unit: TimeUnit, clock: Clock = UNTIMED
) -> Figure:
    """The rows of `forecast`. The first of the scenarios is the one without measures."""
    axes = new_axes((SIZE[0], 3.0 + 0.2 * len(scenarios)))
    looks = [(INK, "-"), *zip(cycle(_COLOURS), _LINES * len(scenarios), strict=False)]
    lines: list[Line2D] = []
    for name, (colour, style) in zip(scenarios, looks, strict=False):
        rows = forecast.filter(scenario=name).sort("step")
        since = time_places(rows["step"] - (0 if clock.has_dates else rows["step"][0]), unit, clock)
        if not lines:
            axes.fill_between(since, rows["cases_low"], rows["cases_high"], color="#e6e6e6")
        lines += axes.plot(since, rows["new_cases"], color=colour, linestyle=style)
    now = forecast["time"].min()
    start = "now" if now is None else str(now).removesuffix(" 00:00:00")
    axes.set(xlabel=f"{unit[0].capitalize()} from {start}", ylabel="New cases so far")
    if clock.has_dates:
        date_axis(axes, "Date")
    axes.set_ylim(bottom=0)
    axes.margins(x=0)
    axes.yaxis.set_major_formatter(PLAIN)
    labels = [shortened(name, 50) for name in scenarios]
    figure_of(axes).legend(lines, labels, loc="outside upper center")
    return figure_of(axes)
