"""Time that is spread over several columns: a year and a week, or a date and a time of day."""

import re
from dataclasses import replace

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.columns.names import has_word
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats.table import RawTable
from epicore.ingest.values.dates import MONTHS, parse_dates
from epicore.ingest.values.distinct import Distinct
from epicore.ingest.values.times import as_ticks

_ISO_WEEK = r"(?i)^(\d{4})[- ]?W(\d\d?)$"
_MONTH_PATTERN, _DAY_PATTERN = re.compile(r"%[-_0]?[mbBh]"), re.compile(r"%[-_0]?[dejFDvxcs+]")
_SAMPLE = 1000  # rows


def joined_dates(table: RawTable, date_format: str | None) -> tuple[RawTable, str | None]:
    """The table with ISO dates as its time, and their usual step, if it has them in parts."""
    rows, notes, heading = table.rows, table.notes, table.headings.get("time", "")
    if "time" not in rows.columns:
        return table, None
    cells = pl.col("time").cast(pl.String)
    number, only_months = _whole(cells), Finding("only_months", table.name)
    if "year" in rows.columns:
        year = _whole(pl.col("year"))
        if "month" in rows.columns:
            month = _whole(pl.col("month").str.to_lowercase().replace(MONTHS))
            date, step, meaning = _date("%Y-%m-%d", year, month, number), "1d", "a day of the month"
        elif has_word(heading, "day"):
            date, step, meaning = _date("%Y-%j", year, number), "1d", "a day of the year"
        elif has_word(heading, "month"):
            date, step, meaning = _date("%Y-%m-%d", year, number, pl.lit("1")), "1d", "a month"
            notes.doubt("step", only_months)
        else:
            date, step, meaning = _monday(year, number), "1w", "an ISO week, dated by its Monday,"
        notes.add(
            f"{table.name}: {notes.columns['time']!r} was read as {meaning} in the year of "
            f"{notes.columns['year']!r}."
        )
    elif "month" in rows.columns:
        raise InputError(f"{table.name}: month needs a column of years too. Set year.")
    elif rows["time"].head(100).cast(pl.String).str.contains(_ISO_WEEK).any():
        year, week = (cells.str.extract(_ISO_WEEK, group) for group in (1, 2))
        date, step = _monday(year, week), "1w"
        notes.add(f"{table.name}: times were read as ISO weeks, dated by their Mondays.")
    elif date_format and "%" in date_format:
        if _MONTH_PATTERN.search(date_format) and not _DAY_PATTERN.search(date_format):
            notes.doubt("step", only_months)
        return table, None
    elif date_format != "number" and _holds_months(rows.head(_SAMPLE)):
        date, step = _first_of_month(cells), "1d"
        notes.doubt("step", only_months)
    else:
        return table, None
    # Parts that form no date get a text that will be rejected as a bad date.
    time = pl.when(pl.col("time").is_not_null()).then(date.cast(pl.String).fill_null("0-0-0"))
    return replace(table, rows=rows.with_columns(time=time), typed=True), step


def times_of_day(table: RawTable, role: str) -> pl.Series:
    """For each row the ticks since midnight, or null if its cell is no time of day."""
    column = Distinct.of(table, role)
    clock = column.values.str.replace(r"^(\d\d?)$", "$1:00")
    clock = clock.str.replace(r"^(\d\d?)(\d\d)$", "$1:$2")
    dates = parse_dates(replace(column, values="1970-01-01 " + clock), "ymd", Notes())
    return column.spread(as_ticks(dates["local"]))


def _first_of_month(cells: pl.Expr) -> pl.Expr:
    """The date for a cell such as 2024-01, 2024M01, 01/2024 or Jan 2024."""
    text = cells.str.to_lowercase().str.replace(r"^(\d\d?|\p{L}+)[-/. ]+(\d{4})$", "$2-$1")
    parts = text.str.extract_groups(r"^((?:19|20)\d\d)(?:[-/ ]|-?m)(\d\d?|\p{L}+)$").struct
    return _date("%Y-%m-%d", parts[0], parts[1].replace(MONTHS), pl.lit("1"))


def _holds_months(rows: pl.DataFrame) -> bool:
    """Whether nearly all times are months. With a 2024-13 among them they may be weeks."""
    cells = rows["time"].drop_nulls().cast(pl.String)
    months = cells.to_frame().select(_first_of_month(pl.col("time"))).to_series()
    weeks = cells.str.contains(r"^\d{4}[-/ ](?:1[3-9]|[2-5]\d)$").any()
    return not weeks and months.count() > 0.9 * len(cells)


def _whole(cells: pl.Expr) -> pl.Expr:
    return cells.str.extract(r"(?i)^(?:k?w ?)?0*(\d{1,4})(?:\.0)?$")


def _date(pattern: str, *parts: pl.Expr) -> pl.Expr:
    return pl.concat_str(parts, separator="-").str.to_date(pattern, strict=False)


def _monday(year: pl.Expr, week: pl.Expr) -> pl.Expr:
    return _date("%G-%V-%u", year, week, pl.lit("1"))
