"""Control measures as a study file gives them, for every section that takes some."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from epicore.study.base import Name, Names, Section, Span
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

    @model_validator(mode="before")
    @classmethod
    def _has_no_dates(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.keys() & {"start", "end", "duration"}:
            raise ValueError(
                "a standstill is a permanent rule with a length after every arrival. For a one-off "
                'standstill, write stop = { start = 2024-01-31, duration = "72h" }'
            )
        return given


def _start(given: Any) -> int | str:
    if isinstance(given, date):
        return given.isoformat()
    if isinstance(given, int | str) and not isinstance(given, bool):
        return given
    raise ValueError("give a date such as 2024-01-31, or a whole step")


class DatedStop(Selection):
    """Without a choice of holdings, it applies to all."""

    start: Annotated[int | str, PlainValidator(_start)]
    duration: Span


class Measures(Section):
    """Measures that are taken together. `epicore.pipeline.measures` makes the models' of them."""

    name: str = Field(min_length=1)
    close: Annotated[list[Selection], OneOrMore] = []
    ban: Annotated[Ban | None, BeforeValidator(_ban_from_switch)] = None
    reduce: Annotated[list[Reduction], OneOrMore] = []
    detect: Annotated[list[Detection], OneOrMore] = []
    standstill: StandstillRule | None = None
    stop: Annotated[list[DatedStop], OneOrMore] = []

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not any((self.close, self.ban, self.reduce, self.detect, self.standstill, self.stop)):
            raise ValueError("give a measure: close, ban, reduce, detect, standstill or stop")
        return self

    def titles(self) -> list[str]:
        return [self.name]
