"""Drawing the briefing's one picture."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch

from epicore.report.figures.areas import Areas, aspect_of
from epicore.report.figures.axes import figure_of
from epicore.report.figures.regions import label_areas
from epicore.report.figures.style import INK, new_axes

Look = dict[str, Any]
SHADES = ("#8c1d18", "#d9622b", "#f3b562", "#fbe7b5")
"""From most risk to least, and from dark to light."""
_SIZE = (3.5, 4.1)
_MOST_LABELS, _MOST_PLACES = 25, 20_000


def draw_regions(
    ground: Areas,
    kinds: Mapping[str, str],
    names: Mapping[str, str],
    looks: Mapping[str, Look],
    title: str,
) -> Figure:
    """`kinds` gives each region, highest risk first, a key of `looks`, which the legend shows."""
    axes = new_axes(_SIZE)
    looks, shown = {**looks, "no records": {"facecolor": "white"}}, set()
    for area in ground.areas:
        shown.add(kind := kinds.get(area.region or "", "no records"))
        # The fill covers the lines between an area's cells, and leaves its border.
        axes.add_artist(PathPatch(area.path, fill=False, edgecolor="#666666", lw=1.1, snap=False))
        fill = {"edgecolor": "#999999", "linewidth": 0, "antialiased": False, **looks[kind]}
        axes.add_artist(PathPatch(area.path, snap=False, **fill))
        axes.update_datalim(area.path.vertices)
    axes.margins(0.02)
    axes.autoscale_view()
    axes.set_aspect(ground.aspect)
    axes.set_axis_off()
    keys = [Patch(label=k, edgecolor="#999999", **look) for k, look in looks.items() if k in shown]
    figure_of(axes).legend(
        handles=keys, loc="outside lower center", ncols=2, title=title, fontsize=8,
        title_fontsize=8, columnspacing=1,
    )  # fmt: skip
    order = {region: place for place, region in enumerate(kinds)}
    named = sorted(
        (a for a in ground.areas if a.region in order), key=lambda a: order[a.region or ""]
    )
    label_areas(
        axes, named[: _MOST_LABELS if len(named) <= _MOST_LABELS else 5], ground.aspect, names
    )
    return figure_of(axes)


def draw_bars(rows: Sequence[tuple[str, float, str, Look]], measure: str) -> Figure:
    """A bar for each name, length, note and look, from the top."""
    axes = new_axes((_SIZE[0], 0.7 + 0.26 * max(len(rows), 3)))
    for place, (_, length, note, look) in enumerate(rows):
        axes.bar_label(axes.barh(place, length, 0.7, **look), [note], padding=3, size=8, color=INK)
    axes.set_yticks(range(len(rows)), [row[0] for row in rows], size=8)
    axes.set(xticks=[], ylim=(max(len(rows), 3) - 0.5, -0.5))
    axes.set_xlim(0, 1.4 * max(row[1] for row in rows) or 1)
    axes.tick_params(length=0)
    axes.spines["bottom"].set_visible(False)
    figure_of(axes).supxlabel(measure, size=8)
    return figure_of(axes)


def draw_places(places: pl.DataFrame, marked: pl.DataFrame) -> Figure:
    """Both have x and y."""
    axes = new_axes((_SIZE[0], _SIZE[0]))
    some = places.gather_every(places.height // _MOST_PLACES + 1)
    axes.plot(some["x"], some["y"], ".", color="#c8c8c8", ms=3, rasterized=True)
    axes.plot(marked["x"], marked["y"], "o", color=SHADES[0], mec="white", ms=8)
    axes.set_aspect(aspect_of(places.select("x", "y").to_numpy()))
    axes.set_axis_off()
    return figure_of(axes)
