"""The study's time window."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import polars as pl

from epicore.errors import InputError
from epicore.ingest.options import ContactOptions
from epicore.ingest.times import TICKS, TimeKind

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d\d?)?")


@dataclass(frozen=True)
class Window:
    """The first and last tick of the study, where they are given. Both belong to it."""

    start: int | None
    end: int | None

    def excludes(self) -> pl.Expr:
        """Whether a row's time lies outside."""
        ticks, outside = pl.col("ticks"), pl.lit(False)
        if self.start is not None:
            outside |= ticks < pl.lit(self.start, pl.Int128)
        if self.end is not None:
            outside |= ticks > pl.lit(self.end, pl.Int128)
        return outside


def find_window(options: ContactOptions, kind: TimeKind) -> Window:
    """The settings `start` and `end` on the clock of the files."""
    start, end = (
        None if setting is None else _ticks(name, str(setting), kind, options)
        for name, setting in (("start", options.start), ("end", options.end))
    )
    if start is not None and end is not None and end < start:
        raise InputError(f"end = {options.end} is before start = {options.start}. Correct one.")
    return Window(start, end)


def _ticks(name: str, text: str, kind: TimeKind, options: ContactOptions) -> int:
    if kind is TimeKind.NUMBER:
        if not _NUMBER.fullmatch(text) or abs(Fraction(text)) >= 10**19:
            raise InputError(
                f"The time column holds numbers, so {name} = {text} cannot be used. Give a number "
                "in the file's own unit, or set date_format if the column holds dates."
            )
        return round(Fraction(text) * TICKS)
    if day := _day(text, options.date_format):
        moment = datetime.combine(day, time.max if name == "end" else time.min)
    else:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            raise InputError(
                f"The time column holds dates, and {name} = {text} is not clearly one. "
                "Write it as in 2024-01-31 or 2024-01-31T08:00:00."
            ) from None
    if moment.tzinfo and kind is TimeKind.LOCAL:
        raise InputError(f"{name} = {text} has a time zone, but the files have none. Leave it out.")
    if not moment.tzinfo:
        zone = options.time_zone if kind is TimeKind.UTC else None
        moment = moment.replace(tzinfo=ZoneInfo(zone) if zone else UTC)
    microseconds = (moment - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)
    return microseconds * (TICKS // 10**6)


def _day(text: str, date_format: str | None) -> date | None:
    """The day that the text names, if it names exactly one and no time."""
    if re.fullmatch(r"\d{8}", text):
        patterns = ["%Y%m%d"]
    else:
        order = (date_format or "").replace("%", "")[:1]
        stated = {"d": ["%d-%m-%Y"], "m": ["%m-%d-%Y"]}
        unstated = stated["d"] if "." in text else stated["d"] + stated["m"]
        patterns = ["%Y-%m-%d", *stated.get(order, unstated)]
    days = set()
    for pattern in patterns:
        with suppress(ValueError):
            days.add(datetime.strptime(re.sub("[./]", "-", text), pattern).date())
    return days.pop() if len(days) == 1 else None
