"""What the sections of a study have in common."""

import re
from datetime import date
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from epicore.network.durations import seconds_in
from epicore.study.probabilities import (
    OneOrMore,
    Probability,
    Recovery,
    Written,
    parse_probability,
    parse_recovery,
)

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


class StudySection(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def titles(self) -> list[str]:
        """What its results are called. Entries of a section that repeats must differ in these."""
        title = getattr(self, "title", getattr(self, "name", None))
        return [title] if title else []


class Mu(StudySection):
    """One choice of recovery probabilities. For each node the first of these that applies:
    `node`, the node table's column, `type`, `region`, `default`.
    """

    name: str
    default: Recovery | None = None
    region: dict[str, Recovery] = {}
    type: dict[str, Recovery] = {}
    node: dict[str, Recovery] = {}
    from_table: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {"name": "mixed", **given}
        if given == "nodes":
            return {"name": "nodes", "from_table": True}
        written = parse_recovery(given)
        return {"name": written.text, "default": written}

    @property
    def uniform(self) -> float | None:
        """The probability, if one per step is the same for every node by definition."""
        return None if self.single is None or self.single.seconds else self.single.value

    @property
    def single(self) -> Written | None:
        """What is given, if it is the same for every node by definition."""
        return None if self.region or self.type or self.node or self.from_table else self.default

    @property
    def written(self) -> list[Written]:
        """All that is given, apart from the node table."""
        by_name = (value for each in (self.region, self.type, self.node) for value in each.values())
        return [*filter(None, [self.default]), *by_name]


class Beta(StudySection):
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


class Analysis(StudySection):
    """An optional analysis, made for each chosen region and entry of model.mu."""

    regions: Names = ["all"]
    mu: Annotated[list[float | str], OneOrMore] | None = None
