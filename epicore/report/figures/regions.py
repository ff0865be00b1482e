"""Drawing the risk map and the ranking of regions."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch

from epicore.report.figures.areas import Area, Areas
from epicore.report.figures.style import INK, METHODS, MUTED, SIZE, new_axes, plain_log_ticks
from epicore.report.text import Row, shortened

# Darker is riskier, in grey too.
_COLOURS = ListedColormap(colormaps["inferno"](np.linspace(0.12, 0.95, 64)))
_BLANKS: dict[str, dict[str, Any]] = {
    "no_threshold": {"facecolor": "#d7e6f2"},
    "unresolved": {"facecolor": "white", "hatch": "xxxx"},
    "not_simulated": {"facecolor": "white", "hatch": "...."},
    "cannot_tell": {"facecolor": "#e4e4e4", "hatch": "////"},
    "no_data": {"facecolor": "white"},
}
_MOST_LABELS = 25


def draw_map(
    ground: Areas,
    regions: Mapping[str, Row],
    model: str,
    scale: tuple[float, float],
    unit: str,
    names: Mapping[str, str] | None = None,
) -> Figure:
    """`regions` has each method's threshold and status, highest risk first."""
    axes = new_axes((SIZE[0], 4.4))
    shades = ScalarMappable(LogNorm(*scale), _COLOURS)
    blanks = set()
    for area in ground.areas:
        row = regions.get(area.region or "")
        if row is not None and row[model] is not None:
            look: dict[str, Any] = {"facecolor": shades.to_rgba(np.array(row[model] or scale[0]))}
        else:
            blanks.add(status := "no_data" if row is None else row[f"{model}_status"])
            look = _BLANKS[status]
        axes.add_artist(PathPatch(area.path, edgecolor="#999999", linewidth=0.3, **look))
        axes.update_datalim(area.path.vertices)
    axes.margins(0.02)
    axes.autoscale_view()
    axes.set(aspect=ground.aspect, title=METHODS[model].label)
    axes.set_axis_off()
    figure = axes.get_figure(root=True)
    assert figure is not None
    bar = figure.colorbar(
        shades, ax=axes, shrink=0.8, label=f"Threshold β, {unit} (dark: high risk)"
    )
    plain_log_ticks(bar.ax.yaxis)
    keys = [
        Patch(label=status.replace("_", " "), edgecolor="#999999", **look)
        for status, look in _BLANKS.items()
        if status in blanks
    ]
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=2)
    if len(regions) <= _MOST_LABELS:
        order = list(regions)
        named = [area for area in ground.areas if area.region in regions]
        label_areas(
            axes, sorted(named, key=lambda a: order.index(a.region or "")), ground.aspect, names
        )
    return figure


def label_areas(
    axes: Axes, areas: Sequence[Area], aspect: float, names: Mapping[str, str] | None = None
) -> None:
    """Name the areas in turn. Where a name would touch an earlier one, try the region's code."""
    span = max(axes.dataLim.width, axes.dataLim.height * aspect)
    point = span / 240  # in units of x, for a map of at least 3.3 inches
    placed: list[tuple[float, float, float, float]] = []
    for area in areas:
        code, corners = area.region or "", np.asarray(area.path.vertices)
        for text in ((names or {}).get(code, code), code):
            lines = textwrap.wrap(shortened(text, 26), 13) or [""]
            x, y = area.anchor
            half, tall = (2 * max(map(len, lines)) + 1) * point, (3.8 * len(lines) + 1) * point
            if np.ptp(corners[:, 0]) < 20 * point:  # a label on top would hide it
                side = 1 if x > axes.dataLim.x0 + 0.25 * axes.dataLim.width else -1
                x += side * (np.ptp(corners[:, 0]) / 2 + half + 3 * point)
                y += 5 * point / aspect
            if any(
                abs(x - u) < half + w and abs(y - v) * aspect < tall + h for u, v, w, h in placed
            ):
                continue
            placed.append((x, y, half, tall))
            box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
            axes.text(
                x, y, "\n".join(lines), size=6.5, color=INK, ha="center", va="center", bbox=box
            )
            if x != area.anchor[0]:
                ends = np.array([area.anchor, (x, y)]).T
                axes.add_artist(Line2D(ends[0], ends[1], color=INK, linewidth=0.5))
            break


def draw_ranking(rows: Sequence[Row], unit: str, names: Mapping[str, str]) -> Figure:
    """One line for each region, from the top."""
    axes = new_axes((SIZE[0], 1.4 + 0.2 * max(len(rows), 3)))
    places = np.arange(len(rows))
    for model, style in METHODS.items():
        values = np.array([row[model] for row in rows], dtype=np.float64)
        if np.isfinite(values).any():
            face = style.color if model == "mc" else "none"
            axes.plot(values, places, **style.points, markersize=4.5, markerfacecolor=face)
    for place, row in enumerate(rows):
        if row["mc"] is not None:
            ends = [row["mc_low"], row["mc_high"]]
            axes.plot(ends, [place] * 2, color=METHODS["mc"].color, linewidth=1, marker="|")
    axes.set(xscale="log", xlabel=f"Threshold β, {unit}", ylim=(len(rows) - 0.4, -0.6))
    low, high = axes.get_xlim()
    axes.set_xlim(low / 1.15, high * 1.15)
    plain_log_ticks(axes.xaxis)
    axes.set_yticks(
        places, [shortened(names.get(row["region"], row["region"]), 22) for row in rows], size=9
    )
    axes.grid(color=MUTED, alpha=0.2, linewidth=0.5)
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.legend(
        loc="outside upper center", ncols=3, fontsize=8, handletextpad=0, columnspacing=0.6
    )
    return figure
