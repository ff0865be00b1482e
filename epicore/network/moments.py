"""A single date or time, as a setting or an argument gives it."""

import re
from contextlib import suppress
from datetime import date, datetime

import numpy as np


def parse_moment(value: object, date_format: str | None = None) -> date | None:
    """The `datetime`, or the `date` if there is no time of day. None unless it is clearly one.

    `date_format` is the reader's setting. It says whether 01/02/2024 has the day first.

    >>> parse_moment("31.01.2024"), parse_moment("01/02/2024")
    (datetime.date(2024, 1, 31), None)
    """
    if isinstance(value, np.datetime64):
        in_days = np.datetime_data(value.dtype)[0] == "D"
        value = value.item() if in_days else value.astype("datetime64[us]").item()
    if isinstance(value, date):
        return value if value == value else None  # pandas' NaT is a date too
    if not isinstance(value, str):
        return None
    text = value.strip()
    if day := _day(text, date_format):
        return day
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    if date_format and "%" in date_format:
        with suppress(ValueError):
            moment = datetime.strptime(text, date_format)
            return moment if re.search("%[HI]", date_format) else moment.date()
    return _in_short(text, date_format) or _with_time_of_day(text, date_format)


def _in_short(text: str, date_format: str | None) -> date | None:
    """Parse a day that lacks separators or its century. This needs a stated order of its parts."""
    orders = {"dmy": "%d-%m-%Y", "mdy": "%m-%d-%Y", "ymd": "%Y-%m-%d"}
    if (pattern := orders.get(date_format or "")) is None:
        return None
    text = re.sub(r"^(\d\d?)(\d\d)((?:19|20)?\d\d)$", r"\1-\2-\3", text)
    for spelling in (pattern.lower(), pattern):
        with suppress(ValueError):
            return datetime.strptime(re.sub("[./]", "-", text), spelling).date()
    return None


def _with_time_of_day(text: str, date_format: str | None) -> datetime | None:
    """A day in any spelling, followed by hours and minutes."""
    parts = re.fullmatch(r"([^:]+?)[ T]+(\d\d?)(:\d\d.*)", text)
    if parts and (day := parse_moment(parts[1], date_format)):
        with suppress(ValueError):
            return datetime.fromisoformat(f"{day:%Y-%m-%d}T{parts[2]:0>2}{parts[3]}")
    return None


def _day(text: str, date_format: str | None) -> date | None:
    """The day that the text names, if it names exactly one and no time."""
    if re.fullmatch(r"\d{8}", text):
        patterns = ["%Y%m%d"]
    else:
        order = (date_format or "").replace("%", "")[:1]
        stated = {"d": ["%d-%m-%Y"], "m": ["%m-%d-%Y"]}
        unstated = stated["d"] if "." in text else stated["d"] + stated["m"]
        patterns = ["%Y-%m-%d", "%d-%b-%Y", *stated.get(order, unstated)]
    days = set()
    for pattern in patterns:
        with suppress(ValueError):
            days.add(datetime.strptime(re.sub("[./ ]", "-", text), pattern).date())
    return days.pop() if len(days) == 1 else None
