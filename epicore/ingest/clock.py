"""Cutting time into steps, in exact arithmetic."""

from datetime import datetime, timedelta
from fractions import Fraction

import numpy as np
import polars as pl
from numpy.typing import NDArray

from epicore.errors import InputError
from epicore.ingest.notes import Notes
from epicore.ingest.results import Clock
from epicore.ingest.step import parse_step
from epicore.ingest.times import TICKS, TimeKind
from epicore.ingest.window import Window

DAY = 86_400 * TICKS
_SAMPLE = 10_000
MAX_STEPS = 100_000_000
"""The longest period that is read: three years in steps of one second."""


def cut_steps(
    ticks: pl.Series,
    span: tuple[int, int],
    kind: TimeKind,
    setting: str | float | None,
    notes: Notes,
) -> tuple[pl.Series, Clock]:
    """Each time's step, floor((time - start) / step), and the clock that covers the span."""
    dated = kind is not TimeKind.NUMBER
    setting = ("1d" if dated else 1) if setting is None else setting
    length = step_length(setting, kind)
    start, end = span
    period = (end - start) // length + 1
    if period > MAX_STEPS:
        raise InputError(
            f"The times run from {spell(start, kind)} to {spell(end, kind)}, which at "
            f"step = {setting!r} is {period:,} steps; the limit is {MAX_STEPS:,}. Set a longer "
            "step or a shorter window (start, end), or correct a stray time."
        )
    divisor = pl.lit(min(length, end - start + 1), pl.Int128)
    ticks, repeats = runs(ticks)
    steps = pl.select(step=(pl.lit(ticks) - pl.lit(start, pl.Int128)) // divisor).to_series()
    steps = steps.cast(pl.Int32)
    if repeats is not None:
        steps = steps.gather(np.repeat(np.arange(len(steps), dtype=np.uint32), repeats))
    unit = float(Fraction(length, TICKS))
    if not dated:
        notes.tell(
            f"Time was read as plain numbers from {spell(start, kind)} to {spell(end, kind)}, "
            f"in steps of {setting}."
        )
        return steps, Clock(period, start_value=start / TICKS, step_value=unit)
    if kind is TimeKind.UTC:
        notes.tell("Times were converted to UTC.")
    if length % DAY == 0 and start % DAY:
        notes.tell(f"Steps start at {_moment(start)}, and not at midnight. Set start to move them.")
    if length < DAY <= end - start and (ticks % pl.Series([DAY], dtype=pl.Int128) == 0).all():
        notes.caution(
            f"step = {setting!r} is shorter than a day, but the time column holds only days. "
            "If the time of day has its own column, join the two."
        )
    return steps, Clock(period, start_time=_moment(start), step_seconds=unit)


def runs(ticks: pl.Series) -> tuple[pl.Series, NDArray[np.int64] | None]:
    """Each run of equal times once, and its length; or, if runs are short, the times and None.

    Exports are mostly in order of time, and arithmetic on 128 bits is slow.
    """
    sample = ticks.head(_SAMPLE)
    if 2 * len(sample.rle()) >= len(sample):
        return ticks, None
    found = ticks.rle().struct.unnest()
    return found["value"], found["len"].cast(pl.Int64).to_numpy()


def extent(ticks: pl.Series) -> tuple[int, int] | None:
    """The earliest and the latest time, if there is one."""
    if not ticks.count():
        return None
    return int(ticks[ticks.arg_min() or 0]), int(ticks[ticks.arg_max() or 0])


def covered(window: Window, times: tuple[int, int]) -> tuple[int, int]:
    """The first and last tick of the period: the window's, else those of the records."""
    return (
        times[0] if window.start is None else window.start,
        times[1] if window.end is None else window.end,
    )


def spell(ticks: int, kind: TimeKind) -> str:
    """A time as a message gives it: a number, or the day."""
    return f"{ticks / TICKS:.15g}" if kind is TimeKind.NUMBER else str(_moment(ticks).date())


def step_length(setting: str | float, kind: TimeKind) -> int:
    """The ticks in a step."""
    step, dated = parse_step(setting), kind is not TimeKind.NUMBER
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
