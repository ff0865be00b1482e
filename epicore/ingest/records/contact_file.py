"""Reading one contact file into typed rows: all that needs no other file."""

from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from epicore.findings import Finding
from epicore.ingest.columns.layouts import ENDS, contact_roles
from epicore.ingest.columns.recognition import counts_animals
from epicore.ingest.columns.roles import JOIN, KEEP
from epicore.ingest.diagnostics import Notes, Reason, first_reason
from epicore.ingest.formats.dialect import Preamble
from epicore.ingest.formats.files import FileIdentity, InMemory
from epicore.ingest.formats.table import RawTable, read_table
from epicore.ingest.formats.text import PackedText
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.axis import extent, since_midnight
from epicore.ingest.records.corrections import read_revisions
from epicore.ingest.records.filters import mark_cancelled, match_rows
from epicore.ingest.records.notifications import read_notifications
from epicore.ingest.records.spells import read_spells
from epicore.ingest.values.distinct import Distinct
from epicore.ingest.values.identifiers import find_floats, join_ear_tags, join_holding_numbers
from epicore.ingest.values.numbers import floats_by_row
from epicore.ingest.values.split_times import joined_dates, times_of_day
from epicore.ingest.values.times import Scale, parse_times
from epicore.network.codes import IDENTIFIER, rewritten

_BOTH_WAYS = r"(?i)^(?:undirected|mutual|false|no|0|f)$"
_SPENT = {"time", *ENDS, "event", "year", "month", "weight", "status"}
_FURTHER = (KEEP, "weight" + JOIN)
"""The columns that no step needs after a file's own, by their names and by their beginnings."""


@dataclass(frozen=True, eq=False)
class ContactFile:
    """One of the contact files."""

    file: FileIdentity
    headings: dict[str, str]
    preamble: Preamble
    text: PackedText
    rows: pl.DataFrame
    """line, span, reason, ticks, source, target, amount and is_arrival. Holdings are coded.

    There may also be `holding`, in notifications; `until`, the tick at which a spell ends;
    `time_of_day`, which is yet to be added to the ticks; `both_ways`, whether the file calls
    the row undirected; and `movement_id`, with `revision` and whether the row `cancels` a record.
    """
    scales: set[Scale]
    """The kinds and units of its readable times."""
    times: tuple[int, int] | None
    """Its earliest and latest readable time."""
    values: dict[str, list[str]]
    """The values in each column by which rows are kept."""
    notes: Notes

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def form(self) -> str:
        """What its rows are called in a message, such as "notifications"."""
        if "holding" in self.rows:
            return "notifications"
        if "animal" in self.rows:
            return "movements of single animals"
        return "movements without an animal column"

    @property
    def weighted(self) -> bool:
        return "weight" in self.notes.columns

    @property
    def of_animals(self) -> bool:
        """Whether its weights, or else its rows, count animals."""
        if not self.weighted:
            return "animal" in self.rows.columns
        return counts_animals(self.headings.get("weight", ""))

    @property
    def directed(self) -> bool | None:
        """Whether the file calls all its rows directed, or None if it is silent or mixed."""
        if "direction" not in self.rows.columns:
            return self.preamble.directed
        both_ways = self.rows["both_ways"].filter(self.rows["direction"].is_not_null())
        return not both_ways.any() or (False if both_ways.all() else None)

    @property
    def says(self) -> str:
        """Where the file states its direction, as a phrase for a message."""
        column = self.notes.columns.get("direction")
        return f"in the column {column!r}" if column else repr(self.preamble.line)


def read_part(
    path: Path | InMemory, base: Path, options: ContactOptions, side: str | None
) -> ContactFile:
    """Read one file. `side` is the kind of notification that it is said to hold, if any."""
    table = read_table(path, base, options, contact_roles(options, side))
    notified = "holding" in table.rows
    ends = ("holding",) if notified else ("source", "target")
    named = options.identified
    # What needs the text comes first, so that its memory is free for the rest.
    spaced = b" " in table.text.data or not table.text.is_ascii
    text = PackedText.of(table.text)
    mangled = find_floats(table, ends + ("animal",) * notified + ("movement_id",) * named)
    table = replace(table, text=replace(table.text, data=b""))
    table = replace(table, rows=table.rows.rechunk())
    rows = table.rows.with_columns(pl.col(ends).cast(IDENTIFIER), pl.col("line").cast(pl.UInt32))
    if spaced:
        rows = rows.with_columns(rewritten(rows[end], join_holding_numbers) for end in ends)
    values: dict[str, list[str]] = {}
    if options.keep:
        matches, values = match_rows(table, options.keep)
        is_record = pl.any_horizontal(pl.col(ends).is_not_null())
        rows = rows.with_columns(first_reason({Reason.NOT_KEPT: is_record & ~pl.lit(matches)}))
    if "status" in rows:
        rows = mark_cancelled(table, rows)
    if "revision" in rows:
        rows = read_revisions(table, rows, options)
    rows, scales, times = _with_times(table, rows, options)
    if "animal" in rows:
        rows = rows.with_columns(join_ear_tags(rows["animal"]))
    rows = read_notifications(rows, options) if notified else _read_movements(table, rows, options)
    if "until" in rows or "duration" in rows:
        rows = read_spells(table, rows, next(iter(scales), None), options)
    table.notes.add(mangled)
    rows = rows.drop(name for name in rows.columns if name in _SPENT or name.startswith(_FURTHER))
    return ContactFile(
        table.file, table.headings, table.preamble, text, rows, scales, times, values, table.notes
    )


def _with_times(
    table: RawTable, rows: pl.DataFrame, options: ContactOptions
) -> tuple[pl.DataFrame, set[Scale], tuple[int, int] | None]:
    """The rows with their times as ticks, the scales of those times, and their extent."""
    dates = [role for role in ("time", *ENDS) if role in rows]
    undated = pl.all_horizontal(pl.col(dates).is_null())
    rows = rows.with_columns(first_reason({Reason.MISSING_TIME: undated}))
    table, step = joined_dates(table, options.date_format)
    if step:
        options = options.model_copy(update={"date_format": "ymd"})
    scales, readable = set(), []
    for role in dates:
        column = Distinct.of(table, role)
        scale, ticks = parse_times(column, options, table.notes)
        spread = column.spread(ticks)
        bad = Reason.BAD_TIME if scale.usual_step == 1 else Reason.BAD_DATE
        unreadable = pl.lit(rows[role].is_not_null() & spread.is_null())
        rows = rows.with_columns(spread.alias(role), first_reason({bad: unreadable}))
        readable.append(ticks)
        if ticks.count():
            scales.add(replace(scale, usual_step=step or scale.usual_step))
    if "time_of_day" in rows:
        if (since_midnight(rows["time"]) == 0).all():
            rows = rows.with_columns(time_of_day=times_of_day(table, "time_of_day"))
        else:  # the time column already includes the time of day
            rows = rows.drop("time_of_day")
    return rows, scales, extent(pl.concat(readable))


def _read_movements(table: RawTable, rows: pl.DataFrame, options: ContactOptions) -> pl.DataFrame:
    """Rows that have a source and a target, with their weight as `amount`."""
    source, target = pl.col("source"), pl.col("target")
    checks = {Reason.MISSING_ID: source.is_null() | target.is_null()}
    rows = rows.rename({"time": "ticks"}).with_columns(amount=1.0, is_arrival=False)
    if "weight" in rows:
        roles = ["weight", *(role for role in rows.columns if role.startswith("weight" + JOIN))]
        counts = [floats_by_row(Distinct.of(table, role), options.decimal) for role in roles]
        amounts = counts[0] if len(roles) == 1 else _total(rows, counts)
        checks[Reason.MISSING_WEIGHT] = pl.all_horizontal(pl.col(roles).is_null())
        checks[Reason.BAD_WEIGHT] = pl.col("amount").is_null()
        checks[Reason.WEIGHT_NOT_POSITIVE] = pl.col("amount") <= 0
        rows = rows.with_columns(amount=amounts)
        if "animal" in rows and options.weight is None and (amounts > 1).any():
            column = table.notes.columns["weight"]
            table.notes.add(Finding("weight_beside_animal", table.name, column=column))
    rows = rows.with_columns(first_reason({**checks, Reason.SELF_LOOP: source == target}))
    if "direction" in rows:
        rows = rows.with_columns(both_ways=pl.col("direction").str.contains(_BOTH_WAYS))
    elif table.preamble.directed is False:
        rows = rows.with_columns(both_ways=True)
    return rows


def _total(rows: pl.DataFrame, counts: list[pl.Series]) -> pl.Series:
    """The sum of each row. An empty cell counts 0, and any other that is no count spoils it."""
    cells = (
        pl.when(pl.col(count.name).is_null()).then(0.0).when(count >= 0).then(count)
        for count in counts
    )
    return rows.select(pl.sum_horizontal(cells, ignore_nulls=False)).to_series()
