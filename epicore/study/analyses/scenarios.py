"""The study's sections on what-ifs and on risk over time."""

from typing import Annotated

from pydantic import Field, StrictBool, StrictInt

from epicore.study.analyses import analysis
from epicore.study.base import EVERY_REGION, Analysis, Names, Span
from epicore.study.measures import Measures
from epicore.study.probabilities import OneOrMore, Probability


@analysis("scenarios", outcome="measures:scenario_answers", place=17, repeats=True)
class ScenarioSection(Measures, Analysis):
    """Measures that are taken together."""

    beta: Annotated[list[Probability], OneOrMore] = []
    runs: StrictInt = Field(default=10_000, ge=2, le=100_000_000)
    monte_carlo: StrictBool = False


@analysis(
    "rolling",
    jobs="rolling:rolling_jobs",
    report="rolling:rolling_section",
    outcome="further:rolling_answers",
    place=70,
)
class RollingSection(Analysis):
    regions: Names = [EVERY_REGION]
    length: Span
    stride: Span | None = None
    warn_below: Probability | None = None
