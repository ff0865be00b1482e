"""Cutting the answers down to two printed pages.

The report is made without a browser, so heights are estimated, in lines of the printed text. They
go with the print rules of `briefing.css`, and a test prints crowded briefings to check them.
"""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from epicore.report.briefing.answers import Answer, Topic
from epicore.report.text import counted

_LINES = 92
"""What two pages hold besides the title, the headings and the space lost at the page break."""
_PICTURE_LINES = 24
_LETTERS = {Topic.SPREAD: 54, Topic.OUTBREAK: 98, Topic.ACTION: 88}
_FULL_WIDTH = 108
_NOUNS = {Topic.SPREAD: "verdict", Topic.ACTION: "measure", Topic.DOUBT: "doubt"}
_SHARES = {Topic.SPREAD: 40, Topic.OUTBREAK: 10, Topic.ACTION: 26, Topic.CHANGE: 6, Topic.DOUBT: 18}


@dataclass(frozen=True)
class Part:
    topic: Topic
    answers: Sequence[Answer]
    """As they are shown."""
    whole: Sequence[Answer]

    @property
    def more(self) -> str:
        """What the reader must know about the answers that are left out."""
        if not (rest := self.whole[len(self.answers) :]):
            return "Details follow after the briefing." * bool(self.cut)
        what = counted(len(rest), f"more {_NOUNS.get(self.topic, 'result')}")
        text = f"{what} follow{'s' * (len(rest) == 1)} after the briefing"
        if self.topic is Topic.SPREAD and (grave := sum(each.tone != "calm" for each in rest)):
            text += f"; spread is not ruled out in {grave:,} of them" * (len(rest) > 1)
        return f"{text}."

    @property
    def cut(self) -> list[Answer]:
        """In full, the answers that are shortened or left out."""
        return [answer for answer in self.whole if answer not in self.answers]


def fitted(answers: Mapping[Topic, Sequence[Answer]]) -> list[Part]:
    """The briefing's parts. The one that is furthest over its share of the space gives way."""
    parts = {t: Part(t, found, found) for t, found in answers.items() if t in _SHARES}
    heights = {topic: _height(part) for topic, part in parts.items()}
    settled = set()
    while sum(heights.values()) > _LINES and (open_ := [t for t in parts if t not in settled]):
        topic = max(open_, key=lambda each: heights[each] / _SHARES[each])
        if (shorter := _shorter(parts[topic])) is None:
            settled.add(topic)
        else:
            parts[topic], heights[topic] = shorter, _height(shorter)
    return list(parts.values())


def _shorter(part: Part) -> Part | None:
    """Without one point of the answer that has most to spare, or else without the last answer."""
    answers = list(part.answers)
    spare = [[point for point in answer.points if not point.essential] for answer in answers]
    # The first answer keeps two points more than the others, so that it says why and where.
    place = max(range(len(answers)), key=lambda n: (max(len(spare[n]) - 2 * (n == 0), 0), n))
    if len(spare[place]) > 2 * (place == 0):
        points = [point for point in answers[place].points if point is not spare[place][-1]]
        answers[place] = replace(answers[place], points=points)
        return replace(part, answers=answers)
    return replace(part, answers=answers[:-1]) if len(answers) > 1 else None


def _height(part: Part) -> float:
    lines = sum(_answer_height(answer) for answer in part.answers) + 1.5 * bool(part.cut)
    return max(lines, _PICTURE_LINES) if part.topic is Topic.SPREAD else lines


def _answer_height(answer: Answer) -> float:
    letters = _LETTERS.get(answer.topic, _FULL_WIDTH)
    if answer.topic in (Topic.SPREAD, Topic.OUTBREAK):
        points = sum(_lines(point.text, letters) + 0.15 for point in answer.points)
        return 1.4 + bool(answer.subject) + 1.2 * _lines(answer.headline, letters * 0.92) + points
    texts = [answer.subject, answer.headline, *(f"{p.label} {p.text}" for p in answer.points)]
    if answer.topic is Topic.ACTION:
        head = _lines(" ".join(texts[:2]), letters * 0.9)
        return 0.6 + max(head + _lines(" ".join(texts[2:]), letters), _lines(answer.cost, 16))
    return 0.3 + _lines(" ".join(texts), letters)


def _lines(text: str, letters: float) -> int:
    return math.ceil(sum(map(_width, text)) / letters)


def _width(letter: str) -> float:
    if letter in "WMwm@%…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.9
    return 1.3 if letter.isupper() or not letter.isascii() else 1
