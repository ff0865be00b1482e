"""Leaving rows out by their values: those that `keep` does not list, and cancelled ones."""

from collections.abc import Callable, Mapping, Sequence

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.columns.names import name_key, value_words
from epicore.ingest.columns.recognition import names_cancellation, says_cancelled
from epicore.ingest.columns.roles import KEEP
from epicore.ingest.diagnostics import Notes, Reason, counted, first_reason
from epicore.ingest.formats.table import RawTable
from epicore.ingest.options import Keep
from epicore.ingest.values.identifiers import join_holding_numbers


def match_rows(table: RawTable, keep: Keep) -> tuple[pl.Series, dict[str, list[str]]]:
    """Whether each row has one of the values in every column, and the values of each column."""
    matches = pl.repeat(True, table.rows.height, eager=True)
    present, columns = {}, table.notes.columns
    for name, wanted in keep.items():
        column = columns[KEEP + name]
        role = next(r for r in columns if columns[r] == column and r in table.rows.columns)
        cells = table.rows[role].cast(pl.String).fill_null("")
        values = cells.unique()
        present[name] = values.to_list()
        hits = values.filter(_keys(values).is_in(_keys(pl.Series(wanted)).implode()))
        matches &= cells.is_in(hits.implode())
    return matches, present


def check_values(keep: Keep, present: Sequence[Mapping[str, list[str]]], notes: Notes) -> None:
    """Point out a value that no row has, and refuse a column that has none of its values."""
    for name, wanted in keep.items():
        values = pl.concat(pl.Series(one[name], dtype=pl.String) for one in present).unique().sort()
        given = pl.Series(wanted)
        absent = given.filter(~_keys(given).is_in(_keys(values).implode())).to_list()
        if not absent:
            continue
        values = values.filter(values != "")
        listed = ", ".join(repr(value[:40]) for value in values.head(12)) or "all empty"
        listed += " and others" * (len(values) > 12)
        message = Finding("unmatched_value", absent=absent, column=name, present=listed)
        if len(absent) == len(wanted):
            raise InputError(f"{message} Set keep to values that occur.")
        notes.flag("unmatched_value", message)


def mark_cancelled(table: RawTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Set aside the rows that their status calls cancelled."""
    notes, denials = table.notes, value_words("no")
    is_flag = names_cancellation(table.headings.get("status", ""))

    def is_cancelled(value: str) -> bool:
        return name_key(value) not in denials if is_flag else says_cancelled(value)

    cancelled = translate(rows["status"], is_cancelled, pl.Boolean).fill_null(False)
    if (found := rows.filter(cancelled)).height:
        notes.add(
            f"{table.name}: {counted(found.height, 'row')} with {found['status'][0]!r} or the "
            f"like in {notes.columns['status']!r} did not take place, and were set aside. "
            'To count them, set status = "none".'
        )
    if "movement_id" in rows:  # it withdraws a record even if it has another reason
        rows = rows.with_columns(cancels=cancelled)
    return rows.with_columns(first_reason({Reason.CANCELLED: cancelled}))


def translate(
    cells: pl.Series, meaning: Callable[[str], object], kind: type[pl.DataType]
) -> pl.Expr:
    """The meaning of each cell, worked out once for each distinct value."""
    values = cells.drop_nulls().unique()
    meanings = pl.Series([meaning(value) for value in values], dtype=kind)
    return pl.col(cells.name).replace_strict(values, meanings, default=None, return_dtype=kind)


def _keys(values: pl.Series) -> pl.Series:
    return join_holding_numbers(values).str.normalize("NFC").str.to_lowercase()
