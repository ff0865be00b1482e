"""What a network's steps stand for: dates, or numbers that may have a unit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from epicore.docstrings import documented
from epicore.errors import InputError
from epicore.network.durations import DAY, Duration, seconds_in, spell_amount, spell_duration
from epicore.network.moments import parse_moment

if TYPE_CHECKING:
    import polars as pl

Moment = int | str | date
"""A step counted from 0, or a date or time: a `date`, a `datetime` or text such as "2024-01-31"."""
Span = int | Duration
"""A number of steps, or a duration that is a whole number of them."""

_ASK_FOR_UNIT = (
    'Say what the data\'s times count, as in time_unit = "s" or "d" (--time-unit s), or for arrays '
    'give the length of a step, as in step="1d".'
)


@dataclass(frozen=True)
class Clock:
    """The dates or times that a network's steps stand for.

    Every network has one as its `clock`. Whatever is not known is None.

    Attributes
    ----------
    period : int
        The number of steps after which the contacts repeat.
    start_time : datetime or None
        When step 0 begins, as local time in `time_zone`.
    step_seconds : float or None
        The length of a step in seconds. It is known for dates, and for numeric time with a unit.
    start_value : float or None
        For numeric time, the number at which step 0 begins.
    step_value : float or None
        For numeric time, the length of a step in the file's own unit.
    time_zone : str or None
        The zone of `start_time` and of every date made from it, if the times have one.

    Examples
    --------
    >>> Clock.of(52, "2024-01-01", "7d").time_at(2)
    datetime.date(2024, 1, 15)
    """

    period: int
    start_time: datetime | None = None
    step_seconds: float | None = None
    start_value: float | None = None
    step_value: float | None = None
    time_zone: str | None = None

    @classmethod
    def of(cls, period: int, start: str | date | None, step: Duration | None) -> Clock:
        """Make the clock of steps with a given beginning and length.

        Parameters
        ----------
        period : int
            The number of steps.
        start : str, date or None
            The date or time at which step 0 begins, if it is known.
        step : str, timedelta or None
            The length of a step, such as "1d", if it is known.

        Returns
        -------
        Clock
            It has dates if both `start` and `step` are given.

        Raises
        ------
        InputError
            If either cannot be read, or `start` is given without `step`.
        """
        if step is None:
            if start is not None:
                raise InputError('start needs the length of a step too, as in step="1d".')
            return cls(period)
        if (seconds := seconds_in(step)) is None or seconds <= 0:
            raise InputError(f'step must be a duration such as "1d" or "20s", not {step!r}.')
        if start is None:
            return cls(period, step_seconds=float(seconds))
        if (moment := parse_moment(start)) is None:
            raise InputError(f"start must be clearly one date, as in 2024-01-31, not {start!r}.")
        if not isinstance(moment, datetime):
            moment = datetime.combine(moment, time.min)
        zone = None
        if moment.tzinfo is not None:
            zone = getattr(moment.tzinfo, "key", "UTC")  # a bare offset names no zone
            moment = moment.astimezone(ZoneInfo(zone))
        return cls(period, datetime.combine(moment, moment.time()), float(seconds), time_zone=zone)

    @property
    def has_dates(self) -> bool:
        """Whether the steps can be given as dates or times."""
        return self.start_time is not None and self.step_seconds is not None

    @property
    def in_days(self) -> bool:
        """Whether every step begins at midnight, so that a date names it."""
        midnight = self.start_time is not None and self.start_time.time() == time.min
        return midnight and (self.step_seconds or 1) % DAY == 0

    @documented
    def recovery(self, infectious: Duration, name: str = "mu") -> float:
        """Turn a mean infectious time into the probability of recovery in one step.

        Parameters
        ----------
        infectious : str or timedelta
            How long a case is infectious on average, such as "28d".

        Returns
        -------
        float
            μ, the length of a step divided by the infectious time.

        Raises
        ------
        InputError
            If the time is shorter than a step, or the length of a step is not known.

        Examples
        --------
        >>> Clock(52, step_seconds=7 * 86_400).recovery("28d")
        0.25
        """
        steps = self._length(infectious, name)
        if steps < 1 and not math.isclose(steps, 1):
            raise InputError(
                f"{name} = {infectious!r} is shorter than one step of {self.duration(1)}. "
                "Set a shorter step, or give a longer infectious time."
            )
        return min(1.0, 1 / steps)

    @documented
    def steps_in(self, span: object, name: str, least: int = 0) -> int:
        """Count the steps in a span of time.

        Parameters
        ----------
        span : int, str or timedelta
            A number of steps, or a duration such as "7d".
        least : int, default 0
            The fewest steps that are allowed.

        Returns
        -------
        int
            The number of steps.

        Raises
        ------
        InputError
            If the span is not a whole number of steps, or has fewer than `least`.
        """
        steps = span
        if seconds_in(span) is not None:
            length = self._length(span, name)
            if not math.isclose(length, steps := round(length)):
                raise InputError(
                    f"{name} = {span!r} is {length:g} steps of {self.duration(1)}. "
                    "Make it a whole number of them."
                )
        if isinstance(steps, bool) or not isinstance(steps, int | np.integer) or steps < least:
            raise InputError(
                f"{name} must be a whole number of at least {least}, or a duration such as "
                f'"7d", not {span!r}.'
            )
        return int(steps)

    @documented
    def step_at(self, moment: object, name: str, *, last: bool = False) -> int:
        """Find the step in which a date or time falls.

        Parameters
        ----------
        moment : int, str or date
            A date or time. A step is returned as it is.

        Returns
        -------
        int
            The step, counted from 0. It may lie outside the period.

        Raises
        ------
        InputError
            If the moment is not clearly one date, or the clock has no dates.

        Examples
        --------
        >>> Clock(48, datetime(2024, 1, 1), 3600).step_at("2024-01-02", "end", last=True)
        47
        """
        if isinstance(moment, int | np.integer) and not isinstance(moment, bool | np.timedelta64):
            return int(moment)
        found = parse_moment(moment)
        if found is None:
            raise InputError(
                f"{name} must be a whole step, counted from 0, or clearly one date, as in "
                f"2024-01-31 or 2024-01-31T08:00, not {moment!r}."
            )
        if self.start_time is None or self.step_seconds is None:
            raise InputError(f"The data has no dates, so {name} must be a step, not {moment!r}.")
        if not isinstance(found, datetime):
            found = datetime.combine(found, time.max if last else time.min)
        if found.tzinfo is not None:
            if self.time_zone is None:
                raise InputError(
                    f"{name} = {moment!r} has a time zone, but the data has none. Leave it out."
                )
            found = found.astimezone(ZoneInfo(self.time_zone)).replace(tzinfo=None)
        return (found - self.start_time) // timedelta(seconds=self.step_seconds)

    @documented
    def step_of(self, given: object, name: str, *, last: bool = False) -> int:
        """Find the step that a date, a time or a duration since step 0 names.

        Parameters
        ----------
        given : int, str, date or timedelta
            A duration since step 0, or anything that `step_at` takes.

        Returns
        -------
        int
            The step, counted from 0. It may lie outside the period.

        Raises
        ------
        InputError
            If `steps_in` refuses the duration, or `step_at` the date.
        """
        if seconds_in(given) is not None:
            return self.steps_in(given, name)
        return self.step_at(given, name, last=last)

    @documented
    def steps_until(self, given: object, name: str) -> int:
        """Count the steps that pass from step 0.

        Parameters
        ----------
        given : int, str, date or timedelta
            A number of steps, a duration, or the date at whose beginning the count ends.

        Returns
        -------
        int
            The number of steps.

        Raises
        ------
        InputError
            If the date is before step 0, or the duration is not a whole number of steps.
        """
        if parse_moment(given) is None:
            return self.steps_in(given, name)
        if (step := self.step_at(given, name)) < 0:
            raise InputError(f"{name} = {given!r} is before the first step, {self.spell(0)}.")
        return step

    def time_at(self, step: float) -> date | None:
        """Say when a step begins.

        Parameters
        ----------
        step : float
            The step, counted from 0.

        Returns
        -------
        date, datetime or None
            A date if steps are whole days, and otherwise a datetime. None without dates.
        """
        if self.start_time is None or self.step_seconds is None:
            return None
        moment = self.start_time + timedelta(seconds=step * self.step_seconds)
        return moment.date() if self.in_days else moment

    def times(self, steps: ArrayLike) -> pl.Series:
        """Say when each of several steps begins.

        Parameters
        ----------
        steps : array_like
            The steps, counted from 0.

        Returns
        -------
        polars.Series
            `time_at` of each step, in a column named `time`. It is null without dates.
        """
        import polars as pl

        micros = pl.Series("time", np.asarray(steps, np.float64) * (self.step_seconds or 0) * 1e6)
        offsets = micros.round().cast(pl.Int64, strict=False).cast(pl.Duration("us"))
        times = pl.select(time=pl.lit(self.start_time, pl.Datetime("us")) + offsets).to_series()
        return times.dt.date() if self.in_days else times

    def dated(self, rows: pl.DataFrame, **steps: str) -> pl.DataFrame:
        """Add dates to a table that has columns of steps.

        Parameters
        ----------
        rows : polars.DataFrame
            The table.
        **steps : str
            For each new column, the column of steps that it dates, as in ``time="step"``.

        Returns
        -------
        polars.DataFrame
            The table with the new columns, or unchanged if the clock has no dates.
        """
        if not self.has_dates:
            return rows
        return rows.with_columns(**{name: self.times(rows[of]) for name, of in steps.items()})

    def spell(self, step: int) -> str:
        """Write when a step begins, for a message.

        Parameters
        ----------
        step : int
            The step, counted from 0.

        Returns
        -------
        str
            The date or time, or else the number as the file would give it.
        """
        if (moment := self.time_at(step)) is not None:
            return str(moment)
        return f"{(self.start_value or 0) + step * (self.step_value or 1):.15g}"

    def duration(self, steps: float) -> str:
        """Write a number of steps in words.

        Parameters
        ----------
        steps : float
            The number of steps.

        Returns
        -------
        str
            A time such as "28 days" if the length of a step is known, or else "4 steps".
        """
        if self.step_seconds is None:
            return spell_amount(steps, "step")
        return spell_duration(steps * self.step_seconds)

    def during(self, first: int, end: int) -> Clock:
        """Make the clock of a stretch of the steps.

        Parameters
        ----------
        first : int
            The step that becomes step 0.
        end : int
            The first step after the stretch.

        Returns
        -------
        Clock
            Its period is ``end - first``.
        """
        time, value = self.start_time, self.start_value
        if time is not None:
            time += timedelta(seconds=first * (self.step_seconds or 0))
        if value is not None:
            value += first * (self.step_value or 1)
        return replace(self, period=end - first, start_time=time, start_value=value)

    def _length(self, duration: object, name: str) -> float:
        seconds = seconds_in(duration)
        if seconds is None:
            raise InputError(f'{name} must be a duration such as "28d", not {duration!r}.')
        if self.step_seconds is None:
            raise InputError(
                f"{name} = {duration!r} is a duration, but the unit of the data's time is not "
                f"known. {_ASK_FOR_UNIT}"
            )
        return float(seconds) / self.step_seconds


UNTIMED = Clock(period=0)
"""The clock of steps that stand for nothing known."""
