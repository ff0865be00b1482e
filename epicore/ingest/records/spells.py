"""Contacts that last: a row with an end or a duration is a record at each step that it touches."""

from fractions import Fraction

import numpy as np
import polars as pl

from epicore.findings import Finding
from epicore.ingest.diagnostics import USABLE, Notes, about_rows
from epicore.ingest.formats.table import RawTable
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.axis import DAY, Axis, extent
from epicore.ingest.records.steps import TickRange
from epicore.ingest.step import parse_step, parse_unit
from epicore.ingest.values.distinct import Distinct
from epicore.ingest.values.numbers import as_floats, looks_numeric
from epicore.ingest.values.split_times import times_of_day
from epicore.ingest.values.times import TICKS, Scale, TimeKind, parse_times, unit_in_heading
from epicore.network.durations import HOUR, seconds_in
from epicore.network.memory import require_room

_UNTIL, _TICKS = pl.col("until"), pl.col("ticks")
_CLOCK = r"^(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$"
_FAR = 1000  # an end that lies this many spans after the last start stands for "still open"
_BYTES = 120  # the memory that one record takes
_FEWEST_SPELLS, _SAMPLE = 10, 1000
OPEN = 10**38
"""The end, in ticks, of a contact that lasts as long as the records."""


def read_spells(
    table: RawTable, rows: pl.DataFrame, scale: Scale | None, options: ContactOptions
) -> pl.DataFrame:
    """Movements with a column of ends or of durations, with their end in ticks as `until`."""
    if scale is None:
        return rows.drop("until", "duration", strict=False)
    role = "until" if "until" in rows.columns else "duration"
    begins, day = _TICKS, pl.lit(DAY, pl.Int128)
    if "time_of_day" in rows.columns:
        begins += pl.col("time_of_day").fill_null(0)
    if role == "duration":
        if (lengths := _lengths(table, scale, options)) is None:
            return rows.drop("duration")
        until = begins + pl.lit(lengths)
        if _borrows_unit(table, scale, options):
            rows = rows.with_columns(unit_borrowed=True)
    elif scale.kind is not TimeKind.NUMBER and rows["until"].str.contains(r"^\d\d?:\d\d").all():
        until = _TICKS - _TICKS % day + pl.lit(times_of_day(table, "until"))
        until = pl.when(until < begins).then(until + day).otherwise(until)
    else:
        column = Distinct.of(table, "until")
        is_open = column.values.str.contains("(?i)^inf")
        ends = column.spread(parse_times(column.only(~is_open), options, Notes())[1])
        until = pl.when(column.spread(is_open)).then(pl.lit(OPEN, pl.Int128)).otherwise(ends)
    rows = rows.with_columns(until=until)
    table.notes.add(
        f"Each row lasts as column {table.notes.columns[role]!r} says, and is a record at each "
        f'step from its start to before its end. To count starts alone, set {role} = "none".'
    )
    if (endless := rows.filter(USABLE, _UNTIL.is_null() | (_UNTIL < _TICKS))).height:
        table.notes.add(about_rows("no_end", table.name, endless))
    return rows.with_columns(until=pl.max_horizontal(_UNTIL, _TICKS))


def into_window(rows: pl.DataFrame, window: TickRange) -> pl.DataFrame:
    """The rows, with a spell that lasts into the window starting where the window does."""
    if window.start is None:
        return rows
    start = pl.lit(window.start, pl.Int128)
    return rows.with_columns(
        ticks=pl.when((start > _TICKS) & (start < _UNTIL)).then(start).otherwise(_TICKS)
    )


def last_covered(rows: pl.DataFrame, span: tuple[int, int], axis: Axis) -> int:
    """The last tick that a start or a spell covers. A spell without an end adds nothing."""
    reach = 3652 * DAY if axis.by_days else _FAR * (span[1] - span[0] + axis.step_ticks)
    limit = pl.lit(min(span[1] + reach, OPEN - 1), pl.Int128)
    ends = rows.filter(USABLE, limit >= _UNTIL)["until"]
    return max(span[1], int(ends[ends.arg_max() or 0]) - 1) if len(ends) else span[1]


def in_every_step(
    rows: pl.DataFrame, span: tuple[int, int], axis: Axis, directed: bool
) -> pl.DataFrame:
    """The rows once for each step from their `step` to the last that their spell touches.

    Undirected spells of one pair that are both under way at a time are one record there.
    """
    start, end, ticks = (pl.lit(value, pl.Int128) for value in (*span, axis.step_ticks))
    last = pl.min_horizontal(pl.coalesce(_UNTIL, _TICKS) - pl.lit(1, pl.Int128), end)
    rows = rows.with_columns(last=pl.max_horizontal((last - start) // ticks, "step").cast(pl.Int32))
    total = int((rows["last"] - rows["step"] + 1).cast(pl.Int64).sum())
    remedy = 'Set a longer step, or until = "none".'
    require_room(total * _BYTES, f"The {total:,} records of the spells", remedy)
    steps = pl.int_ranges("step", pl.col("last") + 1, dtype=pl.Int32)
    rows = rows.with_columns(step=steps).explode("step")
    if directed:
        return rows
    time = pl.max_horizontal(_TICKS, start + pl.col("step").cast(pl.Int128) * ticks)
    ends = pl.min_horizontal("source", "target"), pl.max_horizontal("source", "target")
    record = pl.struct(time=time, low=ends[0], high=ends[1])
    rows = rows.with_row_index().sort("weight", descending=True, maintain_order=True)
    return rows.filter(record.is_first_distinct()).sort("index")


def _lengths(table: RawTable, scale: Scale, options: ContactOptions) -> pl.Series | None:
    """Each row's duration in ticks, or None if the unit of the column cannot be known."""
    column = Distinct.of(table, "duration")
    clock = column.values.str.extract_groups(_CLOCK).struct.unnest().cast(pl.Float64)
    worded = map(seconds_in, column.only(column.values.str.contains("[a-z]$")).values)  # as "20s"
    written = pl.Series([None if s is None else float(s) for s in worded], dtype=pl.Float64)
    seconds = (clock[:, 0] * 3600 + clock[:, 1] * 60 + clock[:, 2]).fill_null(written)
    numbers = as_floats(column.only(seconds.is_null()), options.decimal)
    unit = _own_unit(table, options) or scale.unit
    unit = unit or (parse_unit(options.time_unit) if options.time_unit else None)
    per_tick = scale.unit if scale.kind is TimeKind.NUMBER else Fraction(1)
    if unit and per_tick:
        amounts = numbers * float(unit / per_tick)
        amounts = amounts.fill_null(seconds / float(per_tick))
    elif not seconds.count() and not per_tick and not unit:
        amounts = numbers
    elif per_tick and not numbers.count():
        amounts = seconds / float(per_tick)
    else:
        unused = Finding("unused_duration", table.name, column=table.notes.columns["duration"])
        table.notes.doubt("duration", unused, **({} if options.time_unit else {"time_unit": "s"}))
        return None
    ticks = amounts.round(9).cast(pl.Decimal(37, 18), strict=False).to_physical()
    return column.spread(ticks)


def _own_unit(table: RawTable, options: ContactOptions) -> Fraction | None:
    """The unit of the durations, if a setting or their column's name states it."""
    if options.duration_unit:
        return parse_unit(options.duration_unit, "duration_unit")
    return unit_in_heading(table.headings.get("duration", ""))


def _borrows_unit(table: RawTable, scale: Scale, options: ContactOptions) -> bool:
    """Whether the durations are plain numbers that were only assumed to count as the time does."""
    numbers = looks_numeric(table.rows["duration"].head(_SAMPLE).cast(pl.String)).any()
    confirmed = scale.unit is None and (scale.kind is not TimeKind.NUMBER or options.duration)
    return numbers and not confirmed and not _own_unit(table, options)


def doubt_unit(rows: pl.DataFrame, axis: Axis, notes: Notes) -> None:
    """Point out durations that outlast the records, or that look like a logger's seconds."""
    spells = rows.select("reason", "ticks", "until", "unit_borrowed")
    spells = spells.filter(USABLE, "unit_borrowed", _UNTIL > _TICKS)
    if spells.height < _FEWEST_SPELLS:
        return
    first, last = extent(spells["ticks"]) or (0, 0)
    per_unit = float(axis.ticks_in(parse_step(1)) or TICKS)
    lengths = (spells["until"] - spells["ticks"]).cast(pl.Float64).to_numpy() / per_unit
    span, long = (last - first) / per_unit + 1, float(np.quantile(lengths, 0.9))
    distinct = np.unique(lengths.round(6))
    in_tens = len(distinct) > 2 and not (distinct % 10).any() and (axis.unit or 0) >= HOUR
    if long > span or in_tens:
        known = axis.unit is not None
        code = "duration_unit" if known else "duration_without_unit"
        settings = {"duration_unit": "s"} if known else {"duration": "none"}
        notes.doubt("duration", Finding(code, length=long, span=span), **settings)
