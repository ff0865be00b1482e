"""The report's section on the threshold over time."""

import polars as pl

from epicore.report.blocks import Item, Panel, Section, Table
from epicore.report.figures.axes import deferred
from epicore.report.figures.timing import GAPS, draw_rolling
from epicore.report.source import Source
from epicore.report.text import case_name, counted, number

_LISTED = 8


def rolling_section(source: Source) -> Section:
    windows = source.view("rolling_thresholds")
    if windows.is_empty():
        return Section("", "", [])
    windows = windows.sort(pl.col("region") != "all", "region", "mu_label", "first_step")
    length = windows["last_step"][0] - windows["first_step"][0] + 1
    cases = windows.partition_by("region", "mu_label")
    items: list[Item] = []
    for rows in cases:
        case, reading = rows.row(0, named=True), _reading(rows.filter(model="cb"))
        title = f"Threshold over time: {source.case_title(case)}"
        items.append(
            Panel(case_name("rolling", case), title, reading, deferred(draw_rolling, rows))
        )
    found = windows.filter(model="cb").drop_nulls("beta_crit")
    if len(cases) == 1 and found.height > 1:
        items.append(_worst_windows(source, found))
    return Section(
        "How does the risk change over time?",
        f"Each point is the threshold if the contacts of one window of {source.duration(length)} "
        "repeated for ever. Lower means more risk. Compare windows with each other rather than "
        "with the whole period, which holds more links.",
        items,
    )


def _worst_windows(source: Source, found: pl.DataFrame) -> Table:
    spell = source.clock.spell
    return Table.of(
        "The windows with most risk",
        f"The lowest CB thresholds, {source.beta_unit}.",
        found.sort("beta_crit", "first_step").head(_LISTED),
        {"From": lambda row: spell(row["first_step"]), "To": lambda row: spell(row["last_step"])},
        {"Contacts": "{contacts:,}", "Threshold": lambda row: number(row["beta_crit"])},
    )


def _reading(windows: pl.DataFrame) -> str:
    found = windows.drop_nulls("beta_crit").sort("beta_crit")["beta_crit"]
    sentences = ["No window has a CB value."]
    if len(found):
        sentences = [f"The CB threshold ranges from {number(found[0])} to {number(found[-1])}."]
        if (level := windows["warn_below"][0]) is not None:
            low = int((found < level).sum())
            sentences.append(f"It is below {level:g} in {low:,} of {windows.height:,} windows.")
    for status, (words, _) in GAPS.items():
        gaps = windows.filter(status=status)
        for (reason,), rows in gaps.group_by("reason", maintain_order=True):
            why = "" if status == "no_contacts" else f", since {reason}"
            sentences.append(f"{words.capitalize()}: {counted(rows.height, 'window')}{why}.")
    return " ".join(sentences)
