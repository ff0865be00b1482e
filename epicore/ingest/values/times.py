"""A time column, of dates or of numbers, as exact whole ticks."""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction

import polars as pl

from epicore.errors import InputError
from epicore.ingest.columns.names import name_parts, words
from epicore.ingest.diagnostics import Notes
from epicore.ingest.options import ContactOptions
from epicore.ingest.step import parse_unit
from epicore.ingest.values.dates import find_serials, headed_as_dates, parse_dates, with_serials
from epicore.ingest.values.distinct import Distinct, null_unless
from epicore.ingest.values.numbers import looks_numeric, plain_numbers
from epicore.network.durations import UNITS

DECIMALS = 18
TICKS = 10**18
"""Ticks in one unit of numeric time, or in one second since 1970."""
MICROSECOND = TICKS // 10**6

_UNIX_UNITS = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
_UNIX_SECONDS = (5 * 10**8, 42 * 10**8)  # 1985 to 2103

_DAY, _MONTH, _YEAR = "(?:0[1-9]|[12][0-9]|3[01])", "(?:0[1-9]|1[0-2])", "(?:19|20)[0-9]{2}"
_COMPACT_DATE = rf"^{_YEAR}{_MONTH}{_DAY}(?:[0-2][0-9](?:[0-5][0-9]){{0,2}}|\.0)?$"
_DATE_OR_NUMBER = (
    f"^(?:{_DAY}|[1-9]){_MONTH}{_YEAR}$",
    f"^(?:{_MONTH}|[1-9]){_DAY}{_YEAR}$",
    f"^[0-9]{{2}}{_MONTH}{_DAY}$",
    f"^{_DAY}{_MONTH}[0-9]{{2}}$",
    f"^{_YEAR}(?:0[1-9]|[1-4][0-9]|5[0-3])$",  # a year and a month or week
)
_WITHOUT_ZERO = (
    f"^(?:{_DAY}|[1-9]){_MONTH}[0-9]{{2}}$",
    f"^(?:{_MONTH}|[1-9]){_DAY}[0-9]{{2}}$",
)


class TimeKind(StrEnum):
    NUMBER = "numeric time"
    LOCAL = "dates without a time zone"
    UTC = "dates with a time zone"


@dataclass(frozen=True)
class Scale:
    """What a column of times holds."""

    kind: TimeKind
    unit: Fraction | None = None
    """The seconds that 1 stands for, if it holds numbers whose unit is known. Unix time has one."""
    usual_step: str | int = "1d"


def parse_times(column: Distinct, options: ContactOptions, notes: Notes) -> tuple[Scale, pl.Series]:
    """What the column holds, and each value in ticks, or null if it is not of that kind."""
    form = options.date_format
    _check_zone(options.time_zone)
    serial = None if form == "number" else find_serials(column, form)
    if serial is None or (not form and not serial.any() and _is_numeric(column, notes)):
        numbers = plain_numbers(column, options.decimal)
        ticks = numbers.cast(pl.Decimal(37, DECIMALS), strict=False).to_physical()
        return _numeric_times(column, ticks, options, notes)
    if serial.any():
        dates = parse_dates(column.only(~serial), form, notes)
        dates = dates.with_columns(local=with_serials(column, serial, dates["local"], notes))
    else:
        dates = parse_dates(column, form, notes)
    kind, times = _on_one_clock(column, dates, options.time_zone)
    return Scale(kind), as_ticks(times)


def as_ticks(times: pl.Series) -> pl.Series:
    return times.dt.epoch("us").cast(pl.Int128) * pl.Series([MICROSECOND], dtype=pl.Int128)


def unit_in_heading(heading: str) -> Fraction | None:
    """The unit that a name such as "day" or "duration_s" states, in seconds."""
    parts = name_parts(heading)
    for unit in ("second", "minute", "hour", "day", "week"):
        if {*parts} & words(unit) - {"tag"}:
            return Fraction(UNITS[unit])
    if len(parts) > 1 and parts[-1] in ("s", "ms", "us", "h", "d"):
        return Fraction(UNITS[parts[-1]])
    return None


def _numeric_times(
    column: Distinct, ticks: pl.Series, options: ContactOptions, notes: Notes
) -> tuple[Scale, pl.Series]:
    """Numbers with the unit that is given, that their size shows, or that their heading states."""
    unit = parse_unit(options.time_unit) if options.time_unit else None
    sizes = ticks.drop_nulls().cast(pl.Float64) / float(TICKS)
    for name, parts in _UNIX_UNITS.items():
        allowed = options.date_format != "number" and unit in (None, Fraction(1, parts))
        if allowed and (sizes / parts).is_between(*_UNIX_SECONDS).sum() > 0.9 * len(sizes):
            notes.add(
                f"Times were read as Unix time, in {name} since 1970. "
                'If they are not, set date_format = "number".'
            )
            since = ticks // pl.Series([parts], dtype=pl.Int128)
            in_calendar = (since.cast(pl.Float64) / float(TICKS)).is_between(-3e10, 2e11)
            return Scale(TimeKind.UTC, Fraction(1, parts), 1), null_unless(in_calendar, since)
    heading = column.table.headings.get("time", "")
    if unit is None and (unit := unit_in_heading(heading)):
        notes.add(
            f"The unit of time was taken from the name {heading!r}. To change it, set time_unit."
        )
    return Scale(TimeKind.NUMBER, unit, 1), ticks


def _check_zone(zone: str | None) -> None:
    try:
        pl.Series([0], dtype=pl.Datetime("us")).dt.replace_time_zone(zone)
    except pl.exceptions.PolarsError:
        raise InputError(
            f'time_zone = "{zone}" is unknown. Give a name such as "Europe/Berlin".'
        ) from None


def _is_numeric(column: Distinct, notes: Notes) -> bool:
    values = column.values
    numeric = looks_numeric(values)
    rows = column.count_rows(numeric)
    if rows <= column.count_rows(~numeric & values.str.contains("[0-9]")):
        return False
    compact = values.str.contains(_COMPACT_DATE)
    if column.count_rows(compact) >= rows / 2:
        notes.add(
            f"{column.file}: times such as {column.cite(compact)} were read as dates. "
            'If they are numbers, set date_format = "number".'
        )
        return False
    for pattern in _DATE_OR_NUMBER + _WITHOUT_ZERO * headed_as_dates(column):
        datelike = values.str.contains(pattern)
        if column.count_rows(datelike) >= 0.95 * rows:
            raise InputError(
                f"{column.file}: the time {column.cite(datelike)} could be a date or a number. "
                'Set date_format = "dmy", "mdy", "ymd" or "number".'
            )
    return True


def _on_one_clock(
    column: Distinct, dates: pl.DataFrame, time_zone: str | None
) -> tuple[TimeKind, pl.Series]:
    local, offset = dates["local"], dates["offset"]
    zoned = local.is_not_null() & offset.is_not_null()
    unzoned = local.is_not_null() & offset.is_null()
    # Midnights are calendar days. In UTC, summer time would move them into the day before.
    if (local == local.dt.truncate("1d")).all():
        return TimeKind.LOCAL, local
    if time_zone:
        placed = local.dt.replace_time_zone(time_zone, ambiguous="earliest", non_existent="null")
        in_utc = placed.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return TimeKind.UTC, (local - offset).fill_null(in_utc)
    if zoned.any() and unzoned.any():
        raise InputError(
            f"{column.file}: the time {column.cite(zoned)} has a zone, but {column.cite(unzoned)} "
            'has none. Give the zone of such times, as in time_zone = "Europe/Berlin".'
        )
    return (TimeKind.UTC, local - offset) if zoned.any() else (TimeKind.LOCAL, local)
