"""One contact file to typed rows, with the faults that show without the other files."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import polars as pl

from epicore.ingest.clock import extent
from epicore.ingest.distinct import Distinct
from epicore.ingest.doubts import doubt_column_order, doubt_identifiers
from epicore.ingest.forms import ENDS, contact_roles
from epicore.ingest.identifiers import join_ear_tags, join_holding_numbers
from epicore.ingest.keeping import match_rows
from epicore.ingest.notes import Notes
from epicore.ingest.numbers import as_floats, plain_numbers
from epicore.ingest.options import ContactOptions
from epicore.ingest.reasons import USABLE, Reason, first_reason
from epicore.ingest.table import Table, read_table
from epicore.ingest.times import TimeKind, parse_times


class Form(StrEnum):
    BATCHES = "movements without an animal column"
    ANIMALS = "movements of single animals"
    NOTIFICATIONS = "notifications"


@dataclass(frozen=True, eq=False)
class Part:
    """One of the contact files."""

    table: Table
    rows: pl.DataFrame
    """The table's rows with ticks, source, target, amount and is_arrival.

    A departure has no target yet, and an arrival no source. A line with both is here twice.
    """
    form: Form
    kinds: frozenset[TimeKind]
    """What its readable times are."""
    times: tuple[int, int] | None
    """Its earliest and latest readable time."""
    values: dict[str, pl.Series]
    """The values in each column by which rows are kept."""
    notes: Notes

    @property
    def name(self) -> str:
        return self.table.file.name

    @property
    def weighted(self) -> bool:
        return "weight" in self.notes.columns


def read_part(path: Path, base: Path, options: ContactOptions, side: str | None) -> Part:
    """Read one file. `side` is the kind of notification that it is said to hold, if any."""
    notes = Notes()
    table = read_table(path, base, options, contact_roles(options, side), notes)
    rows = table.rows
    ends = ["holding"] if "holding" in rows.columns else ["source", "target"]
    if b" " in table.text.data or not table.text.is_ascii:
        rows = rows.with_columns(join_holding_numbers(rows[end]) for end in ends)
    values: dict[str, pl.Series] = {}
    if options.keep:
        matches, values = match_rows(table, notes.columns, options.keep)
        is_record = pl.any_horizontal(pl.col(ends).is_not_null())
        rows = rows.with_columns(first_reason({Reason.NOT_KEPT: is_record & ~pl.lit(matches)}))
    dates = [role for role in ("time", *ENDS) if role in rows.columns]
    rows = rows.with_columns(
        first_reason({Reason.MISSING_TIME: pl.all_horizontal(pl.col(dates).is_null())})
    )
    kinds, readable = set(), []
    for role in dates:
        column = Distinct.of(table, role)
        kind, ticks = parse_times(column, options, notes)
        spread = column.spread(ticks)
        bad = Reason.BAD_TIME if kind is TimeKind.NUMBER else Reason.BAD_DATE
        unreadable = pl.lit(rows[role].is_not_null() & spread.is_null())
        rows = rows.with_columns(spread.alias(role), first_reason({bad: unreadable}))
        readable.append(ticks)
        if ticks.count():
            kinds.add(kind)
    form = Form.BATCHES
    if "animal" in rows.columns:
        form = Form.NOTIFICATIONS if "holding" in ends else Form.ANIMALS
        rows = rows.with_columns(join_ear_tags(rows["animal"]))
    if form is Form.NOTIFICATIONS:
        rows = _notifications(rows, dates)
        ends.append("animal")
    else:
        rows = _movements(table, rows, options, notes)
    doubt_identifiers(table, ends, notes)
    return Part(table, rows, form, frozenset(kinds), extent(pl.concat(readable)), values, notes)


def _movements(
    table: Table, rows: pl.DataFrame, options: ContactOptions, notes: Notes
) -> pl.DataFrame:
    source, target = pl.col("source"), pl.col("target")
    checks = {Reason.MISSING_ID: source.is_null() | target.is_null()}
    rows = rows.rename({"time": "ticks"}).with_columns(amount=1.0, is_arrival=False)
    if "weight" in rows.columns:
        weights = Distinct.of(table, "weight")
        amounts = as_floats(plain_numbers(weights, options.decimal))
        rows = rows.with_columns(amount=weights.spread(amounts))
        checks[Reason.MISSING_WEIGHT] = pl.col("weight").is_null()
        checks[Reason.BAD_WEIGHT] = pl.col("amount").is_null()
        checks[Reason.WEIGHT_NOT_POSITIVE] = pl.col("amount") <= 0
        if "animal" in rows.columns and options.weight is None and (amounts > 1).any():
            notes.caution(
                f"{table.file.name} has a row for each animal, yet {notes.columns['weight']!r} "
                'was taken as the number of animals. Set weight to it, or to "none".'
            )
    rows = rows.with_columns(first_reason({**checks, Reason.SELF_LOOP: source == target}))
    if not table.headings and options.time is None:
        doubt_column_order(table, rows.filter(USABLE), notes)
    return rows


def _notifications(rows: pl.DataFrame, sides: list[str]) -> pl.DataFrame:
    nameless = pl.col("holding").is_null() | pl.col("animal").is_null()
    rows = rows.with_columns(first_reason({Reason.MISSING_ID: nameless}))
    undated = pl.all_horizontal(pl.col(sides).is_null())
    nobody = pl.lit(None, pl.String)
    return pl.concat(
        rows.filter(pl.col(side).is_not_null() | (undated & (side == sides[0]))).with_columns(
            ticks=side,
            source=nobody if side == "arrival" else "holding",
            target="holding" if side == "arrival" else nobody,
            amount=1.0,
            is_arrival=side == "arrival",
        )
        for side in sides
    )
