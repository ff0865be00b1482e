"""The report's section on contact tracing."""

import polars as pl

from epicore.network.durations import DAY
from epicore.report.blocks import Section, Statement, Table
from epicore.report.source import Source
from epicore.report.text import counted

_TITLE = "Contact tracing"
_LONGEST = 10
_COLUMNS = {
    "in_degree": "Direct suppliers",
    "ingoing_chain": "Ingoing chain",
    "out_degree": "Direct recipients",
    "outgoing_chain": "Outgoing chain",
}


def tracing_section(source: Source) -> Section:
    windows = source.view("tracing_window")
    if windows.is_empty():
        return Section(_TITLE, "", [])
    window, chains = windows.row(0, named=True), source.view("contact_chains").sort("node")
    items: list[Statement | Table] = []
    if window["cut_short"]:
        caution = "The study's window reaches beyond the records, so chains may be too short."
        items.append(Statement("The window was cut short", [caution], "warning"))
    if (traced := chains.filter("traced")).height:
        reading = "The view traces lists the linked holdings, and epicore trace gives the paths."
        items.append(_table(source, "Traced holdings", reading, traced))
    for side, meaning in (
        ("outgoing", "could have infected another"),
        ("ingoing", "could have been infected by another"),
    ):
        linked = chains.filter(pl.col(f"{side}_chain") > 0)
        longest = linked.sort(f"{side}_chain", descending=True, maintain_order=True).head(_LONGEST)
        reading = f"{linked.height:,} of {counted(chains.height, 'holding')} {meaning}."
        items.append(_table(source, f"Longest {side} chains", reading, longest))
    clock, first, last = source.clock, window["first_step"], window["last_step"]
    daily = clock.in_days and clock.step_seconds == DAY
    span = f"steps {first:,} to {last:,}"
    if clock.has_dates:
        ends = f"{clock.spell(first)} to {clock.spell(last)}"
        span = ends if daily else f"the steps of {clock.duration(1)} that begin from {ends}"
    lead = (
        "A holding's ingoing chain counts the holdings that could have infected it, and its "
        "outgoing chain those that it could have infected, through moves in order of time. These "
        f"are possibilities, not probabilities. The window is {span}, both included. "
        f"A chain may have {'several moves' if window['same_day'] else 'only one move'} in a "
        f"{'day' if daily else 'step'}."
    )
    return Section(_TITLE, lead, items)


def _table(source: Source, title: str, reading: str, chains: pl.DataFrame) -> Table:
    rows = [
        [*words, *(f"{count:,}" for count in counts)]
        for words, counts in zip(
            source.names.cells(chains["node"]), chains.select(*_COLUMNS).rows(), strict=True
        )
    ]
    words = ["Holding", *source.names.facts]
    return Table(title, reading, [*words, *_COLUMNS.values()], rows, len(words))
