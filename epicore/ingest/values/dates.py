"""Parsing dates: their usual spellings, names of months, times, zones and spreadsheets' serials."""

import re
from datetime import timedelta
from functools import cache

import polars as pl

from epicore.errors import InputError
from epicore.ingest.diagnostics import Notes
from epicore.ingest.values.distinct import Distinct

_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "januar februar marts april maj juni juli august september oktober november december",
    "januari februari mars april maj juni juli augusti september oktober november desember",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
)

MONTHS = {
    spelling: str(number)
    for names in _NAMES
    for number, name in enumerate(names.split(), start=1)
    for spelling in (name, name[:3], name[:4], name[:5])
    if spelling != "jui"  # juin or juillet
} | {"jän": "1", "jänner": "1", "mrz": "3", "mrt": "3", "maerz": "3"}
"""Each name and abbreviation, and the month's number."""

_ZONES = {"cet": "+01", "mez": "+01", "cest": "+02", "mesz": "+02", "eet": "+02", "eest": "+03"}
_WEEKDAY = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so|\w+(?:tag|dag|woch|-feira))"
    r"\.?,? +(?:den +)?"
)
_DATE = (
    r"^(?<a>[0-9]{1,4}|\p{L}{3,10})(?:st|nd|rd|th)?(?<mark>[-/. ]) *"
    r"(?<b>[0-9]{1,2}|\p{L}{3,10})(?:st|nd|rd|th)?\.?[-/., ] *(?<c>[0-9]{1,4})\.?"
    r"(?:(?:t|[ ,_:]+| - )(?<hour>[0-9]{1,2})[:.h](?<minute>[0-9]{2})"
    r"(?:[:.](?<second>[0-9]{2})(?:[.,:](?<fraction>[0-9]+))?)? *(?<half>[ap]m)?)?"
    r" *(?<utc>z|utc|gmt)? *(?:(?<sign>[-+])(?<hours>[01][0-9]):?(?<minutes>[0-5][0-9])?)?$"
)
_RESPELLINGS = (
    (_WEEKDAY, ""),
    (r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]", "$1-$2-$3"),
    (r" (?:de|of) (\p{L}+),?(?: de)? ", " $1 "),
    (r" (?:at|um|às|kl\.?) ", " "),
    (r" uhr$| \([\w ]+\)$|\[[\w/]+\]$", ""),
    (r"([ap])\. ?m\.", "${1}m"),
    (r"^(\p{L}+ +\d\d?) (\d\d:\d\d:\d\d)( \w+)? (\d{4})$", "$1 $4 $2$3"),
    (r"(utc|gmt)([-+])(\d)(:\d\d)?$", "${1}${2}0$3$4"),
    (r"( \d\d?) ?([ap]m)$", "$1:00$2"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[t ]?(\d\d)(\d\d)(\d\d)", "$1-$2-$3 $4:$5:$6"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[t ]?(\d\d)(\d\d)", "$1-$2-$3 $4:$5"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)(\d\d)$", "$1-$2-$3 $4:00"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)($|[t ]|\.0$)", "$1-$2-$3$4"),
    (r"^(\d{4}-\d\d-\d\d)\.0$", "$1"),
    (r"^(\d\d?)(\p{L}{3})(\d\d)", "$1-$2-$3"),
)
_ISO = (
    r"^[12][0-9]{3}-[0-9]{2}-[0-9]{2}[ T][0-9]{2}:[0-9]{2}:[0-5][0-9](?:\.[0-9]{1,9})?"
    r"(?:Z|[-+][01][0-9]:[0-5][0-9])?$"
)
_ISO_DAY = r"^[12][0-9]{3}-[0-9]{2}-[0-9]{2}$"
_DATE_CELL = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}"
_PLACES = {"ymd": "abc", "dmy": "cba", "mdy": "cab"}  # where the year, month and day stand
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first"}
_SERIAL = r"^[2-6][0-9]{4}(?:[.,][0-9]+)?$"  # 1954 to 2091
_DATE_HEADING = re.compile(r"date|datum|dato|fecha|skjedde|(?<![a-z])(?:data|dat|dt)(?![a-z])")


def parse_dates(column: Distinct, date_format: str | None, notes: Notes) -> pl.DataFrame:
    """For each value `local`, null unless it is a date, and `offset` from UTC if it has one."""
    values = column.values
    if date_format and "%" in date_format:
        dates = _by_pattern(values, date_format)
        if column.table.typed and dates["local"].has_nulls():  # a pattern describes text only
            cells = parse_dates(column.only(values.str.contains(_DATE_CELL)), "ymd", notes)
            return dates.select(pl.col(part.name).fill_null(part) for part in cells)
        return dates
    if values.str.contains(_ISO_DAY).all():  # the commonest case, which leaves nothing to settle
        return _by_pattern(values, "%Y-%m-%d")
    # Time stamps are nearly all distinct, so their commonest spelling gets a short cut.
    iso = values.str.contains(_ISO).fill_null(False)
    quick = _iso_dates(column.only(iso).values)
    if iso.all():
        return quick
    parts = _parts(column.only(~iso).values, date_format)
    days = {order: parts.select(_day(order)).to_series() for order in _PLACES}
    order = date_format or _find_order(column, parts, days, notes)
    if column.table.typed:
        _doubt_converted(column, quick["local"], parts, notes)
    sign = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    offset = pl.duration(minutes=sign * (_number("hours") * 60 + _number("minutes")))
    return parts.select(
        local=pl.when(iso)
        .then(quick["local"])
        .otherwise(pl.lit(days[order]).cast(pl.Datetime("us")) + _time_of_day()),
        offset=pl.when(pl.coalesce("utc", "sign").is_not_null())
        .then(offset)
        .otherwise(quick["offset"]),
    )


def headed_as_dates(column: Distinct) -> bool:
    """Whether the column's name says that it holds dates."""
    heading = column.table.headings.get(column.role, "")
    return bool(_DATE_HEADING.search(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower()))


def find_serials(column: Distinct, date_format: str | None) -> pl.Series:
    """Which values are serial dates. Only a column that is named or set as dates has any."""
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
    epoch, *others = column.table.epochs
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
        notes.add(
            f"{column.file}: numbers were read as spreadsheet dates, so {column.cite(used)} is "
            f'{found.drop_nulls()[0]:%Y-%m-%d}. If they are not, set date_format = "number".'
        )
    return dates.fill_null(found)


def _iso_dates(values: pl.Series) -> pl.DataFrame:
    text = pl.first()
    local = text.str.replace("T", " ", literal=True)
    offset = pl.lit(None, pl.Duration("us"))
    if (values.str.len_bytes() > len("2024-01-31 08:30:05")).any():
        zone = text.str.replace("Z", "+00:00", literal=True).str.tail(6)
        hours, minutes = (zone.str.slice(at, 2).cast(pl.Int64, strict=False) for at in (1, 4))
        sign = zone.str.head(1).replace_strict({"+": 1, "-": -1}, default=None)
        offset = pl.duration(minutes=sign * (hours * 60 + minutes))
        local = local.str.replace("(?:Z|[-+]..:..)$", "")
    times = local.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False)
    return values.to_frame().select(local=times, offset=offset)


def _doubt_converted(column: Distinct, cells: pl.Series, parts: pl.DataFrame, notes: Notes) -> None:
    """A spreadsheet that expects the other order converts only the dates up to the 12th."""
    first, second = (parts[place].cast(pl.Int32, strict=False) for place in "ab")
    left = (parts["a"].str.len_bytes() <= 2) & second.is_not_null()
    late = (first > 12) | (second > 12)
    if left.any() and late.filter(left).all() and cells.count() and (cells.dt.day() <= 12).all():
        raise InputError(
            f"{column.file}: dates up to the 12th, such as {column.cite(cells.is_not_null())}, "
            f"are date cells, but later ones, such as {column.cite(left)}, are text. The "
            "spreadsheet has probably swapped day and month in the former. Read the original "
            'export, or give a pattern such as date_format = "%d/%m/%Y" if the cells are right.'
        )


def _by_pattern(values: pl.Series, pattern: str) -> pl.DataFrame:
    try:
        times = values.str.to_datetime(pattern, time_unit="us", strict=False)
    except pl.exceptions.PolarsError:
        raise InputError(
            f'date_format = "{pattern}" is not a complete pattern of a date. Write it like '
            '"%d/%m/%Y" or "%d/%m/%Y %H:%M", or give "dmy", "mdy" or "ymd".'
        ) from None
    zoned = isinstance(times.dtype, pl.Datetime) and times.dtype.time_zone is not None
    times = times.dt.replace_time_zone(None)
    return times.to_frame("local").select(
        pl.when(pl.col("local").dt.year().is_between(1000, 9999)).then("local"),
        offset=pl.lit(0 if zoned else None).cast(pl.Duration("us")),
    )


def _parts(values: pl.Series, order: str | None) -> pl.DataFrame:
    text = values.str.to_lowercase().str.replace_all(r"\s", " ")
    if order in ("dmy", "mdy"):
        text = text.str.replace(r"^(\d\d?)(\d\d)((?:19|20)\d\d)$", "$1-$2-$3")
    if order:
        text = text.str.replace(r"^(\d\d?)(\d\d)(\d\d)$", "$1-$2-$3")
    for written, plain in _RESPELLINGS:
        text = text.str.replace(written, plain)
    for zone, hours in _ZONES.items():
        text = text.str.replace(f" {zone}$", hours)
    return text.str.extract_groups(_DATE).struct.unnest()


def _number(part: str) -> pl.Expr:
    return pl.col(part).cast(pl.Int64).fill_null(0)


@cache
def _day(order: str) -> pl.Expr:
    """The date if read in this order. A leading year or a month's name overrides the order."""

    def read(places: str) -> pl.Expr:
        year, month, day = map(pl.col, places)
        century = pl.when(year < "69").then(pl.lit("20")).otherwise(pl.lit("19"))
        year = pl.when(year.str.len_bytes() == 2).then(century + year).otherwise(year)
        month = month.replace(MONTHS)
        date = pl.concat_str(year, month, day, separator="-").str.to_date("%Y-%m-%d", strict=False)
        return pl.when(date.dt.year() >= 1000).then(date)

    a, b, c = pl.col("a"), pl.col("b"), pl.col("c")
    return (
        pl.when(a.str.contains("[a-z]"))
        .then(read("cab"))
        .when(a.str.len_bytes() == 4)
        .then(read("abc"))
        .when(b.str.contains("[a-z]") & pl.lit(order != "ymd").or_(c.str.len_bytes() == 4))
        .then(read("cba"))
        .otherwise(read(_PLACES[order]))
    )


@cache
def _time_of_day() -> pl.Expr:
    hour, minute, second = _number("hour"), _number("minute"), _number("second")
    half = pl.col("half")
    valid = pl.when(half.is_null()).then(hour < 24).otherwise(hour <= 12)
    valid = (valid & (minute < 60) & (second <= 60)) | ((hour == 24) & (minute + second == 0))
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    micro = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0)
    return pl.when(valid).then(
        pl.duration(hours=hour, minutes=minute, seconds=second, microseconds=micro)
    )


def _find_order(
    column: Distinct, parts: pl.DataFrame, days: dict[str, pl.Series], notes: Notes
) -> str:
    """The one order of day, month and year that the values allow."""
    dmy, mdy, ymd = days["dmy"], days["mdy"], days["ymd"]
    only = {"dmy": dmy.is_not_null() & mdy.is_null(), "mdy": mdy.is_not_null() & dmy.is_null()}
    order = "mdy" if only["mdy"].sum() > only["dmy"].sum() else "dmy"
    # 02.01.23 and 02-Jan-23 are not written year first, but 23/01/02 and 23-01-02 are.
    short = (parts["mark"] != ".") & ~parts["b"].str.contains("[a-z]") & ymd.ne_missing(days[order])
    if (short & ymd.is_not_null()).sum() >= max((short & days[order].is_not_null()).sum(), 1):
        raise InputError(
            f"{column.file}: the date {column.cite(short & ymd.is_not_null())} could start with "
            'the day, the month or the year. Set date_format = "dmy", "mdy" or "ymd".'
        )
    if only["dmy"].any() and only["mdy"].any():
        raise InputError(
            f"{column.file}: the date {column.cite(only['dmy'])} has the day first, but "
            f"{column.cite(only['mdy'])} has the month first. Correct the file, or set "
            'date_format = "dmy" or "mdy" to set the rows of the other kind aside.'
        )
    unclear = (dmy != mdy).fill_null(False)
    if unclear.any():
        # A single date among many could be a typing error, so it settles nothing.
        evidence = days[order].filter(only[order]).n_unique()
        if evidence < 2 and 4 * evidence < dmy.filter(unclear).n_unique():
            raise InputError(
                f"{column.file}: the date {column.cite(unclear)} could have the day or the month "
                'first. Set date_format = "dmy" or date_format = "mdy".'
            )
        notes.add(
            f"{column.file}: dates were read {_ORDER_NAMES[order]}, "
            f"as {column.cite(only[order])} requires."
        )
    return order
