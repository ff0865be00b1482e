"""The report's section on contact tracing."""

from collections.abc import Iterator

import polars as pl

from epicore.network.durations import DAY
from epicore.report.blocks import Item, Section, Statement, Table
from epicore.report.source import Source
from epicore.report.text import Row, counted

_LONGEST = 10
_COUNTS = {
    "Direct suppliers": "{in_degree:,}",
    "Ingoing chain": "{ingoing_chain:,}",
    "Direct recipients": "{out_degree:,}",
    "Outgoing chain": "{outgoing_chain:,}",
}


def tracing_section(source: Source) -> Section:
    windows = source.view("tracing_window").sort("entry").to_dicts()
    lead = (
        "A holding's ingoing chain counts the holdings that could have infected it, and its "
        "outgoing chain those that it could have infected, through moves in order of time. These "
        "are possibilities, not probabilities."
    )
    items: list[Item] = []
    for window in windows:
        suffix = f", window {window['entry']}" if len(windows) > 1 else ""
        if suffix:
            items.append(Statement(f"Window {window['entry']}", [_rules(source, window)], "answer"))
        else:
            lead += f" {_rules(source, window)}"
        items += _chains(source, window, suffix)
    return Section("Contact tracing", lead, items)


def _rules(source: Source, window: Row) -> str:
    clock, first, last = source.clock, window["first_step"], window["last_step"]
    daily = clock.in_days and clock.step_seconds == DAY
    span = f"steps {first:,} to {last:,}"
    if clock.has_dates:
        ends = f"{clock.spell(first)} to {clock.spell(last)}"
        span = ends if daily else f"the steps of {clock.duration(1)} that begin from {ends}"
    return (
        f"The window is {span}, both included. A chain may have "
        f"{'several moves' if window['same_day'] else 'only one move'} in a "
        f"{'day' if daily else 'step'}."
    )


def _chains(source: Source, window: Row, suffix: str) -> Iterator[Item]:
    chains = source.view("contact_chains").filter(entry=window["entry"]).sort("node")
    holding = source.names.columns("holding")
    if window["cut_short"]:
        caution = "The study's window reaches beyond the records, so chains may be too short."
        yield Statement("The window was cut short", [caution], "warning")
    if (traced := chains.filter("traced")).height:
        reading = "The view traces lists the linked holdings, and epicore trace gives the paths."
        yield Table.of(f"Traced holdings{suffix}", reading, traced, holding, _COUNTS)
    for side, meaning in (
        ("outgoing", "could have infected another"),
        ("ingoing", "could have been infected by another"),
    ):
        linked = chains.filter(pl.col(f"{side}_chain") > 0)
        longest = linked.sort(f"{side}_chain", descending=True, maintain_order=True).head(_LONGEST)
        reading = f"{linked.height:,} of {counted(chains.height, 'holding')} {meaning}."
        yield Table.of(f"Longest {side} chains{suffix}", reading, longest, holding, _COUNTS)
