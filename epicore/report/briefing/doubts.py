"""The run's doubts and warnings in the catalogue's plain words, and what every result assumes."""

from collections.abc import Iterator
from itertools import zip_longest

from epicore.report.briefing.answers import Answer, Point, Topic
from epicore.report.briefing.assumptions import basis
from epicore.report.briefing.standings import take_off
from epicore.report.briefing.words import WHOLE, Words, cut
from epicore.report.text import counted, percent
from epicore.store.sharing.pseudonyms import WITHHELD

_LONGEST = 400


def doubt_answers(words: Words) -> Iterator[Answer]:
    yield from _doubts(words)
    yield from _warnings(words)
    yield from likely_markets(words)
    yield Answer(Topic.DOUBT, basis(words), urgency=7)


def likely_markets(words: Words) -> Iterator[Answer]:
    if (likely := words.source.view("likely_markets")).height:
        text = (
            f"{percent(likely['trade_share'][0])} of the trade starts or ends at "
            f"{words.count(likely.height)} that may be markets. They were treated as farms that "
            "stay infected. If animals only pass through them, the risk may be quite different; "
            "the analyst can check by naming them in the study."
        )
        yield Answer(Topic.DOUBT, text, tone="unsure", urgency=4)


def _doubts(words: Words) -> Iterator[Answer]:
    """Each doubt has a note, and both were stored in the same order."""
    advice = [Point("", "This could change every result; the analyst must settle it.", True)]
    notes = words.source.view("notes").filter("doubt").to_dicts()
    for doubt, note in zip_longest(words.source.view("doubts").to_dicts(), notes):
        text = words.told(note) if note else WITHHELD
        if text == WITHHELD:
            text = "A file may have been misread."
        if doubt and doubt["other_beta"] is not None:
            text += f" Read the other way, an outbreak takes off {take_off(doubt['other_beta'])}."
        yield Answer(Topic.DOUBT, text, advice, tone="danger", urgency=10)
        advice = []


def _warnings(words: Words) -> Iterator[Answer]:
    told = dict.fromkeys((region, text) for region, text in words.warnings if text != WITHHELD)
    for region, text in told:
        subject = "" if region in (None, WHOLE) else words.region(region or "")
        yield Answer(Topic.DOUBT, cut(text, _LONGEST), (), subject, tone="unsure", urgency=3)
    if withheld := sum(text == WITHHELD for _, text in words.warnings):
        text = (
            f"This copy withholds {counted(withheld, 'warning')} that may name {words.many}. "
            "See the original report."
        )
        yield Answer(Topic.DOUBT, text, tone="unsure", urgency=2)
