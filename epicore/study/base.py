"""What the sections of a study have in common."""

import re
from datetime import date
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from epicore.network.durations import seconds_in
from epicore.study.probabilities import OneOrMore, Probability, parse_probability

EVERY_REGION = "*"


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Name = Annotated[str, BeforeValidator(_as_text)]
"""A node or region. Identifiers are text, but 94 may be written for "94"."""
Names = Annotated[list[Name], OneOrMore]


def _seconds(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if not (found := re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*(s|min|m|h|d|w|)\s*", given)):
        raise ValueError('give seconds, or a duration such as "30s", "15min", "1h", "1d" or "1w"')
    unit = {"min": 60, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}.get(found[2], 1)
    return float(found[1]) * unit


Seconds = Annotated[float, BeforeValidator(_seconds), Field(allow_inf_nan=False)]


def _span(given: Any) -> int | str:
    if type(given) is int and given >= 1:
        return given
    if isinstance(given, str) and seconds_in(given):
        return str(given)
    raise ValueError('give a whole number of steps from 1, or a duration such as "90d" or "12h"')


Span = Annotated[int | str, PlainValidator(_span)]
"""A number of steps, or a duration with its unit."""


def _moment(given: Any) -> int | str:
    if isinstance(given, date):
        return given.isoformat()
    if isinstance(given, int | str) and not isinstance(given, bool):
        return given
    raise ValueError("give a date such as 2024-01-31, or a whole step")


Moment = Annotated[int | str, PlainValidator(_moment)]
"""A date, a time or a step. What it means depends on the clock of the records."""
Bound = Annotated[str, BeforeValidator(lambda given: str(_moment(given)))]
"""A `Moment` that is kept as text."""


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def titles(self) -> list[str]:
        """What its results are called. Entries of a section that repeats must differ in these."""
        return []


class Beta(Section):
    """A transmission probability: `default`, except on the edges [source, target, β] listed."""

    name: str = "by edge"
    default: Probability
    edges: list[tuple[Name, Name, Probability]] = []


def _beta_from_number(given: Any) -> Any:
    if isinstance(given, dict | Beta):
        return given
    written = parse_probability(given)
    return {"name": written.text, "default": written.value}


Betas = Annotated[
    list[Annotated[Beta, BeforeValidator(_beta_from_number)]], OneOrMore, Field(min_length=1)
]
Probabilities = Annotated[list[Probability], OneOrMore, Field(min_length=1)]


class Analysis(Section):
    """An optional analysis, made for each chosen region and entry of model.mu."""

    regions: Names = ["all"]
    mu: Annotated[list[float | str], OneOrMore] | None = None
