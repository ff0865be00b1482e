"""The study's section on telling a person."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from epicore.network.durations import seconds_in
from epicore.study.base import StudySection
from epicore.study.probabilities import OneOrMore


def _duration(given: object) -> object:
    if not (isinstance(given, str) and 1 <= (seconds_in(given) or 0) < 1e11):
        raise ValueError('give a duration with its unit, such as "14d" or "36h"')
    return given


def _distinct(urls: list[str]) -> list[str]:
    if len(set(urls)) < len(urls):
        raise ValueError("list each address once")
    return urls


Duration = Annotated[str, BeforeValidator(_duration)]


class NotifySection(StudySection):
    urls: Annotated[list[str], OneOrMore, AfterValidator(_distinct)] = Field([], repr=False)
    stale: Duration | None = None
    heartbeat: Duration | None = None
    name_holdings: StrictBool = False

    @model_validator(mode="after")
    def _has_an_effect(self) -> Self:
        if not self.urls and (self.heartbeat or self.name_holdings or not self.stale):
            raise ValueError("give urls, the addresses to send to; only stale works without them")
        return self
