"""The run's doubts and warnings without their technical terms, and what every result assumes."""

from collections.abc import Iterator

import polars as pl

from epicore.report.briefing.answers import Answer, Point, Topic
from epicore.report.briefing.thresholds import UNDERSTATED
from epicore.report.briefing.words import WHOLE, Words, cut, odds
from epicore.report.text import counted, percent
from epicore.store.sharing.pseudonyms import WITHHELD

MISREADINGS = {
    "column_order": "The columns of a file may have been read in the wrong order.",
    "direction": "It is unclear whether a contact can pass the disease one way or both ways.",
    "duration": "The records say how long each contact lasted, but that was not used.",
    "overlap": "Some files cover the same dates, so corrected records may count twice.",
    "placeholder": "One busy {one} may only be a code for unknown {many}.",
    "spelling": "Some {many} may count twice, under two spellings.",
    "step": "The times in the records may have been read on the wrong scale.",
    "time": "The year of each record was not used, so dates may be wrong.",
    "time_zone": "Some records may fall on the wrong day.",
    "two_sets": "Two lists with the same numbers may have been mixed up.",
    "unused_column": "A column that was not used may hold the size of each contact, such as the "
    "number of animals.",
}
_LONGEST = 220


def doubt_answers(words: Words) -> Iterator[Answer]:
    yield from _misreadings(words)
    yield from _warnings(words)
    if (likely := words.source.view("likely_markets")).height:
        text = (
            f"{percent(likely['trade_share'][0])} of the trade starts or ends at "
            f"{words.count(likely.height)} that may be markets. They were treated as farms that "
            "stay infected. If animals only pass through them, the risk may be quite different; "
            "the analyst can check by naming them in the study."
        )
        yield Answer(Topic.DOUBT, text, tone="unsure", urgency=4)
    yield Answer(Topic.DOUBT, _assumptions(words), urgency=7)


def _assumptions(words: Words) -> str:
    """What holds for every result."""
    clock = words.clock
    records = f"{words.duration(clock.period)} of records"
    if clock.has_dates:
        records = f"the records of {words.date(0)} to {words.date(clock.period - 1)}"
    kind = "contact" if words.people else "movement"
    others = ", not neighbours, vehicles or wildlife" * (not words.people)
    counting = ""
    if words.source.setting("model", "weighting") == "none":
        counting = f" All records of one pair within {words.duration(1)} count as one {kind}."
    elif words.source.beta_unit == "per contact":
        counting = f" Each record counts as one {kind}."
    elif "animal" not in words.source.beta_unit:
        counting = " A unit is whatever the records count."
    return (
        f"All of this rests on {records}, which are taken to repeat. Only recorded {kind}s pass "
        f"the disease on{others}.{counting}"
    )


def _misreadings(words: Words) -> Iterator[Answer]:
    advice = [Point("", "This could change every result; the analyst must settle it.", True)]
    for doubt in words.source.view("doubts").to_dicts():
        text = MISREADINGS.get(doubt["kind"], "A file may have been misread.")
        text = text.format(one=words.one, many=words.many)
        if doubt["other_beta"]:
            text += (
                f" Read the other way, an outbreak can take off above {odds(doubt['other_beta'])}."
            )
        yield Answer(Topic.DOUBT, text, advice, tone="danger", urgency=10)
        advice = []


def _warnings(words: Words) -> Iterator[Answer]:
    source = words.source
    notes = source.view("notes").filter(level="warning").drop_nulls("message")
    doubts = source.view("doubts")["message"]
    withheld = notes.filter(message=WITHHELD).height - len(doubts)
    notes = notes.filter(~pl.col("message").is_in([*doubts, WITHHELD]))
    understated = pl.col("message").str.contains(UNDERSTATED, literal=True)
    if (places := notes.filter(understated)["region"].drop_nulls().unique().sort()).len():
        where = "" if WHOLE in places else f" in {words.regions(places, 3)}"
        text = f"Some figures understate the risk{where}: a smaller group of {words.many} has more."
        yield Answer(Topic.DOUBT, text, tone="unsure", urgency=6)
    # The outcome of the rolling windows says this one in its own words.
    of_windows = pl.col("message").str.contains(r"^At mu = .* the CB threshold is below ")
    technical = 0
    for region, message in (
        notes.filter(~understated, ~of_windows).select("region", "message").rows()
    ):
        if said := words.plain(message.partition(" and count only in ")[0].split(". ")[0]):
            subject = "" if region in (None, WHOLE) else words.region(region)
            text = cut(said[0], _LONGEST)
            yield Answer(Topic.DOUBT, f"{text.rstrip('.')}.", (), subject, tone="unsure", urgency=3)
        else:
            technical += 1
    if technical:
        text = (
            f"The analyst should read {counted(technical, 'technical warning')} under Data quality."
        )
        yield Answer(Topic.DOUBT, text, tone="unsure", urgency=2)
    if withheld > 0:
        text = (
            f"This copy withholds {counted(withheld, 'warning')} that may name {words.many}. "
            "See the original report."
        )
        yield Answer(Topic.DOUBT, text, tone="unsure", urgency=2)
