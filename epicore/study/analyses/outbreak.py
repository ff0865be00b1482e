"""The study's section on an outbreak under way."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, StrictBool, StrictInt, model_validator

from epicore.ingest.laboratory.options import LabOptions
from epicore.study.analyses import analysis
from epicore.study.analyses.tracing import Bound
from epicore.study.base import Names, Probabilities, Section, Span
from epicore.study.measures import Measures
from epicore.study.probabilities import OneOrMore, Probability, Recovery, parse_probability


def _file_or_options(given: Any) -> Any:
    return {"file": given} if isinstance(given, str) else given


def _by_kind(given: Any) -> dict[str, float]:
    """One value for all tests, or one for each kind. 95% is 0.95."""

    def value(written: Any) -> float:
        if isinstance(written, str) and written.endswith("%"):
            written = f"{written[:-1]}/100"
        try:
            return parse_probability(written, zero=False).value
        except ValueError:
            raise ValueError('give a probability above 0, such as 0.95 or "95%"') from None

    kinds = ("virus", "antibody")
    if not isinstance(given, dict):
        return dict.fromkeys(kinds, value(given))
    if given.keys() != set(kinds):
        raise ValueError("give one value, or both kinds, as in { virus = 0.95, antibody = 0.9 }")
    return {kind: value(given[kind]) for kind in kinds}


Accuracy = Annotated[dict[str, float], PlainValidator(_by_kind)]


@analysis(
    "outbreak",
    jobs="outbreak:outbreak_jobs",
    report="outbreak:outbreak_section",
    outcome="outbreak:outbreak_answers",
    place=12,
)
class OutbreakSection(Section):
    """A file of test results, and what is assumed in reading them. See docs/reference/study.md."""

    tests: Annotated[LabOptions, BeforeValidator(_file_or_options)]
    disease: str | None = None
    mu: Recovery | None = None
    beta: Probabilities | None = None
    sensitivity: Accuracy = _by_kind(1)
    specificity: Accuracy = _by_kind(1)
    introduced_from: Bound | None = None
    introduced_to: Bound | None = None
    now: Bound | None = None
    origins: Names | None = None
    other_routes: float = Field(default=0, ge=0, allow_inf_nan=False, strict=True)
    noticed: Probability = 0
    markets: Literal["bypassed", "recorded"] | None = None
    horizon: Span | None = None
    trade: Literal["last_year", "latest", "recorded"] | None = None
    restricted: StrictBool = True
    latent_sensitivity: Probability = 0
    measures_from: Bound | None = None
    stop_for: Span | None = None
    stop_regions: Names | None = None
    stop_regions_for: Span | None = None
    close_first: StrictInt = Field(default=10, ge=0)
    scenarios: Annotated[list[Measures], OneOrMore] = []
    runs: StrictInt = Field(default=1000, ge=100, le=1_000_000)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.beta and (len(self.beta) > 2 or self.beta[0] > self.beta[-1]):
            raise ValueError("beta is one value, or the low and the high end of a range")
        if self.disease and self.mu:
            raise ValueError("give disease or mu, not both")
        if self.introduced_to and not self.introduced_from:
            raise ValueError("introduced_to needs introduced_from too")
        names = [scenario.name for scenario in self.scenarios]
        if len(set(names)) < len(names):
            raise ValueError("give each scenario a name of its own")
        return self
