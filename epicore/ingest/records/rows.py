"""One contact file to typed rows, with the faults that show without the other files."""

from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

import polars as pl

from epicore.ingest.columns.checks import doubt_identifiers
from epicore.ingest.columns.recognition import counts_animals
from epicore.ingest.diagnostics import Notes, Reason, first_reason
from epicore.ingest.formats.frames import InMemory
from epicore.ingest.formats.table import Table, read_table
from epicore.ingest.options import ContactOptions
from epicore.ingest.records import spells
from epicore.ingest.records.axis import DAY, extent
from epicore.ingest.records.events import mark_cancelled, split_events
from epicore.ingest.records.filters import match_rows
from epicore.ingest.records.layouts import ENDS, contact_roles
from epicore.ingest.values.distinct import Distinct
from epicore.ingest.values.identifiers import join_ear_tags, join_holding_numbers
from epicore.ingest.values.numbers import as_floats, plain_numbers
from epicore.ingest.values.split_times import joined_dates, times_of_day
from epicore.ingest.values.times import Scale, TimeKind, parse_times

_BOTH_WAYS = r"(?i)^(?:undirected|mutual|false|no|0|f)$"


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
    There may also be `until`, the end of a spell; `time_of_day`, which is yet to be added to the
    ticks; and `both_ways`, whether the file calls the row undirected.
    """
    form: Form
    scales: frozenset[Scale]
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

    @property
    def of_animals(self) -> bool:
        """Whether its weights, or else its rows, count animals."""
        if not self.weighted:
            return self.form is not Form.BATCHES
        return counts_animals(self.table.headings.get("weight", ""))

    @property
    def directed(self) -> bool | None:
        """What the file says of all its rows, if anything."""
        if "direction" not in self.rows.columns:
            return self.table.declared.directed
        both_ways = self.rows["both_ways"].filter(self.rows["direction"].is_not_null())
        return not both_ways.any() or (False if both_ways.all() else None)

    @property
    def says(self) -> str:
        """Where it gives its direction."""
        column = self.notes.columns.get("direction")
        return f"in the column {column!r}" if column else repr(self.table.declared.line)


def read_part(path: Path | InMemory, base: Path, options: ContactOptions, side: str | None) -> Part:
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
    if "status" in rows.columns:
        rows = mark_cancelled(table, rows, notes)
    rows, scales, times = _with_times(table, rows, options, notes)
    form = Form.BATCHES
    if "animal" in rows.columns:
        form = Form.NOTIFICATIONS if "holding" in ends else Form.ANIMALS
        rows = rows.with_columns(join_ear_tags(rows["animal"]))
    if form is Form.NOTIFICATIONS:
        if "event" in rows.columns:
            rows = split_events(rows, options)
        rows = _notifications(rows, [side for side in ENDS if side in rows.columns])
        ends.append("animal")
    else:
        rows = _movements(table, rows, options, notes)
        rows = _with_ends(table, rows, next(iter(scales), None), options, notes)
    doubt_identifiers(table, ends, notes)
    return Part(table, rows, form, frozenset(scales), times, values, notes)


def _with_times(
    table: Table, rows: pl.DataFrame, options: ContactOptions, notes: Notes
) -> tuple[pl.DataFrame, set[Scale], tuple[int, int] | None]:
    """The rows with ticks in their columns of times, what those are, and their extent."""
    dates = [role for role in ("time", *ENDS) if role in rows.columns]
    rows = rows.with_columns(
        first_reason({Reason.MISSING_TIME: pl.all_horizontal(pl.col(dates).is_null())})
    )
    table, step = joined_dates(table, notes)
    if step:
        options = options.model_copy(update={"date_format": "ymd"})
    scales, readable = set(), []
    for role in dates:
        column = Distinct.of(table, role)
        scale, ticks = parse_times(column, options, notes)
        spread = column.spread(ticks)
        bad = Reason.BAD_TIME if scale.usual_step == 1 else Reason.BAD_DATE
        unreadable = pl.lit(rows[role].is_not_null() & spread.is_null())
        rows = rows.with_columns(spread.alias(role), first_reason({bad: unreadable}))
        readable.append(ticks)
        if ticks.count():
            scales.add(replace(scale, usual_step=step or scale.usual_step))
    if "time_of_day" in rows.columns:
        if (rows["time"] % pl.Series([DAY], dtype=pl.Int128) == 0).all():
            rows = rows.with_columns(time_of_day=times_of_day(table, "time_of_day"))
        else:  # the time column has its own
            rows = rows.drop("time_of_day")
    return rows, scales, extent(pl.concat(readable))


def _with_ends(
    table: Table, rows: pl.DataFrame, scale: Scale | None, options: ContactOptions, notes: Notes
) -> pl.DataFrame:
    """The rows with `until` in ticks, if they are spells."""
    role = next((role for role in ("until", "duration") if role in rows.columns), None)
    if role is None or scale is None:
        return rows.drop("until", strict=False)
    ticks, day = pl.col("ticks"), pl.lit(DAY, pl.Int128)
    begins = ticks
    if "time_of_day" in rows.columns:
        begins += pl.col("time_of_day").fill_null(0)
    if role == "duration":
        if (lengths := spells.lengths(table, scale, options, notes)) is None:
            return rows
        until = begins + pl.lit(lengths)
    elif scale.kind is not TimeKind.NUMBER and rows["until"].str.contains(r"^\d\d?:\d\d").all():
        until = ticks - ticks % day + pl.lit(times_of_day(table, "until"))
        until = pl.when(until < begins).then(until + day).otherwise(until)
    else:
        column = Distinct.of(table, "until")
        is_open = column.values.str.contains("(?i)^inf")
        ends = column.spread(parse_times(column.only(~is_open), options, Notes())[1])
        until = pl.when(column.spread(is_open)).then(pl.lit(spells.OPEN, pl.Int128)).otherwise(ends)
    return spells.check_ends(table.file.name, rows.with_columns(until=until), role, notes)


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
            notes.warn(
                f"{table.file.name} has a row for each animal, yet {notes.columns['weight']!r} "
                'was taken as the number of animals. Set weight to it, or to "none".'
            )
    rows = rows.with_columns(first_reason({**checks, Reason.SELF_LOOP: source == target}))
    if "direction" in rows.columns:
        rows = rows.with_columns(both_ways=pl.col("direction").str.contains(_BOTH_WAYS))
    elif table.declared.directed is False:
        rows = rows.with_columns(both_ways=True)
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
