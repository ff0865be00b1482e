"""A time column, of dates or of numbers, as exact whole ticks."""

from enum import StrEnum

import polars as pl

from epicore.errors import InputError
from epicore.ingest.dates import parse_dates
from epicore.ingest.distinct import Distinct
from epicore.ingest.notes import Notes
from epicore.ingest.numbers import looks_numeric, plain_numbers
from epicore.ingest.options import ContactOptions
from epicore.ingest.serials import find_serials, headed_as_dates, with_serials

DECIMALS = 18
TICKS = 10**18
"""Ticks in one unit of numeric time, or in one second since 1970."""

_DAY, _MONTH, _YEAR = "(?:0[1-9]|[12][0-9]|3[01])", "(?:0[1-9]|1[0-2])", "(?:19|20)[0-9]{2}"
_COMPACT_DATE = rf"^{_YEAR}{_MONTH}{_DAY}(?:[0-2][0-9](?:[0-5][0-9]){{1,2}}|\.0)?$"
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


def parse_times(
    column: Distinct, options: ContactOptions, notes: Notes
) -> tuple[TimeKind, pl.Series]:
    """What the column holds, and each value in ticks, or null if it is not of that kind."""
    form = options.date_format
    serial = None if form == "number" else find_serials(column, form)
    if serial is None or (not form and not serial.any() and _is_numeric(column, notes)):
        numbers = plain_numbers(column, options.decimal)
        ticks = numbers.cast(pl.Decimal(37, DECIMALS), strict=False).to_physical()
        return TimeKind.NUMBER, ticks
    if serial.any():
        dates = parse_dates(column.only(~serial), form, notes)
        dates = dates.with_columns(local=with_serials(column, serial, dates["local"], notes))
    else:
        dates = parse_dates(column, form, notes)
    kind, times = _on_one_clock(column, dates, options.time_zone)
    return kind, times.dt.epoch("us").cast(pl.Int128) * pl.Series([TICKS // 10**6], dtype=pl.Int128)


def _is_numeric(column: Distinct, notes: Notes) -> bool:
    values = column.values
    numeric = looks_numeric(values)
    rows = column.count_rows(numeric)
    if rows <= column.count_rows(~numeric & values.str.contains("[0-9]")):
        return False
    compact = values.str.contains(_COMPACT_DATE)
    if column.count_rows(compact) >= rows / 2:
        notes.tell(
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
        try:
            placed = local.dt.replace_time_zone(
                time_zone, ambiguous="earliest", non_existent="null"
            )
        except pl.exceptions.PolarsError:
            raise InputError(
                f'time_zone = "{time_zone}" is unknown. Give a name such as "Europe/Berlin".'
            ) from None
        in_utc = placed.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return TimeKind.UTC, (local - offset).fill_null(in_utc)
    if zoned.any() and unzoned.any():
        raise InputError(
            f"{column.file}: the time {column.cite(zoned)} has a zone, but {column.cite(unzoned)} "
            'has none. Give the zone of such times, as in time_zone = "Europe/Berlin".'
        )
    return (TimeKind.UTC, local - offset) if zoned.any() else (TimeKind.LOCAL, local)
