"""The report's section on contact tracing."""

from datetime import time
from typing import Any

import polars as pl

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
        items.append(_table("Traced holdings", reading, traced))
    for side, meaning in (
        ("outgoing", "could have infected another"),
        ("ingoing", "could have been infected by another"),
    ):
        linked = chains.filter(pl.col(f"{side}_chain") > 0)
        longest = linked.sort(f"{side}_chain", descending=True, maintain_order=True).head(_LONGEST)
        reading = f"{linked.height:,} of {counted(chains.height, 'holding')} {meaning}."
        items.append(_table(f"Longest {side} chains", reading, longest))
    lead = (
        "A holding's ingoing chain counts the holdings that could have infected it, and its "
        "outgoing chain those that it could have infected, through moves in order of time. These "
        f"are possibilities, not probabilities. The window is {_span(window)}, both included. "
        f"Moves of the same step {'chain' if window['same_day'] else 'do not chain'}."
    )
    return Section(_TITLE, lead, items)


def _span(window: dict[str, Any]) -> str:
    steps = f"steps {window['first_step']:,} to {window['last_step']:,}"
    first, last = window["first_time"], window["last_time"]
    if first is None:
        return steps
    if first.time() == last.time() == time.min:
        first, last = first.date(), last.date()
    return f"{steps} (which begin on {first} and {last})"


def _table(title: str, reading: str, chains: pl.DataFrame) -> Table:
    rows = [
        [node, *(f"{count:,}" for count in counts)]
        for node, *counts in chains.select("node", *_COLUMNS).iter_rows()
    ]
    return Table(title, reading, ["Holding", *_COLUMNS.values()], rows)
