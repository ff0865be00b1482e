"""The first section of the evidence: what the briefing had no room for, and its doubts in full."""

from collections.abc import Iterator
from typing import Literal

import polars as pl

from epicore.report.blocks import Section, Statement
from epicore.report.briefing import briefing
from epicore.report.briefing.answers import Answer, Topic
from epicore.report.briefing.changes import beside_the_data
from epicore.report.briefing.fitting import BriefingPart
from epicore.report.briefing.thresholds import threshold_answers
from epicore.report.briefing.words import Words
from epicore.report.source import Source
from epicore.report.text import Row, counted, listed, mu_title, shortened, value_or_status
from epicore.store.changes import ThresholdChanges, threshold_changes

_MOST_WARNINGS = 4
_MOST_MOVES = 3


def headline_section(source: Source) -> Section:
    words, parts, moves = Words(source), briefing(source), moves_statement(source)
    items = [
        *(statement for part in parts for statement in _continued(part)),
        *_doubts(source),
        *_warnings(source),
        *(_in_full(each) for each in threshold_answers(words) if each.topic is Topic.FURTHER),
        *_likely_markets(source),
        _certainty(words),
        *([moves] if moves else []),
    ]
    return Section("Behind the briefing", source.run["reading"] or "", items)


def _continued(part: BriefingPart) -> Iterator[Statement]:
    if part.topic is Topic.SPREAD:
        yield from map(_in_full, part.cut)
    elif part.cut:
        said = [answer.text for answer in part.cut]
        tone: Literal["warning", "plain"] = "warning" if part.topic is Topic.DOUBT else "plain"
        yield Statement(f"{part.topic.value} (continued)", said, tone)


def _in_full(answer: Answer) -> Statement:
    if answer.subject:
        return Statement(answer.subject, [answer.headline, *answer.details])
    return Statement(answer.headline, answer.details)


def _likely_markets(source: Source) -> Iterator[Statement]:
    """Advice on holdings that look like markets."""
    if (likely := source.view("likely_markets")).height:
        names = list(map(source.names.holding, likely.sort(-pl.col("arrived"))["node"][:3]))
        advice = (
            "These sent on most of what they received within days, and are treated as farms that "
            f"stay infected: {listed(names, total=likely.height)}. Name them under [markets] in "
            "the study to see the results with animals passing through them, too."
        )
        yield Statement("Are these markets?", [advice])


def _certainty(words: Words) -> Statement:
    source, standings = words.source, words.standings
    simulated = any(place.mc_beta is not None for place in standings)
    contact = f"A contact joins two {source.many} for {source.duration(1)}"
    if source.run["step_seconds"] is None and source.run["step_value"]:
        contact += f", which is {source.run['step_value']:,.10g} in the unit of the data's times"
    if source.beta_unit == "per unit of weight":
        contact += "; its weight is what its records count, such as animals moved"
    sentences = [
        "Intervals cover the chance in the simulation (MC), not errors in the data or the model."
        if simulated
        else "There is no simulated threshold, and so no interval.",
        "Every answer rests on the calculated CB threshold. It lets a holding be infected again, "
        "so it is usually the lower one, and the more so the fewer holdings carry the risk.",
        f"{contact}. The {source.duration(source.run['period'])} of data are taken to repeat.",
    ]
    if len(standings) > len(words.wholes):
        sentences.append("A region is judged by its own contacts; those across borders add risk.")
    if any("no_threshold" in place.reasons for place in standings):
        sentences.append("No threshold: by that method, no probability lets an outbreak grow.")
    return Statement(
        "How the thresholds are to be read", [" ".join(sentences[:2]), " ".join(sentences[2:])]
    )


def _doubts(source: Source) -> Iterator[Statement]:
    def said(doubt: Row) -> str:
        if source.pseudonymised:
            return f"In doubt: {doubt['kind'].replace('_', ' ')}. The original report says why."
        return " ".join(filter(None, [doubt["message"], doubt["other_reading"]]))

    if doubts := source.view("doubts").to_dicts():
        title = "The records are in doubt, which could change these results"
        yield Statement(title, list(map(said, doubts)), "warning")


def _warnings(source: Source) -> Iterator[Statement]:
    notes = source.view("notes").filter(~pl.col("doubt").fill_null(False), level="warning")
    notes = notes.sort("region", maintain_order=True)  # those about the whole study first
    texts = [
        message if region is None else f"{source.names.with_code(region)}: {message}"
        for region, message in notes.drop_nulls("message").select("region", "message").rows()
    ]
    if texts:
        shown = texts[:_MOST_WARNINGS]
        if len(texts) > len(shown):
            shown.append(f"All {len(texts):,} are listed under Data quality.")
        yield Statement(counted(len(texts), "warning"), shown, "warning")


def moves_statement(source: Source) -> Statement | None:
    if (moves := source.once(threshold_changes, source.run)) is None:
        return None
    previous = moves.previous
    title = f"Thresholds since run {previous['run_id']} ({previous['finished_at']:%Y-%m-%d})"
    return Statement(title, list(_move_sentences(source, moves)))


def _move_sentences(source: Source, moves: ThresholdChanges) -> Iterator[str]:
    yield from moves.edits
    if moves.moved.is_empty():
        yield moves.why_none
    else:
        # Each region gets one line, on its largest change. IB counts only if MC and CB stayed.
        ordered = moves.moved.sort(pl.col("model") == "ib", maintain_order=True)
        regions = ordered.unique("region", keep="first", maintain_order=True)
        if moves.not_only_data:
            yield beside_the_data(moves)
        for row in regions.head(_MOST_MOVES).to_dicts():
            yield _move_sentence(source, row, is_risk=not moves.not_only_data)
        if regions.height > _MOST_MOVES:
            names = [source.names.region(region) for region in regions["region"][_MOST_MOVES:]]
            yield f"Also moved: {listed(names)}. The view threshold_history has every change."
    now, before = (set(moves.rows.drop_nulls(s)["region"]) for s in ("status", "previous_status"))
    for words, regions_only in (("Newly", now - before), ("No longer", before - now)):
        if regions_only:
            names = [source.names.region(region) for region in sorted(regions_only)]
            yield f"{words} analysed: {listed(names)}."


def _move_sentence(source: Source, move: Row, is_risk: bool) -> str:
    before = value_or_status(move["previous_beta"], move["previous_status"])
    now = value_or_status(move["beta"], move["status"])
    name = shortened(source.names.region(move["region"]), 60)
    where = f"{name} ({move['model'].upper()}, {mu_title(move['mu_label'])})"
    if (change := move["change"]) is None:
        return f"{where}: was {before}, now {now}."
    verb, risk = ("fell", "more") if change < 0 else ("rose", "less")
    meaning = f", so {risk} risk" * is_risk
    return f"{where}: {verb} by {abs(change):.1%}, from {before} to {now}{meaning}."
