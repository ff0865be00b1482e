"""What the sections of a study have in common."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from epicore.study.probabilities import OneOrMore, Probability, parse_probability

EVERY_REGION = "*"


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Name = Annotated[str, BeforeValidator(_as_text)]
"""A node or region. Identifiers are text, but 94 may be written for "94"."""
Names = Annotated[list[Name], OneOrMore]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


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
