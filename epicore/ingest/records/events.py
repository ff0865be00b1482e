"""Columns that say what a row is: a departure or an arrival, and whether it was cancelled."""

from collections.abc import Callable

import polars as pl

from epicore.ingest.columns.names import name_key, name_parts, value_words
from epicore.ingest.columns.recognition import names_cancellation
from epicore.ingest.columns.roles import Choice
from epicore.ingest.diagnostics import Notes, Reason, counted, first_reason
from epicore.ingest.formats.table import Table
from epicore.ingest.options import ContactOptions


def find_event(choice: Choice, options: ContactOptions) -> None:
    """Choose the column whose cells are kinds of event, or else the one that is named so."""

    def known(position: int) -> int:
        return sum(event_kind(cell, options) is not None for cell in choice.sample.column(position))

    if "event" not in choice.chosen:
        best = max(choice.free, key=known, default=None)
        if best is not None and known(best) > len(choice.sample.rows) / 2:
            choice.chosen["event"] = best
    choice.by_parts("event")


def event_kind(value: str, options: ContactOptions) -> str | None:
    """departure, arrival, other_event for a birth or the like, or None for an unknown word."""
    for kind in ("departure", "arrival"):
        if value.casefold() in map(str.casefold, getattr(options, f"{kind}_events")):
            return kind
    parts = {name_key(value), *name_parts(value)}
    kinds = [k for k in ("departure", "arrival", "other_event") if parts & {*value_words(k)}]
    if len(kinds) == 1:
        return kinds[0]
    # "Off to slaughter" is a departure, and "died on farm" no arrival.
    first = name_parts(value)[:1]
    return next((kind for kind in kinds if {*first} & {*value_words(kind)}), None)


def split_events(rows: pl.DataFrame, options: ContactOptions) -> pl.DataFrame:
    """The rows with their time as that of a departure or of an arrival."""
    kind = _meanings(rows["event"], lambda value: event_kind(value, options), pl.String)
    checks = {Reason.OTHER_EVENT: kind == "other_event", Reason.BAD_EVENT: kind.is_null()}
    return rows.with_columns(
        first_reason(checks),
        departure=pl.when(kind.ne_missing("arrival")).then("time"),
        arrival=pl.when(kind == "arrival").then("time"),
    )


def mark_cancelled(table: Table, rows: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Set aside the rows that their status calls cancelled."""
    marks, denials = tuple(value_words("cancelled")), value_words("no")
    is_flag = names_cancellation(table.headings.get("status", ""))

    def is_cancelled(value: str) -> bool:
        key = name_key(value)
        return key not in denials if is_flag else key.startswith(marks)

    cancelled = _meanings(rows["status"], is_cancelled, pl.Boolean).fill_null(False)
    if (found := rows.filter(cancelled)).height:
        notes.info(
            f"{table.file.name}: {counted(found.height, 'row')} with {found['status'][0]!r} or the "
            f"like in {notes.columns['status']!r} did not take place, and were set aside. "
            'To count them, set status = "none".'
        )
    return rows.with_columns(first_reason({Reason.CANCELLED: cancelled}))


def _meanings(
    cells: pl.Series, meaning: Callable[[str], object], kind: type[pl.DataType]
) -> pl.Expr:
    values = cells.drop_nulls().unique()
    meanings = pl.Series([meaning(value) for value in values], dtype=kind)
    return pl.col(cells.name).replace_strict(values, meanings, default=None, return_dtype=kind)
