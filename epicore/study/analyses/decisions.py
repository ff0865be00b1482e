"""The study's sections on what drives the risk and what to close."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from epicore.study.analyses import analysis
from epicore.study.base import Analysis, Names
from epicore.study.probabilities import OneOrMore, Probability


@analysis("sensitivity", outcome="measures:sensitivity_answers", place=65)
class SensitivitySection(Analysis):
    models: Annotated[list[Literal["cb", "ib"]], OneOrMore, Field(min_length=1)] = ["cb"]
    links: StrictInt = Field(default=1000, ge=1)


@analysis("closures", outcome="measures:closure_answers", place=13, repeats=True)
class ClosuresSection(Analysis):
    name: str = ""
    close: Literal["holdings", "links"] = "holdings"
    budget: StrictInt | None = Field(default=None, ge=1)
    target: Probability | None = None
    exclude: Names = []
    exclude_types: Names = []
    batch: StrictInt | None = Field(default=None, ge=1)
    model: Literal["cb", "ib"] = "cb"
    runs: StrictInt = Field(default=10_000, ge=0, le=100_000_000)
    holdout: bool = True

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.budget is None and self.target is None:
            raise ValueError("give a budget of closures, or a target beta")
        return self

    @property
    def title(self) -> str:
        most = f"{self.budget} " if self.budget else ""
        until = f" to contain beta {self.target:g}" if self.target is not None else ""
        return self.name or f"close {most}{self.close}{until}"
