"""The study's sections on what-ifs and on risk over time."""

from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    StrictBool,
    StrictInt,
    model_validator,
)

from epicore.study.analyses import analysis
from epicore.study.base import EVERY_REGION, Analysis, Name, Names, Section, Span
from epicore.study.probabilities import OneOrMore, Probability, Recovery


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


@analysis(
    "scenarios",
    jobs="scenarios:scenario_jobs",
    report="scenarios:scenarios_section",
    place=60,
    repeats=True,
)
class ScenarioSection(Analysis):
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

    def titles(self) -> list[str]:
        return [self.name]


@analysis("rolling", jobs="rolling:rolling_jobs", report="rolling:rolling_section", place=70)
class RollingSection(Analysis):
    regions: Names = [EVERY_REGION]
    length: Span
    stride: Span | None = None
    warn_below: Probability | None = None
