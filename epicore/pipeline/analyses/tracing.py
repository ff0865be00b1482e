"""The job for contact chains and the traces of chosen holdings."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from epicore.errors import InputError
from epicore.models.tracing import contact_chains, trace, window_contacts
from epicore.network.labels import name_some
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.jobs import Job, note_rows, undated
from epicore.pipeline.scope import Scope, errors_about
from epicore.pipeline.tracing_window import TracingWindow, tracing_window
from epicore.store.writing import Tables
from epicore.study.analyses.tracing import TracingSection


def tracing_jobs(scope: Scope, tracing: TracingSection) -> Iterator[Job]:
    network, entries = scope.graph.network, scope.study.entries("tracing")
    entry = 1 + [each is tracing for each in entries].index(True)
    name = f"[[tracing]] number {entry}" if len(entries) > 1 else None
    if unknown := [holding for holding in tracing.holdings if holding not in network]:
        raise InputError(
            f"{name or '[tracing]'} names {name_some(unknown)}, which no contact involves."
        )
    with errors_about(name or "[tracing]"):
        date_format = scope.study.contacts.date_format
        window = tracing_window(scope.clock, tracing.start, tracing.end, date_format)
        window_contacts(network, window.first, window.last)
    window = replace(window, warnings=tuple(each.about(name) for each in window.warnings))
    arguments = {"network": network, "window": window, "section": tracing, "entry": entry}
    yield Job("tracing", tracing_rows, arguments, {})


def tracing_rows(
    network: TemporalNetwork, window: TracingWindow, section: TracingSection, entry: int
) -> Tables:
    first, last, same_day = window.first, window.last, section.same_day
    holdings = list(dict.fromkeys(section.holdings))
    chains = contact_chains(network, first, last, same_day).to_polars()
    traced = pl.col("node").is_in(pl.lit(holdings, pl.List(pl.String)))
    steps = {"first_step": first, "last_step": last, "same_day": same_day}
    tables = {
        "tracing_window": pl.DataFrame([steps | {"cut_short": bool(window.warnings)}]),
        "contact_chains": chains.with_columns(traced=traced),
    }
    if holdings:
        # Lists of identifiers are not stored, since they would escape pseudonyms.
        rows = pl.concat(
            trace(network, holding, first, last, same_day).to_polars() for holding in holdings
        )
        tables["traces"] = undated(rows.drop("path", "path_steps", "path_times", strict=False))
    numbered = {name: rows.with_columns(entry=entry) for name, rows in tables.items()}
    return numbered | {"notes": note_rows(window.warnings)}
