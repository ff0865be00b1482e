"""Spreadsheet serial dates: days since 1899 or 1904, with the time of day as a fraction."""

import re
from datetime import timedelta

import polars as pl

from epicore.errors import InputError
from epicore.ingest.cells import serial_epochs
from epicore.ingest.distinct import Distinct
from epicore.ingest.notes import Notes

_SERIAL = r"^[2-6][0-9]{4}(?:[.,][0-9]+)?$"  # 1954 to 2091
_DATE_HEADING = re.compile(r"date|datum|dato|fecha|skjedde|(?<![a-z])(?:data|dat|dt)(?![a-z])")


def headed_as_dates(column: Distinct) -> bool:
    """Whether the column's name says that it holds dates."""
    heading = column.table.headings.get(column.role, "")
    return bool(_DATE_HEADING.search(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower()))


def find_serials(column: Distinct, date_format: str | None) -> pl.Series:
    """Which values are serial dates. None is, unless the header or the setting speaks of dates."""
    values = column.values
    none = pl.repeat(False, len(values), eager=True)
    if "%" in (date_format or "") or not (date_format or headed_as_dates(column)):
        return none
    serial = values.str.contains(_SERIAL)
    if not serial.any():
        return none
    # Among numbers of other sizes they are counts, or dates such as 30124 that have lost a zero.
    others = column.count_rows(~serial & values.str.contains(r"^[0-9]{1,6}(?:[.,][0-9]+)?$"))
    if others > 0.05 * column.count_rows(serial):
        return none
    found = values.filter(serial)
    compact = found.str.contains(r"^[0-9](?:0[1-9]|[12][0-9]|3[01])[0-9]{2}$").all()
    if compact and found.str.tail(2).n_unique() <= 2 and found.str.head(1).n_unique() > 1:
        if date_format:
            return none
        raise InputError(
            f"{column.file}: the time {column.cite(serial)} could be a date without its leading "
            'zero, or a number. Set date_format = "dmy", "mdy" or "number".'
        )
    return serial


def with_serials(column: Distinct, serial: pl.Series, dates: pl.Series, notes: Notes) -> pl.Series:
    """The dates of the other values, completed by the serial ones, to the nearest second."""
    epoch, *others = serial_epochs(column.table.text)
    if others:
        raise InputError(
            f"{column.file}: some of its files count days from 1900 and some from 1904, so the "
            f"date {column.cite(serial)} is unclear. Unpack the archive, and name the files."
        )
    days = pl.when(serial).then(column.values.str.replace(",", ".").cast(pl.Float64, strict=False))
    seconds = (days * 86_400).round().cast(pl.Int64)
    moment = pl.lit(epoch, pl.Datetime("us")) + pl.duration(seconds=seconds)
    if column.count_rows(dates.is_not_null()) >= column.count_rows(serial):
        # Among written dates, a lone number far from them is more likely a slip.
        year = timedelta(days=366)
        near = moment.is_between(pl.lit(dates).min() - year, pl.lit(dates).max() + year)
        moment = pl.when(near).then(moment)
    found = pl.select(moment).to_series()
    if (used := found.is_not_null()).any():
        notes.tell(
            f"{column.file}: numbers were read as spreadsheet dates, so {column.cite(used)} is "
            f'{found.drop_nulls()[0]:%Y-%m-%d}. If they are not, set date_format = "number".'
        )
    return dates.fill_null(found)
