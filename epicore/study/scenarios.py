"""The study's sections on what-ifs and on risk over time."""

from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    StrictBool,
    StrictInt,
    model_validator,
)

from epicore.network.clock import Clock
from epicore.network.durations import seconds_in
from epicore.study.base import EVERY_REGION, Analysis, Name, Names, Section
from epicore.study.probabilities import OneOrMore, Probability, Recovery


def _span(given: Any) -> int | str:
    if type(given) is int and given >= 1:
        return given
    if isinstance(given, str) and seconds_in(given):
        return str(given)
    raise ValueError('give a whole number of steps from 1, or a duration such as "90d" or "12h"')


Span = Annotated[int | str, PlainValidator(_span)]
"""A number of steps, or a duration with its unit."""


def span_steps(span: int | str, step_seconds: float | None) -> int:
    """Raises `InputError` for a duration that is no whole number of steps."""
    return Clock(0, step_seconds=step_seconds).steps_in(span, "length")


class Selection(Section):
    """Holdings by `node`, or else by `type`, `region` or both."""

    node: Names = Field(default=[], min_length=1)
    type: Names = Field(default=[], min_length=1)
    region: Names = Field(default=[], min_length=1)


class Ban(Section):
    regions: Names = Field(default=[], min_length=1)
    pairs: list[tuple[Name, Name]] = Field(default=[], min_length=1)


def _ban_from_switch(given: Any) -> Any:
    return ({} if given else None) if isinstance(given, bool) else given


class Reduction(Section):
    factor: Probability
    source: Selection | None = None
    target: Selection | None = None
    either: Selection | None = None


class Detection(Selection):
    mu: Recovery


class StandstillRule(Section):
    length: Span
    exempt: Names = []
    exempt_to: Names = []


class Scenario(Analysis):
    """Measures that are taken together."""

    name: str = Field(min_length=1)
    close: Annotated[list[Selection], OneOrMore] = []
    ban: Annotated[Ban | None, BeforeValidator(_ban_from_switch)] = None
    reduce: Annotated[list[Reduction], OneOrMore] = []
    detect: Annotated[list[Detection], OneOrMore] = []
    standstill: StandstillRule | None = None
    beta: Annotated[list[Probability], OneOrMore] = []
    runs: StrictInt = Field(default=10_000, ge=2, le=100_000_000)
    monte_carlo: StrictBool = False

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.close or self.ban or self.reduce or self.detect or self.standstill):
            raise ValueError("give a measure: close, ban, reduce, detect or standstill")
        return self


class Rolling(Analysis):
    regions: Names = [EVERY_REGION]
    length: Span
    stride: Span | None = None
    warn_below: Probability | None = None
