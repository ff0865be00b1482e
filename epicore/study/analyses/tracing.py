"""The study's section on contact tracing."""

from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator, StrictBool

from epicore.study.analyses import analysis
from epicore.study.base import Names, Section


def _as_text(given: Any) -> Any:
    if isinstance(given, date):
        return given.isoformat()
    if type(given) in (int, str):
        return str(given)
    raise ValueError("give a date such as 2024-01-31, or a whole step")


Bound = Annotated[str, BeforeValidator(_as_text)]
"""A date, a time or a step. What it means depends on the clock of the records."""


@analysis(
    "tracing",
    jobs="tracing:tracing_jobs",
    report="tracing:tracing_section",
    outcome="further:tracing_answers",
    place=80,
    repeats=True,
)
class TracingSection(Section):
    """Contact chains of all holdings, and traces of `holdings`. The default window is all steps."""

    start: Bound | None = None
    end: Bound | None = None
    same_day: StrictBool = True
    holdings: Names = []
