"""Figures of a Monte Carlo sweep.

`points` has the columns of the view `sweeps` and `sizes` those of `outbreak_sizes`. `thresholds`
has model, status, beta_crit, beta_low and beta_high. β = 0, where nothing spreads, is left out.
"""

from dataclasses import replace

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from epicore.report.figures.axes import (
    beta_axis,
    cell_sides,
    legend_above,
    log_y,
    shade_sizes,
    size_edges,
)
from epicore.report.figures.style import INK, METHODS
from epicore.report.text import amount

_MC = METHODS["mc"]
_WIDEST_CELL = 0.126  # in log β: half the stride of the sweep's survey


def draw_sweep_sizes(
    axes: Axes, points: pl.DataFrame, sizes: pl.DataFrame, thresholds: pl.DataFrame
) -> None:
    points, sizes = (rows.filter(pl.col("beta") > 0).sort("beta") for rows in (points, sizes))
    sides = np.exp(cell_sides(np.log(points["beta"].to_numpy()), _WIDEST_CELL))
    edges = size_edges(sizes["size"].to_numpy().max(), 36, log=True)
    shade_sizes(axes, sizes, "beta", sides, edges)
    _mark_thresholds(axes, thresholds, points)
    axes.plot(
        points["beta"],
        points["mean_size"],
        color=_MC.color,
        marker=_MC.marker,
        markersize=3,
        label="Mean size (MC)",
    )
    log_y(axes, [1, edges[-1]])
    axes.set_ylabel("Final outbreak size (nodes)")
    legend_above(axes)


def draw_variation(axes: Axes, points: pl.DataFrame, thresholds: pl.DataFrame) -> None:
    points = points.filter(pl.col("beta") > 0).sort("beta")
    _mark_thresholds(axes, thresholds, points)
    axes.errorbar(
        points["beta"],
        points["cv"],
        points["cv_error"],
        markersize=3,
        elinewidth=0.9,
        **replace(_MC, label="MC ± standard error").points,
    )
    if len(fitted := points.drop_nulls("cv_fit")):
        axes.plot(fitted["beta"], fitted["cv_fit"], color=INK, zorder=3, label="Fitted curve")
    axes.set_ylim(bottom=0)
    axes.set_ylabel("Coefficient of variation\nof the final size")
    legend_above(axes)


def _mark_thresholds(axes: Axes, thresholds: pl.DataFrame, points: pl.DataFrame) -> None:
    """A line for each threshold that was found, and only words for the others."""
    rows = {row["model"]: row for row in thresholds.iter_rows(named=True)}
    shown = points["beta"].to_list()
    for model in (model for model in METHODS if model in rows):
        row, style = rows[model], METHODS[model]
        if row["status"] != "found":
            words = "no threshold" if row["status"] == "no_threshold" else "unresolved"
            axes.plot([], [], linestyle="none", label=f"{model.upper()}: {words}")
            continue
        label = f"{model.upper()} threshold {amount(row['beta_crit'])}"
        axes.axvline(row["beta_crit"], **replace(style, label=label).line)
        shown.append(row["beta_crit"])
        if row["beta_low"] is not None:
            interval = row["beta_low"], row["beta_high"]
            axes.axvspan(
                *interval, color=style.color, alpha=0.2, linewidth=0, label="MC 95% interval"
            )
            shown += interval
    beta_axis(axes, shown)
