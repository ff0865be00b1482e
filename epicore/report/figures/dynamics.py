"""Figures of outbreaks over time and of their final size. Frames have the views' columns."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from epicore.report.figures.axes import (
    PLAIN,
    beta_axis,
    cell_sides,
    legend_above,
    log_y,
    shade_sizes,
    size_edges,
    size_shares,
)
from epicore.report.figures.style import METHODS, MethodStyle
from epicore.report.text import TimeUnit

MAJOR = MethodStyle("MC, major outbreaks", METHODS["mc"].color, "-.", "D")
_STATES = {
    "exposed": "#E69F00",
    "infected": "#882255",
    "recovered": "#999999",
    "susceptible": "#F5E9A8",
}


def by_method(rows: pl.DataFrame) -> Iterator[tuple[MethodStyle, pl.DataFrame]]:
    for model, style in METHODS.items():
        if len(own := rows.filter(model=model)):
            yield style, own


def draw_courses(axes: Axes, rows: pl.DataFrame, column: str, label: str, unit: TimeUnit) -> None:
    """A line for each model through `column` against step."""
    for style, own in by_method(rows):
        _course(axes, own, column, style, unit)
    top = rows[column].to_numpy().max() or 1
    axes.set_ylim(-0.03 * top, 1.05 * top)  # a line at 0 must not hide under the axis
    axes.set_ylabel(label)
    _time_axis(axes, unit)
    legend_above(axes)


def draw_node_infection(axes: Axes, rows: pl.DataFrame, unit: TimeUnit) -> None:
    reached = rows.with_columns(reached=1 - pl.col("susceptible"))
    draw_courses(axes, reached, "reached", "Probability of infection so far", unit)


def draw_node_states(axes: Axes, rows: pl.DataFrame, unit: TimeUnit) -> None:
    """The three states of one node under one model, stacked."""
    rows = rows.sort("step")
    states = [state for state in _STATES if state in rows.columns and rows[state].count()]
    axes.stackplot(
        rows["step"].to_numpy() * unit[1],
        [rows[state].to_numpy() for state in states],
        colors=[_STATES[state] for state in states],
        labels=[state.capitalize() for state in states],
    )
    axes.margins(0)
    axes.set_ylabel("Probability of the state")
    _time_axis(axes, unit)
    legend_above(axes, len(states))


def draw_sizes_over_time(
    axes: Axes, sizes: pl.DataFrame, means: pl.DataFrame, unit: TimeUnit
) -> None:
    """`sizes` has step, size and outbreaks; `means` has model, step, size and major_size."""
    steps = np.unique(sizes["step"].to_numpy())
    sides = cell_sides(steps, max(np.ptp(steps), 0.5)) * unit[1]
    shade_sizes(axes, sizes, "step", sides, size_edges(sizes["size"].to_numpy().max(), 60))
    for style, own, column in _mean_sizes(means):
        _course(axes, own, column, style, unit)
    axes.set_ylim(0, 1.04 * max(sizes["size"].to_numpy().max(), means["size"].to_numpy().max(), 1))
    axes.yaxis.set_major_formatter(PLAIN)
    axes.set_ylabel("Infected so far (nodes)")
    _time_axis(axes, unit)
    legend_above(axes)


def draw_size_distribution(axes: Axes, sizes: pl.DataFrame, means: pl.DataFrame) -> None:
    """`sizes` has size and outbreaks; `means` has model, size and major_size, once a model."""
    edges = size_edges(sizes["size"].to_numpy().max(), 60)
    shares = size_shares(sizes, edges)
    axes.stairs(shares, edges, fill=True, color="#BBBBBB")
    for style, own, column in _mean_sizes(means):
        axes.axvline(own[column].item(), **style.line)
    log_y(axes, [shares[shares > 0].min() / 2, shares.max()])
    axes.locator_params(axis="x", nbins=5, integer=True)
    axes.xaxis.set_major_formatter(PLAIN)
    width = edges[1] - edges[0]
    axes.set_xlabel(f"Outbreak size (nodes{f', in bins of {width:,.0f}' if width > 1 else ''})")
    axes.set_ylabel("Share of simulated outbreaks")
    legend_above(axes)


def draw_final_sizes(axes: Axes, rows: pl.DataFrame) -> None:
    rows = rows.sort("beta")
    for column, style in {"mc": METHODS["mc"], "mc_major": MAJOR, **METHODS}.items():
        if rows[column].count():
            axes.plot(
                rows["beta"],
                rows[column].to_numpy(),
                marker=style.marker,
                markersize=4,
                markerfacecolor="white" if style is MAJOR else style.color,
                **style.line,
            )
    axes.errorbar(rows["beta"], rows["mc"], rows["mc_error"], fmt="none", color=MAJOR.color)
    beta_axis(axes, rows["beta"])
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(PLAIN)
    axes.set_ylabel("Mean final size (nodes)")
    legend_above(axes)


def _mean_sizes(means: pl.DataFrame) -> Iterator[tuple[MethodStyle, pl.DataFrame, str]]:
    for style, own in by_method(means):
        yield style, own, "size"
        if own["major_size"].count():
            yield MAJOR, own, "major_size"


def _course(
    axes: Axes, rows: pl.DataFrame, column: str, style: MethodStyle, unit: TimeUnit
) -> None:
    rows = rows.sort("step")
    marker = style.marker if len(rows) == 1 else ""
    axes.plot(rows["step"] * unit[1], rows[column], marker=marker, linewidth=1.8, **style.line)


def _time_axis(axes: Axes, unit: TimeUnit) -> None:
    axes.locator_params(axis="x", nbins=5)
    axes.xaxis.set_major_formatter(PLAIN)
    axes.set_xlabel(f"Time since the outbreak began ({unit[0]})")
