"""The study's section on contact tracing."""

from pydantic import StrictBool

from epicore.study.analyses import analysis
from epicore.study.base import Bound, Names, StudySection


@analysis("tracing", outcome="further:tracing_answers", place=80, repeats=True)
class TracingSection(StudySection):
    """Contact chains of all holdings, and traces of `holdings`. The default window is all steps."""

    start: Bound | None = None
    end: Bound | None = None
    same_day: StrictBool = True
    holdings: Names = []
