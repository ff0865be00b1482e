"""The study's time window, and cutting it into steps in exact arithmetic."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import polars as pl
import polars.selectors as cs

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.diagnostics import IN_PERIOD, USABLE, Notes
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.axis import DAY, FEW_DAYS, Axis, moment_at, since_midnight
from epicore.ingest.values.times import MICROSECOND, TICKS, TimeKind
from epicore.network.clock import Clock
from epicore.network.moments import parse_moment

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d\d?)?")
_MANY_TIMES = 20
_HOUR = DAY // 24
MAX_STEPS = 100_000_000
"""The longest period that is read: three years in steps of one second."""


@dataclass(frozen=True)
class TickRange:
    """A first and a last tick, such as those of the study. Both belong to it, if given."""

    start: int | None = None
    end: int | None = None

    def or_else(self, first: int, last: int) -> tuple[int, int]:
        return first if self.start is None else self.start, last if self.end is None else self.end

    def excludes(self) -> pl.Expr:
        """Whether a row's time lies outside."""
        ticks, outside = pl.col("ticks"), pl.lit(False)
        if self.start is not None:
            outside |= ticks < pl.lit(self.start, pl.Int128)
        if self.end is not None:
            outside |= ticks > pl.lit(self.end, pl.Int128)
        return outside


def find_window(options: ContactOptions, axis: Axis) -> TickRange:
    """The settings `start` and `end` on the clock of the files."""
    start, end = (
        None if setting is None else _ticks(name, str(setting), axis, options)
        for name, setting in (("start", options.start), ("end", options.end))
    )
    if start is not None and end is not None and end < start:
        raise InputError(f"end = {options.end} is before start = {options.start}. Correct one.")
    return TickRange(start, end)


def cut_steps(
    rows: pl.DataFrame, span: tuple[int, int], axis: Axis, notes: Notes
) -> tuple[pl.DataFrame, Clock]:
    """The rows with their `step`, floor((time - start) / length), and the span's clock."""
    length = axis.step_ticks
    start, end = span
    period = (end - start) // length + 1
    if period > MAX_STEPS:
        raise InputError(
            f"The times run from {axis.spell(start)} to {axis.spell(end)}, which at "
            f"step = {axis.step!r} is {period:,} steps; the limit is {MAX_STEPS:,}. Set a longer "
            "step or a shorter window (start, end), or correct a stray time."
        )
    divisor = pl.lit(min(length, end - start + 1), pl.Int128)
    # An unused row can lie beyond the span, such as a repeated arrival. It gets no step.
    ticks = pl.when(IN_PERIOD & ~TickRange(start, end).excludes()).then("ticks")
    step = ((ticks - pl.lit(start, pl.Int128)) // divisor).cast(pl.Int32)
    rows = rows.lazy().with_columns(step=step).collect(engine="streaming")
    if axis.dated:
        _remark_on_dates(rows, span, axis, notes)
    else:
        notes.add(
            f"Time was read as plain numbers from {axis.spell(start)} to {axis.spell(end)}, "
            f"in steps of {axis.step}."
        )
    return rows, _clock(period, start, axis)


def warn_of_few_days(rows: pl.DataFrame, clock: Clock, notes: Notes) -> None:
    """Warn if steps of a day, which the user did not ask for, hide the order of a short period."""
    if clock.step_seconds != DAY // TICKS or clock.period > FEW_DAYS:
        return
    times = rows.filter(USABLE).select(cs.by_name("ticks", "time_of_day", require_all=False))
    if (distinct := times.n_unique()) >= _MANY_TIMES:
        notes.add(Finding("few_days", times=distinct, steps=clock.period))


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


def _clock(period: int, start: int, axis: Axis) -> Clock:
    length, exact = axis.step_ticks, axis.seconds_in(axis.step_ticks)
    seconds = None if exact is None else float(f"{float(exact):.15g}")
    if not axis.dated:
        return Clock(period, None, seconds, start / TICKS, length / TICKS)
    zone = axis.zone or ("UTC" if axis.kind is TimeKind.UTC else None)
    if axis.unit is None or axis.zone:
        return Clock(period, moment_at(start), seconds, time_zone=zone)
    first, each = (float(ticks / axis.unit / TICKS) for ticks in (start, length))
    return Clock(period, moment_at(start), seconds, first, each, zone)


def _remark_on_dates(rows: pl.DataFrame, span: tuple[int, int], axis: Axis, notes: Notes) -> None:
    (start, end), length = span, axis.step_ticks
    if axis.zone:
        notes.add(f"Steps are calendar days in {axis.zone}.")
    elif axis.kind is TimeKind.UTC and axis.unit is None:
        notes.add("Times were converted to UTC.")
    if length % DAY == 0 and start % DAY:
        notes.add(
            f"Steps start at {moment_at(start)}, and not at midnight. For calendar days, set start "
            "or time_zone."
        )
    if length >= DAY and axis.kind is not TimeKind.UTC:
        return
    ticks = rows["ticks"].filter(rows["step"].is_not_null())
    of_day = since_midnight(ticks).unique().sort().head(3)
    if length < DAY <= end - start and of_day.to_list() == [0] and axis.unit is None:
        notes.add(Finding("step_below_day", step=axis.step))
    shifted = len(of_day) == 2 and (of_day[1] - of_day[0]) in (_HOUR, 23 * _HOUR)
    if length >= DAY and shifted and of_day[0] % (_HOUR // 4) == 0 and end - start > 7 * DAY:
        early, late = (f"{moment_at(each):%H:%M}" for each in of_day)
        notes.doubt("time_zone", Finding("local_midnights", early=early, late=late))
