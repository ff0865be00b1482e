"""The study's optional sections on dynamics, node-level risk and spectra."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from epicore.study.base import EVERY_REGION, Analysis, Betas, Names, Probabilities, Section
from epicore.study.probabilities import OneOrMore, Probability
from epicore.study.scenarios import Span


class Simulated(Analysis):
    runs: StrictInt = Field(default=10_000, ge=1, le=100_000_000)


class Outbreak(Simulated):
    """An outbreak from `origin`, or from the probability `initial` of each node."""

    name: str = ""
    beta: Betas
    origin: Names | None = Field(default=None, min_length=1)
    initial: Probability | dict[str, Probability] | None = None

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if (self.origin is None) == (self.initial is None):
            raise ValueError("give either origin or initial")
        return self

    @property
    def title(self) -> str:
        if self.name or self.origin:
            return self.name or f"from {', '.join(self.origin or [])}"
        return (
            "by node"
            if isinstance(self.initial, dict)
            else f"{100 * (self.initial or 0):g}% at random"
        )


def _or_zero(given: Any, otherwise: ValidatorFunctionWrapHandler) -> Any:
    return given if type(given) is int and given == 0 else otherwise(given)


class Trajectories(Outbreak):
    steps: Annotated[Span | None, WrapValidator(_or_zero)] = None
    points: StrictInt = Field(default=200, ge=2)
    nodes: Names = []
    major: Probability = 0.2


class FinalSizes(Simulated):
    beta: Probabilities
    major: Probability = 0.2
    max_origins: StrictInt = Field(default=128, ge=1)


class Vulnerability(Simulated):
    beta: Probabilities
    initial: Probability = 0.2
    models: Annotated[list[Literal["cb", "ib", "mc"]], OneOrMore, Field(min_length=1)] = ["cb"]


class SpectralRadius(Analysis):
    beta: Betas


class Limits(Analysis):
    regions: Names = [EVERY_REGION]


class CriticalMu(Section):
    regions: Names = [EVERY_REGION]
    beta: Betas
