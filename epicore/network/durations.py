"""Lengths of time, as people write them and as epicore writes them back."""

import re
import sys
from datetime import timedelta
from fractions import Fraction

Duration = str | timedelta
"""A length of time with its unit, such as "28d", "19.5h" or "20 seconds"."""

HOUR, DAY, WEEK = 3600, 86_400, 604_800

UNITS: dict[str, Fraction | int] = {
    **dict.fromkeys(["ns", "nanosecond", "nanoseconds"], Fraction(1, 10**9)),
    **dict.fromkeys(["us", "µs", "μs", "microsecond", "microseconds"], Fraction(1, 10**6)),
    **dict.fromkeys(["ms", "millisecond", "milliseconds"], Fraction(1, 1000)),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], HOUR),
    **dict.fromkeys(["d", "day", "days"], DAY),
    **dict.fromkeys(["w", "wk", "week", "weeks"], WEEK),
}
"""The seconds in each unit."""

_AMOUNT = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*([^\W\d]*)")
NAMED_UNITS = (("day", DAY), ("hour", HOUR), ("minute", 60), ("second", 1))
_SHORT = (("w", WEEK), ("d", DAY), ("h", HOUR), ("min", 60), ("s", 1))


def split_unit(text: str) -> tuple[Fraction, str] | None:
    """The number and the unit of a text such as "19.5h". The unit is "" for a plain number."""
    match = _AMOUNT.fullmatch(text.strip().lower())
    if match is None or (match[2] and match[2] not in UNITS):
        return None
    return Fraction(match[1]), match[2]


def seconds_in(duration: object) -> Fraction | None:
    """The exact length of a duration, or None if the value is no duration.

    >>> seconds_in("1.5 min"), seconds_in("90"), seconds_in(timedelta(hours=1))
    (Fraction(90, 1), None, Fraction(3600, 1))
    """
    numpy = sys.modules.get("numpy")  # not imported here, so that the command line starts quickly
    if numpy and isinstance(duration, numpy.timedelta64):
        duration = duration.astype("timedelta64[us]").item()
    if isinstance(duration, timedelta):
        return Fraction(duration // timedelta(microseconds=1), 10**6)
    if isinstance(duration, str) and (parts := split_unit(duration)) and parts[1]:
        return parts[0] * UNITS[parts[1]]
    return None


def spell_duration(seconds: float) -> str:
    """A length of time in words, to three digits.

    >>> spell_duration(70_200), spell_duration(86_400)
    ('19.5 hours', '1 day')
    """
    fitting = (unit for unit in NAMED_UNITS if seconds >= 1.999 * unit[1] or seconds == unit[1])
    name, length = next(fitting, NAMED_UNITS[-1])
    return spell_amount(seconds / length, name)


def spell_amount(amount: float, noun: str) -> str:
    """A phrase such as "1 step", "2.5 days" or "1,200 steps"."""
    text = f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
    return f"{text} {noun}{'' if text == '1' else 's'}"


def as_setting(seconds: Fraction | float) -> str:
    """A length of time as a setting would give it, in the largest unit that divides it.

    >>> as_setting(86_400), as_setting(300)
    ('1d', '5min')
    """
    name, length = next((unit for unit in _SHORT if seconds % unit[1] == 0), _SHORT[-1])
    return f"{float(seconds / length):.15g}{name}"
