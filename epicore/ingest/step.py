"""The length of a step, as the user writes it."""

from dataclasses import dataclass
from fractions import Fraction

from epicore.errors import InputError
from epicore.network.durations import UNITS, seconds_in, split_unit

AUTO = "auto"
"""The step that follows the data: its own grid if it has a coarse one, else a day, or less than a
day for a short recording."""


@dataclass(frozen=True)
class Step:
    """An exact length: in seconds if it is a duration, else in the file's own unit."""

    length: Fraction
    is_duration: bool


def parse_step(setting: str | int | float) -> Step:
    """The step that a setting such as 20, "0.1" or "15min" stands for."""
    if (step := _length(setting)) is None or step.length == 0:
        raise InputError(
            f"The step {setting!r} cannot be used. Give a positive number for numeric time, "
            f'a duration such as "20s", "15min", "1h", "1d" or "1w", or "{AUTO}".'
        )
    return step


def parse_transit(setting: str | int | float) -> Step:
    """The length of time that a setting such as "2d" stands for. Unlike a step, it may be 0."""
    if (transit := _length(setting)) is None:
        raise InputError(
            f'max_transit = {setting!r} cannot be used. Give a duration such as "2d" or "12h", '
            "or a number for numeric time."
        )
    return transit


def parse_unit(setting: str, name: str = "time_unit") -> Fraction:
    """The seconds in a unit such as "s", "days" or "20s"."""
    seconds = UNITS.get(setting.strip().lower()) or seconds_in(setting)
    if not seconds:
        raise InputError(
            f'{name} = {setting!r} cannot be used. Give "s", "ms", "us", "min", "h", "d" or '
            '"w", or a duration such as "20s" if the numbers count intervals of that length.'
        )
    return Fraction(seconds)


def _length(setting: str | int | float) -> Step | None:
    if (parts := split_unit(str(setting))) is None:
        return None
    return Step(parts[0] * UNITS.get(parts[1], 1), is_duration=bool(parts[1]))
