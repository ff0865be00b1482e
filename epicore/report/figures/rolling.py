"""The figure of the threshold over time. Its frame has the columns of `rolling_thresholds`."""

import polars as pl
from matplotlib.axes import Axes

from epicore.report.figures.axes import date_axis, figure_of
from epicore.report.figures.style import INK, METHODS, MUTED

GAPS = {
    "no_threshold": ("no threshold", "x"),
    "too_small_to_analyse": ("too small to analyse", "+"),
    "no_contacts": ("no contacts", "|"),
}
"""The words and the marker for each status of a window without a threshold."""


def draw_rolling(axes: Axes, windows: pl.DataFrame) -> None:
    """A window without a value breaks the line, and is marked above the scale."""
    dated = windows["last_time"].null_count() == 0
    end = "last_time" if dated else "last_step"
    for row, model in enumerate(("cb", "ib")):
        rows, style = windows.filter(pl.col("model") == model), METHODS[model]
        if rows.is_empty():
            continue
        line = style.line
        line.update(label=model.upper(), marker=style.marker, markersize=3)
        axes.plot(rows[end].to_numpy(), rows["beta_crit"].to_numpy(), **line)
        for status, (_, marker) in GAPS.items():
            gaps = rows.filter(pl.col("status") == status)[end].to_numpy()
            if len(gaps):
                axes.plot(
                    gaps,
                    [1.09 - 0.05 * row] * len(gaps),
                    marker,
                    color=style.color,
                    transform=axes.get_xaxis_transform(),
                    clip_on=False,
                )
    for status, (words, marker) in GAPS.items():
        if (windows["status"] == status).any():
            axes.plot([], [], marker, color=MUTED, label=words)
    if (level := windows["warn_below"][0]) is not None:
        axes.axhline(level, color=INK, linewidth=0.8, label="warning level")
    highest = max([*windows["beta_crit"].drop_nulls(), level or 0])
    axes.set(ylim=(0, 1.08 * highest or 1), ylabel="Threshold β")
    if dated:
        date_axis(axes, "End of the window")
    else:
        axes.set_xlabel("Last step of the window")
    figure_of(axes).legend(loc="outside lower center", ncols=3)
