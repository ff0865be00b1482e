"""What the times of all files count, and the length of a step on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from fractions import Fraction

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.ingest.diagnostics import Notes
from epicore.ingest.options import ContactOptions
from epicore.ingest.step import AUTO, Step, parse_step
from epicore.ingest.values.times import MICROSECOND, TICKS, Scale, TimeKind, as_ticks
from epicore.network import durations

DAY = durations.DAY * TICKS
_UNLIKELY = 10_000  # a grid is accepted if the odds against it arising by chance exceed this
_ON_GRID = 0.98
_FINE_STEPS = 100_000_000
_GRID_SAMPLE = 1_000_000
FEW_DAYS = 3
"""Steps of a day are too coarse for a recording that is shorter than this many days."""
_SHORT_STEPS = ("1h", "10min", "1min", "10s", "1s", "0.1s", "0.01s", "0.001s")
_MOST_SHORT_STEPS = 100_000


class UnknownUnit(InputError):
    """The step was to follow the data, whose times are numbers without a unit."""


@dataclass(frozen=True)
class Axis:
    """Times are whole ticks: `TICKS` to a second since 1970, or to one unit of numeric time."""

    kind: TimeKind
    unit: Fraction | None
    """The seconds that 1 stands for, if the files hold numbers whose unit is known."""
    step: str | int | float = 1
    """The length of a step, as a setting would give it."""
    zone: str | None = None
    """The zone whose wall clocks the ticks follow, if steps are calendar days there."""

    @property
    def dated(self) -> bool:
        return self.kind is not TimeKind.NUMBER

    @property
    def by_days(self) -> bool:
        """Whether gaps and stray times are judged by the calendar, and not by the step."""
        return self.dated and parse_step(self.step).is_duration

    @property
    def step_ticks(self) -> int:
        step = parse_step(self.step)
        if (ticks := self.ticks_in(step)) is None:
            raise InputError(
                f"The time column holds dates, so step = {self.step!r} needs a unit, as in "
                f'"{self.step}d" or "{self.step}s". If it holds numbers, set '
                'date_format = "number".'
                if self.dated
                else f"The time column holds numbers, whose unit is unknown, so step = "
                f'{self.step!r} cannot be used. Set time_unit, such as "s" or "d" (--time-unit), '
                "or give the step as a plain number in the file's own unit."
            )
        if ticks < 1 or (ticks.denominator != 1 and not step.is_duration):
            raise InputError(f"step = {self.step!r} has more than 18 decimals. Round it.")
        return int(ticks)

    def ticks_in(self, length: Step) -> Fraction | None:
        """The ticks in a duration or in so many of the files' units, if that can be known."""
        if length.is_duration == self.dated:
            return length.length * TICKS
        if self.unit is None:
            return None
        return length.length * TICKS * (self.unit if self.dated else 1 / self.unit)

    def seconds_in(self, ticks: int) -> Fraction | None:
        """So many ticks in seconds, if the unit is known."""
        unit = 1 if self.dated else self.unit
        return None if unit is None else Fraction(ticks, TICKS) * unit

    def spell(self, ticks: int) -> str:
        """A time for a message: a number or a date, with the time of day for steps of Unix time."""
        if not self.dated:
            return f"{ticks / TICKS:.15g}"
        return str(moment_at(ticks).date() if self.by_days else moment_at(ticks))


def moment_at(ticks: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(microseconds=ticks // MICROSECOND)


def since_midnight(ticks: pl.Series) -> pl.Series:
    return ticks % pl.Series([DAY], dtype=pl.Int128)


def extent(ticks: pl.Series) -> tuple[int, int] | None:
    """The earliest and the latest time, if there is one."""
    if not ticks.count():
        return None
    return int(ticks[ticks.arg_min() or 0]), int(ticks[ticks.arg_max() or 0])


def find_axis(
    scale: Scale, times: Sequence[pl.Series], options: ContactOptions, notes: Notes
) -> Axis:
    """The axis with its step, which is given, or found from the times, or else the default."""
    axis = Axis(scale.kind, scale.unit)
    step = options.step
    if step is None:
        step = scale.usual_step
        if scale.unit is not None and scale.unit < 1:  # nobody means steps of 1 in so fine a unit
            low, high = extent(pl.concat(times)) or (0, 0)
            step = AUTO if high - low > _FINE_STEPS * scale.unit * TICKS else step
    if step == AUTO:
        step = _own_step(axis, times, options.time_zone)
        if step == "1d" and (shorter := _short_step(axis, times)):
            step = shorter
            notes.add(
                f"The records span less than {FEW_DAYS} days, so steps of {step} were chosen to "
                'keep their order in time. For steps of a day, set step = "1d" (--step 1d).'
            )
    axis = replace(axis, step=step)
    if axis.dated and axis.step_ticks % DAY == 0 and options.time_zone:
        return replace(axis, kind=TimeKind.LOCAL, zone=options.time_zone)
    return axis


def find_grid(times: Sequence[pl.Series]) -> int | None:
    """The spacing in ticks on which the times lie, if there are enough of them to show one.

    A few shifts of the grid, as between the days of a recording, are allowed.
    """
    gaps = (_gaps(times) // pl.Series([MICROSECOND], dtype=pl.Int128)).cast(pl.Int64, strict=False)
    spacings = gaps.drop_nulls().to_numpy()
    if len(spacings) < 2 or not spacings.any():
        return None
    grid, usual = int(np.gcd.reduce(spacings)), int(gaps.mode().min())  # type: ignore[arg-type]
    if usual > 2 * grid and len(spacings) > 50 and np.mean(spacings % usual == 0) >= _ON_GRID:
        grid = usual
    # Times always lie on the precision to which they are written. A coarser grid needs evidence.
    precisions = (durations.DAY * 10**6, durations.HOUR * 10**6, 60 * 10**6, 10**6, 1)
    precision = next(each for each in precisions if grid % each == 0)
    if (grid // precision) ** min(len(spacings), 20) < _UNLIKELY:
        grid = precision
    return grid * MICROSECOND


def on_wall_clock(ticks: pl.Series, zone: str) -> pl.Series:
    """Ticks of UTC as those that the zone's clocks show."""
    shown = _times(ticks).dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    return as_ticks(shown.dt.replace_time_zone(None))


def in_utc(ticks: pl.Series, zone: str) -> pl.Series:
    """The ticks of the zone's clocks as UTC. A time that the clocks skip counts an hour later."""
    times = _times(ticks)
    placed, later = (
        each.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        for each in (times, times.dt.offset_by("1h"))
    )
    return as_ticks(placed.fill_null(later))


def _own_step(axis: Axis, times: Sequence[pl.Series], zone: str | None) -> str:
    """The spacing of the grid on which the times lie, as a setting, or else a day."""
    if axis.seconds_in(TICKS) is None:
        raise UnknownUnit(
            "The time column holds numbers whose unit is not known, so a duration cannot be turned "
            'into steps. Say what they count, as in time_unit = "s" or "d" (--time-unit s).'
        )
    if zone and axis.kind is TimeKind.UTC:
        days = find_grid([on_wall_clock(each, zone) for each in times])
        if days and days % DAY == 0:
            return "1w" if days % (7 * DAY) == 0 else "1d"
    grid = find_grid(times)
    if not axis.dated and axis.unit and axis.unit >= durations.DAY and (grid or 0) % TICKS == 0:
        grid = grid if axis.seconds_in(grid or 0) == durations.WEEK else TICKS
        return durations.as_setting(axis.seconds_in(grid or TICKS) or 0)
    seconds = axis.seconds_in(grid or 0) or Fraction(0)
    if seconds and seconds % durations.WEEK == 0:
        return "1w"
    if seconds <= 1 or seconds >= durations.DAY or not _is_sampled(axis, times, seconds):
        return "1d"
    return durations.as_setting(seconds)


def _is_sampled(axis: Axis, times: Sequence[pl.Series], grid: Fraction) -> bool:
    """Whether whole minutes or hours are the rhythm of the records, and not only rounding."""
    if grid not in (60, durations.HOUR):
        return True
    gaps = _gaps(times).cast(pl.Float64) * float(axis.seconds_in(1) or 0)
    return bool((gaps < 1.5 * float(grid)).sum() > len(gaps) / 2)


def _short_step(axis: Axis, times: Sequence[pl.Series]) -> str | None:
    """A step below a day for a short recording, or None if steps of a day will do.

    It is the longest round step that keeps all distinct times apart, or else the shortest one
    that gives no more than `_MOST_SHORT_STEPS` steps.
    """
    first, last = extent(pl.concat(times)) or (0, 0)
    span = axis.seconds_in(last - first) or 0
    if not 0 < span < FEW_DAYS * durations.DAY:
        return None
    closest = axis.seconds_in((extent(_gaps(times)) or (last - first,))[0]) or 0
    if closest >= durations.DAY - durations.HOUR:  # a day is an hour short when the clocks change
        return None
    lengths = {step: parse_step(step).length for step in _SHORT_STEPS}
    allowed = [step for step in lengths if span <= _MOST_SHORT_STEPS * lengths[step]]
    return next((step for step in allowed if lengths[step] <= closest), allowed[-1])


def _gaps(times: Sequence[pl.Series]) -> pl.Series:
    """The ticks from each distinct time to the next, in a sample from the start of each file."""
    sample = pl.concat([each.head(_GRID_SAMPLE) for each in times], rechunk=False)
    distinct = sample.rle().struct.field("value").drop_nulls().unique().sort()
    return distinct.diff().drop_nulls()


def _times(ticks: pl.Series) -> pl.Series:
    micros = ticks // pl.Series([MICROSECOND], dtype=pl.Int128)
    return micros.cast(pl.Int64).cast(pl.Datetime("us"))
