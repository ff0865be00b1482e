"""What has changed since the run before."""

from collections.abc import Iterator

import polars as pl

from epicore.report.briefing.answers import Answer, Point, Tone, Topic
from epicore.report.briefing.verdicts import SAID, gravity, readings
from epicore.report.briefing.words import WHOLE, Words, month_name, odds
from epicore.report.text import Row, shortened
from epicore.store.moves import Moves, moves_of
from epicore.store.queries import run_rows

_MOST_MOVES = 3


def change_answers(words: Words) -> Iterator[Answer]:
    moves = moves_of(words.source.connection, words.source.run)
    if moves is None:
        yield Answer(Topic.CHANGE, "This is the first run, so there is nothing to compare with.")
        return
    day = moves.previous["finished_at"]
    subject = f"Since the run of {day.day} {month_name(day.month)} {day.year}"
    # One line for each region, on its largest change for a named disease if any.
    # IB is too crude to brief from.
    moved = moves.moved.filter(pl.col("model") != "ib")
    named = moved.sort(pl.col("disease").is_null(), maintain_order=True)
    regions = named.unique("region", keep="first", maintain_order=True)
    regions = regions.sort(pl.col("region") != WHOLE, maintain_order=True)
    points = [Point("", _move(words, row)) for row in regions.head(_MOST_MOVES).to_dicts()]
    if rest := regions["region"][_MOST_MOVES:].to_list():
        points.append(Point("", f"It has also changed in {words.regions(rest, 4)}."))
    points += _not_compared(words, moves)
    yield Answer(Topic.CHANGE, _headline(words, moves, moved), points, subject)
    yield from _new_verdicts(words, moves.previous["run_id"])


def _new_verdicts(words: Words, previous: int) -> Iterator[Answer]:
    """For the whole network, under the graver reading of the markets."""
    earlier = run_rows(words.source.connection, "verdicts", previous).filter(region=WHOLE)
    for now, *_ in readings(words):
        before = max(earlier.filter(disease=now["disease"]).to_dicts(), key=gravity, default=now)
        if before["verdict"] != now["verdict"]:
            text = (
                f"The verdict on {shortened(now['disease'], 50)} has changed from "
                f"“{SAID[before['verdict']]}” to “{SAID[now['verdict']]}”."
            )
            tone: Tone = "danger" if gravity(now) > gravity(before) else "plain"
            yield Answer(Topic.CHANGE, text, tone=tone, urgency=2)


def _direction(move: Row) -> str:
    """A result that was or has become unresolved says nothing about the risk."""
    if move["change"] is not None:
        return "risen" if move["change"] < 0 else "fallen"
    statuses = move["previous_status"], move["status"]
    known = {("no_threshold", "found"): "risen", ("found", "no_threshold"): "fallen"}
    return known.get(statuses, "unclear")


def _headline(words: Words, moves: Moves, moved: pl.DataFrame) -> str:
    if not moves.comparable:
        return "The way of counting was changed, so the two runs cannot be compared."
    if moves.shared.is_empty():
        return "The two runs have no result in common to compare."
    if moved.is_empty():
        return "The risk of lasting spread has not changed noticeably."
    overall, anywhere = (
        {_direction(row) for row in rows.to_dicts()} - {"unclear"}
        for rows in (moved.filter(region=WHOLE), moved)
    )
    if len(overall) == 1:
        but = ", though not everywhere" * (len(anywhere) > 1)
        return f"The risk has {overall.pop()} overall{but}."
    if len(anywhere) == 1:
        return f"The risk has {anywhere.pop()} in places."
    if anywhere:
        return "The risk has risen in some results and fallen in others."
    return "What simulation can tell has changed, with no clear change in the risk."


def _move(words: Words, move: Row) -> str:
    def level(beta: float | None, status: str) -> str:
        absent = "no clear answer" if status == "unresolved" else "no lasting spread"
        return f"take-off above {odds(beta)}" if beta else absent

    mus = words.standings.filter(mu_label=move["mu_label"])["mu"]
    illness = words.illness({**move, "mu": next(iter(mus), None)})
    place = "Overall" if move["region"] == WHOLE else words.region(move["region"])
    method = "in simulation" if move["model"] == "mc" else "by calculation"
    risk = {"risen": "more risk", "fallen": "less risk"}.get(_direction(move), "unclear")
    now = level(move["beta"], move["status"])
    before = level(move["previous_beta"], move["previous_status"])
    if now == before:
        return f"{place}: slightly {risk} for {illness}, {method}."
    if move["change"] is not None:
        before = odds(move["previous_beta"])
    return f"{place}: {risk} for {illness}; {method}, {now} where it was {before}."


def _not_compared(words: Words, moves: Moves) -> Iterator[Point]:
    for edit in moves.edits:
        yield Point("", edit.replace("its thresholds are", "it is"))
    now, before = (set(moves.rows.drop_nulls(s)["region"]) for s in ("status", "previous_status"))
    for how, only in (("Newly", now - before), ("No longer", before - now)):
        if only:
            names = "the whole" if WHOLE in only else words.regions(sorted(only), 4)
            yield Point("", f"{how} judged: {names}.", essential=how != "Newly")
