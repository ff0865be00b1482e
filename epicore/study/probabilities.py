"""Probabilities as people write them: 0.02, "2.85e-4" or "1/28", and "28d" for a recovery."""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer, PlainValidator

from epicore.models.parameters import as_number
from epicore.network.clock import Clock
from epicore.network.durations import seconds_in


@dataclass(frozen=True)
class Written:
    """A probability, and the text that stands for it in tables."""

    value: float
    text: str
    seconds: float | None = None
    """The mean infectious time, if a recovery was given as a duration. `value` is then NaN."""

    def per_step(self, clock: Clock) -> float:
        """The probability for the clock's steps. A duration may raise `InputError`."""
        return self.value if self.seconds is None else clock.recovery(self.text)


def parse_recovery(given: object) -> Written:
    """A mean infectious time, or a recovery probability per step. Raises ValueError otherwise."""
    if seconds := seconds_in(given):
        return Written(math.nan, str(given).replace(" ", ""), float(seconds))
    try:
        return parse_probability(given, zero=False)
    except ValueError as error:
        raise ValueError(f'{error}, or the mean infectious time, such as "28d"') from None


def parse_probability(given: object, zero: bool = True) -> Written:
    """Raises ValueError, with the remedy, unless `given` is in [0, 1], or (0, 1] without `zero`."""
    if isinstance(given, Written):
        return given
    if (value := as_number(given)) is None or not math.isfinite(value):
        raise ValueError('give a number such as 0.02, or a fraction such as "1/28"')
    if not (0 <= value <= 1 and (zero or value > 0)):
        span = "from 0 to 1" if zero else "above 0 and at most 1"
        hint = f' (for a mean of {given} steps write "1/{given}")' if value > 1 and not zero else ""
        raise ValueError(f"give a probability {span}{hint}")
    return Written(value, str(given).replace(" ", ""))


OneOrMore = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
"""Lets a single value stand for a list of one."""

Probability = Annotated[float, PlainValidator(lambda given: parse_probability(given).value)]
Recovery = Annotated[
    Written,
    PlainValidator(parse_recovery),
    PlainSerializer(lambda written: written.text),
]
