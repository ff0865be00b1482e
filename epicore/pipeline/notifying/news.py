"""What a person should hear of: each difference between the present and what has been told."""

import secrets
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from duckdb import DuckDBPyConnection

from epicore.errors import error_kind
from epicore.findings import Finding
from epicore.network.durations import seconds_in, spell_duration
from epicore.pipeline.notifying.addresses import Level
from epicore.pipeline.notifying.outbox import Told
from epicore.report.briefing.answers import Topic
from epicore.report.briefing.changes import changed_verdicts, new_verdicts
from epicore.report.briefing.outbreak import outbreak_answers
from epicore.report.briefing.records import record_changes
from epicore.report.briefing.words import Words, cut
from epicore.report.source import Source
from epicore.store.changes import threshold_changes
from epicore.store.freshness import Freshness
from epicore.store.publishing.attempts import Attempt
from epicore.store.sharing.extracts import extract_run

_LONGEST = 500
_ERRORS = {
    "InputError": "The study or its data could not be read or used",
    "RegisterError": "The register could not be reached or queried, or gave no rows",
    "LostRowsError": "The register has lost half of its rows or more, so nothing was published",
    "SolverError": "A calculation did not converge",
    "MemoryError": "There was not enough memory",
}


@dataclass(frozen=True)
class News:
    heading: str
    paragraphs: list[str]
    level: Level = "warning"


def failure_news(failure: Attempt, name_holdings: bool) -> News:
    reason = cut(failure.reason or "", _LONGEST)
    if failure.error and not name_holdings:
        reason = (
            f"{_ERRORS.get(failure.error.partition(' ')[0], 'There was an error')} "
            f"({failure.error}). `epicore status` gives the reason, which may name holdings."
        )
    when = f"The attempt of {failure.started:%Y-%m-%d %H:%M} UTC did not finish."
    heading = "a run was killed" if failure.status == "killed" else "a run failed"
    return News(heading, [f"{when} {reason}"], "failure")


def attempt_news(told: Told, failure: Attempt | None, name_holdings: bool) -> Iterator[News]:
    """A failure unless it repeats the last one, and the end of the failures."""
    before, told.failure = told.failure, (failure.status, failure.reason) if failure else None
    if failure and told.failure != before:
        yield failure_news(failure, name_holdings)
    elif before and not failure:
        yield News("runs work again", ["A run has finished, after one that did not."], "success")


def age(data: Freshness) -> str:
    if data.newest_record is None:
        return f"The records have not changed since {data.as_of:%Y-%m-%d}."
    return f"The newest record is of {data.newest_record:%Y-%m-%d}."


def staleness(data: Freshness, limit: str) -> str:
    return f"{age(data)} That is more than {spell_duration(float(seconds_in(limit) or 0))} ago."


def staleness_news(told: Told, data: Freshness, limit: str | None) -> Iterator[News]:
    before, told.stale = told.stale, bool(limit and data.is_stale(limit))
    if limit and told.stale and not before:
        yield News("the data is stale", [staleness(data, limit)])
    elif limit and before and not told.stale:
        yield News("the data is no longer stale", [age(data)], "success")


def unreadable_news(told: Told, error: Exception) -> Iterator[News]:
    if not told.unreadable:
        text = f"The results could not be read ({error_kind(error)}). See `epicore status`."
        yield News("the results cannot be read", [text], "failure")
    told.unreadable = True


def no_news(
    told: Told, data: Freshness | None, failure: Attempt | None, name_holdings: bool
) -> News:
    """A heartbeat, which recalls any trouble that lasts."""
    state = [age(data)] if data else []
    if failure:
        return News("still failing", failure_news(failure, name_holdings).paragraphs + state)
    if told.stale:
        return News("still stale", state)
    return News("no news", ["Nothing new needs attention.", *state], "info")


def run_news(
    told: Told, whole: DuckDBPyConnection, database: Path, name_holdings: bool
) -> Iterator[News]:
    """New positives, changed verdicts and new doubts, if the latest run has not been told.

    They are found in the whole database, and worded from a copy that can name no holding.
    """
    source = Source(whole)
    if told.run == (began := source.run["started_at"]):
        return
    told.run = began
    with ExitStack() as stack:

        @cache
        def words() -> Words:
            if name_holdings:
                return Words(source)
            extract = extract_run(whole, database, key=secrets.token_bytes(32))
            return Words(Source(stack.enter_context(extract), pseudonymised=True))

        doubts = source.view("findings").filter(level="doubt")
        positives = set(source.view("test_results").filter(result="positive")["node"])
        unknown = sum(
            Finding.from_row(row).values["results"]
            for row in doubts.filter(code="unknown_positives").to_dicts()
        )
        new = sorted(positives - told.positives)
        if new or unknown > told.unknown_positives:
            yield _positives(words(), new, name_holdings)
        told.positives, told.unknown_positives = positives, unknown

        moves = source.once(threshold_changes, source.run) if began >= told.since else None
        if moves and changed_verdicts(moves):
            yield _verdicts(words())

        if codes := set(doubts["code"]) - told.doubts:
            yield _doubts(words(), codes)
        told.doubts = set(doubts["code"])


def _positives(words: Words, new: list[str], name_holdings: bool) -> News:
    opening = f"There is a new positive result of an unknown {words.one}."
    if new:
        opening = f"{words.count(len(new))} {'is' if len(new) == 1 else 'are'} newly positive"
        opening += f": {cut(words.holdings(new), _LONGEST)}." if name_holdings else "."
    state = [
        " ".join([answer.title, *(f"{p.label}: {p.text}" for p in answer.points if p.essential)])
        for answer in outbreak_answers(words)
        if answer.topic is Topic.OUTBREAK
    ]
    return News("a new positive", [opening, *state], "failure")


def _verdicts(words: Words) -> News:
    moves = words.source.once(threshold_changes, words.source.run)
    assert moves is not None
    said = [answer.text for answer in new_verdicts(words, moves)]
    said += filter(None, [record_changes(words, words.source.run)])
    return News("a verdict has changed", said)


def _doubts(words: Words, codes: set[str]) -> News:
    rows = words.source.view("findings").filter(level="doubt").to_dicts()
    said = (words.told(row) or row["message"] for row in rows if row["code"] in codes)
    return News("a new doubt", [f"In doubt: {cut(text, _LONGEST)}" for text in dict.fromkeys(said)])
