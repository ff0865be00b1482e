"""The figure of the months in which an introduction is worst."""

import calendar

import polars as pl
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from epicore.report.figures.axes import figure_of
from epicore.report.figures.style import METHODS, new_axes


def draw_months(months: pl.DataFrame) -> Figure:
    """The rows of `introduction_months` for one region."""
    axes, colour = new_axes(), METHODS["mc"].color
    axes.vlines(months["month"], months["chance_low"], months["chance_high"], color=colour)
    for worst, face in ((True, colour), (False, "white")):
        rows = months.filter(worst=worst)
        axes.plot(rows["month"], rows["chance"], "o", color=colour, markerfacecolor=face)
    axes.set_xticks(range(1, 13), [name[:3] for name in calendar.month_abbr[1:]], size=8.5)
    axes.set(xlabel="Month of the introduction", ylabel="Chance of 10 holdings or more")
    axes.set(xlim=(0.5, 12.5), ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure_of(axes)
