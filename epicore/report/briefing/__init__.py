"""The briefing that opens the report: a run's answers in plain words, on two printed pages."""

from epicore.report.briefing.fitting import Part, fitted
from epicore.report.briefing.gathering import plain_answers
from epicore.report.briefing.words import Words
from epicore.report.source import Source


def briefing(source: Source) -> list[Part]:
    return fitted(plain_answers(source.once(Words)), source.run["name"])
