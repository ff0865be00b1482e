"""A run's answers in plain words: those of every study, and those that its analyses declare."""

from dataclasses import replace

import polars as pl

from epicore.report.briefing.answers import Answer, Point, Topic, footnotes
from epicore.report.briefing.caveats import caveat_answers
from epicore.report.briefing.changes import change_answers
from epicore.report.briefing.fitting import BriefingPart, fitted
from epicore.report.briefing.measures import how_to_get_more
from epicore.report.briefing.thresholds import threshold_answers
from epicore.report.briefing.words import Words
from epicore.report.source import Source
from epicore.store.standings import BELOW
from epicore.study.analyses import declarations


def briefing(source: Source) -> list[BriefingPart]:
    """The answers that open the report, on two printed pages."""
    return fitted(plain_answers(Words(source)), source.run["name"])


def plain_answers(words: Words) -> dict[Topic, list[Answer]]:
    """The topics that have answers, in their order, each with its most urgent answer first.

    A live outbreak leads, and no answer on spread is calm beside it.
    """
    tellers = [threshold_answers, change_answers, caveat_answers, how_to_get_more]
    # Reading the views of the analyses that a study lacks would take longer than all the rest.
    lacking = [key for key, section in words.source.study.items() if section in (None, [])]
    tellers += [each.teller() for each in declarations() if each.key not in lacking]
    answers = [answer for tell in tellers for answer in tell(words)]
    answers.sort(key=lambda answer: -answer.urgency)
    topics = list(Topic)
    if any(each.is_live_outbreak for each in answers):
        topics.sort(key=lambda topic: topic is not Topic.OUTBREAK)
        answers = [_beside_an_outbreak(answer) for answer in answers]
    by_topic = {topic: [each for each in answers if each.topic is topic] for topic in topics}
    return {topic: found for topic, found in by_topic.items() if found}


def _beside_an_outbreak(answer: Answer) -> Answer:
    if answer.standing is None or answer.standing.standing != BELOW:
        return answer
    text = "This is no forecast for the outbreak under way, which may spread by other routes."
    points = [Point("Take care", text, essential=True), *answer.points]
    return replace(answer, points=points, tone="unsure")


def answer_rows(source: Source) -> pl.DataFrame:
    """The answers as the first sheet of a workbook, after a row that says what run this is."""
    run = source.run
    about = [f"Run {run['run_id']}, of {run['finished_at']:%Y-%m-%d}."]
    about += ["Synthetic data: it describes no real place or population."] * run["synthetic"]
    about += ["Pseudonymised: identifiers are replaced."] * source.pseudonymised
    rows = [("Study", run["name"], " ".join(about), "")]
    for topic, answers in plain_answers(Words(source)).items():
        for answer in answers:
            details = "\n".join([*answer.details, *footnotes([answer])])
            rows.append((topic.value, answer.title, details, answer.cost))
    return pl.DataFrame(rows, ["Question", "Answer", "Details", "Cost"], orient="row")
