"""Regions or holdings in order of risk, from the top."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from epicore.report.figures.axes import figure_of, legend_above
from epicore.report.figures.style import INK, METHODS, MUTED, NARROW, SIZE, Look, plain_log_ticks
from epicore.report.text import Row, shortened


def draw_ranking(axes: Axes, rows: Sequence[Row], unit: str, names: Mapping[str, str]) -> None:
    """A line for each region, with each method's threshold."""
    figure_of(axes).set_size_inches(SIZE[0], 1.4 + 0.2 * max(len(rows), 3))
    places = np.arange(len(rows))
    for model, style in METHODS.items():
        values = np.array([row[model] for row in rows], dtype=np.float64)
        if np.isfinite(values).any():
            face = style.color if model == "mc" else "none"
            axes.plot(values, places, markerfacecolor=face, **style.points())
    for place, row in enumerate(rows):
        if row["mc"] is not None:
            ends = [row["mc_low"], row["mc_high"]]
            axes.plot(ends, [place] * 2, color=METHODS["mc"].color, linewidth=1, marker="|")
    axes.set(xscale="log", xlabel=f"Threshold β, {unit}", ylim=(len(rows) - 0.4, -0.6))
    low, high = axes.get_xlim()
    axes.set_xlim(low / 1.15, high * 1.15)
    plain_log_ticks(axes.xaxis)
    labels = [shortened(names.get(row["region"], row["region"]), 22) for row in rows]
    axes.set_yticks(places, labels, size=9)
    axes.grid(color=MUTED, alpha=0.2, linewidth=0.5)
    legend_above(axes, 3, fontsize=8, handletextpad=0, columnspacing=0.6)


def draw_bars(axes: Axes, rows: Sequence[tuple[str, float, str, Look]], measure: str) -> None:
    """A bar for each name, length, note and look."""
    figure_of(axes).set_size_inches(NARROW, 0.7 + 0.26 * max(len(rows), 3))
    for place, (_, length, note, look) in enumerate(rows):
        axes.bar_label(axes.barh(place, length, 0.7, **look), [note], padding=3, size=8, color=INK)
    axes.set_yticks(range(len(rows)), [row[0] for row in rows], size=8)
    axes.set(xticks=[], ylim=(max(len(rows), 3) - 0.5, -0.5))
    axes.set_xlim(0, 1.4 * max(row[1] for row in rows) or 1)
    axes.tick_params(length=0)
    axes.spines["bottom"].set_visible(False)
    figure_of(axes).supxlabel(measure, size=8)
