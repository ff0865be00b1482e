"""Time that is spread over several columns: a year and a week, or a date and a time of day."""

from dataclasses import replace

import polars as pl

from epicore.errors import InputError
from epicore.ingest.columns.names import has_word
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats.table import Table
from epicore.ingest.values.dates import MONTHS, parse_dates
from epicore.ingest.values.distinct import Distinct
from epicore.ingest.values.times import MICROSECOND

_ISO_WEEK = r"(?i)^(\d{4})[- ]?W(\d\d?)$"


def joined_dates(table: Table, notes: Notes) -> tuple[Table, str | None]:
    """The table with ISO dates as its time, and their usual step, if it has them in parts."""
    rows, heading = table.rows, table.headings.get("time", "")
    if "time" not in rows.columns:
        return table, None
    cells = pl.col("time").cast(pl.String)
    number = _whole(cells)
    if "year" in rows.columns:
        year = _whole(pl.col("year"))
        if "month" in rows.columns:
            month = _whole(pl.col("month").str.to_lowercase().replace(_MONTH_NUMBERS))
            date, step, meaning = _date("%Y-%m-%d", year, month, number), "1d", "a day of the month"
        elif has_word(heading, "day"):
            date, step, meaning = _date("%Y-%j", year, number), "1d", "a day of the year"
        elif has_word(heading, "month"):
            date, step, meaning = _date("%Y-%m-%d", year, number, pl.lit("1")), "1d", "a month"
            notes.doubt(
                "step",
                f"{table.file.name} gives only months, so each record was put on the first of its "
                "month, and no chain of contacts can form within a month. Use dates if you can.",
            )
        else:
            date, step, meaning = _monday(year, number), "1w", "an ISO week, dated by its Monday,"
        notes.info(
            f"{table.file.name}: {notes.columns['time']!r} was read as {meaning} in the year of "
            f"{notes.columns['year']!r}."
        )
    elif "month" in rows.columns:
        raise InputError(f"{table.file.name}: month needs a column of years too. Set year.")
    elif rows["time"].head(100).cast(pl.String).str.contains(_ISO_WEEK).any():
        year, week = (cells.str.extract(_ISO_WEEK, group) for group in (1, 2))
        date, step = _monday(year, week), "1w"
        notes.info(f"{table.file.name}: times were read as ISO weeks, dated by their Mondays.")
    else:
        return table, None
    # Parts that form no date get a text that will be rejected as a bad date.
    time = pl.when(pl.col("time").is_not_null()).then(date.cast(pl.String).fill_null("0-0-0"))
    return replace(table, rows=rows.with_columns(time=time), typed=True), step


def times_of_day(table: Table, role: str) -> pl.Series:
    """For each row the ticks since midnight, or null if its cell is no time of day."""
    column = Distinct.of(table, role)
    clock = column.values.str.replace(r"^(\d\d?)$", "$1:00").str.replace(
        r"^(\d\d?)(\d\d)$", "$1:$2"
    )
    dates = parse_dates(replace(column, values="1970-01-01 " + clock), "ymd", Notes())
    micros = dates["local"].dt.epoch("us").cast(pl.Int128)
    return column.spread(micros * pl.Series([MICROSECOND], dtype=pl.Int128))


_MONTH_NUMBERS = {name: str(number) for name, number in MONTHS.items()}


def _whole(cells: pl.Expr) -> pl.Expr:
    return cells.str.extract(r"(?i)^(?:k?w ?)?0*(\d{1,4})(?:\.0)?$")


def _date(pattern: str, *parts: pl.Expr) -> pl.Expr:
    return pl.concat_str(parts, separator="-").str.to_date(pattern, strict=False)


def _monday(year: pl.Expr, week: pl.Expr) -> pl.Expr:
    return _date("%G-%V-%u", year, week, pl.lit("1"))
