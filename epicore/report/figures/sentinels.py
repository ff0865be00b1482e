"""The figure of a list of sentinels."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from epicore.report.figures.axes import legend_above
from epicore.report.figures.style import INK, METHODS, MUTED
from epicore.report.text import TimeUnit

STRATEGIES = {
    "chosen": ("Chosen", METHODS["mc"].color, "o", "-"),
    "in-degree": ("By in-degree", INK, "v", "--"),
    "volume": ("By volume", "#CC79A7", "D", "-."),
    "random": ("At random", MUTED, "x", ":"),
}


def draw_sentinels(axes: Axes, scores: pl.DataFrame, aim: str, unit: TimeUnit) -> None:
    """The aim's measure against the number of sentinels, for the scores of one trial."""
    column, label, scale = {
        "often": ("found", "Outbreaks found", 1.0),
        "soon": ("unnoticed_steps", f"Mean time unnoticed ({unit[0]})", unit[1]),
        "small": ("unnoticed_size", "Mean holdings infected unnoticed", 1.0),
    }[aim]
    for strategy, (name, color, marker, line) in STRATEGIES.items():
        curve = scores.filter(strategy=strategy).sort("sentinels")
        counts, values = curve["sentinels"], scale * curve[column]
        margin = 1.96 * scale * curve[f"{column}_error"]
        axes.fill_between(counts, values - margin, values + margin, color=color, alpha=0.15, lw=0)
        axes.plot(counts, values, label=name, color=color, marker=marker, ls=line, ms=4, lw=1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="Sentinels", ylabel=label)
    axes.set_ylim(bottom=0)
    if aim == "often":
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_ylim(top=min(axes.get_ylim()[1], 1.03))
    legend_above(axes, 2)
