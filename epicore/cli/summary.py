"""The summary that ends a run: its answers on one screen, or on request everything."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import polars as pl

from epicore.cli.answers import show_doubts
from epicore.cli.terminal import indented, show, tell
from epicore.cli.threshold_tables import show_thresholds
from epicore.report.briefing import plain_answers
from epicore.report.briefing.answers import Answer, Topic
from epicore.report.briefing.fitting import BriefingPart, cut_down
from epicore.report.briefing.words import Words
from epicore.report.source import Source
from epicore.store.sharing.extracts import open_run

_LINES, _MOST_NOTES = 36, 4


def show_summary(database: Path, run_id: int, details: bool = False) -> None:
    with open_run(database, run_id) as connection:
        source = Source(connection)
        run, answers = source.run, plain_answers(Words(source))
        _tell_notes(source, details)
        show(f"\n{run['name']}, run {run_id}" + " (SYNTHETIC DATA)" * run["synthetic"])
        if run["reading"]:
            show(indented(run["reading"]))
        parts = {t: BriefingPart(t, found, found, "with --details") for t, found in answers.items()}
        shown = list(parts.values())
        if not details:
            left_out = (Topic.FURTHER, *[Topic.CHANGE] * (source.view("runs").height == 1))
            parts = {topic: part for topic, part in parts.items() if topic not in left_out}
            shown = cut_down(parts, _LINES, _heights, lambda heights: sum(heights.values()))
        for part in shown:
            show("\n".join(_paragraphs(part)))
        if details:
            show_thresholds(source)
        show_doubts(source.view("doubts").to_dicts())
    show()
    if not details:
        show("For every answer and the tables of thresholds, add --details.")
    show(f"Database: {database}")


def _answer(answer: Answer) -> Iterator[str]:
    yield indented(answer.title, "- ")
    details = [*answer.details, *[f"Cost: {answer.cost}."] * bool(answer.cost)]
    labelled = all(point.label for point in answer.points)
    for paragraph in details if labelled else [" ".join(details)]:
        yield indented(paragraph, "  ")


def _paragraphs(part: BriefingPart) -> Iterator[str]:
    yield f"\n{part.topic.value.upper()}"
    for answer in part.answers:
        yield from _answer(answer)
    if footnote := part.footnote(cut_points=False):
        yield indented(footnote)


def _heights(parts: Mapping[Topic, BriefingPart]) -> dict[Topic, float]:
    return {topic: "\n".join(_paragraphs(part)).count("\n") + 1 for topic, part in parts.items()}


def _tell_notes(source: Source, details: bool) -> None:
    """Warnings and other findings, or with `details` all notes. The doubts follow the answers."""
    notes = source.view("notes").filter(~pl.col("doubt").fill_null(False))
    if not details:
        is_warning = pl.col("level") == "warning"
        notes = notes.filter(is_warning | pl.col("code").is_not_null())
        notes = notes.sort(~is_warning, maintain_order=True)
    told = notes if details else notes.head(_MOST_NOTES)
    for note in told.to_dicts():
        where = f"region {note['region']}: " if note["region"] is not None else ""
        tell(f"{'Warning' if note['level'] == 'warning' else 'Note'}: {where}{note['message']}")
    if rest := len(notes) - len(told):
        tell(f"--details gives {rest:,} more of these.")
