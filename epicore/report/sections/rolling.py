"""The report's figures of the threshold over time."""

from functools import partial

import polars as pl
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from epicore.report.blocks import Panel, Section
from epicore.report.figures.style import INK, METHODS, MUTED, new_axes, styled
from epicore.report.source import Source
from epicore.report.text import case_name, case_title, counted, number

_GAPS = {
    "no_threshold": ("no threshold", "x"),
    "too_small_to_analyse": ("too small to analyse", "+"),
    "no_contacts": ("no contacts", "|"),
}


def rolling_section(source: Source) -> Section:
    windows = source.view("rolling_thresholds")
    if windows.is_empty():
        return Section("", "", [])
    windows = windows.sort(pl.col("region") != "all", "region", "mu_label", "first_step")
    length = windows["last_step"][0] - windows["first_step"][0] + 1
    return Section(
        "How does the risk change over time?",
        f"Each point is the threshold if the contacts of one window of {source.duration(length)} "
        "repeated for ever. Lower means more risk. Compare windows with each other rather than "
        "with the whole period, which holds more links.",
        [
            Panel(
                case_name("rolling", rows.row(0, named=True)),
                f"Threshold over time: {case_title(rows.row(0, named=True))}",
                _reading(rows.filter(pl.col("model") == "cb")),
                partial(draw_rolling, rows),
            )
            for rows in windows.partition_by("region", "mu_label")
        ],
    )


def _reading(windows: pl.DataFrame) -> str:
    found = windows.drop_nulls("beta_crit").sort("beta_crit")["beta_crit"]
    sentences = ["No window has a CB value."]
    if len(found):
        sentences = [f"The CB threshold ranges from {number(found[0])} to {number(found[-1])}."]
        if (level := windows["warn_below"][0]) is not None:
            low = int((found < level).sum())
            sentences.append(f"It is below {level:g} in {low:,} of {windows.height:,} windows.")
    for status, (words, _) in _GAPS.items():
        gaps = windows.filter(status=status)
        for (reason,), rows in gaps.group_by("reason", maintain_order=True):
            why = "" if status == "no_contacts" else f", since {reason}"
            sentences.append(f"{words.capitalize()}: {counted(rows.height, 'window')}{why}.")
    return " ".join(sentences)


@styled()
def draw_rolling(windows: pl.DataFrame) -> Figure:
    """A window without a value breaks the line, and is marked above the scale."""
    axes = new_axes()
    dated = windows["last_time"].null_count() == 0
    end = "last_time" if dated else "last_step"
    for row, model in enumerate(("cb", "ib")):
        rows, style = windows.filter(pl.col("model") == model), METHODS[model]
        line = style.line
        line.update(label=model.upper(), marker=style.marker, markersize=3)
        axes.plot(rows[end].to_numpy(), rows["beta_crit"].to_numpy(), **line)
        for status, (_, marker) in _GAPS.items():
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
    for status, (words, marker) in _GAPS.items():
        if (windows["status"] == status).any():
            axes.plot([], [], marker, color=MUTED, label=words)
    if (level := windows["warn_below"][0]) is not None:
        axes.axhline(level, color=INK, linewidth=0.8, label="warning level")
    highest = max([*windows["beta_crit"].drop_nulls(), level or 0])
    axes.set(ylim=(0, 1.08 * highest or 1), ylabel="Threshold β")
    axes.set_xlabel("End of the window" if dated else "Last step of the window")
    if dated:
        locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
