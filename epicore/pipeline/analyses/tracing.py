"""The job for contact chains and the traces of chosen holdings."""

from collections.abc import Iterator

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.models.tracing import contact_chains, trace, window_contacts
from epicore.network.labels import name_some
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.jobs import Job, note_rows, undated
from epicore.pipeline.scope import Scope
from epicore.pipeline.tracing_window import tracing_window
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
    try:
        window = tracing_window(
            scope.clock, tracing.start, tracing.end, scope.study.contacts.date_format
        )
        window_contacts(network, window.first, window.last)
    except InputError as error:
        raise InputError(f"{name or '[tracing]'}: {error}") from None
    arguments = {
        "network": network,
        "first": window.first,
        "last": window.last,
        "same_day": tracing.same_day,
        "holdings": list(dict.fromkeys(tracing.holdings)),
        "warnings": [warning.about(name) for warning in window.warnings],
        "entry": entry,
    }
    yield Job("tracing", tracing_rows, arguments, {})


def tracing_rows(
    network: TemporalNetwork,
    first: int,
    last: int,
    same_day: bool,
    holdings: list[str],
    warnings: list[Finding],
    entry: int,
) -> Tables:
    chains = contact_chains(network, first, last, same_day).to_polars()
    traced = pl.col("node").is_in(pl.lit(holdings, pl.List(pl.String)))
    window = {"first_step": first, "last_step": last, "same_day": same_day}
    tables = {
        "tracing_window": pl.DataFrame([window | {"cut_short": bool(warnings)}]),
        "contact_chains": chains.with_columns(traced=traced),
    }
    if holdings:
        # Lists of identifiers are not stored, since they would escape pseudonyms.
        rows = pl.concat(
            trace(network, holding, first, last, same_day).to_polars() for holding in holdings
        )
        tables["traces"] = undated(rows.drop("path", "path_steps", "path_times", strict=False))
    numbered = {name: rows.with_columns(entry=entry) for name, rows in tables.items()}
    return numbered | {"notes": note_rows(warnings)}
