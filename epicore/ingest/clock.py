"""Cutting time into steps, in exact arithmetic."""

from datetime import datetime, timedelta
from fractions import Fraction

import polars as pl

from epicore.errors import InputError
from epicore.ingest.notes import Notes
from epicore.ingest.results import Clock
from epicore.ingest.step import parse_step
from epicore.ingest.times import TICKS, TimeKind
from epicore.network.temporal import MAX_PERIOD

_DAY = 86_400 * TICKS


def cut_steps(
    ticks: pl.Series, kind: TimeKind, setting: str | float | None, notes: Notes
) -> tuple[pl.Series, Clock]:
    """Each record's step, floor((time - earliest) / step), and what the steps stand for."""
    dated = kind is not TimeKind.NUMBER
    setting = ("1d" if dated else 1) if setting is None else setting
    length = _length(setting, dated)
    start, end = (int(ticks[position or 0]) for position in (ticks.arg_min(), ticks.arg_max()))
    period = (end - start) // length + 1
    if period > MAX_PERIOD:
        first, last = (_moment(tick) if dated else tick / TICKS for tick in (start, end))
        raise InputError(
            f"The times run from {first} to {last}, which at step = {setting!r} is {period:,} "
            f"steps; the limit is {MAX_PERIOD:,}. Set a longer step, or correct a stray time."
        )
    divisor = pl.lit(min(length, end - start + 1), pl.Int128)
    steps = pl.select(step=(pl.lit(ticks) - pl.lit(start, pl.Int128)) // divisor).to_series()
    unit = float(Fraction(length, TICKS))
    if not dated:
        notes.tell(
            f"Time was read as plain numbers from {start / TICKS:.15g} to {end / TICKS:.15g}, "
            f"in steps of {setting}."
        )
        return steps.cast(pl.Int32), Clock(period, start_value=start / TICKS, step_value=unit)
    if kind is TimeKind.UTC:
        notes.tell("Times were converted to UTC.")
    if length % _DAY == 0 and start % _DAY:
        notes.tell(f"Steps start at the earliest record, {_moment(start)}, and not at midnight.")
    if length < _DAY <= end - start and (ticks % pl.Series([_DAY], dtype=pl.Int128) == 0).all():
        notes.caution(
            f"step = {setting!r} is shorter than a day, but the time column holds only days. "
            "If the time of day has its own column, join the two."
        )
    return steps.cast(pl.Int32), Clock(period, start_time=_moment(start), step_seconds=unit)


def _length(setting: str | float, dated: bool) -> int:
    step = parse_step(setting)
    if dated and not step.is_duration:
        raise InputError(
            f"The time column holds dates, so step = {setting!r} needs a unit, as in "
            f'"{setting}d" or "{setting}s". If it holds numbers, set date_format = "number".'
        )
    if step.is_duration and not dated:
        raise InputError(
            f"The time column holds numbers, whose unit is unknown, so step = {setting!r} cannot "
            "be used. Give the step as a plain number in the file's own unit."
        )
    ticks = step.length * TICKS
    if ticks.denominator != 1:
        raise InputError(f"step = {setting!r} has more than 18 decimals. Round it.")
    return int(ticks)


def _moment(ticks: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(microseconds=ticks * 10**6 // TICKS)
