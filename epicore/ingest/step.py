"""The length of a step, as the user writes it."""

import re
from dataclasses import dataclass
from fractions import Fraction

from epicore.errors import InputError

_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60),
    **dict.fromkeys(["h", "hour", "hours"], 3600),
    **dict.fromkeys(["d", "day", "days"], 86_400),
    **dict.fromkeys(["w", "week", "weeks"], 604_800),
}
_STEP = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*([a-z]*)")


@dataclass(frozen=True)
class Step:
    """An exact length: in seconds if it is a duration, else in the file's own unit."""

    length: Fraction
    is_duration: bool


def parse_step(setting: str | int | float) -> Step:
    """The step that a setting such as 20, "0.1" or "15min" stands for."""
    match = _STEP.fullmatch(str(setting).strip().lower())
    if match is None or Fraction(match[1]) == 0 or (match[2] and match[2] not in _SECONDS):
        raise InputError(
            f"The step {setting!r} cannot be used. Give a positive number for numeric time, "
            'or a duration such as "20s", "15min", "1h", "1d" or "1w" for dates.'
        )
    return Step(Fraction(match[1]) * _SECONDS.get(match[2], 1), is_duration=bool(match[2]))


def parse_transit(setting: str | int | float) -> Step:
    """The length of time that a setting such as "2d" stands for. Unlike a step, it may be 0."""
    match = _STEP.fullmatch(str(setting).strip().lower())
    if match is None or (match[2] and match[2] not in _SECONDS):
        raise InputError(
            f'max_transit = {setting!r} cannot be used. Give a duration such as "2d" or "12h", '
            "or a number for numeric time."
        )
    return Step(Fraction(match[1]) * _SECONDS.get(match[2], 1), is_duration=bool(match[2]))
