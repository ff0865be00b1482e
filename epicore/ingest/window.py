"""The study's time window."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import polars as pl

from epicore.errors import InputError
from epicore.ingest.axis import Axis
from epicore.ingest.options import ContactOptions
from epicore.ingest.times import MICROSECOND, TICKS, TimeKind
from epicore.network.moments import parse_moment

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


def find_window(options: ContactOptions, axis: Axis) -> Window:
    """The settings `start` and `end` on the clock of the files."""
    start, end = (
        None if setting is None else _ticks(name, str(setting), axis, options)
        for name, setting in (("start", options.start), ("end", options.end))
    )
    if start is not None and end is not None and end < start:
        raise InputError(f"end = {options.end} is before start = {options.start}. Correct one.")
    return Window(start, end)


def _ticks(name: str, text: str, axis: Axis, options: ContactOptions) -> int:
    is_number = _NUMBER.fullmatch(text) and abs(Fraction(text)) < 10**19
    if not axis.dated:
        if not is_number:
            raise InputError(
                f"The time column holds numbers, so {name} = {text} cannot be used. Give a number "
                "in the file's own unit, or set date_format if the column holds dates."
            )
        return round(Fraction(text) * TICKS)
    moment = parse_moment(text, options.date_format)
    if is_number and axis.unit and (moment is None or len(text) > len("20240131")):
        ticks = round(Fraction(text) * axis.unit * TICKS)
        if axis.zone is None:
            return ticks
        moment = datetime.fromtimestamp(ticks / TICKS, UTC)
    if moment is None:
        raise InputError(
            f"The time column holds dates, and {name} = {text} is not clearly one. "
            "Write it as in 2024-01-31 or 2024-01-31T08:00:00."
        )
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time.max if name == "end" else time.min)
    if moment.tzinfo and axis.zone:
        moment = moment.astimezone(ZoneInfo(axis.zone)).replace(tzinfo=None)
    if moment.tzinfo and axis.kind is TimeKind.LOCAL:
        raise InputError(f"{name} = {text} has a time zone, but the files have none. Leave it out.")
    if not moment.tzinfo:
        zone = options.time_zone if axis.kind is TimeKind.UTC else None
        moment = moment.replace(tzinfo=ZoneInfo(zone) if zone else UTC)
    return (moment - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1) * MICROSECOND
