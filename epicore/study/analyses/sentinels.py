"""The study's section on where to sample."""

from typing import Literal

from pydantic import Field, StrictBool, StrictInt

from epicore.network.durations import spell_amount
from epicore.study.analyses import analysis
from epicore.study.base import Analysis, Names, Span
from epicore.study.probabilities import Probability


@analysis("sentinels", outcome="measures:sentinel_answers", place=18, repeats=True)
class SentinelsSection(Analysis):
    name: str = ""
    beta: Probability | None = None
    """By default the high end of each disease's range."""
    budget: StrictInt = Field(default=20, ge=1)
    aim: Literal["often", "soon", "small"] = "often"
    horizon: Span | None = None
    every: Span = 1
    sensitivity: Probability = 1.0
    candidates: Names = []
    candidate_types: Names = []
    exclude: Names = []
    exclude_types: Names = []
    min_size: StrictInt = Field(default=2, ge=1)
    runs: StrictInt | None = Field(default=None, ge=1, le=10_000_000)
    holdout: StrictBool = True

    @property
    def title(self) -> str:
        goal = {"often": "most often", "soon": "soonest", "small": "while small"}[self.aim]
        return self.name or f"{spell_amount(self.budget, 'sentinel')} to find outbreaks {goal}"
