"""The briefing that opens the report: a run's answers in plain words, on two printed pages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from epicore.report.briefing.fitting import Part, fitted
from epicore.report.briefing.gathering import plain_answers
from epicore.report.briefing.words import Words
from epicore.report.source import Source

if TYPE_CHECKING:
    from epicore.report.blocks import Panel


@dataclass(frozen=True)
class Briefing:
    """What `templates/briefing.html` shows."""

    parts: Sequence[Part]
    panel: Panel


def briefing(source: Source) -> Briefing:
    # This loads Matplotlib, of which the terminal and the workbook have no need.
    from epicore.report.briefing.picture import picture

    words = Words(source)
    return Briefing(fitted(plain_answers(words), source.run["name"]), picture(words))
